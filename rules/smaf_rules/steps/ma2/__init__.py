"""The steps that only the MA-2 needs."""
