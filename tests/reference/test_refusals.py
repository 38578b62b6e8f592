"""Small files that Yamaha's MA-3 player refuses, or plays with a part ignored."""

import numpy as np
import pytest

from smaf_author import convert, lint, load, render
from support import CASES, level_db, needs_cases, pitch_hz

pytestmark = needs_cases


def worst(name, to=None):
    severities = {finding.severity for finding in lint(CASES / name, to=to)}
    return next(severity for severity in ("error", "warning", "note") if severity in severities | {"note"})


@pytest.mark.parametrize(
    ("name", "severity"),
    [
        *((name, "error") for name in ("rmid", "hdr7", "fmt3", "div0", "toolong", "fmt0x2")),
        ("tempo4", "note"),
        ("noeot", "note"),
        ("gmlast", "warning"),
    ],
)
def test_midi_files_for_the_chip(name, severity):
    assert worst(f"midi/ma3-smf-{name}.mid", "ma3-smf") == severity


@pytest.mark.parametrize(
    ("name", "to"), [("nof7.mmf", None), ("eos1.mmf", None), ("eos.spf", None), ("track6.mmf", "ma3")]
)
def test_what_is_refused_is_an_error(name, to):
    assert worst(f"smaf/{name}", to) == "error"


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}.mmf" for name in ("vol-in-setup", "tone-in-seq", "ma5vol", "tone-ma5", "reset-mid", "reserve3")),
        *(f"pcm-{field}.mmf" for field in ("fs", "end", "loop", "mode")),
        *(f"{name}.spf" for name in ("key0", "key13", "prog9", "shift10", "short15", "vol200")),
    ],
)
def test_what_is_ignored_or_out_of_range_is_a_finding(name):
    assert worst(f"smaf/{name}") != "note"


@pytest.mark.parametrize("name", ["coarse", "cents", "range36"])
def test_ignored_tunings_stay_ignored_in_a_second_conversion(name):
    path = CASES / f"smaf/{name}.mmf"
    heard_hz = pitch_hz(render(path))
    for to in ("ma3", "mld", "midi"):
        assert pitch_hz(render(convert(path, to=to))) == pytest.approx(heard_hz, rel=0.005)


def test_a_built_in_drum_does_not_take_the_files_own_tone():
    path = CASES / "smaf/romkit.mmf"
    again = convert(path).data
    assert len(load(again).bank.tones) == len(load(path).bank.tones)
    assert level_db(np.subtract(render(again), render(path))) < -80
