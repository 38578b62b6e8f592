"""Standard MIDI Files, plain or made for the MA-3 chip's own MIDI player."""
