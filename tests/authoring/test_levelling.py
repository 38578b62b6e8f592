"""The level is computed from one render. Here it is held against the sound itself, at that level and the next."""

import numpy as np
import pytest

from smaf_author import convert, render
from smaf_author.sound import rendering
from smaf_formats.model.tones import Bank, Operator, Tone, WaveVoice
from support import DEVICES, EXAMPLES, TWO_OPERATORS, USER, note, sine_wave, song

SAMPLED = USER._replace(program=1)
TONES = (Tone(USER, 0, TWO_OPERATORS), Tone(SAMPLED, 0, WaveVoice(Operator(), end_point=3000, loop_point=3000)))


@pytest.mark.parametrize("to", DEVICES)
def test_a_song_is_rendered_at_most_twice(to, monkeypatch):
    renders, render_song = [], rendering.render_song
    monkeypatch.setattr(rendering, "render_song", lambda *each: renders.append(1) or render_song(*each))
    convert(EXAMPLES / "waltz.mid", to=to, verify=False)
    assert len(renders) == 1
    convert(EXAMPLES / "waltz.mid", to=to)
    assert len(renders) in (2, 3)


@pytest.mark.parametrize("fm_notes", [4, 5, 7, 12])
def test_the_level_is_the_highest_that_does_not_clip_on_both_sides_of_the_samples_ceiling(fm_notes):
    chord = [note(0, 400, 50 + 5 * step, patch=USER) for step in range(fm_notes)]
    source = song(*chord, note(0, 400, channel=1, patch=SAMPLED), bank=Bank(TONES, (sine_wave(0, 130, 400),)))
    volume = convert(source).volume
    assert 0.9 < np.abs(render(source, volume=volume, clip=True)).max() < 1
    assert np.abs(render(source, volume=volume + 5, clip=True)).max() > 0.99


def test_loud_clips_about_the_share_that_it_allows():
    chord = [note(100 * step, 2000, 50 + 3 * step, patch=USER) for step in range(12)]
    samples = render(song(*chord, bank=Bank(TONES[:1])), loud=True, clip=True)
    assert 0.001 < np.mean(np.abs(samples) == 1) < 0.0033
