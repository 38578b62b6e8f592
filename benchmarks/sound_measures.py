"""How two sounds are compared: whole renderings, and single notes of a voice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_formats.model.events import DRUM_CHANNEL, GLOBAL, Control, Ctl, Note, Patch
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.target import Target
from smaf_synth.chip import RATE_HZ

Sound = NDArray[np.float32]

CELL_FRAMES = RATE_HZ // 10
_FRAME_FRAMES = RATE_HZ // 50
_THIRD_OCTAVE_BINS = np.rint(10 * 2 ** (np.arange(22) / 3)).astype(int)
"""From 100 Hz to 12.8 kHz, in the 10 Hz bins of a cell."""
_WINDOW = np.hanning(CELL_FRAMES).astype(np.float32)
_HEARD_DB = 40

HELD_MS, MEASURED_MS, SLOT_MS = 1000, 1500, 1600
_LEAD_MS = 100


def decibels(power: NDArray[np.floating]) -> NDArray[np.floating]:
    return 10 * np.log10(power + 1e-12)


def level_db(sound: Sound) -> float:
    """Without DC, which no speaker plays."""
    return float(decibels(sound.var(axis=0, dtype=np.float64).mean()))


def clipped_share(sound: Sound) -> float:
    return float(np.mean(np.abs(sound) > 0.999))


def cells_db(sound: Sound) -> NDArray[np.floating]:
    """The power in each third of an octave for each 100 ms, summed over the channels."""
    count = len(sound) // CELL_FRAMES
    cells = sound[: count * CELL_FRAMES].T.reshape(-1, count, CELL_FRAMES)
    spectra = np.fft.rfft((cells - cells.mean(axis=2, keepdims=True)) * _WINDOW)[..., : _THIRD_OCTAVE_BINS[-1]]
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0)
    return decibels(np.add.reduceat(power, _THIRD_OCTAVE_BINS[:-1], axis=1))


def cell_distance_db(ours: NDArray[np.floating], theirs: NDArray[np.floating], heard_db: float = _HEARD_DB) -> float:
    """The mean difference of the cells in which either comes within `heard_db` of their loudest."""
    floor = theirs.max() - heard_db
    differences = np.abs(np.maximum(ours, floor) - np.maximum(theirs, floor))
    return float(differences[np.maximum(ours, theirs) > floor].mean())


def gap_and_distance_db(ours: Sound, theirs: Sound) -> tuple[float, float]:
    """How much louder ours is, and how far the cells lie apart once that is taken out."""
    length = min(len(ours), len(theirs))
    ours, theirs = ours[:length], theirs[:length]
    gap = level_db(ours) - level_db(theirs)
    return gap, cell_distance_db(cells_db(ours) - gap, cells_db(theirs))


def measuring_song(patch: Patch, keys: Sequence[int], target: Target) -> Song:
    """One note of a second at each key in turn, at velocity 100, volume 100 and master volume 60."""
    channel = DRUM_CHANNEL if patch.drum else 0
    if patch.drum:
        patch = patch._replace(bank_msb=target.module.banks.drums_on_ten)
    starts = [(_LEAD_MS + SLOT_MS * index) // 4 for index in range(len(keys) + 1)]
    notes = tuple(Note(start, HELD_MS // 4, channel, key, 100, patch) for start, key in zip(starts, keys, strict=False))
    controls = [Control(start - 5, channel, Ctl.ALL_SOUND_OFF, 0) for start in starts[1:]]
    volume = Control(0, GLOBAL, target.module.note_on_volume, 60)
    return Song(Timeline.clock(4), notes, (volume, *controls), starts[-1], mode="fm16", stream_reserve=0)


def notes_of(sound: Sound, count: int) -> list[Sound]:
    """The notes of a `measuring_song`."""
    starts = [(_LEAD_MS + SLOT_MS * index) * RATE_HZ // 1000 for index in range(count)]
    return [sound[start : start + MEASURED_MS * RATE_HZ // 1000] for start in starts]


class NoteMeasures(NamedTuple):
    """Of both sides averaged."""

    first_second_db: float
    envelope_db: NDArray[np.floating]
    """Every 20 ms."""
    centroid_hz: float
    """The centre of gravity of the first second's power."""

    @property
    def loudest_db(self) -> float:
        return float(self.envelope_db.max())


def measure_note(mono: Sound) -> NoteMeasures:
    first = mono[:RATE_HZ]
    spectrum = np.fft.rfft(first)[1:]
    power = spectrum.real**2 + spectrum.imag**2
    centroid_hz = float(power @ np.arange(1, len(power) + 1, dtype=np.float32) / (power.sum() + 1e-12))
    return NoteMeasures(level_db(first), decibels(mono.reshape(-1, _FRAME_FRAMES).var(axis=1)), max(1.0, centroid_hz))
