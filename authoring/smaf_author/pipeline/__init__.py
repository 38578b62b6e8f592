"""The road from a song to verified bytes: edit, the rules' stages, level, write, verify."""
