"""Drums in the form, and on the channels, that the target has for them."""

from collections import Counter, defaultdict
from dataclasses import replace

from smaf_formats.editing.channels import renumbered
from smaf_formats.editing.controls import Series
from smaf_formats.editing.notes import with_ends, without
from smaf_formats.model.events import (
    AUDIO_TRACK,
    BUILT_IN_KIT,
    CHANNELS,
    DEFAULTS,
    DRUM_BANK,
    DRUM_CHANNEL,
    PITCHED_DRUM_BANK,
    USER_KIT,
    Ctl,
    Note,
    Patch,
)
from smaf_formats.model.song import Song
from smaf_formats.model.tones import FmVoice, Tone
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import step
from smaf_rules.steps.monophonic_form import is_in_lanes


@step(reports_as="bank-remap")
def pitched_drums_as_kit(song: Song, context: Context) -> Song:
    """MA-1/2 drums as keys of a kit. Their tones keep the pitch at which they were struck most."""
    if is_in_lanes(song, context):
        return song
    pitches: dict[Patch, Counter[int]] = defaultdict(Counter)
    for note in song.notes:
        if note.patch.bank_msb == PITCHED_DRUM_BANK:
            pitches[note.patch][note.key] += 1
    if not pitches:
        return song
    has_tones = any(tone.patch in pitches for tone in song.bank.tones)
    kit = Patch(USER_KIT, True, DRUM_BANK, 0) if has_tones else BUILT_IN_KIT

    def in_kit(tone: Tone) -> Tone:
        if tone.patch not in pitches or not isinstance(tone.voice, FmVoice):
            return tone
        usual_pitch = pitches[tone.patch].most_common(1)[0][0]
        return tone._replace(patch=kit, key=tone.patch.program, voice=tone.voice._replace(pitch=usual_pitch))

    notes = [note._replace(key=note.drum_key, patch=kit) if note.patch in pitches else note for note in song.notes]
    return replace(song, notes=tuple(notes), bank=song.bank._replace(tones=tuple(map(in_kit, song.bank.tones))))


@step(lambda target: target.module.banks.drums_elsewhere is None, reports_as="bank-remap")
def drums_on_channel_ten(song: Song, context: Context) -> Song:
    """General MIDI has drums on channel 10 and nowhere else."""
    recordings = [note for note in song.notes if note.patch == AUDIO_TRACK]
    context.allow(Change.LOSS, recordings, "General MIDI has no recorded sound", "left out")
    song = without(song, recordings)
    strays = [note for note in song.notes if note.patch.drum != (note.channel == DRUM_CHANNEL)]
    if not strays:
        return song
    context.report_notes(strays, "General MIDI keeps channel 10 for drums, and for drums only", "moved")
    drums = [note for note in song.notes if note.patch.drum]
    sharing = [note for note in song.notes if note.patch.drum or note.channel == DRUM_CHANNEL]
    context.allow(
        Change.CURVES | Change.INSTRUMENT | Change.LENGTH,
        sharing,
        "drums of several channels come to share channel 10",
        "they share its controllers",
    )
    melody = song.with_notes(note for note in song.notes if not note.patch.drum)
    homes = _melodic_homes(melody.channels)
    # The busiest channel that has only drums brings its controllers along.
    by_use = Counter(note.channel for note in drums).most_common()
    leader = next((channel for channel, _ in by_use if channel not in homes), None)
    moved = _on_channel_ten(drums, song, leader)
    if leader is not None and DRUM_CHANNEL not in homes.values():
        homes[leader] = DRUM_CHANNEL
    melody = renumbered(melody, homes)
    return melody.with_notes([*melody.notes, *moved])


def _melodic_homes(channels: list[int]) -> dict[int, int]:
    homes = {channel: channel for channel in channels}
    free = [channel for channel in range(CHANNELS) if channel not in channels]
    if DRUM_CHANNEL in channels and free:
        homes[DRUM_CHANNEL] = free[0]
    return homes


def _on_channel_ten(drums: list[Note], song: Song, leader: int | None) -> list[Note]:
    """A drum's own channel volume is left behind, so its velocity makes up for that."""
    default = DEFAULTS[Ctl.VOLUME]
    volumes = {channel: Series(song.controls, channel, Ctl.VOLUME, default) for channel in song.channels}
    moved = []
    for note in drums:
        velocity = note.velocity
        if volume_there := default if leader is None else volumes[leader].at(note.tick):
            velocity = velocity * volumes[note.channel].at(note.tick) // volume_there
        moved.append(note._replace(channel=DRUM_CHANNEL, velocity=max(1, min(127, velocity))))
    return moved


@step(lambda target: target.format.drums_are_a_channel_kind, reports_as="bank-remap")
def one_kind_at_a_time(song: Song, context: Context) -> Song:
    """A channel is either drums or melody at any one time, for the notes that are still sounding too."""
    runs: dict[int, list[int]] = defaultdict(list)  # By channel, the indices of the notes since it last changed.
    ends: dict[int, int] = {}
    for index, note in enumerate(song.notes):
        if note.patch == AUDIO_TRACK:
            continue
        run = runs[note.channel]
        if run and song.notes[run[0]].patch.drum != note.patch.drum:
            ends |= {other: note.tick for other in run if song.notes[other].end > note.tick}
            run.clear()
        run.append(index)
    message = "a note still sounds when its channel changes between drums and melody"
    context.report_notes(
        [song.notes[index] for index in ends], message, "it ends there", changes=Change.LENGTH | Change.LOSS
    )
    return with_ends(song, ends)


@step(lambda target: target.format.streams)
def stream_starters(song: Song, context: Context) -> Song:
    """A stream is started by a drum note in some formats, and by a message of its own in others."""
    by_notes = context.format.streams is not None and context.format.streams.started_by_notes

    def starter(note: Note) -> Note:
        if by_notes and note.patch == AUDIO_TRACK:
            return note.played_by(BUILT_IN_KIT)
        if not by_notes and note.stream_id:
            return note.played_by(AUDIO_TRACK)
        return note

    return replace(song, notes=tuple(map(starter, song.notes)))
