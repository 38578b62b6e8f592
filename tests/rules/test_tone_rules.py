from dataclasses import replace

import pytest

from smaf_formats import codec
from smaf_formats.model.events import Ctl, Patch
from smaf_formats.model.tones import Bank, Coding, Operator, Tone, Wave, WaveVoice
from smaf_formats.yamaha import waves
from support import (
    FOUR_OPERATORS,
    TWO_OPERATORS,
    USER,
    control,
    drum,
    fitted,
    found,
    note,
    severities,
    sine_wave,
    song,
    times,
    written,
)


def using(*tones, waves=(), **fields):
    notes = [note(100 * index, 90, tone.key or 60, patch=tone.patch) for index, tone in enumerate(tones)]
    return song(*notes, bank=Bank(tones, waves), **fields)


def test_four_operators_need_fm16():
    source = using(Tone(USER, 0, FOUR_OPERATORS))
    assert not found("tone", source)
    assert severities(found("tone", source, mode="fm32")) == ["error"]
    assert fitted(source, mode="fm32").song.bank.tones[0].voice == FOUR_OPERATORS._replace(
        alg=0, operators=FOUR_OPERATORS.operators[:2]
    )
    designed = using(Tone(USER, 0, FOUR_OPERATORS, two_operator=TWO_OPERATORS))
    assert fitted(designed, mode="fm32").song.bank.tones[0].voice == TWO_OPERATORS


@pytest.mark.parametrize(
    ("patch", "expected"),
    [(Patch(0, False, 124, 9), []), (Patch(0, False, 124, 10), ["warning"]), (Patch(0, False, 3, 0), ["error"])],
)
def test_a_tone_outside_the_user_banks_moves(patch, expected):
    source = using(Tone(patch, 0, TWO_OPERATORS), format="ma3")
    assert severities(found("tone", source)) == expected
    ready = fitted(source).song
    assert ready.notes[0].patch == ready.bank.tones[0].patch == (USER if expected else patch)


def test_tones_that_cannot_play_give_way_to_built_in_voices():
    missing = using(Tone(USER, 0, WaveVoice(Operator(), wave=3)))
    assert severities(found("tone", missing)) == ["error"]
    assert (fitted(missing).song.bank, fitted(missing).song.notes[0].patch) == (Bank(), Patch())
    assert severities(found("tone", using(Tone(USER, 0, TWO_OPERATORS)), "ma3-smf")) == ["warning"]
    assert severities(found("tone", using(Tone(USER, 0, WaveVoice(Operator(), rom=1))), "phrase")) == ["warning"]


def test_voice_count():
    def tones(count):
        return using(*(Tone(Patch(index % 128, False, 124, index // 128), 0, TWO_OPERATORS) for index in range(count)))

    assert not found("voice-count", tones(128))
    assert severities(found("voice-count", tones(129))) == ["error"]
    assert len(fitted(tones(129)).song.bank.tones) == 128
    programs = [note(100 * index, 90, program=index) for index in range(128)]
    assert not found("voice-count", song(*programs[1:]), "mld")
    assert severities(found("voice-count", song(*programs), "mld")) == ["error"]
    assert len({event.patch for event in fitted(song(*programs), "mld").song.notes}) == 127


def sampled(samples, envelope=None, loop_point=None, **fields):
    last = len(samples) - 1
    voice = WaveVoice(
        envelope or Operator(), mode=3, loop_point=last if loop_point is None else loop_point, end_point=last
    )
    return using(Tone(USER, 0, voice), waves=(waves.encode(0, samples, Coding.SIGNED_8),), **fields)


def test_tone_memory():
    assert not found("tone-memory", sampled([0] * 8162))
    assert severities(found("tone-memory", sampled([0] * 8163))) == ["error"]
    assert fitted(sampled([0] * 8163)).song.bank == Bank()
    with_stream = replace(sampled([0] * 7140), streams=(sine_wave(),))
    assert found("tone-memory", with_stream.with_notes([*with_stream.notes, drum(key=0)]))


def test_tone_memory_keeps_the_most_used():
    tones = [Tone(USER._replace(program=n), 0, WaveVoice(Operator(), wave=n)) for n in (0, 1)]
    source = using(*tones, tones[1], waves=tuple(Wave(n, Coding.SIGNED_8, bytes(5000)) for n in (0, 1)))
    assert [wave.id for wave in fitted(source).song.bank.waves] == [1]


def test_wave_dc():
    assert not found("wave-dc", sampled([768] * 200, Operator(rr=2)))
    assert not found("wave-dc", sampled([5000, -256] * 50, loop_point=10))
    for source in (
        sampled([1024] * 200),
        sampled([0] * 200, Operator(rr=1)),
        sampled([0] * 9, Operator(xof=1, sr=1)),
        sampled([9000, 3000] * 50, loop_point=10),
    ):
        assert severities(found("wave-dc", source)) == ["warning"]
        assert not found("wave-dc", codec.read(written(source)))
    finished = sampled([1024] * 200, format="ma3")
    assert (found("wave-dc", finished)[0].fix, fitted(finished).song.bank) == (None, finished.bank)


def streaming(*streams, events=(), **fields):
    return song(*(events or [drum(key=0)]), streams=streams, **fields)


@pytest.mark.parametrize(
    ("coding", "inside", "outside"),
    [(Coding.ADPCM, 24000, 24001), (Coding.ADPCM, 4000, 3999), (Coding.SIGNED_8, 12000, 12001)],
)
def test_stream_rates(coding, inside, outside):
    assert not found("stream", streaming(sine_wave(rate_hz=inside, coding=coding), format="ma3"))
    source = streaming(sine_wave(rate_hz=outside, coding=coding), format="ma3")
    assert severities(found("stream", source)) == ["error"]
    assert codec.read(written(source)).streams[0].length_ms == pytest.approx(500, abs=1)


def test_stream_length_number_and_reserve():
    assert not found("stream", streaming(sine_wave(length_ms=21)))
    assert severities(found("stream", streaming(sine_wave(length_ms=20)))) == ["error"]
    assert fitted(streaming(sine_wave(length_ms=20))).song.streams[0].length_ms > 20
    assert severities(found("stream", streaming(sine_wave(), sine_wave(33)))) == ["error"]
    both = streaming(sine_wave(), sine_wave(2), events=(drum(key=0), drum(key=1)), format="ma3", stream_reserve=1)
    assert (severities(found("stream", both)), fitted(both).song.stream_reserve) == (["warning"], 2)


def test_stream_messages():
    for event in (
        control(0, Ctl.STREAM_PAIR, 1, stream=1),
        control(100, Ctl.STREAM_PAIR, 2, stream=1),
        control(100, Ctl.WAVE_PAN, 0, stream=1),
    ):
        assert severities(found("stream", streaming(sine_wave(), events=(drum(key=0), event)))) == ["warning"]
    assert not found("stream", streaming(sine_wave(), events=(drum(key=0), control(0, Ctl.WAVE_PAN, 0, stream=1))))


def test_stereo_becomes_a_pair_and_in_mld_two_notes():
    source = streaming(Wave(1, Coding.ADPCM, b"\x71" * 800, 8000, 2))
    ready = codec.read(written(source))
    assert [wave.data[0] for wave in ready.streams] == [0x11, 0x77]
    assert [(event.kind, event.stream, event.value) for event in ready.controls[1:]] == [
        (Ctl.STREAM_PAIR, 1, 2),
        (Ctl.WAVE_PAN, 1, 0),
        (Ctl.WAVE_PAN, 2, 127),
    ]
    assert times(codec.read(written(source, "mld"))) == [(0, 0), (0, 1)]


def test_a_long_stream_is_cut_into_pieces_for_mld():
    ready = codec.read(
        written(streaming(sine_wave(length_ms=10_000, rate_hz=16000), events=[drum(0, 10_000, 0)]), "mld")
    )
    assert (times(ready), [wave.length_ms for wave in ready.streams]) == ([(0, 0), (8000, 1)], [8000, 2000])


def test_a_target_without_streams_says_so():
    assert found("stream", streaming(sine_wave(), events=(note(), drum(key=0))), "phrase")[0].audible


def test_the_ma3_takes_32_wavetable_tones():
    def tones(count):
        return using(*(Tone(USER._replace(program=n), 0, WaveVoice(Operator(), rom=1)) for n in range(count)))

    assert [severities(found("voice-count", tones(count))) for count in (32, 33)] == [[], ["warning"]]
    assert len(fitted(tones(33)).song.bank.tones) == 32


def test_a_pair_is_two_streams_and_two_is_the_limit():
    stereo = Wave(1, Coding.ADPCM, b"\x71" * 4000, 8000, 2)
    source = streaming(stereo, sine_wave(2), events=(drum(key=0), drum(100, 300, 1)))
    assert found("polyphony", source)[0].message.startswith("3 streams sound at once")


def test_a_file_that_states_no_reserve_has_two_wavetable_voices_less():
    source = song(*(drum(key=key) for key in (35, 36, 38, 40, 41, 43, 45)), format="ma3", mode="fm16")
    assert "states no stream reserve" in found("stream", source)[0].message
    assert not found("stream", replace(source, stream_reserve=0))
