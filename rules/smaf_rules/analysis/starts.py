"""The places at which a ringtone could start, each with how surely the chorus begins there, and what tells so."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smaf_formats.model.song import Song
from smaf_rules.analysis import words
from smaf_rules.analysis.clues import Clue
from smaf_rules.analysis.melody import Tune
from smaf_rules.analysis.network import Network, network_at
from smaf_rules.analysis.phrases import note_traits
from smaf_rules.analysis.series import Values, log_chance

NOTES_PATH, LINES_PATH = Path(__file__).with_name("by_notes.toml"), Path(__file__).with_name("by_words.toml")
PIANO_PATH = Path(__file__).with_name("piano.toml")
_HOOK_IMPORTANCE, _LINE_IMPORTANCE = 4, 2
_MOST_PIANO_PARTS = 3
_WITH_A_SYLLABLE_MS = 250
_NEAR_A_MARKER_MS = 2500
"""A marker lies on a bar line, and the voice comes in with an upbeat or after a rest."""
_MARKER_SCORE = 30


class Start(NamedTuple):
    time_ms: float
    score: float
    clue: Clue


class NoteScores(NamedTuple):
    """Each has a value for every note of the tune."""

    times_ms: Values
    phrase: Values
    """How surely a phrase begins with it. Each of these is the logarithm of a chance, by its importance."""
    opening: Values
    """How surely the chorus does, against the best note."""
    hook: Values
    """How surely most of the next 15 seconds are chorus."""


@cache
def _piano_weights() -> dict[str, list[float]]:
    return tomllib.loads(PIANO_PATH.read_text(encoding="utf-8"))


def note_scores(song: Song, tune: Tune) -> NoteScores:
    times_ms = np.array([step.start_ms for step in tune.line])
    if not tune.line:
        return NoteScores(times_ms, times_ms, times_ms, times_ms)
    traits = note_traits(song, tune)
    if len(song.channels) > _MOST_PIANO_PARTS or any(note.patch.drum for note in song.notes):
        return judged(network_at(NOTES_PATH), traits, times_ms)
    # Without a band to swell, little but repetition tells, and weights fitted to piano pieces alone do better.
    weights = _piano_weights()
    traits["constant"] = np.ones(len(times_ms))
    phrase, hook = log_chance(np.sum([np.outer(pair, traits[name]) for name, pair in weights.items()], axis=0))
    opening = phrase + _HOOK_IMPORTANCE * hook
    return NoteScores(times_ms, phrase, opening - opening.max(), _HOOK_IMPORTANCE * hook)


def judged(network: Network, traits: dict[str, Values], times_ms: Values) -> NoteScores:
    phrase, opening, hook = network.outputs(traits)
    return NoteScores(times_ms, _LINE_IMPORTANCE * log_chance(phrase), opening - opening.max(), log_chance(hook))


def heard_traits(lines_ms: Values, notes: NoteScores) -> dict[str, Values]:
    """What the music says of each sung line."""
    nearest = np.searchsorted(notes.times_ms, lines_ms - _WITH_A_SYLLABLE_MS)
    opening, hook = (np.append(scores, -np.inf)[nearest] for scores in (notes.opening, notes.hook))
    return {"music opens": np.maximum(-10, opening), "music is hook": np.maximum(-5, hook)}


def starts(song: Song, notes: NoteScores) -> list[Start]:
    found = _by_words(song, notes) or [
        Start(time_ms, opening, Clue.MUSIC) for time_ms, opening in zip(notes.times_ms, notes.opening, strict=True)
    ]
    marked = []
    for marked_ms in words.marked_choruses_ms(song):
        near = [start for start in found if abs(start.time_ms - marked_ms) <= _NEAR_A_MARKER_MS]
        best = max(near, key=lambda start: start.score, default=Start(marked_ms, -10, Clue.MARKER))
        marked.append(Start(best.time_ms, best.score + _MARKER_SCORE, Clue.MARKER))
    return found + marked


def _by_words(song: Song, notes: NoteScores) -> list[Start]:
    lines = words.sung_lines(song)
    if not lines:
        return []
    lines_ms = np.array([line.start_ms for line in lines])
    traits = words.line_traits(lines, song.title) | heard_traits(lines_ms, notes)
    (scores,) = network_at(LINES_PATH).outputs(traits)
    recurs = traits["repeated 0 to 8"] > 0
    return [
        Start(_with_its_note(time_ms, notes.times_ms), score, Clue.WORDS if is_repeated else Clue.MUSIC)
        for time_ms, score, is_repeated in zip(lines_ms, scores - scores.max(), recurs, strict=True)
    ]


def _with_its_note(syllable_ms: float, notes_ms: Values) -> float:
    """A syllable may be shown a moment after its note begins."""
    struck = notes_ms[(notes_ms <= syllable_ms) & (notes_ms > syllable_ms - 80)]
    return float(struck.min(initial=syllable_ms))
