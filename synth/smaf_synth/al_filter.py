"""The filter of an MA-5 AL voice: a resonant two-pole low-pass with an envelope. Measured on Yamaha's MA-5 player.

byte   0        1           2 to 11                          12 to 15     16    17 to 24      25           26
       source   resonance   five cutoffs (high << 7 | low)   four rates   LFO   key scaling   LFO resets   key follow

LFO:   0   depth(3 bits)   random   speed(3)
"""

from math import log2
from typing import NamedTuple

from smaf_synth import chip

_NOISE_SOURCE = 0x1A
_MIDDLE_VALUE, _MIDDLE_HZ, _STEPS_AN_OCTAVE = 6144, 1875, 512
_MIDDLE_KEY, _KEY_WITHOUT_FOLLOW = 60, 36
_FIRST_FAST_RATE = 18
_LFO_HZ = (0.18, 0.37, 0.73, 1.83, 4.03, 6.96, 11.35, 15.0)
_LFO_DEPTH_OCTAVES = (0, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8)
_RANDOM_LFO, _LFO_RESETS = 0x08, 0x40
_CENTRE = 64
_BRIGHTNESS_STEPS_AN_OCTAVE = 4


def _damping_ratio(resonance_steps: float) -> float:
    return float(10 ** (-chip.AL_RESONANCE_STEP_DB * resonance_steps / 20))


class Filter(NamedTuple):
    plays_noise: bool
    damping: float
    cutoffs: tuple[float, ...]
    """As log2 of Hz: at the start, and at the end of the attack, the decay, the sustain and the release."""
    octaves_a_ms: tuple[float, ...]
    """In each of those four stages."""
    lfo_hz: float
    lfo_octaves: float
    lfo_resets: bool
    """With each note."""


def _octaves_a_second(rate: int) -> float:
    if rate >= _FIRST_FAST_RATE:
        return float(7.7 * 2 ** ((rate - _FIRST_FAST_RATE) / 2))
    return float(0.33 * 2 ** (rate / 4)) if rate else 0


def read(record: bytes, key: int) -> Filter:
    """The random LFO is taken to stand still. It does for its first second, and for 3 s or more at speeds 0 to 4."""
    middle = log2(_MIDDLE_HZ) + ((key if record[26] & 1 else _KEY_WITHOUT_FOLLOW) - _MIDDLE_KEY) / 12
    values = (128 * (record[index] & 63) + record[index + 1] for index in range(2, 12, 2))
    lfo = record[16]
    return Filter(
        plays_noise=record[0] == _NOISE_SOURCE,
        damping=chip.AL_MOST_DAMPING * _damping_ratio(record[1] & 31),
        cutoffs=tuple(middle + (value - _MIDDLE_VALUE) / _STEPS_AN_OCTAVE for value in values),
        octaves_a_ms=tuple(_octaves_a_second(rate & 31) / 1000 for rate in record[12:16]),
        lfo_hz=_LFO_HZ[lfo & 7],
        lfo_octaves=0 if lfo & _RANDOM_LFO else _LFO_DEPTH_OCTAVES[lfo >> 4 & 7],
        lfo_resets=bool(record[25] & _LFO_RESETS),
    )


def shifts(brightness: int, resonance: int) -> tuple[float, float]:
    """What the two controllers do: octaves on top of the sustain's cutoff, and a factor of the damping."""
    return (brightness - _CENTRE) / _BRIGHTNESS_STEPS_AN_OCTAVE, _damping_ratio((resonance - _CENTRE) / 2)
