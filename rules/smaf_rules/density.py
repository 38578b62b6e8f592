"""Rules on how many events the song has."""

from collections.abc import Iterator
from typing import NamedTuple

from smaf_formats.channel_messages import PatchChange, in_playing_order
from smaf_formats.events import GLOBAL, Control, Ctl, Note, Patch, control_name
from smaf_formats.song import Song
from smaf_rules import curves, prominence
from smaf_rules.rule import ERROR, NOTE, WARNING, Context, rule, without, without_controls
from smaf_rules.set_up import settled, with_set_up

PEAK_BYTES_PER_SECOND = 1000
AVERAGE_BYTES_PER_SECOND = 500
_SECOND_US = 1_000_000
_NOTE_BYTES, _PROGRAM_BYTES, _CONTROL_BYTES = 6, 2, 3
_CONTROL_SIZES: dict[int, int] = {
    Ctl.BEND_RANGE: 3 * _CONTROL_BYTES,
    Ctl.WAVE_PAN: 10,
    Ctl.WAVE_PAN_CLEAR: 10,
    Ctl.STREAM_PAIR: 10,
    Ctl.STREAM_UNPAIR: 10,
}
_EXCLUSIVE_BYTES = 8
_NOTE_RANK = 16
"""Among the importances of controls: above every point of a curve, below its ends."""


class Load(NamedTuple):
    peak: int
    peak_tick: int
    total: int
    seconds: float

    @property
    def average(self) -> float:
        return self.total / self.seconds

    @property
    def over(self) -> bool:
        return self.peak > PEAK_BYTES_PER_SECOND or self.average > AVERAGE_BYTES_PER_SECOND


def _size(event: PatchChange | Control | Note) -> int:
    if isinstance(event, Note):
        return _NOTE_BYTES
    if isinstance(event, PatchChange):
        return _PROGRAM_BYTES + 2 * _CONTROL_BYTES * event.selects_bank
    return _CONTROL_SIZES.get(event.kind, _EXCLUSIVE_BYTES if event.channel == GLOBAL else _CONTROL_BYTES)


def event_sizes(song: Song, as_written: bool = True) -> Iterator[tuple[int, int]]:
    """Tick and size of each event, in the guideline's bytes. A source need not select its first banks, as we do."""
    for event in in_playing_order(song):
        if as_written or not isinstance(event, PatchChange) or event.previous:
            yield event.tick, _size(event)
        elif event.patch.program != Patch().program:
            yield event.tick, _PROGRAM_BYTES


def measure(song: Song, as_written: bool = True) -> Load:
    us = song.timeline.us
    events = list(event_sizes(song, as_written))
    times = [us(tick) for tick, _ in events]
    peak = peak_tick = window = oldest = 0
    for time, (_, size) in zip(times, events, strict=True):
        window += size
        while times[oldest] <= time - _SECOND_US:
            window -= events[oldest][1]
            oldest += 1
        if window > peak:
            peak, peak_tick = window, events[oldest][0]
    return Load(peak, peak_tick, sum(size for _, size in events), max(1.0, us(song.end) / _SECOND_US))


@rule("event-density", ERROR, ("ma3", "mld"))
def event_density(song: Song, context: Context) -> Song:
    """The song has more events in a second than the handset can process.

    The limits are 1,000 bytes in any one second and 500 a second on average, counting 6 for a note, 2 for a program
    change, 3 for a controller or bend, and a SysEx at its length. A song counts as at least one second long. Yamaha
    states this for MLD, and the real MA-3 files examined keep to it as well. If only the set-up that conversion adds
    takes the song over, it is a warning.

    Fix: events with no effect are dropped. Then controller and bend curves are thinned, keeping their ends and turns.
    Only then are the least audible notes dropped.

    Source: MA-5 authoring guideline 6.3.
    """
    target = context.target
    load = measure(with_set_up(song, target))
    if not load.over:
        return song
    own = measure(song, as_written=False)
    before = song
    song = without_controls(song, curves.without_effect(song, target))
    idle = len(before.controls) - len(song.controls)
    song = with_set_up(song, target)
    thinned: list[Control] = []
    dropped: list[Note] = []
    margin = 0
    while measure(song).over and (song.notes or song.controls):
        refused = _refused(song, margin)
        controls, notes = [e for e in refused if isinstance(e, Control)], [e for e in refused if isinstance(e, Note)]
        song = without(without_controls(song, controls), notes)
        song = settled(song, target)
        thinned += controls
        dropped += notes
        margin += 20  # A dropped note can hand its program change on to the next, in another second.
    done = [
        (idle, "events with no effect are dropped"),
        (thinned, "curves are thinned"),
        (dropped, "notes are dropped"),
    ]
    fix = ", ".join(text for happened, text in done if happened)
    load, severity = (own, ERROR) if own.over else (load, WARNING)
    audible = bool(thinned or dropped)
    if load.peak > PEAK_BYTES_PER_SECOND:
        message = f"{load.peak:,} bytes of events fall within one second; the limit is 1,000"
        context.report(message, fix, severity=severity, audible=audible, ticks=(load.peak_tick,))
    if load.average > AVERAGE_BYTES_PER_SECOND:
        message = f"events average {load.average:,.1f} bytes a second; the limit is 500"
        context.report(message, fix, severity=severity, audible=audible)
    thinned.sort(key=lambda control: control.tick)
    context.report_controls(thinned, lambda c: f"{control_name(c.kind)} events are too dense", "thinned", severity=NOTE)
    context.report_notes(dropped, "there is no room for a note", "dropped", severity=WARNING, audible=True)
    return song


def _refused(song: Song, margin: int) -> list[Control | Note]:
    """Admit events from the most important down, each only if every second that it falls in still has room."""
    import numpy as np  # Slow to load, and few songs come here.

    levels = prominence.loudness(song)
    roles = prominence.roles(song, levels)
    ranked: list[tuple[float, Control | Note]] = list(curves.importance(song))
    ranked += [
        (_NOTE_RANK + round(level, 2) + (note.channel in (roles.melody, roles.bass)), note)
        for note, level in zip(song.notes, levels, strict=True)
    ]
    # Among equals, an order that is spread evenly over the song.
    order = sorted(range(len(ranked)), key=lambda index: (-ranked[index][0], index * 0.6180339887498949 % 1))
    us = song.timeline.us
    last_us = us(max(song.end, *(event.tick for _, event in ranked)))
    windows = np.zeros(last_us // 1000 + 1002, np.int32)
    room = AVERAGE_BYTES_PER_SECOND * max(1.0, us(song.end) / _SECOND_US) - margin
    surcharges = {}
    change = None
    for event in in_playing_order(song):
        if isinstance(event, PatchChange) and not event.tick and event.previous is None:
            windows[:1001] += _size(event)
            room -= _size(event)
        elif isinstance(event, PatchChange):
            change = event
        elif change and isinstance(event, Note):
            surcharges[id(event)], change = _size(change), None
    refused = []
    for index in order:
        event = ranked[index][1]
        size = _size(event) + surcharges.get(id(event), 0)
        first = us(event.tick) // 1000
        seconds = windows[first : first + 1001]
        if size <= room and seconds.max() + size <= PEAK_BYTES_PER_SECOND - margin:
            seconds += size
            room -= size
        else:
            refused.append(event)
    return refused


@rule("redundant-event", NOTE)
def redundant_event(song: Song, context: Context) -> Song:
    """A controller event changes nothing.

    It repeats the value in force, is replaced within the same tick, or is on a channel without notes. Such events only
    take room and count against the event density.

    Fix: dropped. A value at the start point stays if it changes later, since a loop needs it.

    Source: MA-5 authoring guideline 6.3.
    """
    idle = sorted(curves.without_effect(song, context.target), key=lambda control: control.tick)
    if idle:
        context.report("a controller event changes nothing", "dropped", ticks=[control.tick for control in idle])
    return without_controls(song, idle)
