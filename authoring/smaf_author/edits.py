"""The user's edits: plain steps from Song to Song, before the rules."""

from dataclasses import replace
from fractions import Fraction

from smaf_author.options import Edits
from smaf_formats import limits
from smaf_formats.editing import excerpt, faded_out
from smaf_formats.errors import OptionError
from smaf_formats.events import Span
from smaf_formats.parts import renumbered
from smaf_formats.song import COPY_PROTECTED, ChannelStatus, Song
from smaf_formats.targets import MLD_TICKS_PER_QUARTER, Target
from smaf_formats.text import clock
from smaf_formats.timeline import Tempo
from smaf_rules.play_range import marked_span, without_range
from smaf_rules.rule import Settings
from smaf_synth.allocator import held_ends

_FINER = 240
"""An excerpt starts between two of the source's ticks, so they are divided into this many first."""


def edited(song: Song, edits: Edits, target: Target, settings: Settings) -> Song:
    song = _labelled(song, edits)
    if song.format == "audio" or edits.streams:
        from smaf_author import recordings  # Loads numpy.

        if song.format == "audio":
            return recordings.prepared(song, edits, target, settings)
        song = recordings.attached(song, edits, target)
    if edits.channels is not None:
        song = _only_channels(song, edits.channels)
    if edits.start or edits.end:
        song = _excerpt(song, edits, target)
    if edits.trim and song.notes:
        song = _trimmed(song)
    if edits.transpose:
        song = song.with_notes(n if n.patch.drum else n._replace(key=n.key + edits.transpose) for n in song.notes)
    if edits.speed != 1:
        song = _at_speed(song, edits.speed)
    if edits.fade_out_ms and song.end:
        song = faded_out(song, marked_span(song).end, edits.fade_out_ms)
    return song


def _labelled(song: Song, edits: Edits) -> Song:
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


def _only_channels(song: Song, channels: frozenset[int]) -> Song:
    if song.notes and channels.isdisjoint(song.channels):
        playing = ",".join(str(channel + 1) for channel in song.channels)
        raise OptionError(f"--channels names no channel that has notes; choose from {playing}")
    flaws = tuple(flaw for flaw in song.flaws if flaw.channel is None or flaw.channel in channels)
    return renumbered(replace(song, flaws=flaws), {channel: channel for channel in channels})


def _excerpt(song: Song, edits: Edits, target: Target) -> Song:
    """The start falls on the target's grid, so that every note rounds as it does in the whole song."""
    if target.tick_ms or target.name == "mld":
        quarter = song.timeline.ticks_per_quarter * _FINER
        song = song.retimed(lambda tick: tick * _FINER, song.timeline.moved(lambda tick: tick * _FINER, quarter))
    timeline, whole = song.timeline, marked_span(song)
    start_ms = edits.start.ms(timeline) if edits.start else timeline.ms(whole.start)
    end = min(song.end, timeline.tick_at(edits.end.ms(timeline))) if edits.end else whole.end
    if start_ms >= timeline.ms(song.end):
        raise OptionError(
            f"--start is at {clock(start_ms)}, and the song ends at {clock(timeline.ms(song.end))}; start earlier"
        )
    if timeline.tick_at(start_ms) >= end:
        raise OptionError(
            f"the excerpt would run from {clock(start_ms)} to {clock(timeline.ms(end))}; put --end after --start"
        )
    start = timeline.before(timeline.tick_at(start_ms), start_ms % target.tick_ms if target.tick_ms else 0)
    if target.name == "mld" and timeline.metrical:
        start -= start % (timeline.ticks_per_quarter // MLD_TICKS_PER_QUARTER)
    return excerpt(without_range(song), Span(start, end))


def _trimmed(song: Song) -> Song:
    whole = marked_span(song)
    heard = [
        (note.tick, end)
        for note, end in zip(song.notes, held_ends(song), strict=True)
        if whole.start <= note.tick < whole.end
    ]
    if not heard:
        return song
    end = min(whole.end, max(max(end, tick + 1) for tick, end in heard))
    return excerpt(without_range(song), Span(heard[0][0], end))


def _at_speed(song: Song, speed: float) -> Song:
    factor = Fraction(speed).limit_denominator(10_000)
    timeline = replace(
        song.timeline, tempos=tuple(Tempo(tick, length / factor) for tick, length in song.timeline.tempos)
    )
    limits.check_play_time(timeline.ms(song.end))
    return replace(song, timeline=timeline)
