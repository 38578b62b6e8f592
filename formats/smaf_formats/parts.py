"""Moving parts between channels."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from smaf_formats.events import CHANNELS, DRUM_CHANNEL, GLOBAL, Control, Note, Patch
from smaf_formats.song import NO_STATUS, Flaw, Severity, Song
from smaf_formats.targets import PHRASE_CHANNELS
from smaf_formats.tones import Bank


def by_channel(notes: Iterable[Note]) -> defaultdict[int, list[Note]]:
    parts: defaultdict[int, list[Note]] = defaultdict(list)
    for note in notes:
        parts[note.channel].append(note)
    return parts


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


def phrase_files(song: Song) -> list[Song]:
    """Each four channels as a song of their own. User events stay with the first."""
    files: list[Song] = []
    for number in sorted({channel // PHRASE_CHANNELS for channel in song.channels}) or [0]:
        part = renumbered(song, {number * PHRASE_CHANNELS + index: index for index in range(PHRASE_CHANNELS)})
        files.append(part.with_controls(c for c in part.controls if c.channel != GLOBAL) if files else part)
    return files


def together(phrases: Sequence[Song]) -> Song:
    """Up to four phrases as the one song that their sequencers play. Each file's own voices get banks apart."""
    if len(phrases) == 1:
        return phrases[0]
    notes, tones = [], []
    controls: list[Control] = []
    for number, phrase in enumerate(phrases):
        first = number * PHRASE_CHANNELS
        part = renumbered(phrase, {index: first + index for index in range(PHRASE_CHANNELS)})
        banks: dict[Patch, Patch] = {
            tone.patch: tone.patch._replace(bank_lsb=tone.patch.bank_lsb + first) for tone in phrase.bank.tones
        }
        notes += [note._replace(patch=banks.get(note.patch, note.patch)) for note in part.notes]
        tones += [tone._replace(patch=banks[tone.patch]) for tone in phrase.bank.tones]
        controls += part.controls
    flaws = tuple(flaw for phrase in phrases for flaw in phrase.flaws)
    whole = replace(phrases[0], end=max(phrase.end for phrase in phrases), bank=Bank(tuple(tones)), flaws=flaws)
    return whole.with_notes(notes).with_controls(controls)
