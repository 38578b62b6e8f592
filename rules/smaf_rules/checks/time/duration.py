from dataclasses import replace
from math import floor

from smaf_formats.editing.cutting import ended_at
from smaf_formats.model.song import SHORTEST_PLAY_MS, Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import ERROR, NOTE, every_target, rule

_PADDED_MS = 60


@rule("duration", ERROR, every_target)
def duration(song: Song, context: Context) -> Song:
    """The song has no notes, or is too short or too long to play.

    A handset refuses a song of 20 ms or less. The MA-3's MIDI player goes wrong from 2^21 ms (about 35 minutes).

    Fix: a short song is padded with silence, and a long one is cut. A song without notes cannot be converted.

    Source: SMAF/MA-3 guideline 3.2 and 3.2.5.1; MA-3 SMF specification 3.7 and 3.8.
    """
    source, target = context.locator.source, context.target
    if not song.notes:
        if source.notes:
            context.report(f"the song has no notes that {target.label} can play")
        else:
            context.report("the song has no notes")
        return song
    if not target.is_device:
        return song
    if song.duration_ms <= SHORTEST_PLAY_MS:
        return _padded(song, context)
    if source.duration_ms <= SHORTEST_PLAY_MS and context.is_first_pass:
        context.report(_too_short(source), "lengthened")
    return _within_longest(song, context)


def _too_short(song: Song) -> str:
    return f"the song plays for {song.duration_ms:g} ms; a handset needs more than {SHORTEST_PLAY_MS} ms"


def _padded(song: Song, context: Context) -> Song:
    is_the_sources_fault = context.locator.source.duration_ms <= SHORTEST_PLAY_MS or context.finished
    context.report(_too_short(song), "padded with silence", severity=ERROR if is_the_sources_fault else NOTE)
    context.allow(Change.LENGTH, song.notes, _too_short(song), "what follows is heard for a moment")
    end = song.timeline.after(song.span.start, _PADDED_MS)
    return replace(song, end=max(song.end, end), play=song.play and song.play._replace(end=end))


def _within_longest(song: Song, context: Context) -> Song:
    longest_ms = context.chip.longest_play_ms
    if longest_ms is None or song.duration_ms < longest_ms:
        return song
    end = song.timeline.tick_at(longest_ms) - 1
    minutes, most = song.duration_ms / 60_000, floor(longest_ms / 6000) / 10
    message = f"the song plays for {minutes:.1f} minutes; the MA-3's player manages {most}"
    context.report(message, "cut there", changes=Change.LOSS | Change.LENGTH, ticks=(end,))
    return ended_at(song, end)
