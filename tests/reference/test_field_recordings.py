"""Recordings of kinds that users have met. Each is a sine of 440 Hz."""

import pytest
from pytest import approx

from smaf_author import convert, load, render
from support import FIELD, RATE, needs_field, pitch_hz

pytestmark = needs_field


@pytest.mark.parametrize(
    "name", ["video.flv", "video.mpg", "video.ts", "starts-with-free.mov", "starts-mid-frame.mp3", "default-track.mkv"]
)
def test_the_sine_is_found(name):
    samples = render(convert(FIELD / name))
    assert (len(samples) / RATE, pitch_hz(samples, 300, 900)) == (approx(2, abs=0.15), approx(440, abs=0.5))


@pytest.mark.parametrize(("name", "title"), [("title-latin.mp3", "Für Élise"), ("title-shift-jis.mp3", "さくらさくら")])
def test_the_title_is_read(name, title):
    assert load(convert(FIELD / name).data).title == title


def test_pauses_are_no_damage():
    assert convert(FIELD / "pauses.amr", strict=True).song.duration_ms == approx(3000, abs=20)
