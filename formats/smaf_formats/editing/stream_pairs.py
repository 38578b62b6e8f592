"""Streams that start together."""

from collections.abc import Iterator

from smaf_formats.model.events import Ctl, Note
from smaf_formats.model.song import Song


class StreamPairs:
    """Follows the pair messages of a song. Ask in order of time."""

    def __init__(self, song: Song) -> None:
        self._waiting = [c for c in reversed(song.controls) if c.kind in (Ctl.STREAM_PAIR, Ctl.STREAM_UNPAIR)]
        self._partners: dict[int, int] = {}

    def started_by(self, stream_id: int, tick: int) -> list[int]:
        """The stream itself, then its partner."""
        while self._waiting and self._waiting[-1].tick <= tick:
            change = self._waiting.pop()
            self._partners.pop(change.stream, None)
            self._partners.pop(change.value, None)
            if change.kind == Ctl.STREAM_PAIR:
                self._partners |= {change.stream: change.value, change.value: change.stream}
        partner = self._partners.get(stream_id, stream_id)
        return [stream_id] if partner == stream_id else [stream_id, partner]


def stream_starts(song: Song) -> Iterator[tuple[Note, int]]:
    """Each stream note with every stream that it starts."""
    pairs = StreamPairs(song)
    for note in song.notes:
        if stream_id := note.stream_id:
            yield from ((note, number) for number in pairs.started_by(stream_id, note.tick))
