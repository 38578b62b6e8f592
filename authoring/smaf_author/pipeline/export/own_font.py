"""A SoundFont of every voice that a song plays, and the song as the General MIDI notes that play that font."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import count, pairwise
from math import atan2, hypot, pi, sqrt
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from smaf_author.pipeline.export.part_names import part_name
from smaf_author.pipeline.export.sampling import Sampled, sampled
from smaf_author.request.progress import SILENT, Progress
from smaf_author.sound.rendering import Keep, render_song
from smaf_formats.audio.samples import peak_of, to_16_bits
from smaf_formats.display import counted
from smaf_formats.editing.channels import renumbered
from smaf_formats.editing.chip_behaviour import as_heard_by
from smaf_formats.editing.controls import Series
from smaf_formats.editing.volume import default_values
from smaf_formats.model.events import (
    CHANNELS,
    DEFAULTS,
    DRUM_CHANNEL,
    GLOBAL,
    STREAM_CONTROLS,
    Control,
    Ctl,
    Note,
    Patch,
    Span,
)
from smaf_formats.model.song import Flaw, Severity, Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import Bank
from smaf_formats.soundfont import writer
from smaf_formats.soundfont.layout import DRUM_KITS, Gen, Preset, Sample, Zone
from smaf_formats.targets.table import MA5, MIDI, as_from
from smaf_formats.targets.target import Target
from smaf_synth import chip
from smaf_synth.performance import Performance, perform
from smaf_synth.voices.finder import UserVoices

_KIT_KEYS = range(13, 92)
"""The others would be read as starting streams."""
_IN_THE_VELOCITIES = frozenset({Ctl.MASTER_VOLUME, Ctl.MAX_GAIN, Ctl.BRIGHTNESS, Ctl.RESONANCE, *STREAM_CONTROLS})
_PLAYED_KEYS, _FEW_VOICES = range(24, 97), 32


class _Layer(NamedTuple):
    preset: int
    """Of the performance."""
    pan: int | None
    """From -500 to 500, where it has its own."""


class _Struck(NamedTuple):
    note: Note
    layers: tuple[_Layer, ...]
    gain: float


def with_own_font(song: Song, origin: Target, voices: UserVoices) -> Song:
    """Its font is in its origin."""
    performance = perform(song, origin, Span(0, song.end + 1), voices)
    struck, heard_ms = _struck(song, origin, performance)
    if silent := len(song.notes) - len(struck):
        message = f"{counted(silent, 'note')} cannot be heard in the ringtone"
        song = replace(song, flaws=(*song.flaws, Flaw("tone", Severity.NOTE, message, fix="left out")))
    song, struck, homes = _on_their_channels(as_heard_by(song, origin), struck)
    top_gain = max((each.gain for each in struck), default=1) or 1
    groups: dict[tuple[Patch, bool], list[_Struck]] = defaultdict(list)
    for each in struck:
        groups[each.note.patch, each.note.channel == DRUM_CHANNEL].append(each)
    samples = _samples(performance, heard_ms, SILENT)
    presets: list[Preset] = []
    notes = []
    names: dict[int, str] = {}
    for (patch, is_kit), own in groups.items():
        keys, (bank, program) = _keys(own, is_kit), _place(patch, is_kit, presets)
        name = part_name(own[0].note, song)
        presets.append(Preset(name, bank, program, _zones(keys, samples, is_pitched=not patch.drum)))
        new_patch = Patch(program, is_kit, 0 if is_kit else bank)
        for note, layers, gain in own:
            velocity = max(1, round(127 * sqrt(gain / top_gain)))
            notes.append(note._replace(key=keys[note.key, layers], velocity=velocity, patch=new_patch))
            names.setdefault(note.channel, name)
    controls = [control for control in song.controls if control.kind not in _IN_THE_VELOCITIES]
    if origin.module.has_voice_per_channel:
        controls[:0] = [Control(0, channel, Ctl.MONO, 1) for channel in homes]
    about = song.origin._replace(font=writer.write(song.title, presets), part_names=tuple(names.items()))
    song = replace(song, bank=Bank(), streams=(), origin=about, al_channel=None, stream_reserve=None, mode=None)
    return as_from(song.with_notes(sorted(notes, key=lambda note: note.id)).with_controls(controls), MIDI)


def _struck(song: Song, origin: Target, performance: Performance) -> tuple[list[_Struck], dict[int, int]]:
    """The notes that sound, as long as the chip lets them; and for each preset, how long it sounds at most."""
    master = Series(song.controls, GLOBAL, Ctl.MASTER_VOLUME, default_values(origin)[Ctl.MASTER_VOLUME])
    rows = render_song(song, performance, SILENT, Keep()).notes
    struck: dict[int, _Struck] = {}
    heard_ms: dict[int, int] = {}
    for index, row in zip(performance.note_indices, rows, strict=True):
        note, preset, gain, pan = song.notes[index], int(row["preset"]), float(row["gain"]), None
        if origin.module.note_on_volume != Ctl.MASTER_VOLUME:
            gain *= chip.volume_gain(master.at(note.tick))
        if row["left"] >= 0:
            gain, pan = (
                gain * hypot(row["left"], row["right"]),
                round(2000 / pi * atan2(row["right"], row["left"]) - 500),
            )
        if 0 <= row["stolen_at"] < row["key_off"]:
            note = note.ending(max(note.tick + 1, song.timeline.tick_at(row["stolen_at"])))
        if gain:
            layers = struck[index].layers if index in struck else ()
            struck[index] = _Struck(note, (*layers, _Layer(preset, pan)), gain)
            ends_ms = [int(row[name]) for name in ("ended_at", "stolen_at") if row[name] >= 0]
            heard_ms[preset] = max(
                heard_ms.get(preset, 0), min(ends_ms, default=performance.length_ms) - int(row["start"])
            )
    return list(struck.values()), heard_ms


def _on_their_channels(song: Song, struck: list[_Struck]) -> tuple[Song, list[_Struck], list[int]]:
    """Channel 10 gets the busiest drums. A stream heeds no channel's volume, so streams get a channel of their own."""
    played = Counter(each.note.channel for each in struck if not each.note.stream_id)
    melodic = {each.note.channel for each in struck if not each.note.patch.drum}
    homes = {channel: channel for channel in played}
    free = [channel for channel in range(CHANNELS) if channel not in played and channel != DRUM_CHANNEL]
    drums = next((channel for channel, _ in played.most_common() if channel not in melodic), None)
    if drums is not None and (DRUM_CHANNEL in melodic or DRUM_CHANNEL not in played):
        homes |= {drums: DRUM_CHANNEL} | ({DRUM_CHANNEL: drums} if DRUM_CHANNEL in played else {})
    elif DRUM_CHANNEL in melodic and free:
        homes[DRUM_CHANNEL] = free.pop(0)
    song = renumbered(song, homes)
    spare = [channel for channel in (DRUM_CHANNEL, *range(CHANNELS)) if channel not in homes.values()]
    for_streams = spare[0] if spare else DRUM_CHANNEL
    volume, expression = (
        Series(song.controls, for_streams, kind, DEFAULTS[kind]) for kind in (Ctl.VOLUME, Ctl.EXPRESSION)
    )
    moved = []
    for note, layers, gain in struck:
        share = (volume.at(note.tick) * expression.at(note.tick) / 127**2) ** 2 if note.stream_id else 1
        channel = for_streams if note.stream_id else homes[note.channel]
        moved.append(_Struck(note._replace(channel=channel), layers, gain / max(0.1, share)))
    return song, moved, list(homes.values())


def _keys(struck: list[_Struck], is_kit: bool) -> dict[tuple[int, tuple[_Layer, ...]], int]:
    """By each note's own key and sound. A drum goes to the nearest free key, since one key may have several."""
    keys: dict[tuple[int, tuple[_Layer, ...]], int] = {}
    for note, layers, _ in struck:
        if (note.key, layers) not in keys:
            free = [key for key in (_KIT_KEYS if is_kit else range(128)) if key not in keys.values()]
            wanted = note.drum_key
            keys[note.key, layers] = (
                min(free, key=lambda key: abs(key - wanted), default=_KIT_KEYS[0]) if note.patch.drum else note.key
            )
    return keys


def _place(patch: Patch, is_kit: bool, taken: list[Preset]) -> tuple[int, int]:
    """In the first bank if there is room, which every player selects alike, and at its own number if that is free."""
    banks = [DRUM_KITS] if is_kit else count()
    places = ((bank, program) for bank in banks for program in (0 if is_kit else patch.program, *range(127, -1, -1)))
    return next((place for place in places if all(place != each[1:3] for each in taken)), (DRUM_KITS, 0))


def _samples(performance: Performance, heard_ms: dict[int, int], progress: Progress) -> dict[int, Sampled]:
    """All at one scale, at which the loudest is full."""
    found = {}
    for done, (preset, length_ms) in enumerate(heard_ms.items()):
        found[preset] = sampled(performance, preset, length_ms)
        progress.advance(done, len(heard_ms))
    peak = max((peak_of(each.samples) for each in found.values()), default=0) or 1
    return {preset: each._replace(samples=each.samples / np.float32(peak)) for preset, each in found.items()}


def _zones(
    keys: dict[tuple[int, tuple[_Layer, ...]], int], samples: dict[int, Sampled], is_pitched: bool
) -> list[Zone]:
    """A pitched voice's samples reach to each other, so that it plays on every key."""
    layers_at = {key: layers for (_, layers), key in sorted(keys.items(), key=itemgetter(1))}
    edges = [0, *((low + high + 1) // 2 for low, high in pairwise(layers_at)), 128]
    zones = []
    for (key, layers), (first, stop) in zip(layers_at.items(), pairwise(edges), strict=True):
        for preset, pan in layers:
            sound, rate_hz, loop, generators = samples[preset]
            sample = Sample(to_16_bits(sound).astype("<i2").tobytes(), rate_hz, key, loop)
            own = generators if pan is None else generators | {Gen.PAN: pan}
            zones.append(Zone(range(first, stop) if is_pitched else range(key, key + 1), sample, own))
    return zones


def font_of(bank: Bank, name: str, progress: Progress) -> bytes:
    """To play from a keyboard."""
    tones = list(bank.by_address().values())[::-1]
    played_keys = _PLAYED_KEYS[:: 4 if len(tones) <= _FEW_VOICES else 12]
    notes: list[Note] = []
    for tone in tones:
        for key in [tone.key or 60] if tone.patch.drum else played_keys:
            notes.append(Note(len(notes), 1, DRUM_CHANNEL if tone.patch.drum else 0, key, 127, tone.patch))
    song = Song(Timeline.clock(1), tuple(notes), (), len(notes) + 100, mode="fm16")
    performance = perform(song, MA5, user=UserVoices(chosen=bank))
    heard_ms = 2000 if len(tones) <= _FEW_VOICES else 1000
    samples = _samples(performance, dict.fromkeys(performance.notes["preset"].tolist(), heard_ms), progress)
    groups: dict[Patch, list[_Struck]] = defaultdict(list)
    for index, preset in zip(performance.note_indices, performance.notes["preset"].tolist(), strict=True):
        groups[notes[index].patch].append(_Struck(notes[index], (_Layer(preset, None),), 1))
    presets: list[Preset] = []
    for patch, own in groups.items():
        zones = _zones(_keys(own, patch.drum), samples, is_pitched=not patch.drum)
        label = part_name(own[0].note, replace(song, bank=bank))
        presets.append(Preset(label, *_place(patch, patch.drum, presets), zones))
    return writer.write(name, presets)
