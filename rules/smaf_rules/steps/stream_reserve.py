"""How many streams a file reserves."""

from dataclasses import replace

from smaf_formats.display import counted
from smaf_formats.editing.stream_pairs import stream_starts
from smaf_formats.model.song import Song
from smaf_rules.analysis.voice_demand import shortages
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import WARNING, step
from smaf_synth.allocator import Hold, Pool, mode_of, peak_voices

_MOST_AT_ONCE = 2


@step(reports_as="stream")
def reserve_streams(song: Song, context: Context) -> Song:
    """As many as play at once. A finished file that reserves more keeps its figure."""
    streams = context.format.streams
    stated = min(_MOST_AT_ONCE, song.stream_reserve or 0) if context.finished else 0
    if streams is None:
        return replace(song, stream_reserve=0)
    if song.stream_reserve is None and context.finished and context.chip.streams_take_wavetable_voices:
        _report_default(song, context)
    if not song.streams:
        return replace(song, stream_reserve=stated if streams.always_reserved else 0)
    started = [Hold(note.tick, note.end, 0) for note, _ in stream_starts(song)]
    at_once = min(_MOST_AT_ONCE, max(1, peak_voices(started)))
    # In other sources the figure binds no player that is known here.
    is_binding = context.origin.format.streams is not None and context.origin.format.is_writable
    if is_binding and song.stream_reserve is not None and song.stream_reserve < at_once:
        message = f"{counted(at_once, 'stream')} may play at once, and the file reserves {song.stream_reserve}"
        context.report(message, f"{at_once} reserved", severity=WARNING)
    return replace(song, stream_reserve=max(at_once, stated))


def _report_default(song: Song, context: Context) -> None:
    """A file that states no reserve has two streams reserved, at the cost of two wavetable voices."""
    mode = mode_of(song, context.target)
    for shortage in shortages(song, context.target, mode):
        if shortage.pool is Pool.WAVETABLE and len(song.streams) < _MOST_AT_ONCE:
            message = f"{shortage.describe(mode)}, since a file that states no stream reserve has {_MOST_AT_ONCE}"
            context.report(message, "only what is needed is reserved", severity=WARNING, ticks=(shortage.span.start,))
