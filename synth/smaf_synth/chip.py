"""The chip's figures. Those marked GUESS are inferred or disputed, and none was checked against a real MA-3.

Sources: Yamaha's SMAF/MA-3 guideline and MA-3 SMF specification, the manual of the later YMF825, which has the same
operator, and published software models of both. docs/synth.md lists the guesses.
"""

from math import cos, pi, sin

RATE_HZ = 48_000
TABLE_POINTS = 1024
MODULATION_CYCLES = 4
"""How far a full-scale modulator swings the phase."""
MULTIPLES = (0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 12, 12, 15, 15)

LEVEL_STEP_DB = 0.1875
"""The unit of all attenuations."""
SILENT_LEVEL = 511
TL_STEPS = 4
SL_STEPS = 16
KSL_STEPS = (0, 2, 1, 4)
KSL_OFFSETS = (56, 32, 24, 19, 16, 13, 11, 9, 8, 6, 5, 4, 3, 2, 1, 0)

LFO_HZ = (1.8, 4.0, 5.9, 7.0)
TREMOLO_DB = (1.3, 2.8, 5.8, 11.8)
VIBRATO_CENTS = (3.4, 6.7, 13.5, 26.8)

DETUNE_UNITS = (  # GUESS: from one software model only. By DT, then by key-scale number.
    (0,) * 16,
    (0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8, 8),
    (1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 9, 10, 13, 14, 16, 16),
    (2, 2, 3, 3, 4, 5, 6, 7, 9, 10, 13, 14, 19, 20, 22, 22),
)
DEEPEST_VIBRATO = 3  # GUESS: modulation stops at this DVB, as on the YMF825.
BO_MOVES_KEY_SCALING = True  # GUESS
PULSE_DECAY_OCTAVES = 32  # GUESS: the steepness of waveform 7, as on the OPL3.
CARRIER_LEVEL = 0.5  # GUESS: a full-scale carrier, against a full-scale sample.
OUTPUT_LEVEL = 0.75  # GUESS: a full-scale sample at the output. The loudest real MA-3 files then just do not clip.
STEAL_FADE_MS = 3  # GUESS: how a stolen or silenced voice goes.
LFO_START_CYCLES = 0.0  # GUESS: the LFO starts afresh with each note.
CENTRE_PANPOT = 15  # GUESS: and each side of it spreads evenly over its half of the pan law.
OWN_PAN_REPLACES_CHANNEL_PAN = True  # GUESS: the meaning of PE.
WAVETABLE_KEY_SCALE = 0  # GUESS: wavetable envelopes do not speed up with pitch.
ONE_SHOT_HOLDS_LAST_SAMPLE = True  # GUESS: documented for the MA-5.
STREAM_RELEASE_RATE = 15  # GUESS: a stream stops with its gate.


def block_and_number(key: float) -> tuple[int, int]:
    """BLOCK and FNUM: the octave, and ten bits of frequency within it."""
    block = min(7, max(0, int(key) // 12 - 1))
    return block, round(440 * 2 ** ((key - 69) / 12) * 2 ** (20 - block) / RATE_HZ)


def steps_per_ms(rate: int, key_scale: int, ksr: int) -> float:
    """How fast an envelope stage runs. Rate 0 stands still."""
    scaled = min(63, 4 * rate + (key_scale if ksr else key_scale // 4))
    return RATE_HZ / 1000 * ((4 + scaled % 4) << scaled // 4) / 32768 if rate else 0.0


def attack_levels() -> list[int]:
    """The level after each step of an attack: an eighth of the way each time, so it is exponential in decibels."""
    levels = [SILENT_LEVEL]
    while levels[-1]:
        levels.append(levels[-1] - levels[-1] // 8 - 1)
    return levels


def volume_gain(value: float, decibels: int = 40) -> float:
    """`decibels` times log10(value / 127): the law of every volume, and of velocity."""
    return float((value / 127) ** (decibels / 20))


def pan_gains(value: float) -> tuple[float, float]:
    return cos(pi / 2 * value / 127), sin(pi / 2 * value / 127)


def panpot_value(panpot: int) -> float:
    """A tone's five-bit pan as a controller value."""
    if panpot <= CENTRE_PANPOT:
        return 64 * panpot / CENTRE_PANPOT
    return 64 + 63 * (panpot - CENTRE_PANPOT) / (31 - CENTRE_PANPOT)
