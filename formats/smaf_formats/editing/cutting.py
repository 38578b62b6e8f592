"""Taking a stretch out of a song."""

from dataclasses import replace

from smaf_formats.display import clock
from smaf_formats.editing.marks import marked_span, without_range
from smaf_formats.editing.pedals import held_ends
from smaf_formats.editing.retiming import at_resolution
from smaf_formats.errors import OptionError
from smaf_formats.model.events import MOMENTARY, STREAM_CONTROLS, Control, Section, Span
from smaf_formats.model.song import Song
from smaf_formats.targets.formats import Grid

_FINER = 240
"""An excerpt starts between two of the source's ticks, so they are divided into this many first."""


def ended_at(song: Song, end: int) -> Song:
    """Without what lies at or after `end`. Notes that cross it are cut."""
    play = song.play and Span(song.play.start, min(song.play.end, end))
    return replace(
        song,
        notes=tuple(note if note.end <= end else note.ending(end) for note in song.notes if note.tick < end),
        controls=tuple(control for control in song.controls if control.tick < end or not control.tick),
        marks=tuple(mark for mark in song.marks if mark.tick <= end),
        sections=tuple(Section(s.tag, s.start, min(s.end, end)) for s in song.sections if s.start < end),
        play=play if play and play.start < play.end else None,
        timeline=song.timeline.until(end),
        end=end,
    )


def begun_at(song: Song, start: int) -> Song:
    """With what lies before `start` gone, but for the controllers in force and the melodic notes still held there.

    Ticks stay as they are.
    """
    in_force: dict[tuple[int, int, int], Control] = {}
    for control in song.controls:
        if control.tick < start and (control.kind not in MOMENTARY or control.kind in STREAM_CONTROLS):
            series = (control.channel, control.kind, control.stream)
            in_force.pop(series, None)  # So that they keep the order of their last changes.
            in_force[series] = control._replace(tick=start)
    notes = []
    for note in song.notes:
        if note.tick >= start:
            notes.append(note)
        elif note.end > start and not note.patch.drum:
            notes.append(note._replace(tick=start, length=note.end - start))
    return replace(
        song,
        notes=tuple(notes),
        controls=(*in_force.values(), *(control for control in song.controls if control.tick >= start)),
        marks=tuple(mark for mark in song.marks if mark.tick >= start),
        sections=tuple(section for section in song.sections if section.end > start),
    )


def excerpt(song: Song, span: Span) -> Song:
    """A stretch of the song as a song of its own."""

    def move(tick: int) -> int:
        return max(0, tick - span.start)

    song = begun_at(ended_at(song, span.end), span.start)
    song = song.retimed(move, song.timeline.moved(move, song.timeline.ticks_per_quarter))
    return replace(song, play=None) if song.play in (Span(0, song.end), Span(0, 0)) else song


def timed_excerpt(song: Song, start_ms: float | None, end_ms: float | None, grid: Grid) -> Song:
    """The stretch between two times, in place of the song's own marks. A missing time is that of the mark.

    The start falls on the grid, so that every note rounds as it does in the whole song.
    """
    if grid.tick_ms or grid.usual_resolution:
        song = at_resolution(song, song.timeline.ticks_per_quarter * _FINER)
    timeline, marked = song.timeline, marked_span(song)
    if start_ms is None:
        start_ms = timeline.ms(marked.start)
    end = marked.end if end_ms is None else min(song.end, timeline.tick_at(end_ms))
    start = timeline.tick_at(start_ms)
    if start_ms >= timeline.ms(song.end):
        song_end = clock(timeline.ms(song.end))
        raise OptionError(f"--start is at {clock(start_ms)}, and the song ends at {song_end}; start earlier")
    if start >= end:
        stretch = f"from {clock(start_ms)} to {clock(timeline.ms(end))}"
        raise OptionError(f"the excerpt would run {stretch}; put --end after --start")
    if grid.tick_ms:
        start = timeline.before(start, start_ms % grid.tick_ms)
    elif grid.usual_resolution and timeline.metrical:
        start -= start % (timeline.ticks_per_quarter // grid.usual_resolution)
    return excerpt(without_range(song), Span(start, end))


def trimmed(song: Song) -> Song:
    """From the first note that plays to the release of the last."""
    marked = marked_span(song)
    heard = [
        Span(note.tick, max(end, note.tick + 1))
        for note, end in zip(song.notes, held_ends(song), strict=True)
        if marked.start <= note.tick < marked.end
    ]
    if not heard:
        return song
    end = min(marked.end, max(span.end for span in heard))
    return excerpt(without_range(song), Span(heard[0].start, end))
