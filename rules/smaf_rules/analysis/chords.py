"""Notes that collide on a channel that plays one at a time."""

from collections.abc import Callable, Iterator

from smaf_formats.model.events import Note
from smaf_formats.model.song import Song

_SIMULTANEOUS_US = 1500


def chord_surplus(song: Song, is_single: Callable[[Note], bool]) -> list[Note]:
    """Of the notes that must sound alone, all but the last of each chord."""
    us = song.timeline.us
    latest: dict[int, Note] = {}
    surplus = []
    for note in filter(is_single, song.notes):
        earlier = latest.get(note.channel)
        if earlier and us(note.tick) - us(earlier.tick) <= _SIMULTANEOUS_US:
            surplus.append(earlier)
        latest[note.channel] = note
    return surplus


def successions(song: Song, counts: Callable[[Note], bool] = lambda _: True) -> Iterator[tuple[int, Note, Note]]:
    """Each note with the next one on its channel, as the first's index and the two notes."""
    latest: dict[int, int] = {}
    for index, note in enumerate(song.notes):
        if counts(note):
            if note.channel in latest:
                yield latest[note.channel], song.notes[latest[note.channel]], note
            latest[note.channel] = index
