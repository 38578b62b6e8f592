"""The stage `edit`: the user's options as operations on the song, before any rule sees it.

Times are the source's, so the excerpt comes before the speed; the fade is in the result's time, so it comes last.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from smaf_author.request.options import Edits
from smaf_formats.binary import limits
from smaf_formats.display import clock
from smaf_formats.editing.channels import only_channels, with_programs
from smaf_formats.editing.cutting import finely_divided, span_between, timed_excerpt, trimmed
from smaf_formats.editing.fades import faded_out
from smaf_formats.editing.loops import points_as_loop, with_loop
from smaf_formats.editing.marks import marked_span, without_points
from smaf_formats.editing.notes import transposed
from smaf_formats.editing.retiming import at_speed
from smaf_formats.editing.volume import with_gains
from smaf_formats.errors import OptionError
from smaf_formats.model.events import Span
from smaf_formats.model.song import COPY_PROTECTED, ChannelStatus, Song
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.analysis.melody import find_tune
from smaf_rules.engine.settings import Settings
from smaf_rules.steps.loop import why_written_whole


def edited(song: Song, edits: Edits, target: Target, settings: Settings) -> Song:
    origin = origin_of(song)
    song = labelled(song, edits)
    if edits.streams:
        from smaf_author.pipeline.recording import streams  # Loads FFmpeg.

        song = streams.attached(song, edits, target)
    song = with_parts_chosen(song, edits)
    if edits.gains_db:
        song = with_gains(song, dict(edits.gains_db), origin)
    song = _timed(song, edits, target)
    if edits.transpose:
        song = transposed(song, edits.transpose)
    if edits.speed != 1:
        song = at_speed(song, edits.speed)
        limits.check_play_time(song.timeline.ms(song.end))
    if edits.samples:
        from smaf_author.pipeline.sampled_parts import with_samples  # Loads FFmpeg.

        song = with_samples(song, edits.samples, target, settings)
    return with_fade(song, edits, target, settings)


def with_fade(song: Song, edits: Edits, target: Target, settings: Settings) -> Song:
    if not edits.fade_out_ms or not song.end:
        return song
    origin, end = origin_of(song), marked_span(song).end
    passes_its_loop = origin.format.is_midi_file and why_written_whole(song, target, settings)
    if song.loop and not passes_its_loop:
        end = song.loop.end
    return faded_out(song, origin, target, end, edits.fade_out_ms)


def with_parts_chosen(song: Song, edits: Edits) -> Song:
    """With the instruments, the channels and the tune that were asked for."""
    programs = dict(edits.programs)
    _check_channels("--program", [*programs, *(each.channel for each in edits.samples)], song.channels, "notes")
    _check_channels("--gain", dict(edits.gains_db), song.channels, "notes")
    _check_channels("--echo", edits.echo or (), song.channels, "notes")
    for sample in edits.samples:
        channel, key = sample.channel, sample.key
        own = [note for note in song.notes if note.channel == channel]
        if key is None and all(note.patch.drum for note in own):
            from smaf_author.inputs.instruments import is_a_kit  # Loads FFmpeg.

            if not is_a_kit(sample):
                programs[channel] = 0
        elif key is not None and key not in (keys := {note.drum_key for note in own if note.patch.drum}):
            advice = f"choose from {','.join(map(str, sorted(keys)))}" if keys else "leave the key out"
            raise OptionError(f"--program names the drum {key}, which channel {channel + 1} does not play; {advice}")
    if programs:
        song = with_programs(song, programs)
    melodic = {note.channel for note in song.notes if not note.patch.drum}
    if edits.channels is not None:
        if song.notes and edits.channels.isdisjoint(song.channels):
            raise OptionError(f"--channels names no channel that has notes; {_choices(song.channels)}")
        song = only_channels(song, edits.channels)
    if edits.melody is not None:
        _check_channels("--melody", [edits.melody], melodic & set(song.channels), "melodic notes")
        song = replace(song, tune=find_tune(song, edits.melody).ids)
    return song


def _check_channels(flag: str, named: Iterable[int], known: Collection[int], kind: str) -> None:
    if strangers := sorted(set(named) - set(known)):
        raise OptionError(f"{flag} names channel {strangers[0] + 1}, which has no {kind}; {_choices(known)}")


def _choices(channels: Iterable[int]) -> str:
    listed = ",".join(str(channel + 1) for channel in sorted(channels))
    return f"choose from {listed}" if listed else "leave the flag out"


def _timed(song: Song, edits: Edits, target: Target) -> Song:
    """With the loop and the stretch that were asked for."""
    moments = (edits.start, edits.end, edits.loop_start, edits.loop_end)
    start_ms, end_ms, loop_start_ms, loop_end_ms = (moment.ms(song.timeline) if moment else None for moment in moments)
    if any(moments):
        song = finely_divided(song, target.format.grid)
    is_excerpt = bool(edits.start or edits.end)
    if edits.loop_start or edits.loop_end:
        song = with_loop(song, _loop_between(song, loop_start_ms, loop_end_ms))
    elif edits.loop == "none":
        song = replace(without_points(song), loop=None)
    elif edits.loop:
        song = points_as_loop(song)
    elif is_excerpt:
        song = replace(song, loop=None)
    if is_excerpt:
        song = timed_excerpt(song, start_ms, end_ms)
    if edits.trim:
        song = trimmed(song)
    if song.loop is None and (edits.loop_start or edits.loop_end):
        raise OptionError("the loop lies outside the excerpt; move --loop-start and --loop-end into it")
    return song


def _loop_between(song: Song, start_ms: float | None, end_ms: float | None) -> Span:
    """An end that is not given is that of the song's own loop, or of its music."""
    own = song.loop or marked_span(song)
    if start_ms is None:
        start_ms = song.timeline.ms(own.start)
    if end_ms is None:
        end_ms = song.timeline.ms(own.end if song.timeline.ms(own.end) > start_ms else song.end)
    loop = span_between(song, start_ms, end_ms)
    if not any(loop.start <= note.tick < loop.end for note in song.notes):
        stretch = f"from {clock(start_ms)} to {clock(end_ms)}"
        raise OptionError(f"the loop {stretch} holds no note; correct --loop-start and --loop-end")
    return loop


def labelled(song: Song, edits: Edits) -> Song:
    texts = {name: text for name in ("title", "artist", "copyright") if (text := getattr(edits, name)) is not None}
    metadata = song.metadata._replace(**texts)
    if edits.copy_protect is not None:
        metadata = metadata._replace(copy_status=COPY_PROTECTED * edits.copy_protect)
    status = tuple(
        ChannelStatus(
            old.led if edits.led is None else channel in edits.led,
            old.vibration if edits.vibrate is None else channel in edits.vibrate,
            old.key_control if edits.key_control is None else channel in edits.key_control,
        )
        for channel, old in enumerate(song.status)
    )
    return replace(song, metadata=metadata, status=status)
