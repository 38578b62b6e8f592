"""Rules on events that are not notes."""
