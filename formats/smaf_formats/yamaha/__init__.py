"""Yamaha's own codings, which SMAF, MLD, MIDI files and voice banks all use."""
