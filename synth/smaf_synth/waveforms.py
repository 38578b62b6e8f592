"""The 29 built-in operator waveforms."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from smaf_synth import chip

_Curve = NDArray[np.float64]


def _sine(phase: _Curve) -> _Curve:
    return np.sin(2 * np.pi * phase)


def _clipped_sine(phase: _Curve) -> _Curve:
    return np.asarray(np.clip(np.sqrt(2.0) * _sine(phase), -1.0, 1.0))


def _triangle(phase: _Curve) -> _Curve:
    return np.interp(phase, (0, 0.25, 0.75, 1), (0, 1, -1, 0))


def _saw(phase: _Curve) -> _Curve:
    return np.where(phase < 0.5, 2 * phase, 2 * phase - 2)


@cache
def built_in() -> NDArray[np.float32]:
    """One row for each WS. Rows 15, 23 and 31 are silent until a file registers its own."""
    phase = np.arange(chip.TABLE_POINTS, dtype=np.float64) / chip.TABLE_POINTS
    half = phase % 0.5
    first_half, odd_quarters = phase < 0.5, half < 0.25
    table = np.zeros((32, chip.TABLE_POINTS), dtype=np.float32)
    for row, shape in zip((0, 8, 16, 24), (_sine, _clipped_sine, _triangle, _saw), strict=True):
        table[row : row + 6] = (
            shape(phase),
            shape(phase) * first_half,
            shape(half),
            shape(half) * odd_quarters,
            shape(2 * half) * first_half,
            shape(2 * phase % 0.5) * first_half,
        )
    # The chip's 27 is not the pattern's: its second tooth is four times as high as its first.
    table[27] = np.select([phase < 0.125, (phase >= 0.5) & (phase < 0.75)], [2 * phase, 4 * (phase - 0.5)])
    sign = np.where(first_half, 1.0, -1.0)
    table[6], table[14], table[22], table[30] = sign, first_half, odd_quarters, phase < 0.25
    table[7] = sign * 2.0 ** (-chip.PULSE_DECAY_OCTAVES * np.minimum(phase, 1 - phase))
    return table
