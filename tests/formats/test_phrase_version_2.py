"""The MA-5's phrases, from bytes worked out by hand and from real files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smaf_author import InputError, convert, lint, load, render
from smaf_author.pipeline.conversion import convert_song
from smaf_author.request.options import checked
from smaf_formats.model.events import BUILT_IN_KIT, Ctl, Patch
from smaf_formats.model.tones import WaveVoice
from smaf_formats.targets.table import PHRASE_2
from support import FIELD, GAMES, box, level_db, mmmd, needs_field, needs_games, pitch_hz, sine_wave, values

SINE = "00 79 80  00 80 F0 FC 00 10 00  00 80 F0 00 00 10 00"
REAL = ["0", "0_2", "1", "1_2", "2", "4", "6", "7", "7_2", "9"]


def fm_voice(place):
    return box("EXVO", f"FF F0 17 43 05 01 {place}", SINE, "F7")


def phrase(sequence, *voices):
    return mmmd(box("CNTI", "00 F0 01 00 00"), box("MMMG", "02 14", box("VOIC", *voices), box("SEQU", sequence)))


def test_a_voice_has_a_number_and_an_undefined_one_is_a_piano():
    song = load(phrase("00 00 30 45  00 1C 05  05 00 30 00  00 1C 05", fm_voice("01 45")))
    assert (song.format, [note.key for note in song.notes]) == ("phrase", [60, 60])
    assert [note.patch for note in song.notes] == [song.bank.tones[0].patch, Patch(0)]


def test_a_bank_waits_for_a_program():
    song = load(phrase("00 00 31 00  00 1C 05  05 00 30 49  00 1C 05", fm_voice("01 00")))
    assert [note.patch for note in song.notes] == [song.bank.tones[0].patch, Patch(73)]


def test_drums_have_general_midi_keys_and_cut_each_other():
    song = load(phrase("00 00 31 80  00 00 30 00  00 00 32 02  00 01 0A  04 02 0A  00 11 0A  0A 3C 05"))
    assert [(note.tick, note.length, note.key) for note in song.notes] == [(0, 4, 35), (4, 10, 47)]
    assert {note.patch for note in song.notes} == {BUILT_IN_KIT}


def test_an_undefined_drum_of_its_own_is_silent():
    song = load(phrase("00 00 31 81  00 00 30 00  00 02 05  05 03 05", fm_voice("81 02")))
    assert ([note.key for note in song.notes], song.bank.tones[0].key) == ([36], 36)
    assert "drum 37 has no voice" in song.flaws[0].message


@pytest.mark.parametrize(("velocity", "measured_db"), [(100, -3.5), (64, -11.0), (32, -22.6)])
def test_velocity_is_as_on_the_ma5_player(velocity, measured_db):
    sound = render(phrase(f"00 1C 14  19 00 36 {velocity:02X}  00 1C 14", fm_voice("01 00")))
    assert level_db(sound, 600, 800) - level_db(sound, 100, 300) == pytest.approx(measured_db, abs=0.3)


def test_long_modulation_counts():
    assert values(load(phrase("00 00 33 21  00 1C 05")), Ctl.MODULATION) == [(0, 0x21)]


def wave_and_voice():
    codes = sine_wave(length_ms=400).data
    wave = box("EXWV", "FF F1", (len(codes) + 5).to_bytes(2, "little"), "43 05 00 03", codes, "F7")
    return wave, box("EXVO", "FF F0 16 43 05 02 01 00  1F40 78 00  00 80 F0 00 00  0000 0C7F 0C7F 03  F7")


def test_a_wave_plays_at_its_own_rate_on_key_60():
    data = phrase("00 1C 14", *wave_and_voice())
    assert pitch_hz(render(data)) == pytest.approx(500, abs=2)
    assert isinstance(convert(data, to="ma5").song.bank.tones[0].voice, WaveVoice)
    assert load(convert_song(load(data), PHRASE_2, checked({})).conversion.data).bank == load(data).bank


def test_a_wave_after_its_voice_is_an_audible_finding():
    assert any(finding.audible for finding in lint(phrase("00 1C 14", *reversed(wave_and_voice()))))


@given(st.binary(max_size=60), st.binary(max_size=60), st.sampled_from(["EXVO", "EXWV"]))
def test_any_bytes_are_read_or_refused(sequence, voice, name):
    data = phrase(sequence, box(name, "FF F0", bytes([len(voice)]), "43 05", voice))
    try:
        assert all(note.length > 0 for note in load(data).notes)
    except InputError as error:
        assert "\n" not in str(error)


@needs_field
def test_one_voice_sounds_alike_in_both_versions():
    assert np.array_equal(*(render(FIELD / f"voice-version-{version}.spf") for version in (1, 2)))


@needs_games
@pytest.mark.parametrize("name", REAL)
def test_real_ones_are_read_whole_and_convert(name):
    path = GAMES / f"phrases/ma5_{name}.spf"
    song, twin = load(path), load(GAMES / f"phrases/{name}.spf")
    assert not [finding for finding in lint(path) if finding.audible or finding.severity == "error"]
    if not any(note.patch.drum for note in song.notes):
        assert [(note.tick, note.key) for note in song.notes] == [(note.tick, note.key) for note in twin.notes]
    again = convert_song(song, PHRASE_2, checked({})).conversion
    assert again.kept_notes == len(song.notes)
    assert all(convert(path, to=to, end=5).verified for to in ("ma5", "phrase", "mld", "midi"))
