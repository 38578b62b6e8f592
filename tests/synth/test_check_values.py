"""The check values of the engine, each measured in rendered audio. Levels are against the base tone."""

import numpy as np
import pytest
from pytest import approx

from smaf_formats.model.events import Ctl
from smaf_formats.model.tones import Bank, Coding, FmVoice, Operator, Tone, Wave
from support import RATE, USER, control, drum, hexes, level_db, note, pitch_hz, play, song, spectrum, stretch

F0 = 439.45
SILENT = Operator(ar=0, evb=0)


def operator(**fields):
    return Operator(**{"rr": 15, "evb": 0, "sus": 0} | fields)


def tone(*controls, first=SILENT, length=1000, head=None, operators=None, **fields):
    voice = FmVoice(operators or (first, operator(**fields)), **head or {})
    return play(song(note(0, length, 69, patch=USER), *controls, bank=Bank((Tone(USER, 0, voice),)), end=2000))[0]


def relative_db(samples, start_ms=100, end_ms=900):
    return level_db(samples, start_ms, end_ms) - level_db(tone(), 100, 900)


def partial_db(samples, multiple):
    def amplitude(of, hertz):
        frequencies, amplitudes = spectrum(stretch(of, 100, 900))
        return amplitudes[np.abs(frequencies - hertz) < 5].max()

    return 20 * np.log10(amplitude(samples, multiple * F0) / amplitude(tone(), F0))


def analytic(samples):
    spectrum_ = np.fft.fft(stretch(samples, 0, 2000))
    spectrum_[len(spectrum_) // 2 :] = 0
    return np.fft.ifft(2 * spectrum_)


def fall_db_per_s(samples, start_ms, end_ms):
    return (
        (level_db(samples, start_ms, start_ms + 50) - level_db(samples, end_ms, end_ms + 50))
        * 1000
        / (end_ms - start_ms)
    )


def test_1_pitch():
    assert pitch_hz(tone()) == approx(439.45, rel=0.001)
    assert pitch_hz(tone(head={"bo": 0})) == approx(878.91, rel=0.001)
    assert pitch_hz(tone(multi=11)) == approx(4394.53, rel=0.001)
    assert pitch_hz(tone(dt=3), 0, 1000) == approx(439.91, abs=0.15)
    assert pitch_hz(tone(dt=7), 0, 1000) == approx(439.00, abs=0.15)


def test_2_levels():
    assert relative_db(tone(tl=8)) == approx(-6, abs=0.2)
    assert relative_db(tone(tl=32)) == approx(-24, abs=0.2)
    assert relative_db(tone(dr=10, sl=4)) == approx(-12, abs=0.2)


def test_3_sidebands():
    samples = tone(first=operator(tl=32), multi=8)
    assert [partial_db(samples, n) for n in (8, 9, 10, 11)] == approx([-6.68, -4.91, -11.92, -23.0], abs=0.3)


def test_4_the_carrier_vanishes():
    samples = tone(first=operator(tl=27), multi=8)
    assert partial_db(samples, 8) < -28
    assert partial_db(samples, 9) == approx(-5.83, abs=0.3)


def test_5_feedback():
    samples = tone(first=operator(fb=3), head={"alg": 1}, ar=0)
    assert [partial_db(samples, 1) - partial_db(samples, n) for n in (2, 3)] == approx([9.5, 15.8], abs=0.5)


def test_6_decay():
    assert fall_db_per_s(tone(dr=4, sl=15), 100, 900) == approx(26.4, rel=0.04)
    assert fall_db_per_s(tone(dr=4, sl=15, ksr=1), 100, 600) == approx(87.9, rel=0.04)


def test_7_release():
    assert fall_db_per_s(tone(rr=6), 1010, 1400) == approx(105.5, rel=0.04)
    assert fall_db_per_s(tone(xof=1, sr=3), 1010, 1900) == approx(13.2, rel=0.04)


def test_8_attack():
    envelope = np.abs(analytic(tone(ar=4)))
    assert np.argmax(envelope > 0.998 * envelope[RATE // 2]) / RATE == approx(0.249, rel=0.05)


@pytest.mark.parametrize(("ksl", "expected"), [(1, -9.75), (2, -4.88), (3, -19.5)])
def test_9_key_scaling(ksl, expected):
    assert relative_db(tone(ksl=ksl)) == approx(expected, abs=0.3)


@pytest.mark.parametrize(("ws", "expected"), [(6, 9.54), (8, 17.74), (16, 19.08), (24, 9.54)])
def test_10_waveforms(ws, expected):
    assert partial_db(tone(ws=ws), 1) - partial_db(tone(ws=ws), 3) == approx(expected, abs=0.3)


def test_11_tremolo():
    full = np.abs(analytic(tone()))[RATE // 2]
    swing = 20 * np.log10(
        np.abs(analytic(tone(eam=1, dam=3, head={"lfo": 1}, length=2000)))[RATE // 4 : -RATE // 4] / full
    )
    assert (swing.max(), swing.min()) == approx((0, -11.8), abs=0.3)
    assert pitch_hz(swing - swing.mean(), 0, 1500) == approx(4.2, abs=0.1)


@pytest.mark.parametrize(("dvb", "modulation", "expected"), [(3, 1, 26.8), (1, 127, 26.8), (3, 0, 0), (0, 32, 6.7)])
def test_12_vibrato(dvb, modulation, expected):
    samples = tone(control(0, Ctl.MODULATION, modulation), evb=1, dvb=dvb, head={"lfo": 0}, length=2000)
    phase = np.unwrap(np.angle(analytic(samples)))[RATE // 4 : -RATE // 4 : 218]
    cents = 1200 * np.log2(np.diff(phase) * RATE / 218 / (2 * np.pi) / F0)
    assert (cents.max(), cents.min()) == approx((expected, -expected), abs=1)


def test_13_carriers_add():
    assert relative_db(tone(operators=(operator(),) * 4, head={"alg": 2})) == approx(12.04, abs=0.05)


def test_14_adpcm():
    streams = (
        Wave(1, Coding.ADPCM, hexes("77 77 08 F3") + bytes(200), 8000),
        Wave(2, Coding.SIGNED_8, b"\x40" * 400, 8000),
    )
    samples = play(song(drum(0, 50, 0), drum(100, 50, 1), streams=streams))[0][:, 0]
    per_unit = samples[100 * 48 + 96] / 16384
    assert samples[0:48:6] / per_unit == approx([236, 806, 2172, 5449, 4925, 5395, 8353, 2657], abs=0.5)
