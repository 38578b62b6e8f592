"""What a rule reports, and how a place in a half-fitted song is traced back to the user's file."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from smaf_formats.events import Note
from smaf_formats.song import Severity, Song

_SNAP_MS = 11
"""Half of the coarsest grid, and a little more."""


class Place(NamedTuple):
    time_ms: float
    position: str | None


@dataclass(frozen=True)
class Finding:
    """One thing that a rule found, at one place or at `count` places of the same kind."""

    rule: str
    severity: Severity
    message: str
    time_ms: float | None = None
    position: str | None = None
    """As bar:beat:tick, where the source has bars."""
    channel: int | None = None
    """From 1 to 16."""
    offset: int | None = None
    """In bytes from the start of the file."""
    count: int = 1
    fix: str | None = None
    """What conversion does about it."""
    audible: bool = False
    """Whether that changes what is heard."""
    instrument: str | None = None
    places: tuple[Place, ...] = ()
    """Every place, the first included."""

    def each(self) -> list["Finding"]:
        """One finding for each place. The later ones cannot repeat the first one's particulars."""
        later = (
            replace(self, time_ms=ms, position=at, message="the same again", count=1) for ms, at in self.places[1:]
        )
        return [replace(self, count=1), *later] if self.places else [self]

    def to_json(self) -> dict[str, object]:
        keys = ("rule", "severity", "message", "time_ms", "position", "channel", "offset", "count", "fix", "audible")
        return {key: getattr(self, key) for key in (*keys, "instrument")} | {"severity": self.severity.value}


class Locator:
    """Edits and rules move events, but notes keep their ids, so the nearest note shows where a tick came from."""

    def __init__(self, source: Song) -> None:
        self.source = source

    @cached_property
    def _notes(self) -> dict[int, Note]:
        return {note.id: note for note in self.source.notes}

    @cached_property
    def _event_ticks(self) -> list[int]:
        source = self.source
        ticks = {0, source.end, *(note.end for note in source.notes)}
        for events in (source.notes, source.controls, source.marks, source.timeline.tempos):
            ticks.update(map(itemgetter(0), events))
        return sorted(ticks)

    def original(self, note: Note) -> Note:
        return self._notes.get(note.id, note)

    def source_tick(self, song: Song, tick: int) -> int:
        timeline = self.source.timeline
        if song.timeline is timeline:
            return tick
        time_ms = song.timeline.ms(tick)
        if song.notes:
            anchor = song.notes[min(len(song.notes) - 1, bisect_left(song.notes, tick, key=itemgetter(0)))]
            if anchor.tick == tick:
                return self.original(anchor).tick
            time_ms += timeline.ms(self.original(anchor).tick) - song.timeline.ms(anchor.tick)
        guess = timeline.tick_at(time_ms)
        index = bisect_left(self._event_ticks, guess)
        event = min(self._event_ticks[max(0, index - 1) : index + 1], key=lambda other: abs(other - guess))
        return event if abs(timeline.ms(event) - time_ms) <= _SNAP_MS else guess

    def place(self, source_tick: int) -> Place:
        timeline = self.source.timeline
        position = "{}:{}:{}".format(*timeline.bar_beat_tick(source_tick)) if timeline.metrical else None
        return Place(timeline.ms(source_tick), position)
