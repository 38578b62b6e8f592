"""How a place in a half-fitted song is traced back to the user's file."""

from bisect import bisect_left
from functools import cached_property
from operator import itemgetter

from smaf_formats.model.events import Note
from smaf_formats.model.song import Song
from smaf_rules.engine.findings import Place

_SNAP_MS = 11
"""Half of the coarsest grid, and a little more."""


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
