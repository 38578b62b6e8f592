"""Where a song could end early."""

from smaf_formats.model.song import Song
from smaf_rules.engine.locator import Locator

_FINEST_CUT_MS = 250


def cut_points(song: Song, locator: Locator) -> list[list[int]]:
    """Where the song could end, best first: the source's bar lines, its beats, anywhere.

    The song may count milliseconds by now, so each note shows where its bar and beat began.
    """
    source, timeline = locator.source.timeline, song.timeline
    bars: dict[int, int] = {}
    beats: dict[tuple[int, int], int] = {}
    for note in song.notes:
        tick = locator.original(note).tick
        bar, beat, rest = source.bar_beat_tick(tick)
        if (bar, beat) not in beats:
            shift_ms = timeline.ms(note.tick) - source.ms(tick)
            beats[bar, beat] = min(note.tick, timeline.tick_at(shift_ms + source.ms(tick - rest)))
            bars.setdefault(bar, min(note.tick, timeline.tick_at(shift_ms + source.ms(source.bar_tick(bar)))))
    first = max(song.span.start, song.notes[0].tick)
    anywhere = range(0, song.end, max(1, timeline.tick_at(_FINEST_CUT_MS)))
    return [sorted({t for t in ticks if first < t < song.end}) for ticks in (bars.values(), beats.values(), anywhere)]
