"""A song that has an introduction and then a loop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from smaf_formats.binary import limits
from smaf_formats.editing.cutting import excerpt
from smaf_formats.editing.marks import marked_span, music_span, without_points
from smaf_formats.editing.streams import without_unheard_samples
from smaf_formats.model.events import Control, Note, Span
from smaf_formats.model.song import SHORTEST_PLAY_MS, Song
from smaf_formats.model.timeline import Tempo, Timeline

_Timed = TypeVar("_Timed", Note, Control, Tempo)


def with_loop(song: Song, loop: Span) -> Song:
    """In place of its own loop and of markers for start and stop points."""
    return replace(without_points(song), loop=loop)


def points_as_loop(song: Song) -> Song:
    """Markers for start and stop points say what repeats as well."""
    marked = marked_span(song)
    return song if song.loop or marked == music_span(song) else with_loop(song, marked)


def has_introduction(song: Song) -> bool:
    if song.loop is None:
        return False
    is_long_enough = song.timeline.ms(song.loop.start) - song.timeline.ms(song.span.start) > SHORTEST_PLAY_MS
    return is_long_enough and any(song.span.start <= note.tick < song.loop.start for note in song.notes)


def introduction_and_loop(song: Song) -> list[Song]:
    """Each as a song of its own, for a format that can only repeat a whole file."""
    if song.loop is None:
        return [song]
    plain = replace(song, loop=None, play=None)
    spans = [Span(song.span.start, song.loop.start)] * has_introduction(song) + [song.loop]
    return [without_unheard_samples(excerpt(plain, span)) for span in spans]


def unrolled(song: Song, passes: int) -> Song:
    """The introduction once, and then the loop so many times."""
    if song.loop is None:
        return song
    start, end = song.loop
    shifts = [number * (end - start) for number in range(passes)]
    timeline = song.timeline
    limits.check_play_time(timeline.ms(start) + passes * (timeline.ms(end) - timeline.ms(start)))

    def repeated(events: Sequence[_Timed]) -> list[_Timed]:
        inside = [event for event in events if start <= event.tick < end]
        limits.check_events(len(events) + (passes - 1) * len(inside))
        before = [event for event in events if event.tick < start]
        return before + [event._replace(tick=event.tick + shift) for shift in shifts for event in inside]

    at_start = max(tempo for tempo in timeline.tempos if tempo.tick <= start)._replace(tick=start)
    tempos = repeated(sorted({*timeline.tempos, at_start}))
    new_end = end + shifts[-1]
    return replace(
        song,
        notes=tuple(repeated(song.notes)),
        controls=tuple(repeated(song.controls)),
        timeline=replace(timeline, tempos=Timeline.build(1, tempos).tempos),
        play=song.play and Span(song.play.start, new_end),
        loop=None,
        end=new_end,
    )
