"""Real ringtones, the built-in voices, verdicts and lengths, against what Yamaha's software players made of them."""

from collections import defaultdict

import numpy as np
import pytest
import soundfile

from benchmarks.sound_measures import gap_and_distance_db, measure_note, measuring_song, notes_of
from smaf_author import InputError, lint, load, render
from smaf_formats import codec
from smaf_formats.model.events import Patch
from smaf_formats.targets.table import MA3
from support import CORPUS, REFERENCE, needs_corpus, needs_reference, table

pytestmark = [needs_reference, needs_corpus]


@pytest.mark.parametrize(("generation", "count", "most_distance_db"), [("ma3", 12, 1.3), ("phrase", 4, 3.5)])
def test_real_files_sound_as_on_the_ma5_player(generation, count, most_distance_db):
    measures = [
        gap_and_distance_db(
            render(CORPUS / "smaf" / path.name.replace(".ma5.flac", suffix), clip=True),
            soundfile.read(path, dtype="float32")[0],
        )
        for path in REFERENCE.glob(f"recordings/{generation}-*.ma5.flac")
        for suffix in (".mmf", ".spf")
        if (CORPUS / "smaf" / path.name.replace(".ma5.flac", suffix)).exists()
    ]
    gap_db, distance_db = np.median(np.abs(measures), axis=0)
    assert (len(measures), gap_db <= 0.7, distance_db <= most_distance_db) == (count, True, True)


@pytest.mark.parametrize("drums", [False, True])
def test_the_stand_ins_have_the_level_and_brightness_of_the_built_in_voices(drums):
    rows = defaultdict(list)
    for row in table(REFERENCE / "built-in-voices.tsv"):
        if row["program"].isdigit() != drums:
            rows[Patch(0, True) if drums else Patch(int(row["program"]))].append(row)
    level_errors, octaves = [], []
    for patch, wanted in rows.items():
        sound = render(codec.write(measuring_song(patch, [int(row["key"]) for row in wanted], MA3), MA3))
        for note, row in zip(notes_of(sound, len(wanted)), wanted, strict=True):
            measures = measure_note(note.mean(axis=1))
            level_errors.append(abs(measures.first_second_db - float(row["first_second_db"])))
            octaves.append(abs(np.log2(measures.centroid_hz / float(row["centroid_hz"]))))
    assert len(level_errors) == (61 if drums else 3 * 128)
    assert np.median(level_errors) <= 1
    assert np.percentile(level_errors, 90) <= 3
    assert np.median(octaves) <= 0.25


def draws_an_error(data, to):
    try:
        return any(finding.severity == "error" for finding in lint(data, to=to))
    except InputError:
        return True


def test_what_the_player_refuses_is_an_error_and_little_else_is():
    verdicts = defaultdict(list)
    for row in table(REFERENCE / "verdicts.tsv"):
        verdicts[row["ma3_player_status"] != "0"].append(draws_an_error(bytes.fromhex(row["file_hex"]), row["target"]))
    assert verdicts[True] == [True] * 137
    assert np.mean(verdicts[False]) < 0.15  # The player accepts some files that it then plays only in part.


def test_lengths_and_verdicts_of_real_files():
    rows = [row for row in table(REFERENCE / "lengths.tsv") if row["file"].startswith(("ma3", "phrase", "made"))]
    assert len(rows) > 60
    for row in rows:
        path = CORPUS / "smaf" / row["file"]
        if row["status"] != "0":
            assert draws_an_error(path, None)
        else:
            assert load(path).duration_ms == pytest.approx(int(row["length_ms"]), abs=8), path.name
