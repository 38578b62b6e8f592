"""What every arrangement in monophonic channels shares. Each format's own step deals with drums and levels."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from smaf_formats.editing.controls import Series, span_at, switched_on
from smaf_formats.model.events import CHANNELS, DEFAULTS, FULL_VELOCITY, GLOBAL, Control, Ctl, Note, Span
from smaf_formats.model.general_midi import instrument_name, note_name
from smaf_formats.model.song import ChannelStatus, Song
from smaf_rules.analysis.lane_placement import Lane, Placed, Room, place_in_lanes
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE

_COPIED = (Ctl.PAN, Ctl.MODULATION, Ctl.BEND)

Course = Iterable[tuple[int, int]]
"""Ticks, and the value from each on."""


def is_in_lanes(song: Song, context: Context) -> bool:
    """Whether the song is a finished one of such a format, with no more voices than each of its files holds."""
    shape = context.format.lanes
    if shape is None or not context.finished:
        return False
    notes = [note for note in song.notes if not note.stream_id]
    if not shape.has_velocity and any(note.velocity != FULL_VELOCITY for note in notes):
        return False  # An edit has set them.
    used = {(note.channel // shape.channels, note.patch) for note in notes}
    return max(Counter(file for file, _ in used).values(), default=0) <= shape.voices


class Parts:
    """The source's controllers. Each note brings along those of its channel, for as long as it sounds."""

    def __init__(self, song: Song) -> None:
        self._series = {
            (channel, kind): Series(song.controls, channel, kind, DEFAULTS[kind])
            for channel in song.channels
            for kind in (Ctl.VOLUME, *_COPIED)
        }

    def course(self, note: Placed, kind: Ctl) -> Course:
        start, series = note.source.tick, self._series[note.source.channel, kind]
        course = {start: series.at(start)}
        for tick in series.ticks[bisect_right(series.ticks, start) : bisect_left(series.ticks, note.end)]:
            course[tick] = series.at(tick)
        return course.items()

    def loudest(self, lanes: list[Lane]) -> int:
        """The greatest product of a velocity and a volume."""
        loudest = 1
        for lane in lanes:
            for note in lane.notes:
                volume = self._series[note.source.channel, Ctl.VOLUME].highest(note.source.tick, note.end)
                loudest = max(loudest, note.source.velocity * volume)
        return loudest

    def levels(self, lane: Lane, loudest: int) -> Course:
        """Velocity and volume in one, with `loudest` as 127."""
        for note in lane.notes:
            for tick, volume in self.course(note, Ctl.VOLUME):
                least = min(volume, 1)  # What was heard is not rounded to silence.
                yield tick, max(least, round(127 * volume * note.source.velocity / loudest))


def changes(channel: int, kind: Ctl, course: Course, in_force: int | None = None) -> list[Control]:
    controls = []
    for tick, value in course:
        if value != in_force:
            in_force = value
            controls.append(Control(tick, channel, kind, value))
    return controls


def placed(song: Song, room: Room, context: Context) -> list[Lane]:
    """The lanes, once what was lost or changed on the way has been reported."""
    lanes, left_out = place_in_lanes(song, room) if song.notes else ([], [])
    _report_left_out(left_out, room, context)
    _report_changed([note for lane in lanes for note in lane.notes if not note.source.patch.drum], room, context)
    return lanes


def _report_left_out(left_out: list[Note], room: Room, context: Context) -> None:
    channels = f"{room.channels * room.files} channels"
    if (shape := context.format.lanes) and room.files < shape.files:
        channels += f"; --split gives {room.channels * shape.files}"
    melodic = [note for note in left_out if not note.patch.drum]
    context.report_notes(
        melodic, lambda n: f"there is no room for {note_name(n)} in {channels}", "left out", changes=Change.LOSS
    )
    drums = [note for note in left_out if note.patch.drum]
    context.report_notes(
        drums, lambda n: f"there is no room or voice for {note_name(n)}", "left out", changes=Change.LOSS
    )


def _report_changed(melodic: list[Placed], room: Room, context: Context) -> None:
    context.report_notes(
        [note.source for note in melodic if note.patch != note.source.patch],
        lambda note: f"none of the {room.voices} voices is left for this instrument ({instrument_name(note.patch)})",
        "the most alike of them plays",
        changes=Change.INSTRUMENT,
    )
    cut = [note.source for note in melodic if note.end < note.source.end]
    message = "a note overlaps the next on its channel, which would be a slur"
    context.report_notes(cut, message, "shortened", severity=NOTE, changes=Change.LENGTH)


def as_channels(song: Song, lanes: list[Lane], parts: Parts, levels: list[list[Control]]) -> Song:
    """Each lane as the channel of its number. `levels` has the controls that set each one's level."""
    mono = switched_on(song, Ctl.MONO)
    controls = [control for control in song.controls if control.channel == GLOBAL]
    notes: list[Note] = []
    for channel, lane in enumerate(lanes):
        notes += _notes(lane, channel, mono)
        if lane.notes and not lane.notes[0].patch.drum:
            controls.append(Control(0, channel, Ctl.MONO, 1))
        controls += levels[channel]
        for kind in _COPIED:
            course = (each for note in lane.notes for each in parts.course(note, kind))
            controls += changes(channel, kind, course, DEFAULTS[kind])
    status = [_status(lane, song) for lane in lanes] + [ChannelStatus()] * (CHANNELS - len(lanes))
    return replace(song.with_notes(notes).with_controls(controls), mode=None, status=tuple(status))


def _status(lane: Lane, song: Song) -> ChannelStatus:
    """That of the part which the lane plays most."""
    most = Counter(note.source.channel for note in lane.notes).most_common(1)
    return song.status[most[0][0]] if most else ChannelStatus()


def _notes(lane: Lane, channel: int, mono: dict[int, list[Span]]) -> Iterator[Note]:
    for note, following in zip(lane.notes, [*lane.notes[1:], None], strict=False):
        source, end = note.source, note.end
        if following and _is_slur(note, following, mono):
            end += 1  # An overlap is how the format says it.
        yield Note(source.tick, end - source.tick, channel, note.key, FULL_VELOCITY, note.patch, source.id)


def _is_slur(note: Placed, following: Placed, mono: dict[int, list[Span]]) -> bool:
    """Whether the two overlapped on one mono channel of the source."""
    source = note.source
    same_part = following.source.channel == source.channel and following.patch == note.patch
    was_cut_by_it = note.end == following.source.tick < min(source.end, following.end - 1)
    return same_part and was_cut_by_it and span_at(mono.get(source.channel, []), note.end) is not None
