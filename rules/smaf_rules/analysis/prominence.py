"""Which notes and parts a listener would miss most."""

from collections import Counter, defaultdict
from statistics import fmean
from typing import NamedTuple

from smaf_formats.editing.channels import by_channel
from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import BASS_PROGRAMS
from smaf_formats.model.song import Song
from smaf_rules.analysis.melody import find_tune

_LEAST_LEAD_SHARE = 0.15
_HIGHEST_BASS_KEY = 55
_FIRST_PERCUSSIVE_PROGRAM = 115


class Roles(NamedTuple):
    tune: frozenset[int]
    """The ids of its notes."""
    leads: list[int]
    """The channels that have much of it."""
    bass: int | None
    by_priority: list[int]
    """Every channel that has notes: melody, bass, then the rest by how much of them is heard."""


def roles(song: Song, levels: list[float]) -> Roles:
    """`levels` are those of `loudness`."""
    notes_of = by_channel(song.notes)
    levels_of: dict[int, list[float]] = defaultdict(list)
    for note, level in zip(song.notes, levels, strict=True):
        levels_of[note.channel].append(level)
    weights, depths = {}, {}
    for channel, notes in notes_of.items():
        presence = _presence(notes, song)
        weights[channel] = presence * fmean(levels_of[channel])
        pitched = [note for note in notes if not note.patch.drum and note.patch.program < _FIRST_PERCUSSIVE_PROGRAM]
        if 2 * len(pitched) > len(notes) and (depth := _depth(pitched, presence)) is not None:
            depths[channel] = depth
    tune = find_tune(song).ids if song.tune is None else song.tune
    carriers = Counter(note.channel for note in song.notes if note.id in tune)
    leads = [channel for channel, count in carriers.most_common() if count >= _LEAST_LEAD_SHARE * carriers.total()]
    bass = max(depths.keys() - set(leads), key=depths.__getitem__, default=None)
    first = [*leads[:1], *([] if bass is None else [bass]), *leads[1:]]
    rest = sorted(notes_of.keys() - set(first), key=lambda channel: (-weights[channel], channel))
    return Roles(tune, leads, bass, first + rest)


def _presence(notes: list[Note], song: Song) -> float:
    """The share of the song's four-beat stretches in which a part strikes a note."""
    stretch = max(1, 4 * song.timeline.ticks_per_quarter)
    return len({note.tick // stretch for note in notes}) / (song.end // stretch + 1)


def _depth(notes: list[Note], presence: float) -> float | None:
    """How well a part would serve as the bass. None if it cannot."""
    height = fmean(note.key for note in notes)
    is_bass = notes[0].patch.program in BASS_PROGRAMS
    if height > _HIGHEST_BASS_KEY and not is_bass:
        return None
    return float(presence**0.5 * (2 if is_bass else 1) / max(height, 1) ** 2)
