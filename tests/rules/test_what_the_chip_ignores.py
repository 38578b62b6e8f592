"""Measured on Yamaha's MA-3 player. Each is a finding, and the preview does as the player does."""

import numpy as np
import pytest

from smaf_author import convert, lint, render
from support import mmf, pitch_hz

FLUTE = "00 C0 49  00 90 45 7F 64  64 FF 2F 00"
RPN = "00 B0 65 00  00 B0 64 {:02X}  00 B0 06 {:02X}"
FULL_BEND = "00 E0 7F 7F"


@pytest.mark.parametrize(
    ("data", "plain"),
    [
        (mmf(FLUTE, setup="F0 07 43 79 06 7F 00 7F F7"), FLUTE),
        (mmf("00 F0 07 43 79 07 7F 00 7F F7" + FLUTE), FLUTE),
        (mmf(RPN.format(2, 70) + FLUTE), FLUTE),
        (mmf(RPN.format(1, 127) + FLUTE), FLUTE),
        (mmf(RPN.format(0, 25) + FULL_BEND + FLUTE), FULL_BEND + FLUTE),
        (mmf(RPN.format(0, 2) + "00 B0 26 50" + FULL_BEND + FLUTE), FULL_BEND + FLUTE),
    ],
    ids=["volume in the set-up", "MA-5 volume", "coarse tuning", "fine tuning", "range 25", "range in cents"],
)
def test_an_ignored_message(data, plain):
    assert [finding.severity for finding in lint(data) if "ignores" in finding.message] == ["warning"]
    assert np.array_equal(render(data), render(mmf(plain)))
    assert pitch_hz(render(convert(data, to="midi"))) == pytest.approx(pitch_hz(render(data)), abs=1)
