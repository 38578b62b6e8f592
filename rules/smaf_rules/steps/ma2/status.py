"""The channel settings of an MA-2 file."""

from dataclasses import replace

from smaf_formats.model.events import AUDIO_TRACK
from smaf_formats.model.song import ChannelStatus, Song
from smaf_formats.targets.formats import MA2_TRACK_CHANNELS
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, step
from smaf_rules.steps.ma2.scope import has_early_voices


@step(has_early_voices, reports_as="led-vibration")
def settle_status(song: Song, context: Context) -> Song:
    """As in real files, every channel of a track but those of drums follows the handset's key change."""
    if any(status.led for status in song.status):
        context.report(f"{context.target.label} has no LED setting", "left out", severity=NOTE)
    score = [note for note in song.notes if note.patch != AUDIO_TRACK]
    stated = {*(note.channel for note in score), *(control.channel for control in song.controls)}
    tracks = max(stated, default=-1) // MA2_TRACK_CHANNELS + 1
    drums = {note.channel for note in score if note.patch.drum}

    def settled(channel: int, status: ChannelStatus) -> ChannelStatus:
        if channel >= tracks * MA2_TRACK_CHANNELS:
            return ChannelStatus()
        follows = status.key_control
        if follows is None and not context.finished:
            follows = channel not in drums
        return ChannelStatus(vibration=status.vibration, key_control=follows or None)

    return replace(song, status=tuple(settled(*each) for each in enumerate(song.status)))
