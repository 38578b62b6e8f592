"""An operator's waveform at a vector of phases, which are in table points."""

from typing import Any

from smaf_synth import chip
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.vectors import floored, look_up, rounded

SINE_TABLE = 0
POSITIVE = float(16 * chip.TABLE_POINTS)
"""Whole cycles added to a modulated phase, so that truncating it rounds down."""
_MASK = chip.TABLE_POINTS - 1
_CYCLES_A_POINT = 1 / chip.TABLE_POINTS


@routine
def sine(points: Any, gains: Any) -> Any:
    """The sine table's entries, to within a hundred-thousandth. Arithmetic is faster than look-ups.

    Feedback waits for this at every sample, so the terms are grouped to wait for each other as little as they can.
    """
    cycles = floored(points) * _CYCLES_A_POINT - rounded(points * _CYCLES_A_POINT)
    square = cycles * cycles
    fourth = square * square
    low, high = 6.283054 - 41.3311193 * square, 81.365437 - 74.4706022 * square + 32.7681517 * fourth
    return (cycles * gains) * (low + fourth * high)


@routine
def from_table(tables: Any, table: Any, points: Any, gains: Any) -> Any:
    return look_up(tables, table, points, _MASK) * gains
