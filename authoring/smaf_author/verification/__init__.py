"""Proof that the written bytes are the fitted song: as bytes, as events, and as sound."""
