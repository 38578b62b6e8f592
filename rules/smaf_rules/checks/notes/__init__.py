"""Rules on keys, lengths and notes that sound together."""
