"""Monophonic ringtones: RTTTL, iMelody and Nokia's OTT."""
