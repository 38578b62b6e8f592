"""Files that release 1.0.0 wrote, with what that release read in them. They must open whole in every later one."""

import csv

import numpy as np
import pytest

from smaf_author import convert, lint, load, render
from support import EXAMPLES, ROOT

FOLDER = ROOT / "tests" / "release_1_0_0"
ROWS = list(csv.DictReader((FOLDER / "contents.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_ringtone_opens_plays_and_converts(row):
    read = load(FOLDER / row["file"])
    keys = [note.key for note in read.notes]
    facts = (
        read.format,
        read.title,
        len(keys),
        sum(keys),
        round(read.duration_ms),
        len(read.bank.tones),
        len(read.streams),
    )
    assert [row["file"], *map(str, facts)] == list(row.values())
    assert [finding for finding in lint(read) if finding.severity == "error"] == []
    assert np.abs(render(read)).max() > 0.1
    assert convert(read, to=read.format).kept_notes == len(keys)


def test_an_exported_bank_embeds_the_same_tones():
    again = load(convert(EXAMPLES / "morning.mid", voices=FOLDER / "exported.toml").data)
    assert {tone.voice for tone in again.bank.tones} == {
        tone.voice for tone in load(FOLDER / "embedded.mmf").bank.tones
    }
