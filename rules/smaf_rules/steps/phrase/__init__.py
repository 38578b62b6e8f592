"""The steps that only SMAF/Phrase needs."""
