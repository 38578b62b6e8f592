from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, groupby
from operator import attrgetter

from smaf_formats.editing.channels import by_channel
from smaf_formats.editing.controls import all_series, with_controls_moved
from smaf_formats.editing.volume import default_values
from smaf_formats.model.events import GLOBAL, Control, Ctl, Note, control_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, rule

_SETTLING_MS = 22
_STEEP_CHANGE = 32
"""An estimate: the guideline says only that intense changes are the risk."""
_KINDS = (Ctl.VOLUME, Ctl.PAN, Ctl.EXPRESSION, Ctl.MASTER_VOLUME)


@rule("volume-before-note", NOTE, lambda target: target.module.needs_time_for_controls)
def volume_before_note(song: Song, context: Context) -> Song:
    """A steep change of volume or pan comes under 22 ms before a note.

    The chip needs that long to settle, and the note's attack may be lost or noisy. A change of 32 or more counts as
    steep. At the very start of a song only turning the volume down matters.

    Fix: the change moves earlier, where the channel is silent and there is time. In an MA-2 file, the notes that open
    the song wait 4 ms.

    Source: MA-5 authoring guideline 6.1.
    """
    parts = by_channel(song.notes) | {GLOBAL: list(song.notes)}
    defaults = default_values(context.target)
    ticks: dict[int, int] = {}
    moved, stuck = [], []
    for (channel, kind), controls in all_series(song).items():
        if kind not in _KINDS or not parts.get(channel):
            continue
        for group, earlier in _late_changes(controls, defaults[kind], parts[channel], song):
            if earlier is None:
                stuck.append(group[-1])
            else:
                moved.append(group[-1])
                ticks |= {id(control): earlier for control in group}

    def describe(control: Control) -> str:
        return f"{control_name(control.kind)} jumps to {control.value} under {_SETTLING_MS} ms before a note"

    context.report_controls(moved, describe, "moved earlier", changes=Change.LEVEL | Change.PAN)
    context.report_controls(stuck, describe)
    return with_controls_moved(song, ticks)


def _late_changes(
    controls: list[Control], default: int, notes: list[Note], song: Song
) -> Iterator[tuple[list[Control], int | None]]:
    """The controls of each tick that makes a steep change just before a note, and the tick that they can move to."""
    timeline = song.timeline
    starts = [note.tick for note in notes]
    silent_from = [0, *accumulate((note.end for note in notes), max)]
    previous = controls[0]._replace(tick=-1, value=default)
    for tick, same_tick in groupby(controls, key=attrgetter("tick")):
        group = list(same_tick)
        index = bisect_left(starts, tick)
        is_late = index < len(starts) and timeline.us(starts[index]) - timeline.us(tick) < 1000 * _SETTLING_MS
        if is_late and _is_steep(previous, group[-1]):
            earlier = timeline.before(starts[index], _SETTLING_MS)
            leaves_the_loop = earlier < song.repeat_start <= tick
            has_time = timeline.ms(starts[index]) >= _SETTLING_MS and not leaves_the_loop
            is_free = earlier >= silent_from[index] and earlier > previous.tick
            yield group, (earlier if has_time and is_free else None)
        previous = group[-1]


def _is_steep(previous: Control, control: Control) -> bool:
    if control.tick:
        return abs(control.value - previous.value) >= _STEEP_CHANGE
    return control.kind != Ctl.PAN and previous.value - control.value >= _STEEP_CHANGE
