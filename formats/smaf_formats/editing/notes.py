"""Dropping, shortening and moving notes, and dropping controls."""

from collections.abc import Iterable

from smaf_formats.model.events import Control, Note
from smaf_formats.model.song import Song


def without(song: Song, notes: Iterable[Note]) -> Song:
    """The song less these very notes; equal ones stay."""
    gone = set(map(id, notes))
    return song.with_notes(note for note in song.notes if id(note) not in gone) if gone else song


def without_controls(song: Song, controls: Iterable[Control]) -> Song:
    gone = set(map(id, controls))
    return song.with_controls(control for control in song.controls if id(control) not in gone) if gone else song


def with_ends(song: Song, ends: dict[int, int]) -> Song:
    """With new ends for the notes at these indices. A note left with no length is dropped."""
    if not ends:
        return song
    notes = [note.ending(ends[index]) if index in ends else note for index, note in enumerate(song.notes)]
    return song.with_notes(note for index, note in enumerate(notes) if note.length > 0 or index not in ends)


def transposed(song: Song, semitones: int) -> Song:
    """Drums stay, since their keys name instruments."""
    return song.with_notes(note if note.patch.drum else note._replace(key=note.key + semitones) for note in song.notes)


def next_strikes(song: Song) -> list[int | None]:
    """For each note, the next later tick at which its key is struck on its channel."""
    following: list[int | None] = [None] * len(song.notes)
    latest: dict[tuple[int, int], tuple[int, int | None]] = {}
    for index in reversed(range(len(song.notes))):
        note = song.notes[index]
        strike, after_that = latest.get((note.channel, note.key), (None, None))
        following[index] = after_that if strike == note.tick else strike
        latest[note.channel, note.key] = (note.tick, following[index])
    return following
