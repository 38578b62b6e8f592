"""From inputs to their outputs, one or many."""
