"""Each probe's every note, against its recordings on Yamaha's MA-3 and MA-5 software players."""

import re

import numpy as np
import pytest
import soundfile

from smaf_author import render
from support import RATE, REFERENCE, needs_reference, table

pytestmark = needs_reference
ROWS = table(REFERENCE / "probes/INDEX.tsv")
SILENCE_DB = -70

STAND_IN = re.compile("bank |built-in|ROM wave|key \\d+, gate|Fs 60000|tone (3[3-9]|40) of|then a wavetable drum")
"""Notes of our own voices and waves, which follow the players' only in level and rough shape."""
RARE_DRUMS = r"(key|drums:) (24|25|26|29|78|79|83|84)\b"
DIFFERENCES = {
    **dict.fromkeys(("drums-bank0", "drums-groups", "drums-key-off"), RARE_DRUMS),
    **dict.fromkeys(("drums-kit0", "drums-kit1", "drums-kit2", "drums-kit10"), RARE_DRUMS),
    "envelope-rates": "DR 12, SL 1[45]",
    "modulation": "FB [67], TL 0",
    "player": "same key|gate [48]$",
    "wavetable": "LP 9, EP 5|LP 96, EP 96",
    "wavetable-envelopes": "key 33, DR 5",
}
"""The notes in which we differ, as a pattern for each probe. docs/synth.md gives the reasons."""


def levels_db(part):
    return np.maximum(SILENCE_DB, 10 * np.log10(part.var(axis=0) + 1e-12))


def bands_db(part):
    power = (np.abs(np.fft.rfft((part - part.mean(axis=0)) * np.hanning(len(part))[:, None], axis=0)) ** 2).sum(axis=1)
    edges = np.unique(np.rint(50 * 2 ** (np.arange(27) / 3) * len(part) / RATE).astype(int))
    return 10 * np.log10(np.add.reduceat(power, edges) / len(part) ** 2 + 1e-12)


def agrees(ours, theirs, is_stand_in):
    """Each side within 0.6 dB, and each third of an octave near the strongest within 2 dB."""
    level_error_db = np.abs(levels_db(ours) - levels_db(theirs)).max()
    if is_stand_in:
        return level_error_db <= 4
    mine, wanted = bands_db(ours), bands_db(theirs)
    floor = max(SILENCE_DB, wanted.max() - 15)
    return level_error_db <= 0.6 and np.abs(np.maximum(mine, floor) - np.maximum(wanted, floor)).max() <= 2


def differing_notes(probe):
    ours = render(REFERENCE / f"probes/{probe}.mmf", clip=True)
    recordings = [soundfile.read(REFERENCE / f"recordings/probe-{probe}.{chip}.flac")[0] for chip in ("ma3", "ma5")]
    for row in (row for row in ROWS if row["probe"] == probe):
        start = 48 * int(row["start_ms"])
        # The players and we place an edge differently within its millisecond.
        part = slice(start + 48 * 3, min(len(ours), start + 48 * (int(row["length_ms"]) - 1)))
        if not any(agrees(ours[part], theirs[part], STAND_IN.search(row["tests"])) for theirs in recordings):
            yield row["tests"]


@pytest.mark.parametrize("probe", sorted({row["probe"] for row in ROWS}) or [None])
def test_a_probe_sounds_as_on_one_of_the_players(probe):
    excused = re.compile(DIFFERENCES.get(probe, "$^"))
    assert [name for name in differing_notes(probe) if not excused.search(name)] == []
