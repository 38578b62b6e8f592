import numpy as np
import pytest

from smaf_formats.model.general_midi import DRUM_NAMES, PROGRAM_RANGES
from smaf_formats.model.tones import two_operator_form
from smaf_synth.voices import built_in
from support import drum, level_db, note, play, song, spectrum, stretch

PITCHED = range(115)
OCTAVE_DOWN = {("ma3", 17), ("ma3", 47)}
"""As on the MA-3 player."""
modes = pytest.mark.parametrize("form", ["ma3", "ma3-smf"], ids=["two operators", "four operators"])


def held(program, key=60, form="ma3", length=1500):
    return play(song(note(0, length, key, program=program), end=length + 1000), form)[0]


def cents_off(samples, key):
    """The pitch whose first harmonics hold the most power, within a semitone of the key."""
    frequencies, amplitudes = spectrum(samples, 1 << 17)
    cents = np.arange(-100, 101)
    candidates = 440 * 2 ** ((key - 69 + cents / 100) / 12)
    power = sum(
        np.interp(harmonic * candidates, frequencies, amplitudes) ** 2 for harmonic in range(1, 13 if key < 40 else 5)
    )
    return cents[np.argmax(power)]


@modes
def test_every_pitched_program_is_in_tune_over_its_range(form):
    for program in PITCHED:
        keys = PROGRAM_RANGES[program]
        for key in (keys[0], keys[len(keys) // 2], keys[-1]):
            sounding = key - 12 * ((form, program) in OCTAVE_DOWN)
            assert abs(cents_off(stretch(held(program, key, form, 800), 20, 800), sounding)) <= 15, (program, key)


def test_no_two_programs_are_the_same_and_each_has_both_forms():
    tones = [built_in.program(number) for number in range(128)]
    assert all(tone.needs_four_operators and tone.two_operator for tone in tones)
    assert len({tone.voice for tone in tones}) == len({two_operator_form(tone) for tone in tones}) == 128


@modes
def test_every_program_and_drum_sounds_and_then_stops(form):
    for event in [
        *(note(0, 1000, program=program) for program in range(128)),
        *(drum(0, 200, key) for key in DRUM_NAMES),
    ]:
        samples, notes = play(song(event, end=14_000), form)
        assert np.abs(samples).max() > 0.005, event
        assert notes["ended_at"][0] > 0, event


@modes
def test_a_piano_decays_an_organ_holds_and_strings_swell(form):
    piano, organ, strings = (held(program, form=form) for program in (0, 19, 48))
    assert level_db(piano, 1200, 1400) < level_db(piano, 0, 200) - 8
    assert level_db(organ, 1000, 1400) == pytest.approx(level_db(organ, 200, 600), abs=2.5)
    assert level_db(strings, 0, 40) < level_db(strings, 300, 500) - 3


def test_a_hi_hat_is_bright_noise_and_a_bass_drum_is_low():
    frequencies, hat = spectrum(stretch(play(song(drum(key=42)))[0], 0, 40), 2048)
    band = hat[(frequencies > 7000) & (frequencies < 12_000)] ** 2
    assert np.exp(np.log(band).mean()) / band.mean() > 0.12  # The MA-3 player gives 0.15.
    assert frequencies @ hat / hat.sum() > 6000
    frequencies, kick = spectrum(stretch(play(song(drum(key=36)))[0], 0, 120))
    assert frequencies[np.argmax(kick)] < 120
