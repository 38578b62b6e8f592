"""The notes by which a voice is fitted: a few held ones, and then a run of short ones, as songs mostly have."""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

from benchmarks.player_command import Sound
from benchmarks.sound_measures import measuring_song
from smaf_formats.model.events import Patch
from smaf_formats.model.general_midi import PROGRAM_RANGES
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Tone
from smaf_formats.targets.target import Target
from smaf_synth.chip import RATE_HZ

_HIGHEST_BASS_KEY, _LOWEST_TREBLE_KEY = 60, 53
# Held keys, and the keys of the run. None is among those that benchmarks/players.py measures.
_BASS = (36, 48), (31, 45, 34, 50, 38, 55, 41, 62)
_MIDDLE = (48, 72), (37, 57, 45, 64, 50, 70, 60, 79)
_TREBLE = (60, 84), (50, 67, 56, 71, 62, 76, 65, 81)
_DRUM_HITS = 5
_GATES_MS = (140, 240)
_STEP_MS = 420
"""Each note falls elsewhere in a cell of 100 ms, and all on the 20 ms to which the MA-3 player rounds."""


class Probe(NamedTuple):
    song: Song
    target: Target
    held_notes: int
    run_ms: tuple[int, int]

    def run_of(self, sound: Sound) -> Sound:
        start, end = (ms * RATE_HZ // 1000 for ms in self.run_ms)
        return sound[start:end]


def _keys(tone: Tone) -> tuple[tuple[int, ...], tuple[int, ...]]:
    if tone.patch.drum:
        return (tone.key,), (tone.key,) * _DRUM_HITS
    keys = PROGRAM_RANGES[tone.patch.program]
    if keys[-1] <= _HIGHEST_BASS_KEY:
        return _BASS
    return _TREBLE if keys[0] >= _LOWEST_TREBLE_KEY else _MIDDLE


def probe_for(tone: Tone, target: Target) -> Probe:
    held_keys, run_keys = _keys(tone)
    song = measuring_song(Patch(0, True) if tone.patch.drum else Patch(tone.patch.program), held_keys, target)
    tick_at, start_ms = song.timeline.tick_at, round(song.timeline.ms(song.end))
    notes = [
        song.notes[0]._replace(tick=tick_at(start_ms + _STEP_MS * index), length=tick_at(gate_ms), key=key)
        for index, (key, gate_ms) in enumerate(zip(run_keys, cycle(_GATES_MS)))
    ]
    end_ms = start_ms + _STEP_MS * len(notes)
    song = replace(song, notes=(*song.notes, *notes), end=tick_at(end_ms + 100))
    return Probe(song, target, len(held_keys), (start_ms, end_ms))
