"""The numbers of the MLD format. No official specification is public; docs/formats.md gives the evidence."""

from smaf_formats.events import Ctl

MAGIC = b"melo"
ESCAPE = 0xFF
MASTER_VOLUME, CHANNEL_KIND, TEMPO, CUE, LONG_WAIT, LOOP, NOP, END = 0xB0, 0xBA, 0xC0, 0xD0, 0xDC, 0xDD, 0xDE, 0xDF
PROGRAM, BANK, BEND, CHANNEL_ASSIGN, BEND_RANGE, MACHINE = 0xE0, 0xE1, 0xE4, 0xE5, 0xE7, 0xFF
SIX_BIT_CONTROLS = {0xE2: Ctl.VOLUME, 0xE3: Ctl.PAN, 0xEA: Ctl.MODULATION}
TIMEBASES = {index: 6 << index for index in range(7)} | {8 + index: 15 << index for index in range(7)}
"""Ticks in a quarter note, by the low four bits of a tempo command."""
GM_BANK = 2
MELODIC_BASE_KEY, DRUM_BASE_KEY = 45, 35
OCTAVE_SHIFTS = (0, 12, -24, -12)
MAX_TICKS = 255
DEFAULT_TEMPO = 125
DEFAULT_VOLUME = 126
