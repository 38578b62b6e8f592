"""For each of a ringtone's own voices the General MIDI program, octave and level that sound most like it."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_author.pipeline.export.single_notes import HEARD_MS, sounds_of
from smaf_formats.audio.pitch import key_of
from smaf_formats.editing.chip_behaviour import registered_tones
from smaf_formats.model.events import DRUM_BANK, MELODY_BANK, Note, Patch
from smaf_formats.model.general_midi import DRUM_NAMES, PROGRAM_NAMES
from smaf_formats.model.song import Flaw, Severity, Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import Bank, Tone, address_of, tone_name
from smaf_formats.targets.table import MA3
from smaf_formats.targets.target import Target
from smaf_synth.chip import RATE_HZ

_Values = NDArray[np.float64]
MEASURES_PATH = Path(__file__).with_name("general_midi.npz")
"""The cells of each program and drum in two fonts, in decibels. tools/measure_general_midi.py writes it."""
_CELL_MS = 50
_CELL_FRAMES = _CELL_MS * RATE_HZ // 1000
_BAND_EDGES = np.rint(4 * 2 ** (np.arange(16) / 2)).astype(int)
"""Half octaves from 80 Hz, in a cell's bins."""
_RANGE_DB, _OWN_NUMBER_DB, _MOST_GAIN_DB = 35, 1.5, 30
KEYS, DRUM_KEYS = range(36, 97, 12), range(35, 82)
_UNCLEAR = (13, 14, 16, 17, 18, 19, 21, 23, 31, 32, 47, 55, 68, 86, 87, *range(96, 104))
"""Programs whose octave is weak, or left to each sound module, as with organs, bells and effects."""
PROGRAMS = [program for program in range(112) if program not in _UNCLEAR]
_OVERTONES = (7, 19, 28, 31)
_FIRST_SPARE_BANK = 32


class _Match(NamedTuple):
    number: int
    """A program, or a drum's key."""
    semitones: int
    gain_db: float


def with_nearest_programs(song: Song, origin: Target) -> Song:
    """Each tone goes with its notes to their new number, so that the rules still tell of its loss."""
    tones, played = registered_tones(song.bank, origin.module), defaultdict(list)
    for note in song.notes:
        if address_of(note) in tones and not note.stream_id:
            played[address_of(note)].append(note)
    moved: list[Tone] = []
    changed: dict[int, tuple[Note, float]] = {}
    flaws = []
    for number, (address, notes) in enumerate(played.items()):
        tone, spare = tones[address], min(127, _FIRST_SPARE_BANK + number)
        if (match := _match(notes, song, origin)) is None:
            moved.append(tone)
            continue
        is_drum = tone.patch.drum
        patch = Patch(spare, True, DRUM_BANK, 0) if is_drum else Patch(match.number, False, MELODY_BANK, spare)
        moved.append(tone._replace(patch=patch, key=match.number * is_drum))
        for note in notes:
            key = match.number if is_drum else max(0, min(127, note.key + match.semitones))
            changed[note.id] = note._replace(key=key, patch=patch), match.gain_db
        flaws.append(Flaw("tone", Severity.NOTE, f"{tone_name(tone)} {_told(match, is_drum)}"))
    if not changed:
        return song
    gained = [changed.get(note.id, (note, 0)) for note in song.notes]
    velocities = [note.velocity * 10 ** (gain_db / origin.module.velocity_db) for note, gain_db in gained]
    scale = min(1, 127 / max(1, float(np.percentile(velocities, 98))))
    notes = [
        note._replace(velocity=max(min(note.velocity, 2), min(127, round(velocity * scale))))
        for (note, _), velocity in zip(gained, velocities, strict=True)
    ]
    return replace(song, notes=tuple(notes), bank=song.bank.keeping(moved), flaws=(*song.flaws, *flaws))


def _told(match: _Match, is_drum: bool) -> str:
    name = DRUM_NAMES[match.number] if is_drum else PROGRAM_NAMES[match.number]
    keys = f", {match.semitones:+} semitones" * bool(match.semitones)
    return f"is nearest to {name}{keys}, at {match.gain_db:+.0f} dB"


def cells_of(sound: NDArray[np.float32]) -> _Values:
    """The power in each half octave, for each moment."""
    spectra = np.abs(np.fft.rfft(sound.reshape(-1, _CELL_FRAMES))) ** 2
    return np.add.reduceat(spectra[:, : _BAND_EDGES[-1]], _BAND_EDGES[:-1], axis=1).astype(np.float64) + 1e-12


@cache
def _measured(key: int | None) -> _Values:
    """By font and then by program at a key, or with None by drum. Their mean level is that of the chip's voices."""
    with np.load(MEASURES_PATH) as measures:
        return np.asarray(
            10 ** ((measures["drums"] if key is None else measures["programs"][:, :, KEYS.index(key)]) / 10)
        )


@cache
def _reference_power() -> float:
    """Of the chip's first voice, as it was played when the fonts were measured."""
    (sound,) = sounds_of([Note(0, 1, 0, 60, 100)], Song(Timeline.clock(1)), MA3)
    return float(cells_of(sound).sum())


def _match(notes: list[Note], song: Song, origin: Target) -> _Match | None:
    """None for a voice that is silent."""
    usual = notes[0]._replace(
        key=median_low(note.key for note in notes), velocity=median_low(note.velocity for note in notes)
    )
    (sound,) = sounds_of([usual], song, origin)
    if np.ptp(sound) < 1e-5:
        return None
    lengths_ms = sorted(song.timeline.ms(note.end) - song.timeline.ms(note.tick) for note in notes)
    count = HEARD_MS // _CELL_MS if usual.patch.drum else max(3, int(lengths_ms[len(notes) * 3 // 4] // _CELL_MS) + 1)
    semitones, key, numbers, own_number = 0, None, list(DRUM_KEYS), usual.drum_key
    if not usual.patch.drum:
        semitones, numbers, own_number = _semitones_off(sound, usual.key), PROGRAMS, usual.patch.program
        key = min(KEYS, key=lambda each: abs(each - usual.key - semitones))
        (sound,) = sounds_of([usual._replace(key=max(0, min(114, key - semitones)))], song, origin)
    own, others = cells_of(sound)[:count], _measured(key)[:, :, :count]
    index = int(np.argmin(_distances_db(own, others) - _OWN_NUMBER_DB * (np.array(numbers) == own_number)))
    # An FM voice at this velocity and volume is the measure of what those two do.
    (here,) = sounds_of([usual._replace(key=60, patch=Patch(0))], replace(song, bank=Bank()), origin)
    levels_db = 10 * np.log10(others[:, index].sum(axis=(1, 2)) * cells_of(here).sum() / _reference_power())
    gain_db = 10 * np.log10(own.sum()) - levels_db.mean()
    return _Match(numbers[index], semitones, float(np.clip(gain_db, -_MOST_GAIN_DB, _MOST_GAIN_DB)))


def _semitones_off(sound: NDArray[np.float32], key: int) -> int:
    """Between its key and its pitch: whole octaves, or the way to an overtone."""
    heard = key_of(sound, RATE_HZ)
    if heard is None:
        return 0
    near = round(heard - key)
    return near if (near % 12 == 7 or near in _OVERTONES) and abs(heard - key - near) < 0.2 else 12 * round(near / 12)


def _distances_db(own: _Values, others: _Values) -> _Values:
    """To each of the others at the same level, over both fonts."""
    first, second = (
        np.maximum(10 * np.log10(cells / cells.sum(axis=(-2, -1), keepdims=True)), -_RANGE_DB)
        for cells in (own, others)
    )
    is_heard = np.maximum(first, second) > -_RANGE_DB
    return np.asarray((np.abs(first - second) * is_heard).sum(axis=(0, 2, 3)) / is_heard.sum(axis=(0, 2, 3)))
