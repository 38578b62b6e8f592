"""The studio: one page on this machine, as one more view of the converter."""
