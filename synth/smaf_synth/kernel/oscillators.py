"""One block of an FM voice, or of a sample."""

from math import floor
from typing import Any

from numba import float32

from smaf_synth import chip
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.feedback import leave_lane
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK, NONE
from smaf_synth.kernel.shapes import POSITIVE, SINE_TABLE, from_table, sine
from smaf_synth.kernel.vectors import load, look_up, store, wrap

_POINTS = chip.TABLE_POINTS
_SWING = float(chip.MODULATION_CYCLES * _POINTS)
_NEAR = 0xFFFF
"""More than a block can span of a wave."""


@routine
def play_operator(operator: Any, setting: Any, before: Any, tables: Any, scratch: Any) -> Any:
    """In every algorithm an operator is modulated by the one before it or by none, and in one also by the first."""
    if operator.lane != NONE:
        samples = leave_lane(operator, setting, scratch)
    else:
        ramp = load(scratch, at.RAMP, BLOCK)
        if setting.takes_first:
            before = before + load(scratch, at.SPARE, BLOCK)
        points = (operator.phase + POSITIVE) + operator.step * ramp + _SWING * setting.is_modulated * before
        gains = operator.gain + operator.slope * ramp
        if setting.table == SINE_TABLE:
            samples = sine(points, gains)
        else:
            samples = from_table(tables, setting.table, points, gains)
    if setting.is_first:
        store(scratch, at.SPARE, samples)
    advanced = operator.phase + operator.step * BLOCK
    operator.phase = advanced - _POINTS * floor(advanced * (1 / _POINTS))
    return samples


@routine
def play_sample(operator: Any, preset: Any, table: int, tables: Any, scratch: Any) -> Any:
    """A wavetable voice or a stream, interpolating linearly."""
    position, step, end, loop = operator.phase, operator.step, preset.loop_end, preset.loop_end - preset.loop_start
    ramp = load(scratch, at.RAMP, BLOCK)
    if position + step * BLOCK < end:
        whole = int(position)
        ahead = (position - whole) + step * ramp
        here, following = look_up(tables, table + whole, ahead, _NEAR), look_up(tables, table + whole + 1, ahead, _NEAR)
        samples = here + (following - here) * (ahead - wrap(ahead, _NEAR))
        position += step * BLOCK
    else:  # The end or the loop point lies in this block.
        for index in range(BLOCK):
            if position >= end:
                position = position - loop * (1 + floor((position - end) / loop)) if loop > 0 else end
            whole = int(position)
            sample = tables[table + whole]
            scratch[at.SPARE + index] = sample + (tables[table + whole + 1] - sample) * float32(position - whole)
            position += step
        samples = load(scratch, at.SPARE, BLOCK)
    operator.phase = position
    return samples * (operator.gain + operator.slope * ramp)


@routine
def has_run_out(operator: Any, preset: Any) -> bool:
    return bool(operator.phase >= preset.loop_end and preset.loop_start >= preset.loop_end and not preset.holds_last)
