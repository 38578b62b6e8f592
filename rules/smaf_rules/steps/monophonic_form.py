"""A song as monophonic channels without drums or velocity, for a format that has nothing else."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from smaf_formats.editing.controls import Series, span_at, switched_on
from smaf_formats.editing.volume import volume_into_volume
from smaf_formats.model.events import CHANNELS, DEFAULTS, FULL_VELOCITY, GLOBAL, Control, Ctl, Note, Span
from smaf_formats.model.general_midi import instrument_name, note_name
from smaf_formats.model.song import ChannelStatus, Song
from smaf_formats.targets.formats import Lanes
from smaf_rules.analysis.lane_placement import Lane, Placed, place_in_lanes
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, step
from smaf_rules.steps.drum_voices import drum_lanes, on_audio_track

_FOLLOWED = (Ctl.VOLUME, Ctl.PAN, Ctl.MODULATION, Ctl.BEND)

_Parts = dict[tuple[int, int], Series]
"""The source's controllers, by channel and kind."""


def is_in_lanes(song: Song, context: Context) -> bool:
    """Whether the song is a finished one of such a format, with no more voices than each of its files holds."""
    shape = context.format.lanes
    if shape is None or not context.finished:
        return False
    used = {(note.channel // shape.channels, note.patch) for note in song.notes if not note.stream_id}
    return max(Counter(file for file, _ in used).values(), default=0) <= shape.voices


@step(reports_as="phrase-reduction")
def arrange_in_lanes(song: Song, context: Context) -> Song:
    shape = context.format.lanes
    if shape is None or is_in_lanes(song, context):
        return song
    lanes, song = _placed(song, shape, context)
    parts: _Parts = {
        (channel, kind): Series(song.controls, channel, kind, DEFAULTS[kind])
        for channel in song.channels
        for kind in _FOLLOWED
    }
    if shape.expressions:
        whole = volume_into_volume(song, context.target, Ctl.EXPRESSION, Ctl.VOLUME).controls
        parts |= {(c, Ctl.VOLUME): Series(whole, c, Ctl.VOLUME, DEFAULTS[Ctl.VOLUME]) for c in song.channels}

    loudest = _loudest(lanes, parts)
    mono = switched_on(song, Ctl.MONO)
    controls = [control for control in song.controls if control.channel == GLOBAL]
    notes: list[Note] = []
    for channel, lane in enumerate(lanes):
        notes += _notes(lane, channel, mono)
        controls += _controls(lane, channel, parts, loudest, shape)
    if song.streams or shape.has_drum_voices:
        notes += on_audio_track(song, notes, context)
    status = [_status(lane, song) for lane in lanes] + [ChannelStatus()] * (CHANNELS - len(lanes))
    return replace(song.with_notes(notes).with_controls(controls), mode=None, status=tuple(status))


def _placed(song: Song, shape: Lanes, context: Context) -> tuple[list[Lane], Song]:
    """The lanes, and the song with the tones that they need."""
    drums: list[Lane] = []
    rest, room = song, shape
    if shape.has_drum_voices:
        drums, tones = drum_lanes(song, shape, context)
        song = replace(song, bank=song.bank._replace(tones=(*song.bank.tones, *tones)))
        rest = song.with_notes(note for note in song.notes if not note.patch.drum)
        room = shape._replace(channels=shape.channels - len(drums), voices=shape.voices - len(drums))
    if not rest.notes:
        return drums, song
    lanes, left_out = place_in_lanes(rest, room, shape.files if context.settings.split else 1)
    _report_left_out(left_out, len(lanes), room, context)
    _report_changed([note for lane in lanes for note in lane.notes], room, context)
    lanes = [lane for lane in lanes if lane.notes] if shape.has_drum_voices else _without_empty_files(lanes, shape)
    return lanes + drums, song


def _status(lane: Lane, song: Song) -> ChannelStatus:
    """That of the part which the lane plays most."""
    most = Counter(note.source.channel for note in lane.notes).most_common(1)
    return song.status[most[0][0]] if most else ChannelStatus()


def _without_empty_files(lanes: list[Lane], shape: Lanes) -> list[Lane]:
    files = [lanes[first : first + shape.channels] for first in range(0, len(lanes), shape.channels)]
    return [lane for file in files if any(lane.notes for lane in file) for lane in file]


def _loudest(lanes: list[Lane], parts: _Parts) -> int:
    """The greatest product of a velocity and a volume, which becomes volume 127."""
    loudest = 1
    for lane in lanes:
        for note in lane.notes:
            volume = parts[note.source.channel, Ctl.VOLUME].highest(note.source.tick, note.end)
            loudest = max(loudest, note.source.velocity * volume)
    return loudest


def _report_left_out(left_out: list[Note], lane_count: int, shape: Lanes, context: Context) -> None:
    room = f"{lane_count} channels"
    if lane_count < shape.channels * shape.files:
        room += f"; --split gives {shape.channels * shape.files}"
    melodic = [note for note in left_out if not note.patch.drum]
    context.report_notes(
        melodic, lambda n: f"there is no room for {note_name(n)} in {room}", "left out", changes=Change.LOSS
    )
    drums = [note for note in left_out if note.patch.drum]
    context.report_notes(
        drums, lambda n: f"there is no room or voice for {note_name(n)}", "left out", changes=Change.LOSS
    )


def _report_changed(placed: list[Placed], shape: Lanes, context: Context) -> None:
    drums = [note.source for note in placed if note.source.patch.drum]
    context.report_notes(
        drums,
        "a phrase has no drum kit",
        "percussive melodic voices stand in",
        changes=Change.INSTRUMENT | Change.LENGTH,
    )
    melodic = [note for note in placed if not note.source.patch.drum]
    context.report_notes(
        [note.source for note in melodic if note.patch != note.source.patch],
        lambda note: f"none of the {shape.voices} voices is left for this instrument ({instrument_name(note.patch)})",
        "the most alike of them plays",
        changes=Change.INSTRUMENT,
    )
    cut = [note.source for note in melodic if note.end < note.source.end]
    message = "a note overlaps the next on its channel, which would be a slur"
    context.report_notes(cut, message, "shortened", severity=NOTE, changes=Change.LENGTH)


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


def _controls(lane: Lane, channel: int, parts: _Parts, loudest: int, shape: Lanes) -> Iterator[Control]:
    """Each note brings along the controllers of the channel that it came from, for as long as it sounds."""
    if lane.notes and not lane.notes[0].patch.drum:
        yield Control(0, channel, Ctl.MONO, 1)
    if lane.notes and shape.expressions:  # The lane's own loudest note has all of the expression's range.
        lane_loudest = _loudest([lane], parts)
        yield Control(0, channel, Ctl.VOLUME, max(1, round(127 * lane_loudest / loudest)))
        loudest = lane_loudest
    for kind in _FOLLOWED:
        in_force = None if kind == Ctl.VOLUME else DEFAULTS[kind]
        written = Ctl.EXPRESSION if kind == Ctl.VOLUME and shape.expressions else kind
        for note in lane.notes:
            source = note.source
            series = parts[source.channel, kind]
            during = series.ticks[bisect_right(series.ticks, source.tick) : bisect_left(series.ticks, note.end)]
            for tick in dict.fromkeys((source.tick, *during)):
                value = series.at(tick)
                if kind == Ctl.VOLUME:
                    value = _cheapest(max(min(value, 1), round(127 * value * source.velocity / loudest)), shape)
                if value != in_force:
                    in_force = value
                    yield Control(tick, channel, written, value)


def _cheapest(level: int, shape: Lanes) -> int:
    steps = shape.expressions
    if not steps or level < steps[0]:
        return level
    return min(steps, key=lambda step: abs(step - level))
