"""Rules on instruments, and on the tones that a song brings along."""
