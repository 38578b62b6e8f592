"""A search among the settings of one voice for those that sound most like some measured notes.

Only what sets level, envelope and brightness moves, judged by levels in thirds of an octave. In the two-operator forms
that includes the multiples, whether the two are heard side by side, and a one-sided carrier where the sound has an
offset. Other waveforms, detune and the LFO stay as they were designed: a search of everything would only copy the
player's voices.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product, takewhile
from math import log, log2
from operator import itemgetter
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.player_command import Sound
from benchmarks.sound_measures import NoteMeasures, cell_distance_db, cells_db, level_db, measure_note, notes_of
from smaf_formats.model.tones import CARRIERS, Bank, FmVoice, Operator, Tone, Voice
from smaf_synth.chip import RATE_HZ
from smaf_synth.performance import perform
from smaf_synth.player import Player
from smaf_synth.voices.finder import UserVoices
from tools.voice_probe import Probe

_TL_STEP_DB = 0.75
_ENVELOPE_RANGE_DB = 40
_BRIGHTNESS_RANGE_DB = 35
_FRAME_WEIGHTS = np.concatenate([np.full(15, 3.0), np.ones(35), np.full(10, 2.0), np.ones(15)])
"""Most notes of a song are short, so the first 300 ms and the start of the release count most."""
_LIMITS = {"tl": (0, 63), "fb": (0, 7), "ar": (1, 15), "dr": (0, 15), "sl": (0, 15), "sr": (0, 15), "rr": (2, 15)}
_LIMITS |= {"ksl": (0, 3), "ksr": (0, 1), "multi": (0, 15)}
_KSL_AT_MIDDLE_C = (0, 9, 5, 19)
"""In steps of TL."""
_OPENING_DEPTHS = (2, 9, 16, 23, 30)
_OPENING_FEEDBACKS = (0, 4, 6)
_OPENING_ENVELOPES: tuple[dict[str, int], ...] = (
    {},
    {"ar": 15, "dr": 0, "sl": 0, "sr": 0},
    {"ar": 15, "dr": 4, "sl": 15, "sr": 4},
    {"ar": 15, "dr": 7, "sl": 4, "sr": 2},
    {"ar": 15, "dr": 10, "sl": 3, "sr": 3},
)
"""As it is, steady, dulling slowly, and two with a bright attack."""
_OPENINGS_FOLLOWED = 3
_MULTIPLES = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15)
_BINS_A_BAND = 24
_RUN_RANGE_DB = 32
"""In a song, other parts cover what lies further below a voice's loudest cell."""
_RUN_IMPORTANCE = 5
_NEAR_ENOUGH = 8
"""A cost at which the cells lie about 1 dB apart."""
_ONE_SIDED_WAVEFORMS = (1, 2, 3)
_LARGE_OFFSET = 0.5


class Heard(NamedTuple):
    measures: NoteMeasures
    cells: NDArray[np.floating]
    noise_share: float
    offset: float
    """Its DC over the size of the rest. Nobody hears it, but that of overlapping notes adds up, and clips."""


def _noise_share(mono: Sound) -> float:
    """How much of the first 300 ms' power lies between partials. Without it, noise would pass for any rich sound."""
    opening = mono[: 300 * RATE_HZ // 1000]
    power = np.abs(np.fft.rfft(opening * np.hanning(len(opening))))[1:] ** 2
    bands = power.reshape(-1, _BINS_A_BAND)
    floor = np.median(bands, axis=1) / log(2)  # The mean of noise's power, from its median.
    return min(1.0, float(floor.mean() / (bands.mean() + 1e-20)))


def _offset(mono: Sound) -> float:
    opening = mono[: RATE_HZ // 2]
    return float(opening.mean() / (opening.std() + 1e-9))


def _heard_notes(sound: Sound, count: int) -> list[Heard]:
    monos = [(note[:, 0] + note[:, 1]) / 2 for note in notes_of(sound, count)]
    return [Heard(measure_note(mono), cells_db(mono[:, None]), _noise_share(mono), _offset(mono)) for mono in monos]


def _difference(ours: Heard, theirs: Heard, gain_db: float) -> float:
    mine, wanted = ours.measures, theirs.measures
    floor = wanted.loudest_db - _ENVELOPE_RANGE_DB
    apart = np.abs(np.maximum(mine.envelope_db + gain_db, floor) - np.maximum(wanted.envelope_db, floor))
    return (
        0.6 * abs(mine.first_second_db + gain_db - wanted.first_second_db)
        + 0.3 * abs(mine.loudest_db + gain_db - wanted.loudest_db)
        + 0.5 * float(apart @ _FRAME_WEIGHTS / _FRAME_WEIGHTS.sum())
        + 4.0 * abs(log2(mine.centroid_hz / wanted.centroid_hz))
        + 10 * abs(ours.noise_share - theirs.noise_share)
        + 12 * abs(ours.offset - theirs.offset) * (theirs.offset > _LARGE_OFFSET)
        + 1.0 * cell_distance_db(ours.cells[:3] + gain_db, theirs.cells[:3], _BRIGHTNESS_RANGE_DB)
        + 0.8 * cell_distance_db(ours.cells + gain_db, theirs.cells, _BRIGHTNESS_RANGE_DB)
    )


def _run_difference(ours: NDArray[np.floating], theirs: NDArray[np.floating]) -> float:
    """Divided by the count of their cells alone, so that faint sound where they have none cannot lower the mean."""
    floor = theirs.max() - _RUN_RANGE_DB
    return float(np.abs(np.maximum(ours, floor) - np.maximum(theirs, floor)).sum() / (theirs > floor).sum())


def operators_of(voice: Voice) -> tuple[Operator, ...]:
    return voice.operators[: voice.operator_count] if isinstance(voice, FmVoice) else (voice.envelope,)


def carriers_of(voice: Voice) -> tuple[int, ...]:
    return CARRIERS[voice.alg] if isinstance(voice, FmVoice) else (0,)


def with_operators(voice: Voice, operators: Sequence[Operator]) -> Voice:
    if isinstance(voice, FmVoice):
        return voice._replace(operators=tuple(operators))
    return voice._replace(envelope=operators[0])


def _changed(voice: Voice, indices: Iterable[int], **steps: int) -> Voice:
    """With these fields of some operators moved by so many steps, within their limits."""
    operators = list(operators_of(voice))
    for index in indices:
        old = operators[index]
        new = {name: int(np.clip(getattr(old, name) + step, *_LIMITS[name])) for name, step in steps.items()}
        if "ksl" in new:  # So that middle C stays as it is.
            new["tl"] = int(np.clip(old.tl + _KSL_AT_MIDDLE_C[old.ksl] - _KSL_AT_MIDDLE_C[new["ksl"]], 0, 63))
        operators[index] = old._replace(**new)
    return with_operators(voice, operators)


Move = Callable[[Voice], Voice]


def _moves(voice: Voice, is_drum: bool) -> list[Move]:
    carriers = carriers_of(voice)
    singles = [(index,) for index in range(len(operators_of(voice)))]
    modulators = tuple(index for (index,) in singles if index not in carriers)
    groups = singles if len(singles) <= 2 else [carriers, modulators, *singles]
    moves: list[Move] = []
    for indices in filter(None, groups):
        steps = [{name: 1} for name in ("ar", "dr", "sl", "sr", "rr")] + [{"sl": 3}, {"ar": 3}, {"dr": 1, "sr": 1}]
        steps += [{"dr": 1, "sl": -1}, {"dr": 3, "sl": 1}]
        if indices != carriers:
            steps += [{"tl": 1}, {"tl": 4}, {"tl": 3, "sl": -1}]
        if isinstance(voice, FmVoice) and not is_drum:
            steps += [{"ksl": 1}, {"ksl": 2}, {"ksr": 1, "dr": -1, "sr": -1, "rr": -1}]
        if isinstance(voice, FmVoice) and indices == (0,):
            steps += [{"fb": 1}, {"fb": 1, "tl": 4}]
        if isinstance(voice, FmVoice) and voice.operator_count == 2:
            steps += [{"multi": 1}, {"multi": 2}]
        for step in steps:
            moves.append(partial(_changed, indices=indices, **step))
            moves.append(partial(_changed, indices=indices, **{name: -size for name, size in step.items()}))
    if is_drum:
        moves += [partial(_retuned, semitones=size) for size in (-7, -2, -1, 1, 2, 7)]
    return moves


def _retuned(voice: Voice, semitones: int) -> Voice:
    if isinstance(voice, FmVoice):
        return voice._replace(pitch=int(np.clip(voice.pitch + semitones, 12, 114)))
    return voice._replace(fs=int(np.clip(round(voice.fs * 2 ** (semitones / 12), -2), 2000, 48_000)))


def _openings(voice: Voice) -> list[Voice]:
    """Places far apart to search from, since one brightness can be had by depth, by feedback or by both."""
    if not isinstance(voice, FmVoice):
        return []
    first, *others = operators_of(voice)
    return [
        with_operators(voice, [first._replace(tl=depth, fb=feedback, **envelope), *others])
        for depth, feedback, envelope in product(_OPENING_DEPTHS, _OPENING_FEEDBACKS, _OPENING_ENVELOPES)
    ]


def _other_multiples(voice: Voice, is_drum: bool) -> list[Voice]:
    """No step leads from one pair of multiples to another that has the brightness in the right place."""
    if not isinstance(voice, FmVoice) or voice.operator_count != 2:
        return []
    first, second = operators_of(voice)
    pairs = list(product(_MULTIPLES, _MULTIPLES[:: 2 if is_drum else 1][:7]))
    modulated = [
        (0, first._replace(multi=a, tl=depth), second._replace(multi=b)) for a, b in pairs for depth in (16, 28)
    ]
    side_by_side = [(1, second._replace(multi=a), second._replace(multi=b)) for a, b in pairs if a > b]
    return [voice._replace(alg=alg, operators=tuple(operators)) for alg, *operators in modulated + side_by_side]


def _one_sided(voice: Voice) -> list[Voice]:
    *others, carrier = operators_of(voice)
    return [with_operators(voice, [*others, carrier._replace(ws=ws)]) for ws in _ONE_SIDED_WAVEFORMS]


def _dies_away(voice: Voice) -> bool:
    """A carrier that ignores key-off must fall by itself, and within a few seconds."""
    operators = operators_of(voice)
    heedless = [operators[index] for index in carriers_of(voice) if operators[index].xof]
    return all((op.sr >= 2 or op.sl == 15) and (op.dr >= 2 or not op.sl) for op in heedless)


class Search:
    def __init__(self, tone: Tone, probe: Probe, wanted: Sound) -> None:
        self._tone, self._probe = tone, probe
        self._wanted_notes = _heard_notes(wanted, probe.held_notes)
        self._wanted_run_db = level_db(probe.run_of(wanted))
        self._wanted_cells = cells_db(probe.run_of(wanted))
        self._tried: dict[Voice, tuple[float, Voice]] = {}

    def _judged(self, voice: Voice) -> tuple[float, Voice]:
        """How far off the voice is once its carriers' levels are set, and the voice with those levels."""
        if voice in self._tried:
            return self._tried[voice]
        user = UserVoices(phone=Bank((self._tone._replace(voice=voice),)))
        sound = np.concatenate(list(Player(perform(self._probe.song, self._probe.target, user=user)).blocks()))
        run = self._probe.run_of(sound)
        pairs = list(zip(_heard_notes(sound, self._probe.held_notes), self._wanted_notes, strict=True))
        excesses_db = [ours.measures.first_second_db - theirs.measures.first_second_db for ours, theirs in pairs]
        excess_db = fmean([median(excesses_db), level_db(run) - self._wanted_run_db])
        levels = [operators_of(voice)[index].tl for index in carriers_of(voice)]
        steps = max(-min(levels), min(63 - max(levels), round(excess_db / _TL_STEP_DB)))
        gain_db = -steps * _TL_STEP_DB
        cost = fmean(_difference(ours, theirs, gain_db) for ours, theirs in pairs)
        cost += _RUN_IMPORTANCE * _run_difference(cells_db(run) + gain_db, self._wanted_cells)
        self._tried[voice] = (cost + 100 * (not _dies_away(voice)), _changed(voice, carriers_of(voice), tl=steps))
        return self._tried[voice]

    def best(self, start: Voice, trials: int) -> tuple[float, Voice]:
        """From the voice as it is and from the best few openings, then once more from the winner."""
        if self._judged(start)[0] < _NEAR_ENOUGH:
            return self._judged(start)
        if isinstance(start, FmVoice) and self._wanted_notes[0].offset > _LARGE_OFFSET:
            start = min((self._descended(voice, trials) for voice in _one_sided(start)), key=itemgetter(0))[1]
        others = self._best_of(_other_multiples(start, self._tone.patch.drum), _OPENINGS_FOLLOWED)
        ends = [self._descended(voice, trials) for voice in (start, *others)]
        winner = min(ends, key=itemgetter(0))[1]
        openings = self._best_of(_openings(winner), 1 if others else _OPENINGS_FOLLOWED)
        ends += [self._descended(voice, trials) for voice in openings]
        return self._descended(min(ends, key=itemgetter(0))[1], trials)

    def _best_of(self, voices: list[Voice], count: int) -> list[Voice]:
        return [voice for _, voice in sorted(map(self._judged, voices), key=itemgetter(0))[:count]]

    def _descended(self, start: Voice, more_trials: int) -> tuple[float, Voice]:
        """Downhill by single moves, each repeated while it helps; then by pairs of them, drawn by a fixed seed."""
        trials = len(self._tried) + more_trials
        moves = _moves(start, self._tone.patch.drum)
        best = self._judged(start)
        before = None
        while before != best and len(self._tried) < trials:
            before = best
            for move in takewhile(lambda _: len(self._tried) < trials, moves):
                while (trial := self._judged(move(best[1])))[0] < best[0] - 0.002:
                    best = trial
        chance = random.Random(0)
        for _ in range(trials - len(self._tried)):
            first, second = chance.sample(moves, 2)
            best = min(best, self._judged(first(second(best[1]))), key=itemgetter(0))
        return best
