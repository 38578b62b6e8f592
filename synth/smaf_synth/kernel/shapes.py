"""An operator's waveform at a vector of phases, which are in table points."""

from typing import Any

from smaf_synth import chip
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.vectors import floored, look_up

SINE_TABLE = 0
POSITIVE = float(16 * chip.TABLE_POINTS)
"""Whole cycles added to a modulated phase, so that truncating it rounds down."""
_MASK = chip.TABLE_POINTS - 1
_ROUNDER = 1.5 * 2**23 * chip.TABLE_POINTS
"""At this size a float32 has one value for each cycle, so a phase that is added to it is rounded to the nearest."""
_SINE_TERMS = {1: 6.283054, 3: -41.3311193, 5: 81.365437, 7: -74.4706022, 9: 32.7681517}
"""By power, for a phase of up to half a cycle either way."""
_X1, _X3, _X5, _X7, _X9 = (factor / chip.TABLE_POINTS**power for power, factor in _SINE_TERMS.items())


@routine
def sine(points: Any, gains: Any) -> Any:
    """The sine table's entries, to within a hundred-thousandth. Arithmetic is faster than look-ups.

    Feedback waits for this at every sample, so the terms are grouped to wait for each other as little as they can.
    """
    whole_cycles = (points + _ROUNDER) - _ROUNDER
    rest = floored(points) - whole_cycles
    square = rest * rest
    fourth = square * square
    low, high = _X1 + _X3 * square, _X5 + _X7 * square + _X9 * fourth
    return (rest * gains) * (low + fourth * high)


@routine
def from_table(tables: Any, table: Any, points: Any, gains: Any) -> Any:
    return look_up(tables, table, points, _MASK) * gains
