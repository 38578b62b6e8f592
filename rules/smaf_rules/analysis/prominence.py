"""Which notes and parts a listener would miss most."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from smaf_formats.editing.channels import by_channel
from smaf_formats.model.events import DEFAULTS, Ctl, Note
from smaf_formats.model.general_midi import BASS_PROGRAMS
from smaf_formats.model.song import Song

_QUIETEST = 0.05
"""A note that starts silent may be about to swell."""
_HIGHEST_BASS_KEY = 55
_FIRST_PERCUSSIVE_PROGRAM = 115


class Roles(NamedTuple):
    melody: int | None
    bass: int | None
    by_priority: list[int]
    """Every channel that has notes: melody, bass, then the rest by how much of them is heard."""


def loudness(song: Song) -> list[float]:
    """For each note, its velocity times its channel's volume and expression at its start, from 0 to 1."""
    volumes: dict[tuple[int, int], int] = {}
    controls = [control for control in reversed(song.controls) if control.kind in (Ctl.VOLUME, Ctl.EXPRESSION)]
    levels: dict[int, float] = defaultdict(lambda: DEFAULTS[Ctl.VOLUME] / 127)
    found = []
    for note in song.notes:
        while controls and controls[-1].tick <= note.tick:
            _, channel, kind, value, _ = controls.pop()
            volumes[channel, kind] = value
            volume, expression = (volumes.get((channel, k), DEFAULTS[k]) for k in (Ctl.VOLUME, Ctl.EXPRESSION))
            levels[channel] = volume * expression / 127**2
        found.append(max(_QUIETEST, levels[note.channel] * note.velocity / 127))
    return found


def roles(song: Song, levels: list[float]) -> Roles:
    """The melody is the part that is present, loud, high, varied and mostly one note at a time. This is a heuristic."""
    notes_of = by_channel(song.notes)
    levels_of: dict[int, list[float]] = defaultdict(list)
    for note, level in zip(song.notes, levels, strict=True):
        levels_of[note.channel].append(level)
    weights, tunes, depths = {}, {}, {}
    for channel, notes in notes_of.items():
        presence = _presence(notes, song)
        weights[channel] = presence * fmean(levels_of[channel])
        pitched = [note for note in notes if not note.patch.drum and note.patch.program < _FIRST_PERCUSSIVE_PROGRAM]
        if 2 * len(pitched) > len(notes):
            tunes[channel] = _tunefulness(pitched, presence, weights[channel])
            if (depth := _depth(pitched, presence)) is not None:
                depths[channel] = depth
    melody = max(tunes, key=lambda channel: (channel not in depths, tunes[channel]), default=None)
    bass = max(depths.keys() - {melody}, key=depths.__getitem__, default=None)
    return Roles(melody, bass, sorted(notes_of, key=lambda c: (c != melody, c != bass, -weights[c], c)))


def _presence(notes: list[Note], song: Song) -> float:
    """The share of the song's four-beat stretches in which a part strikes a note."""
    stretch = max(1, 4 * song.timeline.ticks_per_quarter)
    return len({note.tick // stretch for note in notes}) / (song.end // stretch + 1)


def _tunefulness(notes: list[Note], presence: float, weight: float) -> float:
    height = min(80, fmean(note.key for note in notes))
    single = len({note.tick for note in notes}) / len(notes)
    variety = min(8, len({note.key for note in notes})) / 8
    return float(presence**0.5 * weight**0.5 * (0.5 + single) * variety * height**3)


def _depth(notes: list[Note], presence: float) -> float | None:
    """How well a part would serve as the bass. None if it cannot."""
    height = fmean(note.key for note in notes)
    is_bass = notes[0].patch.program in BASS_PROGRAMS
    if height > _HIGHEST_BASS_KEY and not is_bass:
        return None
    return float(presence**0.5 * (2 if is_bass else 1) / max(height, 1) ** 2)
