"""The filter of an MA-5 AL voice: a resonant two-pole low-pass with an envelope. Measured on Yamaha's MA-5 player.

source   resonance   five cutoffs (high << 7 | low)   four rates   LFO   key scaling(8)   a switch   key follow
"""

from math import log2
from typing import NamedTuple

_NOISE_SOURCE = 0x1A
_MIDDLE_VALUE, _MIDDLE_HZ, _STEPS_AN_OCTAVE = 6144, 1875, 512
_MIDDLE_KEY, _KEY_WITHOUT_FOLLOW = 60, 36
_LEAST_RESONANT_DAMPING, _RESONANCE_STEP_DB = 1.45, 0.75
_FIRST_FAST_RATE = 18


class Filter(NamedTuple):
    plays_noise: bool
    damping: float
    cutoffs: tuple[float, ...]
    """As log2 of Hz: at the start, and at the end of the attack, the decay, the sustain and the release."""
    octaves_a_ms: tuple[float, ...]
    """In each of those four stages."""


def _octaves_a_second(rate: int) -> float:
    if rate >= _FIRST_FAST_RATE:
        return float(7.7 * 2 ** ((rate - _FIRST_FAST_RATE) / 2))
    return float(0.33 * 2 ** (rate / 4)) if rate else 0


def read(record: bytes, key: int) -> Filter:
    """Its LFO, and the controllers for brightness and resonance, are not modelled."""
    middle = log2(_MIDDLE_HZ) + ((key if record[26] & 1 else _KEY_WITHOUT_FOLLOW) - _MIDDLE_KEY) / 12
    values = (128 * (record[index] & 63) + record[index + 1] for index in range(2, 12, 2))
    return Filter(
        plays_noise=record[0] == _NOISE_SOURCE,
        damping=_LEAST_RESONANT_DAMPING * 10 ** (-_RESONANCE_STEP_DB * (record[1] & 31) / 20),
        cutoffs=tuple(middle + (value - _MIDDLE_VALUE) / _STEPS_AN_OCTAVE for value in values),
        octaves_a_ms=tuple(_octaves_a_second(rate & 31) / 1000 for rate in record[12:16]),
    )
