"""Which notes and parts a listener would miss most."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from smaf_formats.events import DEFAULTS, Ctl, Note
from smaf_formats.general_midi import BASS_PROGRAMS
from smaf_formats.song import Song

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
    parts: dict[int, list[tuple[Note, float]]] = defaultdict(list)
    for note, level in zip(song.notes, levels, strict=True):
        parts[note.channel].append((note, level))
    weights, tunes, depths = {}, {}, {}
    stretch = max(1, 4 * song.timeline.ticks_per_quarter)
    for channel, part in parts.items():
        notes = [note for note, _ in part]
        presence = len({note.tick // stretch for note in notes}) / (song.end // stretch + 1)
        weights[channel] = presence * fmean(level for _, level in part)
        pitched = [note for note in notes if not note.patch.drum and note.patch.program < _FIRST_PERCUSSIVE_PROGRAM]
        if 2 * len(pitched) > len(notes):
            height = fmean(note.key for note in pitched)
            single = len({note.tick for note in pitched}) / len(pitched)
            variety = min(8, len({note.key for note in pitched})) / 8
            tunes[channel] = presence**0.5 * weights[channel] ** 0.5 * (0.5 + single) * variety * min(height, 80) ** 3
            is_bass = pitched[0].patch.program in BASS_PROGRAMS
            if height <= _HIGHEST_BASS_KEY or is_bass:
                depths[channel] = presence**0.5 * (1 + is_bass) / max(height, 1) ** 2
    melody = max(tunes, key=lambda channel: (channel not in depths, tunes[channel]), default=None)
    bass = max(depths.keys() - {melody}, key=depths.__getitem__, default=None)
    return Roles(melody, bass, sorted(parts, key=lambda c: (c != melody, c != bass, -weights[c], c)))
