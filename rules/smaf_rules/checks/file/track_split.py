from math import ceil

from smaf_formats.display import counted
from smaf_formats.editing.channels import renumbered
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, rule


@rule("track-split", NOTE, lambda target: target.format.track_channels, can_be_enabled=False)
def track_split(song: Song, context: Context) -> Song:
    """The channels need more MLD tracks than their number calls for.

    Channels 1 to 4, 5 to 8, 9 to 12 and 13 to 16 go to four tracks, and no track may be skipped. A song with only
    channel 10 therefore carries two empty tracks.

    Fix: none by default, so that channel numbers stay. `--pack-channels` renumbers the channels from 1.

    Source: MA-5 authoring guideline 2.2.
    """
    channels, width = song.channels, context.format.track_channels
    if not channels or not width:
        return song
    tracks = channels[-1] // width + 1
    empty = tracks - len({channel // width for channel in channels})
    packed = ceil(len(channels) / width)
    message = f"the song has {counted(len(channels), 'channel')} in {counted(tracks, 'track')}, {empty} of them empty"
    if context.settings.pack_channels and channels[-1] >= len(channels):
        context.report(message, f"the channels are renumbered into {counted(packed, 'track')}")
        return renumbered(song, {channel: number for number, channel in enumerate(channels)})
    if packed < tracks:
        context.report(f"{message}; --pack-channels would need {packed}")
    return song
