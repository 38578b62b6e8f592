"""Songs and ringtones played through the synth."""
