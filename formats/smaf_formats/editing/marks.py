"""What a song's markers mean: where the music lies, its start and stop points, and the sections of the phrase list."""

import re
from collections.abc import Callable
from dataclasses import replace

from smaf_formats.model.events import SECTION_NAMES, Mark, Section, Span
from smaf_formats.model.song import Song

_START, _END = range(2)
_CUES = {"START": _START, "STOP": _END}
_SECTION_TAGS = {name.lower(): tag for tag, name in SECTION_NAMES.items()}
_TAG = re.compile("P[A-Z]")

Ends = tuple[int | None, int | None]
"""A start and an end tick, either of which may be missing."""


def _first_marks(song: Song, name_of: Callable[[Mark], str], roles: dict[str, int]) -> Ends:
    found: dict[int, int] = {}
    for mark in song.marks:
        if (name := name_of(mark)) in roles:
            found.setdefault(roles[name], mark.tick)
    return found.get(_START), found.get(_END)


def cue_ends(song: Song) -> Ends:
    """Where the music begins after a set-up bar, and where it ends."""
    return _first_marks(song, lambda mark: mark.text.strip(), _CUES)


def span_within(ends: Ends, outer: Span) -> Span | None:
    """None where the two are the wrong way round, or leave nothing to play."""
    start, end = ends
    span = Span(max(outer.start, start or 0), outer.end if end is None else min(end, outer.end))
    return span if span.start < span.end else None


_POINTS = {"q00": _START, "q0f": _END}


def _point_name(mark: Mark) -> str:
    return mark.text.strip().lower()


def point_ends(song: Song) -> Ends:
    """The start and stop points."""
    return song.play or _first_marks(song, _point_name, _POINTS)


def music_span(song: Song) -> Span:
    """All but a set-up bar, and what a ringtone's own points leave out."""
    whole = Span(0, song.end)
    music = span_within(cue_ends(song), whole) or whole
    return span_within(song.play or (None, None), music) or music


def marked_span(song: Song) -> Span:
    """What will play once the marks are obeyed."""
    music = music_span(song)
    return span_within(point_ends(song), music) or music


def without_points(song: Song) -> Song:
    return replace(song, marks=tuple(mark for mark in song.marks if _point_name(mark) not in _POINTS))


def without_range(song: Song) -> Song:
    marks = tuple(mark for mark in without_points(song).marks if mark.text.strip() not in _CUES)
    return replace(song, marks=marks, play=None)


def without_repeated_range_marks(song: Song) -> Song:
    """Only the first of each counts, and the next must not take its place when that is cut away."""
    seen, marks = set(), []
    for mark in song.marks:
        name = _point_name(mark) if _point_name(mark) in _POINTS else mark.text.strip()
        if name not in seen:
            marks.append(mark)
        if name in _CUES or name in _POINTS:
            seen.add(name)
    return replace(song, marks=tuple(marks))


def range_as_marks(song: Song) -> Song:
    """With the start and stop points and the sections as markers, which is how a MIDI file holds them."""
    marks = [Mark(section.start, section.tag) for section in song.sections]
    if song.play:
        marks += [Mark(song.span.start, "Q00"), Mark(song.span.end, "Q0F")]
    return replace(song, play=None, sections=(), marks=tuple(sorted([*song.marks, *marks], key=lambda mark: mark.tick)))


def _section_tag(mark: Mark) -> str | None:
    name = mark.text.strip()
    return name if _TAG.fullmatch(name) else _SECTION_TAGS.get(name.lower())


def sections_of(song: Song) -> list[Section]:
    """The song's own, and one from each marker that names a phrase up to the next such marker."""
    tagged = [(tag, mark.tick) for mark in song.marks if (tag := _section_tag(mark))]
    ends = [*(tick for _, tick in tagged[1:]), song.span.end]
    return [*song.sections, *(Section(tag, tick, end) for (tag, tick), end in zip(tagged, ends, strict=False))]
