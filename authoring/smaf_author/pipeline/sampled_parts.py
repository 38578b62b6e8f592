"""Parts and drums that the user plays with samples, which share the chip's memory by how much each is heard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import log10, sqrt
from statistics import median_low

import numpy as np

from smaf_author.inputs.instruments import instrument_for, is_a_kit
from smaf_author.pipeline.export.single_notes import sounds_of
from smaf_author.pipeline.sample_voice import Demand, voice_for
from smaf_author.request.values import PartSample
from smaf_formats.editing.chip_behaviour import memory_bytes
from smaf_formats.editing.controls import Series
from smaf_formats.editing.own_tones import without_unused_tones
from smaf_formats.editing.pedals import held_ends
from smaf_formats.model.events import (
    BEND_CENTRE,
    BUILT_IN_KIT,
    DEFAULTS,
    DRUM_BANK,
    GLOBAL,
    MELODY_BANK,
    USER_KIT,
    Control,
    Ctl,
    Note,
    Patch,
)
from smaf_formats.model.song import Song
from smaf_formats.model.tones import WAVETABLE_ROOT_KEY, Bank, Tone, WaveVoice
from smaf_formats.targets.table import MA3
from smaf_formats.targets.target import Target
from smaf_rules.analysis.loudness import loudness
from smaf_rules.engine.settings import Settings
from smaf_synth import chip

_BYTES_A_SAMPLE = 64
"""Beside its wave: its tone, and what the rules may pad it with."""
_BYTES_AN_EVENT, _HEADER_BYTES = 5, 300
_FEWEST_FRAMES = 400
_USUAL_VOLUME, _MOST_STEPS_DOWN = 80, 24


def with_samples(song: Song, chosen: Sequence[PartSample], target: Target, settings: Settings) -> Song:
    parts = {each: notes for each in _with_kits_spread(song, chosen) if (notes := _notes_of(song, each))}
    if not parts:
        return song
    demands = {each: _demand(song, each, notes) for each, notes in parts.items()}
    shares = _shares_of_the_room(song, parts, demands, chosen, target, settings)
    song = _without_their_tones(song, [parts[each] for each in shares])
    said = []
    for each, demand in demands.items():
        if each not in shares:
            continue
        notes = _notes_of(song, each)  # Another drum's sample may have moved them to its kit.
        voice, wave = voice_for(demand, shares[each])
        tone, its_bank = Tone(Patch(), 0, voice, demand.instrument.name), Bank(waves=(wave,))
        song, tone = _on_a_free_patch(song, notes, tone, each.key)
        song = replace(song, bank=song.bank.with_tone(_as_loud_as(notes, tone, its_bank, song), its_bank))
        said.append(_told(each, demand, voice, len(wave.data)))
    if keys := ", ".join(str(each.key) for each in parts if each not in shares):
        said.append(f"there is no room for more of the kit, so the chip's own drums play on key {keys}")
    return replace(song, origin=song.origin._replace(remarks=(*song.origin.remarks, *said)))


def _with_kits_spread(song: Song, chosen: Sequence[PartSample]) -> Iterator[PartSample]:
    """A kit stands for each drum of its part that has no sample of its own."""
    named = {(each.channel, each.key) for each in chosen}
    for each in chosen:
        yield each
        if each.key is None and is_a_kit(each):
            keys = {note.drum_key for note in song.notes if note.channel == each.channel and note.patch.drum}
            yield from (each._replace(key=key) for key in sorted(keys) if (each.channel, key) not in named)


def _shares_of_the_room(
    song: Song,
    parts: dict[PartSample, list[Note]],
    demands: dict[PartSample, Demand],
    chosen: Sequence[PartSample],
    target: Target,
    settings: Settings,
) -> dict[PartSample, int]:
    """In frames. A muffled cymbal is worse than the chip's own, so a kit gives up the drums that are heard least."""
    weights = dict(zip(parts, _weights(song, list(parts.values())), strict=True))
    of_kits = sorted((each for each in parts if each not in chosen), key=lambda each: weights[each])
    while True:
        rest = _without_their_tones(song, [parts[each] for each in weights])
        room_bytes = _room_bytes(rest, target, settings) - _BYTES_A_SAMPLE * len(weights)
        shares = _shares(demands, weights, 2 * room_bytes)
        if len(of_kits) < 2 or all(shares[each] >= demands[each].fewest_clear_frames for each in of_kits):
            return shares
        del weights[of_kits.pop(0)]


def _without_their_tones(song: Song, parts: list[list[Note]]) -> Song:
    played = {note.id for notes in parts for note in notes}
    others = without_unused_tones(song.with_notes(note for note in song.notes if note.id not in played))
    return replace(song, bank=others.bank)


def _room_bytes(song: Song, target: Target, settings: Settings) -> int:
    """What the song's other tones leave of the memory, and its notes of a limit on the size."""
    slots = target.module.tone_slots
    assert slots
    room_bytes = slots.memory_bytes - memory_bytes(song.bank, song.stream_reserve or min(2, len(song.streams)))
    if limit_bytes := settings.size_limit_bytes(target):
        rest_bytes = _BYTES_AN_EVENT * (len(song.notes) + len(song.controls)) + _HEADER_BYTES
        rest_bytes += sum(len(wave.data) for wave in (*song.streams, *song.bank.waves))
        left_bytes = max(limit_bytes // 3, limit_bytes - rest_bytes)
        return min(room_bytes, left_bytes * 7 // 8)  # Seven bytes of a wave take eight in the file.
    return room_bytes


def _told(chosen: PartSample, demand: Demand, voice: WaveVoice, size_bytes: int) -> str:
    place = f"channel {chosen.channel + 1}" + f", key {chosen.key}" * (chosen.key is not None)
    rate_hz = demand.rate_at(voice.fs, WAVETABLE_ROOT_KEY)
    facts = [f"{voice.end_point / rate_hz:.2f} s at {rate_hz:,.0f} Hz"]
    if not demand.is_drum:
        facts.insert(0, "no pitch" if demand.instrument.key is None else f"key {demand.root_key:.1f}")
    if voice.loop_point < voice.end_point:
        facts.append("looped")
    return f"{place}: {demand.instrument.name} gets {size_bytes:,} bytes ({', '.join(facts)})"


def _weights(song: Song, parts: list[list[Note]]) -> list[float]:
    """A root, since a part that is heard four times as much does not need four times the room."""
    ms = song.timeline.ms
    heard = {
        note.id: level * min(1000, 100 + ms(note.end) - ms(note.tick))
        for note, level in zip(song.notes, loudness(song), strict=True)
    }
    return [sqrt(1e-9 + sum(heard[note.id] for note in notes)) for notes in parts]


def _notes_of(song: Song, own: PartSample) -> list[Note]:
    notes = [note for note in song.notes if note.channel == own.channel and not (note.stream_id and song.streams)]
    if own.key is not None:
        return [note for note in notes if note.patch.drum and note.drum_key == own.key]
    return [note for note in notes if not note.patch.drum]


def _demand(song: Song, chosen: PartSample, notes: list[Note]) -> Demand:
    usual_key = median_low(note.drum_key if note.patch.drum else note.key for note in notes)
    instrument, ms = instrument_for(chosen, usual_key), song.timeline.ms
    if chosen.key is not None:
        return Demand(instrument, WAVETABLE_ROOT_KEY, WAVETABLE_ROOT_KEY, WAVETABLE_ROOT_KEY, 0, is_drum=True)
    bend, range_cents = (
        Series(song.controls, chosen.channel, kind, DEFAULTS[kind]) for kind in (Ctl.BEND, Ctl.BEND_RANGE)
    )
    bent = max(0, max(bend.values) / BEND_CENTRE - 1) * max(range_cents.values) / 100
    ends = dict(zip((note.id for note in song.notes), held_ends(song), strict=True))
    root_key = usual_key if instrument.key is None else instrument.key
    longest_s = max((ms(ends[note.id]) - ms(note.tick)) / 1000 * 2 ** ((note.key - root_key) / 12) for note in notes)
    keys = [note.key for note in notes]
    return Demand(instrument, min(keys), usual_key, max(keys) + bent, longest_s, is_drum=False)


def _shares(demands: dict[PartSample, Demand], weights: dict[PartSample, float], frames: int) -> dict[PartSample, int]:
    """What one does not need goes to the others."""
    shares = {}
    waiting = sorted(weights, key=lambda each: demands[each].wanted_frames / weights[each])
    while waiting:
        fair = frames * weights[waiting[0]] / sum(weights[each] for each in waiting)
        first = waiting.pop(0)
        shares[first] = max(_FEWEST_FRAMES, min(demands[first].wanted_frames, int(fair)))
        frames -= shares[first]
    return shares


def _on_a_free_patch(song: Song, notes: list[Note], tone: Tone, drum_key: int | None) -> tuple[Song, Tone]:
    taken, first = {each.patch for each in song.bank.tones}, notes[0]
    if drum_key is None:
        patches = (Patch(program % 128, False, MELODY_BANK, 1) for program in count(first.patch.program))
        patch, ids = next(each for each in patches if each not in taken), {note.id for note in notes}
        moved = [note.played_by(patch) if note.id in ids else note for note in song.notes]
    else:  # The channel's other drums come along, and find their built-in sounds there.
        kits = (Patch(kit, True, DRUM_BANK, 0) for kit in count(USER_KIT))
        has_own_kit = first.patch in taken and first.patch.bank_msb == DRUM_BANK
        patch = first.patch if has_own_kit else next(kit for kit in kits if kit not in taken)
        old = {(note.channel, note.patch) for note in notes}
        moved = [
            note._replace(key=note.drum_key, patch=patch) if (note.channel, note.patch) in old else note
            for note in song.notes
        ]
    return replace(song, notes=tuple(moved)), tone._replace(patch=patch, key=drum_key or 0)


def _as_loud_as(notes: list[Note], tone: Tone, its_bank: Bank, song: Song) -> Tone:
    """No louder than the built-in voice of the notes that it takes over."""
    usual = notes[0]._replace(key=median_low(note.key for note in notes), velocity=100)
    built_in = usual.played_by(Patch(usual.patch.program))
    if usual.patch.drum:
        built_in = usual._replace(key=usual.drum_key, patch=BUILT_IN_KIT)
    volume = Control(0, GLOBAL, Ctl.MASTER_VOLUME, _USUAL_VOLUME)
    trial = Song(song.timeline, controls=(volume,), bank=Bank().with_tone(tone, its_bank))
    sounds = sounds_of([built_in, built_in.played_by(tone.patch)], trial, MA3)
    before, after = (float(np.square(sound[: len(sound) // 2]).sum()) + 1e-9 for sound in sounds)
    steps = round(10 * log10(after / before) / (chip.TL_STEPS * chip.LEVEL_STEP_DB))
    assert isinstance(tone.voice, WaveVoice)
    envelope = tone.voice.envelope._replace(tl=max(0, min(_MOST_STEPS_DOWN, steps)))
    return tone._replace(voice=tone.voice._replace(envelope=envelope))
