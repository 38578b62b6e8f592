"""Each sample of a feedback operator waits for the one before, so those of all voices advance side by side.

A lane holds its operator's output times the feedback, which is ready to be added to the phase, and shortens that wait.
"""

from typing import Any

from smaf_synth.kernel import memory as at
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK, LANES
from smaf_synth.kernel.shapes import POSITIVE, SINE_TABLE, from_table, sine
from smaf_synth.kernel.vectors import largest, load, load_column, silence, store


@routine
def _place_of(lane: int) -> int:
    return at.GROUPS + lane // LANES * at.GROUP_SIZE + lane % LANES


@routine
def enter_lane(lane: int, operator: Any, setting: Any, scratch: Any) -> None:
    place = operator.lane = _place_of(lane)
    scratch[place + at.LANE_PHASE], scratch[place + at.LANE_STEP] = operator.phase + POSITIVE, operator.step
    scratch[place + at.LANE_GAIN] = operator.gain * setting.feedback
    scratch[place + at.LANE_SLOPE] = operator.slope * setting.feedback
    scratch[place + at.LANE_TABLE] = setting.table
    scratch[place + at.LANE_PREVIOUS], scratch[place + at.LANE_EARLIER] = operator.previous, operator.earlier


@routine
def play_lanes(lanes: int, tables: Any, scratch: Any) -> None:
    for first in range(0, lanes, LANES):
        _play_group(_place_of(first), tables, scratch)


@routine
def _play_group(group: int, tables: Any, scratch: Any) -> None:
    """Its unused lanes play what they held last, and nothing reads that."""
    phase, step = load(scratch, group + at.LANE_PHASE, LANES), load(scratch, group + at.LANE_STEP, LANES)
    gain, slope = load(scratch, group + at.LANE_GAIN, LANES), load(scratch, group + at.LANE_SLOPE, LANES)
    table = load(scratch, group + at.LANE_TABLE, LANES)
    previous, earlier = load(scratch, group + at.LANE_PREVIOUS, LANES), load(scratch, group + at.LANE_EARLIER, LANES)
    are_sines = largest(table) == SINE_TABLE
    for index in range(BLOCK):
        time = scratch[at.RAMP + index]
        points, gains = phase + step * time + earlier + previous, gain + slope * time
        earlier = previous
        previous = sine(points, gains) if are_sines else from_table(tables, table, points, gains)
        store(scratch, group + at.LANE_OUTPUT + index * LANES, previous)
    store(scratch, group + at.LANE_TABLE, silence(LANES))  # So that an unused lane asks for no look-ups.


@routine
def leave_lane(operator: Any, setting: Any, scratch: Any) -> Any:
    """The operator's block."""
    output = operator.lane + at.LANE_OUTPUT
    last = output + (BLOCK - 1) * LANES
    operator.previous, operator.earlier = scratch[last], scratch[last - LANES]
    return load_column(scratch, output, BLOCK, LANES) * (1 / setting.feedback)
