"""A song's parts as lines of one note at a time, in order of importance."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

from smaf_formats.model.events import Note
from smaf_formats.model.song import Song
from smaf_rules.analysis import prominence
from smaf_rules.analysis.loudness import loudness

_MOST_HELD_NOTES = 32


class Lines(NamedTuple):
    lines: list[list[Note]]
    protected: int
    """How many at the front are melody and bass."""


class _Rank(NamedTuple):
    is_drums: bool
    is_inner: bool
    depth: int
    priority: int


def lines_of(song: Song, drum_order: Mapping[int, int]) -> Lines:
    """`drum_order` ranks the drum keys that can be played, the one that matters most first."""
    roles = prominence.roles(song, loudness(song))
    parts: dict[tuple[int, bool], list[Note]] = defaultdict(list)
    for note in song.notes:
        if not note.patch.drum or note.key in drum_order:
            parts[note.channel, note.patch.drum].append(note)
    ranked = []
    for (channel, drum), notes in parts.items():
        if drum:
            layers, leading = _layers(notes, lambda note: drum_order[note.key]), 0
        else:
            layers, leading = _melodic_layers(notes, channel, roles)
        priority = roles.by_priority.index(channel)
        ranked += [(_Rank(drum, depth >= leading, depth, priority), line) for depth, line in enumerate(layers)]
    ranked.sort(key=itemgetter(0))
    return Lines([line for _, line in ranked], sum(not rank.is_inner for rank, _ in ranked))


def _melodic_layers(notes: list[Note], channel: int, roles: prominence.Roles) -> tuple[list[list[Note]], int]:
    """The layers, and how many of them lead."""
    if channel == roles.bass:
        return _layers(notes, lambda note: note.key), 1
    layers = _layers(notes, lambda note: -note.key)
    if channel not in roles.leads:
        return layers, 0
    if roles.bass is None and len(layers) > 1:  # As in a piano piece, where one part has both.
        return _with_bass_line(layers), 2
    return layers, 1


def _layers(notes: list[Note], inwards: Callable[[Note], int]) -> list[list[Note]]:
    """A note's layer is the number of notes further out than it when it starts."""
    drum = notes[0].patch.drum
    if all(a.tick < b.tick and (drum or a.end <= b.end + 1) for a, b in pairwise(notes)):
        return [notes]
    layers: dict[int, list[Note]] = defaultdict(list)
    held: list[Note] = []
    for tick, group in groupby(notes, key=attrgetter("tick")):
        struck = sorted(group, key=inwards)
        # A note in its last quarter is only a legato overlap, and makes no chord.
        held = [note for note in held if note.end - tick > max(2, note.length // 4)][-_MOST_HELD_NOTES:]
        for depth, note in enumerate(struck):
            layers[depth + sum(inwards(other) < inwards(note) for other in held)].append(note)
        if not drum:
            held += struck
    return [layers[depth] for depth in sorted(layers)]


def _with_bass_line(layers: list[list[Note]]) -> list[list[Note]]:
    lowest: dict[int, Note] = {}
    for note in (note for layer in layers[1:] for note in layer):
        if note.key < lowest.setdefault(note.tick, note).key:
            lowest[note.tick] = note
    inner = [[note for note in layer if lowest[note.tick] is not note] for layer in layers[1:]]
    return [layers[0], sorted(lowest.values()), *filter(None, inner)]
