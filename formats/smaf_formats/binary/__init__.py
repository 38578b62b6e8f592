"""What all readers and writers share: the cursor, the draft, limits, text encodings and MIDI's channel messages."""
