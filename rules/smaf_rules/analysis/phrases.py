"""Where a tune's phrases begin, and which of them recur. Every note of the tune is described as a place to start."""

from collections import defaultdict
from functools import reduce

import numpy as np

from smaf_formats.model.song import Song
from smaf_rules.analysis.band import band_traits
from smaf_rules.analysis.loudness import loudness
from smaf_rules.analysis.melody import Tune
from smaf_rules.analysis.series import Values, around, largest_near, mean_between, standardised

_FIGURE_NOTES = 6
_OPENING_MS = 15_000
"""What a caller is sure to hear."""
_SAMPLE_MS, _MOST_SAMPLES, _ROW_STEP = 200, 1500, 3
_CHANCE_AGREEMENT = 0.38
_MOST_TWINS = 24
_LONGEST_REPEAT = 200


def note_traits(song: Song, tune: Tune) -> dict[str, Values]:
    starts = np.array([step.start_ms for step in tune.line])
    ends = np.array([step.end_ms for step in tune.line])
    keys = np.array([step.key for step in tune.line], float)
    is_main = np.array([step.note.channel == tune.channel for step in tune.line], float)
    waits = np.diff(starts, prepend=-np.inf)
    waits[1:][np.diff([step.note.channel for step in tune.line]) != 0] = np.inf  # Another part takes over.
    pace_ms = max(100, np.median(np.diff(starts))) if len(starts) > 1 else 500
    wait = np.log(np.clip(waits / pace_ms, 1, 12))
    twins = _twins(tune)
    counts = np.log([len(each) for each in twins])
    counts /= max(np.log(2), np.percentile(counts, 90))
    begins, finishes = _repeats(tune, twins, starts)
    height = (keys - keys.mean()) / max(2, keys.std())
    lasting_ms = np.minimum(np.diff(starts, append=ends[-1]), 1500)
    notes_ahead = np.searchsorted(starts, starts + _OPENING_MS) - np.arange(len(starts))
    likenesses = _likenesses(starts, keys)
    sung_ms = starts[is_main > 0] if is_main.any() else starts
    traits = {
        "rest": np.log1p(np.clip(starts - np.append(-np.inf, ends[:-1]), 0, 2000) / 200),
        "wait": wait,
        "wait against the longest near": wait - largest_near(wait, starts, 2500),
        "wait before the same figure": np.array([wait[each].mean() for each in twins]),
        "next wait": np.append(wait[1:], 0),
        "repeats begin": begins,
        "repeats end": finishes,
        "section near": largest_near(begins + finishes, starts, 1500),
        "likenesses": likenesses,
        "coverage": mean_between(lasting_ms * is_main, starts, 0, _OPENING_MS) * notes_ahead / _OPENING_MS,
        "lateness": starts / max(1, ends[-1]),
        "since the first note": np.log1p(np.clip(starts - sung_ms[0], 0, 90_000) / 10_000),
        "until the last note": np.log1p(np.clip(sung_ms[-1] - starts, 0, 60_000) / 10_000),
    }
    series = {
        "recurrence": counts,
        "height": height,
        "length": standardised(np.log1p(lasting_ms)),
        "first heard": np.array([starts[each[0]] - sung_ms[0] for each in twins]).clip(0, 60_000) / 60_000,
        "last heard": np.array([starts[each[-1]] for each in twins]) / max(1, ends[-1]),
    }
    for name, values in series.items():
        traits |= around(name, values, starts, ((-8, 0), (0, 5), (0, 15)))
    traits |= around("main part", is_main, starts, ((-8, 0), (0, 3), (0, 15)))
    fullness = _fullness(song, starts)
    traits |= around("fullness", fullness, starts, [(0, 15)])
    for name, values in (("recurrence", counts), ("height", height), ("fullness", fullness)):
        traits[f"{name} rise"] = mean_between(values, starts, 0, 6000) - mean_between(values, starts, -6000, 0)
    return traits | band_traits(song, tune, starts)


def _twins(tune: Tune) -> list[list[int]]:
    """For each note, those at which the same figure begins, in any key. It is one of them itself."""
    keys = [step.key for step in tune.line]
    figures = [tuple(key - keys[index] for key in keys[index : index + _FIGURE_NOTES]) for index in range(len(keys))]
    places: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, figure in enumerate(figures):
        is_far_enough = not places[figure] or index - places[figure][-1] >= _FIGURE_NOTES
        if is_far_enough and len(places[figure]) < _MOST_TWINS:
            places[figure].append(index)
    return [sorted({index, *places[figure]}) for index, figure in enumerate(figures)]


def _repeats(tune: Tune, twins: list[list[int]], starts: Values) -> tuple[Values, Values]:
    """For each note, a measure of the repeated passages that begin with it, and of those that end before it."""
    moves = [0, *np.diff([step.key for step in tune.line]).tolist()]
    count = len(moves)
    begins, finishes = np.zeros(count + 1), np.zeros(count + 1)
    for first, others in enumerate(twins):
        for other in others:
            if other <= first or (first and moves[first] == moves[other]):
                continue
            length, most = 1, min(count - other, _LONGEST_REPEAT)
            while length < most and moves[first + length] == moves[other + length]:
                length += 1
            seconds = min(15, (starts[first + length - 1] - starts[first]) / 1000)
            begins[[first, other]] += seconds
            finishes[[first + length, other + length]] += seconds
    return np.log1p(begins[:count] / 4), np.log1p(finishes[:count] / 4)


def _likenesses(starts: Values, keys: Values) -> Values:
    """The tune is sampled in time, and each opening is slid along the whole of it."""
    step_ms = max(_SAMPLE_MS, starts[-1] / _MOST_SAMPLES)
    window, reach = max(1, round(_OPENING_MS / step_ms)), max(1, round(4000 / step_ms))
    times_ms = np.arange(0, starts[-1] + 1, step_ms)
    latest = np.searchsorted(starts, times_ms, "right") - 1
    sampled = np.where((latest >= 0) & (times_ms - starts[latest] < 1500), keys[latest], np.nan)
    sampled = np.append(sampled, np.full(window, np.nan))
    along_diagonals = np.zeros((len(sampled) + 1, len(sampled) + 1), np.int16)
    for row, key in enumerate(sampled):
        along_diagonals[row + 1, 1:] = along_diagonals[row, :-1] + (sampled == key)
    agreement = (along_diagonals[window:, window:] - along_diagonals[:-window, :-window])[::_ROW_STEP]
    nearby = np.pad(agreement, ((0, 0), (reach, reach)))
    best_nearby = reduce(np.maximum, (nearby[:, shift : shift + agreement.shape[1]] for shift in range(2 * reach + 1)))
    matches = np.clip((agreement / window - _CHANCE_AGREEMENT) / 0.2, 0, 1) * (agreement == best_nearby)
    counts = np.log(np.maximum(0.5, matches.sum(axis=1)))[(starts / step_ms).astype(int) // _ROW_STEP]
    return np.asarray(counts - np.percentile(counts, 95))


def _fullness(song: Song, times_ms: Values) -> Values:
    """The notes struck in the two seconds after each time, by their levels, against what is usual."""
    struck_ms = [song.timeline.ms(note.tick) for note in song.notes]
    totals = np.cumsum([0, *loudness(song)])
    sums = totals[np.searchsorted(struck_ms, times_ms + 2000)] - totals[np.searchsorted(struck_ms, times_ms)]
    return np.asarray(np.log((sums + 0.1) / (np.median(sums) + 0.1)))
