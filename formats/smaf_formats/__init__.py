"""The Song model, device facts, and the conversion of bytes to and from a Song."""
