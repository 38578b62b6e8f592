"""Measure how far a reference player's built-in programs peak above our two-operator stand-ins, for levelling.

python -m tools.measure_peaks PLAYER [--cache FOLDER]

PLAYER is a command, as benchmarks/player_command.py describes. Run it after every change to the stand-ins.
"""

import argparse
from math import log10
from pathlib import Path
from statistics import fmean

import numpy as np

import smaf_author
from benchmarks.player_command import ReferencePlayer
from benchmarks.sound_measures import measuring_song, notes_of
from smaf_formats import codec
from smaf_formats.model.events import Patch
from smaf_formats.targets.table import MA3
from smaf_synth.voices.built_in import PEAKS_PATH

_KEYS = (43, 54, 66, 77)
_FAMILY_SIZE = 8
_HEADING = "# How far each program of the MA-3 player peaks above its stand-in. tools/measure_peaks.py writes this."


def excess_db(program: int, player: ReferencePlayer) -> float:
    data = codec.write(measuring_song(Patch(program), _KEYS, MA3), MA3)
    sound = player.play("ma3", data)
    if sound is None:
        raise SystemExit("the player refused a test file")
    ours, theirs = (notes_of(each, len(_KEYS)) for each in (smaf_author.render(data, clip=True), sound))
    return fmean(20 * log10(np.abs(real).max() / np.abs(mine).max()) for mine, real in zip(ours, theirs, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("player")
    parser.add_argument("--cache", type=Path)
    options = parser.parse_args()
    player = ReferencePlayer(options.player, options.cache)
    figures = [f"{excess_db(program, player):z4.1f}," for program in range(128)]
    rows = ["  " + " ".join(figures[first : first + _FAMILY_SIZE]) for first in range(0, 128, _FAMILY_SIZE)]
    PEAKS_PATH.write_text("\n".join([_HEADING, "excess_db = [", *rows, "]\n"]), encoding="utf-8")


if __name__ == "__main__":
    main()
