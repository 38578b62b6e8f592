"""Other makers' recordings in MLD, from bytes laid out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smaf_author import convert, load, render
from smaf_formats.model.tones import Coding
from smaf_formats.yamaha import waves
from support import FIELD, GAMES, box, hexes, level_db, needs_field, needs_games, pitch_hz, sine_wave

YAMAHA = sine_wave().data.hex()
ROHM = "".join(YAMAHA[index + 1] + YAMAHA[index] for index in range(0, len(YAMAHA), 2))
G726 = sine_wave(coding=Coding.G726_4).data.hex()


def mld(*messages, events="", chunks=b""):
    track = b"".join(b"\0\xff\xff" + len(hexes(each)).to_bytes(2) + hexes(each) for each in messages)
    header = hexes('01 01 01 "sorc" 0001 00 "titl" 0000 "vers" 0004 "0301" "note" 0002 0001')
    return box("melo", len(header).to_bytes(2), header, chunks, box("trac", track, events, "60 FF DF 00"))


def adat(form, channels, codes):
    return mld(events="00 7F 00 00", chunks=box("adat", f'000B {form} 00 "adpm" 0003 08 04 0{channels}', codes))


@pytest.mark.parametrize(
    "data",
    [
        mld(f"61 83 00 45 00 {G726}"),
        mld(f"61 83 07 05 00 {G726}", "61 83 07 85"),
        mld(f"61 83 00 45 01 {G726[:1000]}", f"61 83 00 05 00 {G726[1000:]}"),
        mld(f"71 84 00 45 01 000007D0 {G726[:1000]}", f"71 84 00 45 00 00000000 {G726[1000:]}"),
        mld(f"21 83 00 05 {ROHM}"),
        mld(f"41 86 00 45 00 {ROHM}"),
        mld(f"31 10 07 02 01 1F40 {YAMAHA}", "31 10 09 02 7F"),
        mld(f"11 F0 02 00 01 {YAMAHA}", "11 F2 01 3F", "11 F1 00 00"),
        adat("80", 1, ROHM),
        adat("80", 2, ROHM * 2),
        adat("82", 1, YAMAHA),
    ],
    ids=lambda data: data[50:64].hex(),
)
def test_each_form_gives_the_sine(data):
    song = load(data)
    assert not song.flaws and [wave.length_ms for wave in song.streams] == [500]
    samples = np.array(waves.decode(song.streams[0])[-1])
    assert np.corrcoef(samples, np.sin(2 * np.pi * 500 * np.arange(4000) / 8000))[0, 1] > 0.98
    assert all(pitch_hz(render(convert(data, to=to))) == pytest.approx(500, abs=2) for to in ("ma3", "mld"))


def test_a_stored_recording_waits_and_the_volume_counts():
    assert not load(mld(f"61 83 00 05 00 {G726}")).notes
    assert load(mld("61 81 20", f"61 83 00 45 00 {G726}")).notes[0].velocity == 65


@pytest.mark.parametrize(
    "data",
    [
        mld(f"71 83 00 45 00 {G726}"),
        mld(f"61 83 00 7F 00 {G726}"),
        mld(f"61 83 00 45 01 {G726}"),
        mld(f"61 83 00 45 00 {G726}", f"21 83 00 05 {ROHM}"),
        adat("82", 2, YAMAHA * 2),
    ],
    ids=["disputed codec", "unknown rate", "no last part", "a second maker", "disputed stereo"],
)
def test_what_is_in_doubt_stays_an_audible_finding(data):
    assert any(flaw.audible for flaw in load(data).flaws)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["6183", "7184", "2183", "4186", "3110", "11F0", "11F1", "6181"]), st.binary(max_size=12)
        )
    )
)
def test_any_message_is_read(messages):
    song = load(mld(*(head + body.hex() for head, body in messages)))
    assert all(note.length > 0 and note.stream_id in {wave.id for wave in song.streams} for note in song.notes)


@needs_field
@pytest.mark.parametrize("name", ["adat-80", "adat-82", "makers-audio"])
def test_the_cases_from_the_field(name):
    song = load(FIELD / f"{name}.mld")
    assert not song.flaws and song.streams[0].length_ms == 1000
    assert level_db(render(song), 100, 400) > -30


@needs_games
def test_rohms_vector_decodes_exactly():
    wave = load(adat("80", 1, (GAMES / "rohm-vector.adpcm").read_bytes())).streams[0]
    expected = np.fromfile(GAMES / "rohm-vector.pcm", "<i2")
    assert len(expected) == 34_340 and np.array_equal(waves.decode(wave)[0][: len(expected)], expected)
