"""The steps for what only the MA-5 has."""
