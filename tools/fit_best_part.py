"""Fits the weights with which `--best` judges a note of the tune as a place to start.

python -m tools.fit_best_part FOLDER

FOLDER has the labelled songs that benchmarks/labelled_songs.py describes; the held-out half is not read. Two logistic
models are fitted: whether a phrase begins there, and whether what follows is the hook.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import smaf_author
from benchmarks.labelled_songs import Labelled, labelled_songs
from smaf_rules.analysis import best_part, melody, phrases

_PULL_TO_ZERO = 30
_FOLDS = 5
_UPBEAT_MS, _LATE_MS = 2300, 1500


class Example(NamedTuple):
    song: Labelled
    starts_ms: list[float]
    traits: NDArray[np.float64]
    begins_phrase: NDArray[np.bool_]
    opens_hook: NDArray[np.bool_]


def example(labelled: Labelled) -> Example:
    song = smaf_author.load(labelled.data)
    tune = melody.find_tune(song)
    traits = phrases.traits(song, tune)
    starts_ms = np.array([step.start_ms for step in tune.line])
    # The labels lie on bar lines. The tune's phrase begins after the longest wait near one.
    begins = np.zeros(len(starts_ms), bool)
    for _, start_ms, _ in labelled.phrases:
        near = np.flatnonzero((starts_ms >= start_ms - _UPBEAT_MS) & (starts_ms <= start_ms + _LATE_MS))
        begins[near[np.argsort(-traits.wait[near], kind="stable")[:1]]] = True
    hooks = np.array([labelled.opens_with_the_hook(start_ms) for start_ms in starts_ms])
    return Example(labelled, starts_ms.tolist(), best_part.as_table(traits), begins, hooks)


def logistic(table: NDArray[np.float64], truth: NDArray[np.bool_], pull: float) -> NDArray[np.float64]:
    """By Newton's method. The last column is the constant, which is left free."""
    weights, pulls = np.zeros(table.shape[1]), np.append(pull * table[:, :-1].var(axis=0), 0)
    for _ in range(25):
        chance = 1 / (1 + np.exp(-table @ weights))
        curvature = (table.T * chance * (1 - chance)) @ table + np.diag(pulls)
        weights += np.linalg.solve(curvature, table.T @ (truth - chance) - pulls * weights)
    return weights


def fitted(examples: list[Example]) -> best_part.Weights:
    table = np.concatenate([each.traits for each in examples])
    begins = np.concatenate([each.begins_phrase for each in examples])
    hooks = np.concatenate([each.opens_hook for each in examples])
    # Neighbouring notes say nearly the same of the hook, so they are worth fewer examples.
    return best_part.Weights(logistic(table, begins, _PULL_TO_ZERO), logistic(table, hooks, 20 * _PULL_TO_ZERO))


def main() -> None:
    examples = list(map(example, labelled_songs(Path(sys.argv[1]), held_out=False)))
    results = []
    for fold in range(_FOLDS):
        weights = fitted([each for index, each in enumerate(examples) if index % _FOLDS != fold])
        for each in examples[fold::_FOLDS]:
            start_ms = each.starts_ms[int(np.argmax(weights.start_scores(each.traits)))]
            results.append((each.song.opens_with_the_hook(start_ms), each.song.starts_with_a_phrase(start_ms)))
    print("Cross-validated: {:.0%} open with the hook, {:.0%} start with a phrase".format(*np.mean(results, axis=0)))
    rows = zip((*phrases.Traits._fields, "constant"), *fitted(examples), strict=True)
    lines = [f"{name} = [{phrase:.3f}, {hook:.3f}]" for name, phrase, hook in rows]
    head = "# Each trait's weight for the start of a phrase, and for the hook. tools/fit_best_part.py writes this."
    best_part.WEIGHTS_PATH.write_text("\n".join([head, *lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
