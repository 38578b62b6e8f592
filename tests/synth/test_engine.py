"""Algorithms, waveforms, envelopes and wavetable voices, beside arithmetic written out here."""

import numpy as np
import pytest
from pytest import approx

from smaf_formats.model.events import Ctl
from smaf_formats.model.tones import Bank, Coding, FmVoice, Operator, Tone, WaveVoice
from smaf_formats.yamaha import waves
from smaf_synth import waveforms
from smaf_synth.voices.rom_waves import rom_wave
from support import RATE, USER, control, level_db, note, pitch_hz, play, sine_wave, song, stretch

F0 = 600 * 2**-16 * RATE


def sound(voice, *events, key=69, length=500, bank=None, end=1000, as_format="ma3"):
    bank = (bank or Bank())._replace(tones=(Tone(USER, 0, voice),))
    return play(
        song(
            note(0, length, key, velocity=127, patch=USER),
            control(0, Ctl.VOLUME, 127),
            control(0, Ctl.PAN, 0),
            *events,
            bank=bank,
            end=end,
        ),
        as_format,
    )[0][:, 0]


GRAPHS = {
    0: lambda op: op(2, op(1)),
    1: lambda op: op(1) + op(2),
    2: lambda op: op(1) + op(2) + op(3) + op(4),
    3: lambda op: op(4, op(1) + op(3, op(2))),
    4: lambda op: op(4, op(3, op(2, op(1)))),
    5: lambda op: op(2, op(1)) + op(4, op(3)),
    6: lambda op: op(1) + op(4, op(3, op(2))),
    7: lambda op: op(1) + op(3, op(2)) + op(4),
}


@pytest.mark.parametrize("alg", GRAPHS)
def test_each_algorithm_is_its_graph(alg):
    time = np.arange(4800) / RATE

    def op(number, modulation=0):
        return 10 ** (-(30 + number) * 0.75 / 20) * np.sin(2 * np.pi * (number * F0 * time + 4 * modulation))

    operators = tuple(Operator(multi=number, tl=30 + number) for number in range(1, 3 if alg < 2 else 5))
    expected = GRAPHS[alg](op)
    assert level_db(sound(FmVoice(operators, alg))[:4800] - expected) < level_db(expected) - 35


def test_feedback_on_operator_3_counts_only_where_the_algorithm_has_it():
    def changes(alg):
        plain, fed = (
            FmVoice((Operator(tl=30), Operator(tl=30), Operator(tl=20, fb=fb), Operator()), alg) for fb in (0, 6)
        )
        return not np.allclose(sound(plain), sound(fed), atol=1e-3)

    assert [alg for alg in range(2, 8) if changes(alg)] == [2, 5]


def test_the_29_waveforms_differ_and_have_their_shapes():
    table = waveforms.built_in()
    assert len({row.tobytes() for number, row in enumerate(table) if number not in (15, 23, 31)}) == 29
    eighths, root = table[:, 64::128].astype(float), 0.7071
    assert table[1, ::128] == approx([0, root, 1, root, 0, 0, 0, 0], abs=1e-3)
    assert table[3, ::128] == approx([0, root, 0, 0, 0, root, 0, 0], abs=1e-3)
    assert eighths[20] == approx([0.5, 0.5, -0.5, -0.5, 0, 0, 0, 0])
    assert eighths[21] == approx([0.5, 0.5, 0.5, 0.5, 0, 0, 0, 0])
    assert eighths[22] == approx([1, 1, 0, 0, 1, 1, 0, 0])
    assert eighths[26] == approx([0.125, 0.375, 0.625, 0.875] * 2)
    assert table[7, [0, 32, 992]] == approx([1, 0.5, -0.5])


def test_a_user_waveform_plays_and_a_missing_one_is_silent():
    voice = FmVoice((Operator(ar=0), Operator(ws=31)))
    third = waves.encode(
        31, (20000 * np.sin(np.arange(1024) * 6 * np.pi / 1024)).astype(int).tolist(), Coding.SIGNED_16
    )
    assert pitch_hz(sound(voice, bank=Bank(waveforms=(third,)))) == approx(3 * F0, abs=1)
    assert not sound(voice).any()


def test_the_damper_holds_only_operators_that_obey_it():
    pedal = (control(100, Ctl.DAMPER, 127), control(800, Ctl.DAMPER, 0))
    held, free = (sound(FmVoice((Operator(ar=0), Operator(sus=sus, rr=10))), *pedal) for sus in (1, 0))
    assert level_db(held, 600, 800) == approx(level_db(held, 100, 300), abs=0.1)
    assert max(level_db(held, 900, 1000), level_db(free, 600, 800)) < -90


def test_the_damper_catches_a_released_note_at_the_level_reached():
    samples = sound(FmVoice((Operator(ar=0), Operator(rr=6))), control(600, Ctl.DAMPER, 127))
    assert level_db(samples, 800, 950) - level_db(samples, 100, 250) == approx(-10.5, abs=0.4)


@pytest.mark.parametrize("coding", [Coding.ADPCM, Coding.OFFSET_8, Coding.SIGNED_8])
def test_a_looped_wave_follows_the_key(coding):
    bank = Bank(waves=(sine_wave(0, 500, 100, coding=coding),))
    samples = sound(WaveVoice(Operator(), 8000, loop_point=400, end_point=784), key=72, bank=bank)
    assert pitch_hz(samples, 200, 500) == approx(1002, abs=1)  # The rate has steps of 46.875 Hz.
    assert level_db(samples, 200, 500) == approx(20 * np.log10(12000 / 32768 / 2**0.5), abs=0.5)


def test_rom_stand_ins_have_the_lengths_that_real_tones_expect():
    ends = [937, 2971, 3525, 1239, 3323, 4800, 5595]
    assert all(end < len(rom_wave(number)) <= end + 10 for number, end in enumerate(ends))
    assert all(rom_wave(number)[ends[number]] == 0 for number in (0, 1, 3, 4))


def test_a_one_shot_ends_before_its_end_point_and_only_a_later_chip_holds_the_last_sample():
    bank = Bank(waves=(waves.encode(0, [0, 8192, *[16384] * 40, 30000], Coding.SIGNED_8),))
    voice = WaveVoice(Operator(rr=15), 12_000, mode=3, loop_point=42, end_point=42)
    on_ma3, on_ma5 = (sound(voice, key=60, bank=bank, as_format=name) for name in ("ma3", "ma5"))
    assert on_ma3[[2, 4, 6, 8, 20_000]] == approx([0.125, 0.25, 0.375, 0.5, 0], abs=1e-3)
    assert on_ma5[20_000] == approx(0.5 * 10 ** (12 / 20), abs=1e-3)  # Its samples have no ceiling.
    assert not stretch(on_ma5, 520, 1000).any()
