import numpy as np
import pytest
from pytest import approx

from smaf_formats.model.events import PAN_OFF, Ctl, Patch, Span
from smaf_formats.model.general_midi import VIBRATOR
from smaf_formats.model.tones import Bank, FmVoice, Operator, Tone
from support import USER, control, drum, level_db, note, pitch_hz, play, sine_wave, song, spectrum, stretch

SINE = FmVoice((Operator(ar=0), Operator(ar=8, rr=3)))
KIT = Patch(2, True, 125, 0)


def sine(tick=0, length=400, key=69, **fields):
    return note(tick, length, key, patch=USER, **fields)


def sound(*events, voice=SINE, as_format="ma3", **fields):
    return play(
        song(*events, bank=Bank((Tone(USER, 0, voice), Tone(KIT, 36, voice._replace(pitch=81)))), **fields), as_format
    )


def gain_db(*events, velocity=100, as_format="ma3"):
    return level_db(sound(sine(velocity=velocity), *events, as_format=as_format)[0], 100, 300) - level_db(
        sound(sine(), as_format=as_format)[0], 100, 300
    )


def test_volume_laws():
    """In steps of 0.5 dB."""
    assert gain_db(control(0, Ctl.VOLUME, 50)) == approx(-12, abs=0.05)
    assert gain_db(control(0, Ctl.EXPRESSION, 64)) == approx(-12, abs=0.05)
    assert gain_db(control(0, Ctl.MASTER_VOLUME, 45)) == approx(-18, abs=0.05)
    assert gain_db(velocity=50) == approx(-6, abs=0.05)
    assert gain_db(velocity=50, as_format="mld") == approx(-12, abs=0.05)
    assert gain_db(velocity=50, as_format="ma3-smf") == approx(-12, abs=0.05)
    assert gain_db(control(0, Ctl.MAX_GAIN, 127), as_format="ma3-smf") == approx(9, abs=0.05)
    assert gain_db(velocity=1, as_format="ma3-smf") < -100


def test_a_sample_gets_12_db_more_up_to_a_ceiling():
    def drum_db(master):
        return level_db(sound(drum(velocity=127, key=38), control(0, Ctl.MASTER_VOLUME, master))[0])

    assert [drum_db(master) - drum_db(127) for master in (32, 63, 100)] == approx([-12, 0, 0], abs=0.1)


def test_the_master_volume_leaves_a_sounding_note_alone():
    assert gain_db(control(0, Ctl.MASTER_VOLUME, 127), control(50, Ctl.MASTER_VOLUME, 20)) == approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("pan", "own", "expected"),
    [(0, {}, 0), (96, {}, 96), (0, {"pe": 1, "panpot": 31}, 127), (0, {"pe": 1}, 64), (20, {"panpot": 31}, 20)],
)
def test_pan(pan, own, expected):
    left, right = np.abs(sound(sine(), control(0, Ctl.PAN, pan), voice=SINE._replace(**own))[0]).max(axis=0)
    assert np.arctan2(right, left) == approx(np.pi / 2 * expected / 127, abs=0.02)


@pytest.mark.parametrize(("cents", "bend", "semitones"), [(200, 0, -2), (1200, 12288, 6), (0, 0, 0), (2500, 0, -2)])
def test_bend(cents, bend, semitones):
    samples, _ = sound(sine(), control(0, Ctl.BEND_RANGE, cents), control(0, Ctl.BEND, bend))
    assert pitch_hz(samples) == approx(439.45 * 2 ** (semitones / 12), abs=0.3)


def test_a_released_voice_is_taken_before_the_oldest_held_one():
    held = [sine(index, 900, 40 + index) for index in range(15)]
    _, notes = sound(*held, sine(20, 30, 70), sine(100, 800, 71), sine(200, 700, 72))
    assert notes["ended_at"][15] == 100
    assert list(notes["stolen_at"]) == [200] + [-1] * 17


def test_fm_and_wavetable_voices_are_counted_apart():
    events = [
        *(sine(0, 400, 40 + index) for index in range(16)),
        *(drum(key=key) for key in (35, 36, 38, 40, 41, 43, 45, 47)),
    ]

    def stolen(*more, stream_reserve=0, **fields):
        return (sound(*events, *more, stream_reserve=stream_reserve, **fields)[1]["stolen_at"] != -1).sum()

    assert (stolen(), stolen(drum(key=48)), stolen(sine(), mode="fm32")) == (0, 1, 0)
    assert stolen(stream_reserve=None) == 2  # A file that states no reserve has two streams reserved.


def test_a_mono_legato_takes_the_new_pitch_and_velocity_without_a_new_attack():
    samples, _ = sound(control(0, Ctl.MONO, 1), sine(0, 500), sine(400, 400, 81, velocity=50))
    assert pitch_hz(samples, 410, 700) == approx(878.9, abs=0.5)
    assert level_db(samples, 405, 420) == approx(level_db(samples, 200, 300) - 6, abs=0.3)


@pytest.mark.parametrize(("as_format", "rings_on"), [("ma3", True), ("phrase", False)])
def test_in_a_phrase_a_note_ends_the_tail_of_the_last_on_its_channel(as_format, rings_on):
    samples = sound(sine(0, 200, 69), sine(240, 400, 81), as_format=as_format)[0]
    power = np.abs(np.fft.rfft(stretch(samples, 300, 400) * np.hanning(4800)))
    assert (power[44] > 0.05 * power[88]) == rings_on


def test_a_closed_hi_hat_stops_the_open_one():
    stopped, ringing = (sound(drum(0, 900, 46), drum(100, 50, key))[1]["released_at"][0] for key in (42, 38))
    assert (stopped, ringing != 100) == (100, True)


def test_a_drum_tone_sounds_at_its_own_key_and_missing_tones_fall_back():
    assert pitch_hz(sound(drum(patch=KIT))[0]) == approx(878.9, abs=0.5)
    assert np.array_equal(sound(drum(key=38, patch=KIT))[0], sound(drum(key=38))[0])
    assert np.array_equal(sound(note(patch=Patch(19, False, 124, 7)))[0], sound(note(program=19))[0])


def test_all_sound_off_is_at_once_and_all_notes_off_is_a_release():
    assert level_db(sound(sine(), control(200, Ctl.ALL_SOUND_OFF, 0))[0], 210, 400) < -100
    assert sound(sine(), control(200, Ctl.ALL_NOTES_OFF, 0))[1]["released_at"][0] == 200


def test_only_the_play_range_sounds_and_set_up_before_it_counts():
    samples, notes = sound(sine(0, 900, 50), control(100, Ctl.BEND, 0), sine(500, 900), play=Span(500, 1000))
    assert (len(samples), len(notes)) == (500 * 48, 1)
    assert pitch_hz(samples) == approx(391.5, abs=0.3)


@pytest.mark.parametrize(("program", "cents"), [(115, 50), (117, 50), (124, 10), (114, 100)])
def test_effect_programs_scale_their_keys_less(program, cents):
    low, high = (pitch_hz(play(song(note(key=key, program=program)))[0], 20, 400) for key in (60, 72))
    assert 1200 * np.log2(high / low) == approx(12 * cents, abs=25)


def test_mip_mutes_channels_and_the_vibrator_is_silent():
    events = (sine(), sine(channel=1), sine(channel=2), note(channel=3, patch=VIBRATOR))
    assert list(sound(*events, as_format="ma3-smf", mip=((3, 1), (1, 16), (0, 17)))[1]["channel"]) == [1]


STREAMS = (sine_wave(1, 500), sine_wave(2, 700))


def heard_hz(samples):
    frequencies, amplitudes = spectrum(stretch(samples, 150, 350))
    return [hertz for hertz in (500, 700) if amplitudes[np.abs(frequencies - hertz) < 3].max() > 0.02]


def test_a_stream_ignores_volume_and_bend_and_ends_with_its_gate():
    samples, _ = sound(drum(key=0), control(0, Ctl.VOLUME, 0, 9), control(0, Ctl.BEND, 0, 9), streams=STREAMS, end=500)
    assert heard_hz(samples) == [500]
    assert level_db(samples, 410, 500) < -100


def test_the_reserve_limits_streams_and_the_later_one_wins():
    events = (drum(0, 400, 0), drum(100, 300, 1))
    assert heard_hz(sound(*events, streams=STREAMS, stream_reserve=1)[0]) == [700]
    assert heard_hz(sound(*events, streams=STREAMS, stream_reserve=2)[0]) == [500, 700]


def test_a_pair_starts_together_with_its_wave_pans():
    setup = (
        control(0, Ctl.STREAM_PAIR, 2, stream=1),
        control(0, Ctl.WAVE_PAN, 0, stream=1),
        control(0, Ctl.WAVE_PAN, 127, stream=2),
    )
    samples, _ = sound(*setup, drum(key=1), streams=STREAMS)
    assert (heard_hz(samples[:, 0]), heard_hz(samples[:, 1])) == ([500], [700])
    assert heard_hz(sound(*setup, control(0, Ctl.STREAM_UNPAIR, 2, stream=1), drum(key=1), streams=STREAMS)[0]) == [700]


def test_channel_pan_moves_a_stream_unless_a_wave_pan_is_set():
    def right_db(*events):
        return level_db(sound(drum(key=0), *events, streams=STREAMS)[0][:, 1])

    left, off = control(0, Ctl.PAN, 0, 9), control(0, Ctl.WAVE_PAN, PAN_OFF, stream=1)
    assert right_db(left, off) - right_db() == approx(2.96, abs=0.05)
    assert max(right_db(left), right_db(left, off, control(0, Ctl.WAVE_PAN_CLEAR, 0, stream=1))) < -100


@pytest.mark.parametrize("channel", [0, -1])
@pytest.mark.parametrize(("kind", "value", "cents"), [(Ctl.FINE_TUNING, 50, 50), (Ctl.COARSE_TUNING, -3, -300)])
def test_a_general_midi_module_obeys_tunings(channel, kind, value, cents):
    plain, tuned = (pitch_hz(sound(sine(), control(0, kind, v, channel), as_format="midi")[0]) for v in (0, value))
    assert 1200 * np.log2(tuned / plain) == approx(cents, abs=1)
