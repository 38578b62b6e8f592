"""Rules on recorded sound."""
