"""The rule that makes a song into SMAF/Phrase."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from smaf_formats.editing import Series
from smaf_formats.events import DEFAULTS, FULL_VELOCITY, GLOBAL, Control, Ctl, Note
from smaf_formats.general_midi import instrument_name, note_name
from smaf_formats.song import Song
from smaf_formats.targets import PHRASE_CHANNELS, PHRASE_VOICES
from smaf_rules.arranger import Lane, arrange
from smaf_rules.rule import NOTE, WARNING, Context, rule, with_ends
from smaf_synth.allocator import span_at, switched_on

_FOLLOWED = (Ctl.VOLUME, Ctl.PAN, Ctl.MODULATION, Ctl.BEND)


@rule("phrase-reduction", WARNING, ("phrase",), optional_for=())
def phrase_reduction(song: Song, context: Context) -> Song:
    """The song has more notes at once, or more instruments, than a phrase holds; or it has drums.

    A phrase has four channels of one note each, four voices, no drum kit and no velocity. Two notes that overlap on a
    channel become a slur, and neither a note wholly inside another nor a change of voice during a note has a
    defined sound.

    Fix: the song is arranged. Melody and bass come first, then the top line of each other part, then inner notes, and
    drums as percussive melodic voices where room is left. Velocity goes into the channel volume. Notes overlap only
    where a mono channel asked for a slur. `--channels` chooses the parts, and `--split` writes up to four files that
    play together.

    Source: SMAF/Phrase specification 2, 4.2.3, 4.4 and 4.5.
    """
    voices = Counter(file for file, _ in {(note.channel // PHRASE_CHANNELS, note.patch) for note in song.notes})
    if context.finished and max(voices.values(), default=0) <= PHRASE_VOICES:
        return _without_nested_notes(song, context)
    files = context.settings.phrase_files
    lanes, left_out = arrange(song, files)
    _report(lanes, left_out, context)
    lanes = _compacted(lanes)
    parts: dict[tuple[int, int], Series] = {
        (channel, kind): Series(song.controls, channel, kind, DEFAULTS[kind])
        for channel in song.channels
        for kind in _FOLLOWED
    }
    loudest = max(
        (
            p.source.velocity * parts[p.source.channel, Ctl.VOLUME].highest(p.source.tick, p.end)
            for lane in lanes
            for p in lane.notes
        ),
        default=1,
    )
    controls = [control for control in song.controls if control.channel == GLOBAL]
    notes: list[Note] = []
    for channel, lane in enumerate(lanes):
        notes += _notes(lane, channel, song)
        controls += _controls(lane, channel, parts, max(1, loudest))
    return replace(song.with_notes(notes).with_controls(controls), mode=None)


def _compacted(lanes: list[Lane]) -> list[Lane]:
    """Without the files that got no note."""
    files = [lanes[first : first + PHRASE_CHANNELS] for first in range(0, len(lanes), PHRASE_CHANNELS)]
    return [lane for file in files if any(lane.notes for lane in file) for lane in file]


def _report(lanes: list[Lane], left_out: list[Note], context: Context) -> None:
    placed = [note for lane in lanes for note in lane.notes]
    room = f"{len(lanes)} channels" + ("; --split gives 16" if len(lanes) == PHRASE_CHANNELS else "")
    melodic = [note for note in left_out if not note.patch.drum]
    context.report_notes(melodic, lambda n: f"there is no room for {note_name(n)} in {room}", "left out", audible=True)
    drums = [note for note in left_out if note.patch.drum]
    context.report_notes(drums, lambda n: f"there is no room or voice for {note_name(n)}", "left out", audible=True)
    drums = [note.source for note in placed if note.source.patch.drum]
    context.report_notes(drums, "a phrase has no drum kit", "percussive melodic voices stand in", audible=True)
    melodic_placed = [note for note in placed if not note.source.patch.drum]
    context.report_notes(
        [note.source for note in melodic_placed if note.patch != note.source.patch],
        lambda note: f"none of a phrase's four voices is left for this instrument ({instrument_name(note.patch)})",
        "the most alike of them plays",
        audible=True,
    )
    cut = [note.source for note in melodic_placed if note.end < note.source.end]
    context.report_notes(
        cut, "a note overlaps the next on its channel, which would be a slur", "shortened", severity=NOTE
    )


def _notes(lane: Lane, channel: int, song: Song) -> Iterator[Note]:
    mono = switched_on(song, Ctl.MONO)
    for note, following in zip(lane.notes, [*lane.notes[1:], None], strict=False):
        source = note.source
        slurred = (
            following is not None
            and (following.source.channel, following.patch) == (source.channel, note.patch)
            and note.end == following.source.tick < min(source.end, following.end - 1)
            and span_at(mono.get(source.channel, []), note.end) is not None
        )
        yield Note(
            source.tick, note.end + slurred - source.tick, channel, note.key, FULL_VELOCITY, note.patch, source.id
        )


def _controls(lane: Lane, channel: int, parts: dict[tuple[int, int], Series], loudest: int) -> Iterator[Control]:
    """Each note brings along the controllers of the channel that it came from, for as long as it sounds."""
    if lane.notes:
        yield Control(0, channel, Ctl.MONO, 1)
    for kind in _FOLLOWED:
        in_force = None if kind == Ctl.VOLUME else DEFAULTS[kind]
        for note in lane.notes:
            source = note.source
            series = parts[source.channel, kind]
            during = series.ticks[bisect_right(series.ticks, source.tick) : bisect_left(series.ticks, note.end)]
            for tick in dict.fromkeys((source.tick, *during)):
                value = series.at(tick)
                if kind == Ctl.VOLUME:
                    value = max(min(value, 1), round(127 * value * source.velocity / loudest))
                if value != in_force:
                    in_force = value
                    yield Control(tick, channel, kind, value)


def _without_nested_notes(song: Song, context: Context) -> Song:
    latest: dict[int, int] = {}
    ends = {}
    for index, note in enumerate(song.notes):
        outer = song.notes[latest.get(note.channel, index)]
        is_inside = outer is not note and outer.end >= note.end + (outer.tick < note.tick)
        if is_inside or (outer.patch != note.patch and outer.end > note.tick):
            ends[latest[note.channel]] = note.tick
        latest[note.channel] = index
    message = "a note has another wholly inside it, or its voice is changed while it sounds"
    context.report_notes([song.notes[index] for index in ends], message, "it ends there", audible=True)
    return with_ends(song, ends)
