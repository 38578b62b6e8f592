"""The stage `edit`: the user's options as operations on the song, before any rule sees it.

Times are the source's, so the excerpt comes before the speed; the fade is in the result's time, so it comes last.
"""

from dataclasses import replace

from smaf_author.pipeline.options import Edits
from smaf_formats.binary import limits
from smaf_formats.editing.channels import only_channels
from smaf_formats.editing.cutting import timed_excerpt, trimmed
from smaf_formats.editing.fades import faded_out
from smaf_formats.editing.marks import marked_span
from smaf_formats.editing.notes import transposed
from smaf_formats.editing.retiming import at_speed
from smaf_formats.errors import OptionError
from smaf_formats.model.song import COPY_PROTECTED, ChannelStatus, Song
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.engine.settings import Settings


def edited(song: Song, edits: Edits, target: Target, settings: Settings) -> Song:
    origin = origin_of(song)
    song = _labelled(song, edits)
    if origin.format.is_recording or edits.streams:
        from smaf_author.pipeline import recording_streams  # Loads numpy.

        if origin.format.is_recording:
            return recording_streams.prepared(song, edits, target, settings)
        song = recording_streams.attached(song, edits, target)
    song = _selected(song, edits, target)
    if edits.transpose:
        song = transposed(song, edits.transpose)
    if edits.speed != 1:
        song = at_speed(song, edits.speed)
        limits.check_play_time(song.timeline.ms(song.end))
    if edits.fade_out_ms and song.end:
        song = faded_out(song, origin, target, marked_span(song).end, edits.fade_out_ms)
    return song


def _selected(song: Song, edits: Edits, target: Target) -> Song:
    """Only the channels and the stretch that were asked for."""
    if edits.channels is not None:
        if song.notes and edits.channels.isdisjoint(song.channels):
            playing = ",".join(str(channel + 1) for channel in song.channels)
            raise OptionError(f"--channels names no channel that has notes; choose from {playing}")
        song = only_channels(song, edits.channels)
    if edits.start or edits.end:
        start_ms = edits.start.ms(song.timeline) if edits.start else None
        end_ms = edits.end.ms(song.timeline) if edits.end else None
        song = timed_excerpt(song, start_ms, end_ms, target.format.grid)
    return trimmed(song) if edits.trim else song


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
