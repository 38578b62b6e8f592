"""The innermost loops of the kernel: one block of an FM voice, of all feedback operators, or of a sample."""

from math import floor
from typing import Any

from numba import float32

from smaf_synth import chip
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK, NONE, WIDTH
from smaf_synth.kernel.vectors import load, look_up, magnitude, store, wrap

_POINTS = chip.TABLE_POINTS
_MASK = _POINTS - 1
_SWING = float(chip.MODULATION_CYCLES * _POINTS)
_POSITIVE = float(16 * _POINTS)
"""Whole cycles added to a modulated phase, so that truncating it rounds down."""
_SINE_TABLE = 0
_NEAR = 0xFFFF
"""More than a vector can span of a wave."""


@routine
def _sine(points: Any) -> Any:
    """The sine table's entries, to within a millionth. Arithmetic is faster than sixteen look-ups."""
    x = magnitude(wrap(points + 768.0, _MASK) * (1 / 256) - 2.0) - 1.0
    square = x * x
    return x * (1.570791 + square * (-0.6458928 + square * (0.0794343 + square * -0.0043331)))


@routine
def play_operator(operator: Any, setting: Any, tables: Any, scratch: Any) -> None:
    """Replace the row of the operator before with this one's, and add it to the sum if it is a carrier.

    In every algorithm an operator is modulated by the one before it or by none, and in one also by the first.
    """
    phase, swing = operator.phase + _POSITIVE, _SWING * setting.is_modulated
    step, gain, slope, lane, table = operator.step, operator.gain, operator.slope, operator.lane, setting.table
    row = at.ROW_SUM if setting.is_carrier else at.ROW_FIRST if setting.is_first else at.ROW_SPARE
    keeps, joins = float32(setting.is_carrier), float32(setting.takes_first)
    for part in range(0, BLOCK, WIDTH):
        if lane != NONE:
            samples = load(scratch, lane + at.LANE_OUTPUT + part)
        else:
            ramp = load(scratch, at.ROW_RAMP + part)
            modulation = load(scratch, at.ROW_LAST + part) + joins * load(scratch, at.ROW_FIRST + part)
            points = phase + step * ramp + swing * modulation
            shape = _sine(points) if table == _SINE_TABLE else look_up(tables, table, points, _MASK)
            samples = shape * (gain + slope * ramp)
        store(scratch, at.ROW_LAST + part, samples)
        store(scratch, row + part, samples + keeps * load(scratch, row + part))
    if lane != NONE:
        operator.previous, operator.earlier = scratch[at.ROW_LAST + BLOCK - 1], scratch[at.ROW_LAST + BLOCK - 2]
    advanced = operator.phase + step * BLOCK
    operator.phase = advanced - _POINTS * floor(advanced * (1 / _POINTS))


@routine
def enter_lane(number: int, operator: Any, setting: Any, scratch: Any) -> None:
    lane = operator.lane = at.LANES + number * at.LANE_SIZE
    for part in range(0, BLOCK, WIDTH):
        ramp = load(scratch, at.ROW_RAMP + part)
        store(scratch, lane + at.LANE_PHASES + part, (operator.phase + _POSITIVE) + operator.step * ramp)
        store(scratch, lane + at.LANE_GAINS + part, operator.gain + operator.slope * ramp)
    scratch[lane + at.LANE_FEEDBACK], scratch[lane + at.LANE_TABLE] = setting.feedback, setting.table
    scratch[lane + at.LANE_OUTPUT - 1], scratch[lane + at.LANE_OUTPUT - 2] = operator.previous, operator.earlier


@routine
def play_feedback_lanes(lanes: int, tables: Any, scratch: Any) -> None:
    """Each sample of a feedback operator waits for the one before, so all of them advance side by side."""
    for index in range(BLOCK):
        for number in range(lanes):
            lane = at.LANES + number * at.LANE_SIZE
            here = lane + at.LANE_OUTPUT + index
            fed = scratch[lane + at.LANE_FEEDBACK] * (scratch[here - 1] + scratch[here - 2])
            point = int(scratch[lane + at.LANE_PHASES + index] + fed) & _MASK
            scratch[here] = tables[int(scratch[lane + at.LANE_TABLE]) + point] * scratch[lane + at.LANE_GAINS + index]


@routine
def play_sample(operator: Any, preset: Any, table: int, tables: Any, scratch: Any) -> bool:
    """Fill the sum with a wavetable voice or a stream, interpolating linearly. False once it has no more to give."""
    position, step, end, loop = operator.phase, operator.step, preset.loop_end, preset.loop_end - preset.loop_start
    if position + step * BLOCK < end:
        for part in range(0, BLOCK, WIDTH):
            whole = int(position)
            ahead = (position - whole) + step * load(scratch, at.ROW_RAMP)
            here = look_up(tables, table + whole, ahead, _NEAR)
            following = look_up(tables, table + whole + 1, ahead, _NEAR)
            store(scratch, at.ROW_SUM + part, here + (following - here) * (ahead - wrap(ahead, _NEAR)))
            position += step * WIDTH
    else:  # The end or the loop point lies in this block.
        for index in range(BLOCK):
            if position >= end:
                position = position - loop * (1 + floor((position - end) / loop)) if loop > 0 else end
            whole = int(position)
            sample = tables[table + whole]
            scratch[at.ROW_SUM + index] = sample + (tables[table + whole + 1] - sample) * float32(position - whole)
            position += step
    for part in range(0, BLOCK, WIDTH):
        gain = operator.gain + operator.slope * load(scratch, at.ROW_RAMP + part)
        store(scratch, at.ROW_SUM + part, load(scratch, at.ROW_SUM + part) * gain)
    operator.phase = position
    return bool(loop > 0 or position < end or preset.holds_last)
