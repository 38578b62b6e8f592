"""SMAF files of every generation, and SMAF/Phrase."""
