"""Moving parts between channels."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from smaf_formats.events import CHANNELS, DRUM_CHANNEL, GLOBAL
from smaf_formats.song import NO_STATUS, Flaw, Severity, Song


def renumbered(song: Song, channels: Mapping[int, int]) -> Song:
    """Each channel's notes, controls and status under its new number. Channels that are not named are left out."""
    status = list(NO_STATUS)
    for old, new in channels.items():
        if old < CHANNELS:
            status[new] = song.status[old]
    return replace(
        song,
        notes=tuple(note._replace(channel=channels[note.channel]) for note in song.notes if note.channel in channels),
        controls=tuple(
            control._replace(channel=channels.get(control.channel, GLOBAL))
            for control in song.controls
            if control.channel in channels or control.channel == GLOBAL
        ),
        status=tuple(status),
        al_channel=None if song.al_channel is None else channels.get(song.al_channel),
        mip=tuple((channels[channel], voices) for channel, voices in song.mip if channel in channels),
        flaws=tuple(f if f.channel is None else f._replace(channel=channels.get(f.channel)) for f in song.flaws),
    )


def fold_channels(song: Song) -> Song:
    """Bring the parts of further MIDI ports, or of the MA-7's upper half, onto 16 channels."""
    if all(event.channel < CHANNELS for events in (song.notes, song.controls) for event in events):
        return song
    sizes = Counter(note.channel for note in song.notes)
    patches = {note.channel: note.patch for note in reversed(song.notes)}
    homes = {part: part for part in sizes if part < CHANNELS}
    guests: dict[int, int] = {}
    flaws = []
    for part, _ in sizes.most_common():
        if part in homes:
            continue
        patch = patches[part]
        wishes = [DRUM_CHANNEL] if patch.drum else []
        wishes += [c for c in (part % CHANNELS, *range(CHANNELS)) if c != DRUM_CHANNEL] + [DRUM_CHANNEL]
        free = [channel for channel in wishes if channel not in homes.values()]
        name = f"channel {part % CHANNELS + 1} of port {part // CHANNELS + 1}"
        if free:
            homes[part] = free[0]
            message = f"{name} is beyond the 16 channels of a ringtone"
            flaws.append(Flaw("smf-structure", Severity.NOTE, message, fix=f"moved to channel {free[0] + 1}"))
        else:
            host = min(homes, key=lambda h: (patches[h].drum != patch.drum, patches[h] != patch, sizes[h]))
            guests[part] = homes[host]
            sizes[host] += sizes[part]
            fix = f"it shares channel {homes[host] + 1} and its controllers"
            message = f"no channel is free for {name}"
            flaws.append(Flaw("smf-structure", Severity.WARNING, message, fix=fix, audible=True))
    song = replace(song, controls=tuple(control for control in song.controls if control.channel not in guests))
    song = renumbered(song, homes | guests)
    return replace(song, flaws=(*song.flaws, *flaws))
