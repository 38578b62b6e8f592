"""`--program` with a recording or a SoundFont."""

import io
import json
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.samples import cents_off, falls_db, scale, sung
from peers import SOUND_FONT
from smaf_author import InputError, convert, load, render
from smaf_formats.audio.pitch import key_of
from smaf_formats.model.tones import WaveVoice
from smaf_formats.recordings.framing import sampler_chunk
from smaf_formats.soundfont import writer
from smaf_formats.soundfont.layout import Gen, Preset, Sample, Zone, timecents
from smaf_formats.soundfont.reader import Font
from studio_use import SONG
from support import RATE, drum, level_db, mido_notes, note, pitch_hz, song, stretch

needs_tim = pytest.mark.skipif(not SOUND_FONT.is_file(), reason="Debian's timgm6mb-soundfont is not installed")


def sine(hertz, seconds=1, rate_hz=44_100):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate_hz)) / rate_hz)


def saved(path, sound, rate_hz=44_100, **form):
    soundfile.write(path, sound, rate_hz, **form)
    return path


def with_sampler_chunk(path, key, fraction=0, loop=()):
    """By the RIFF specification's `smpl` chunk."""
    body = struct.pack("<9I", 0, 0, 22_675, key, fraction, 0, 0, bool(loop), 0)
    body += struct.pack("<6I", 0, 0, *loop, 0, 0) if loop else b""
    rest = path.read_bytes()[8:] + b"smpl" + struct.pack("<I", len(body)) + body
    path.write_bytes(b"RIFF" + struct.pack("<I", len(rest)) + rest)
    return path


def small_font():
    """Both presets have a looped sine of 440 Hz."""
    sample = Sample((sine(440, 0.1, 22_000) * 32_000).astype("<i2").tobytes(), 22_000, 69, (1000, 2000))
    plucked = {Gen.DECAY: timecents(5), Gen.SUSTAIN: 1000, Gen.SEMITONES: 12, Gen.CENTS: 50}
    presets = [("Soft Organ", 0, 5, {}), ("Soft Pluck", 8, 5, plucked)]
    return writer.write("Small", [Preset(*each[:3], [Zone(range(128), sample, each[3])]) for each in presets])


def sound_of(source, programs, **options):
    return render(convert(source, programs=programs, **options))


@pytest.mark.parametrize("to", ["ma3", "ma5"])
def test_a_recording_plays_three_octaves_in_tune_and_holds_its_notes(tmp_path, to):
    sound = sound_of(scale(), {1: saved(tmp_path / "a.wav", sung())}, to=to)
    assert np.abs(cents_off(sound)).max() < 10
    assert np.abs(falls_db(sound)).max() < 2


@pytest.mark.parametrize(
    ("name", "channels", "rate_hz", "form"),
    [("a.WAV", 2, 96_000, {"subtype": "PCM_24"}), ("a b.flac", 1, 8000, {}), ("a=b.aiff", 2, 22_050, {})],
)
def test_any_recording_is_trimmed_and_tuned(tmp_path, name, channels, rate_hz, form):
    sound = np.pad(sine(300, 0.5, rate_hz), rate_hz // 2)[:, None].repeat(channels, axis=1)
    heard = sound_of(song(note(0, 2000, 69)), {1: str(saved(tmp_path / name, sound, rate_hz, **form))})
    assert pitch_hz(heard) == pytest.approx(440, rel=0.004)
    assert level_db(heard, 20, 100) == pytest.approx(level_db(heard, 1800, 1900), abs=1.5)


@pytest.mark.parametrize(
    ("hertz", "seconds", "rate_hz"),
    [
        *((44_100 / frames, frames / 44_100, 44_100) for frames in (256, 600, 2048)),
        (220, 0.02, 44_100),
        (880, 0.05, 8000),
        (55, 0.21, 44_100),
        (220, 0.3, 44_100),
    ],
)
def test_a_single_cycle_or_a_short_tone_is_held_in_tune(tmp_path, hertz, seconds, rate_hz):
    sound = sound_of(scale(), {1: saved(tmp_path / "a.wav", sine(hertz, seconds, rate_hz), rate_hz)})
    assert np.abs(cents_off(sound)).max() < 10
    assert np.abs(falls_db(sound)).max() < 2


def test_the_silence_in_a_stated_loop_is_not_trimmed(tmp_path):
    path = saved(tmp_path / "a.wav", np.append(sine(1000, 0.002), np.zeros(112)))
    heard = sound_of(song(note(0, 3000, 57)), {1: with_sampler_chunk(path, 57, loop=(0, 199))})
    assert key_of(stretch(heard, 2000, 2900), RATE) == pytest.approx(57, abs=0.1)


def test_a_loop_does_not_click(tmp_path):
    heard = stretch(sound_of(song(note(0, 3000, 60)), {1: saved(tmp_path / "a.wav", sine(261.6, 0.5))}), 100, 2900)
    steepest = 2 * np.pi * 261.6 / RATE * np.abs(heard).max()
    assert np.abs(np.diff(heard)).max() < 1.5 * steepest


def test_a_sound_that_dies_away_is_not_held(tmp_path):
    plucked = sine(440, 0.5) * np.geomspace(1, 0.002, 22_050)
    heard = sound_of(song(note(0, 3000, 69)), {1: saved(tmp_path / "a.wav", plucked)})
    assert level_db(heard, 1000, 2900) < level_db(heard, 0, 100) - 50


def test_the_sampler_chunk_gives_the_pitch_and_the_loop(tmp_path):
    path = saved(tmp_path / "a.wav", np.append(sine(441, 0.4), sine(882, 0.4)))
    heard = sound_of(song(note(0, 3000, 57)), {1: with_sampler_chunk(path, 57, 2**31, loop=(4400, 8799))})
    assert pitch_hz(heard, 2000, 2900) == pytest.approx(441 * 2 ** (-0.5 / 12), rel=0.004)


def test_one_drum_is_replaced_and_the_others_stay(cli):
    source = convert(song(drum(0, key=38), drum(2000, key=36)), "a.mid", to="midi").data
    saved("snare.wav", sine(1000, 0.3))
    status, out, _ = cli("a.mid", "--program", "10:38=snare.wav", "--volume", 80)
    heard, plain = render("a.mmf"), render(convert(source, volume=80))
    assert (status, "channel 10, key 38: snare.wav gets" in out) == (0, True)
    assert pitch_hz(heard, 20, 200) == pytest.approx(1000, rel=0.004)
    assert level_db(heard, 2000, 2200) == pytest.approx(level_db(plain, 2000, 2200), abs=0.1)


@pytest.mark.parametrize("max_size", [None, 5000])
def test_three_samples_share_the_room_by_how_much_each_is_heard(tmp_path, max_size):
    notes = [note(1000 * i, 900, 64, channel) for channel, count in enumerate((16, 4, 1)) for i in range(count)]
    programs = {n: saved(tmp_path / f"{n}.wav", sung(300 + 10 * n)) for n in (1, 2, 3)}
    made = convert(song(*notes), programs=programs, max_size=max_size)
    bank = load(made.data).bank
    sizes = [len(wave.data) for wave in bank.waves]
    assert sizes == sorted(set(sizes), reverse=True) and len(sizes) == 3
    assert 0.7 < sum(sizes) / (max_size or 8176) < 1
    assert all(f"{size:,} bytes" in line for size, line in zip(sizes, made.remarks, strict=True))
    assert not [finding for finding in made.findings if finding.audible]


def test_the_drum_channel_becomes_a_melody(tmp_path):
    source = song(drum(0, key=60), drum(500, key=100))
    as_midi = mido_notes(convert(source, to="midi", programs={10: "strings"}).data)
    assert [(channel == 9, key, program) for _, channel, key, program in as_midi] == [(False, 60, 48), (False, 100, 48)]
    for sound in ("flute", saved(tmp_path / "a.wav", sine(300))):
        assert pitch_hz(sound_of(source, {10: sound})) == pytest.approx(261.6, rel=0.005)


@pytest.mark.parametrize("preset", ["5", "0/5", "soft organ", "Organ"])
def test_a_preset_is_named_in_any_way_and_its_loop_is_kept(tmp_path, preset):
    (tmp_path / "a.sf2").write_bytes(small_font())
    heard = sound_of(song(note(0, 3000, 57)), {1: f"{tmp_path / 'a.sf2'}:{preset}"})
    assert pitch_hz(heard, 2000, 2900) == pytest.approx(220, rel=0.003)
    assert level_db(heard, 100, 400) == pytest.approx(level_db(heard, 2600, 2900), abs=0.5)


def test_a_presets_tuning_and_envelope_are_kept(tmp_path):
    (tmp_path / "a.sf2").write_bytes(small_font())
    programs = dict.fromkeys((1, "10:57"), f"{tmp_path / 'a.sf2'}:8/5")
    heard = sound_of(song(note(0, 3000, 57), drum(4000, key=57)), programs)
    assert [pitch_hz(heard, ms + 20, ms + 300) for ms in (0, 4000)] == pytest.approx([452.9] * 2, rel=0.004)
    assert level_db(heard, 0, 200) - level_db(heard, 1000, 1200) == pytest.approx(20, abs=7)


@needs_tim
@pytest.mark.parametrize(("preset", "fall_db"), [(0, 29), (24, 25), (48, 0), (65, 0), (73, 2), (76, 0)])
def test_a_real_fonts_presets_fall_as_in_fluidsynth(preset, fall_db):
    sound = sound_of(scale(), {1: f"{SOUND_FONT}:{preset}"})
    assert np.median(falls_db(sound)) == pytest.approx(fall_db, abs=5)
    assert preset == 76 or np.abs(cents_off(sound)).max() < 10  # The bottle is mostly breath.


@needs_tim
def test_a_font_lists_its_presets_and_its_drums_need_no_mending(cli):
    listed = json.loads(cli("voices", "list", SOUND_FONT, "--json")[1])["presets"]
    assert (len(listed), listed[73]) == (136, {"bank": 0, "program": 73, "name": "Flute TB"})
    assert "128/0  Standard" in cli("voices", "list", SOUND_FONT)[1]
    made = convert(SONG, programs={f"10:{key}": f"{SOUND_FONT}:standard" for key in (36, 37, 70)})
    assert [type(tone.voice) for tone in load(made.data).bank.tones] == [WaveVoice] * 3
    assert not [finding for finding in made.findings if finding.rule in ("wave-dc", "tone")]


@pytest.mark.parametrize("options", [{}, {"ringtone": True}])
def test_a_kit_plays_each_drum_that_has_no_sample_of_its_own(tmp_path, options):
    hits = {key: (sine(hertz, 0.2, 22_000) * 32_000).astype("<i2").tobytes() for key, hertz in ((36, 500), (38, 800))}
    zones = [Zone(range(key, key + 1), Sample(data, 22_000, key, None), {}) for key, data in hits.items()]
    (tmp_path / "a.sf2").write_bytes(writer.write("Drums", [Preset("Kit", 128, 0, zones)]))
    programs = {10: f"{tmp_path / 'a.sf2'}:kit", "10:42": saved(tmp_path / "a.wav", sine(1300, 0.2))}
    heard = sound_of(song(drum(0, key=36), drum(1000, key=38), drum(2000, key=42)), programs, **options)
    assert [pitch_hz(heard, ms + 20, ms + 150) for ms in (0, 1000, 2000)] == pytest.approx([500, 800, 1300], rel=0.01)


@needs_tim
def test_a_kit_that_does_not_fit_keeps_its_main_drums_clear():
    hits = [drum(200 * beat, key=38) for beat in range(30)] + [drum(100 * key, key=key) for key in range(41, 60)]
    made = convert(song(*hits), programs={10: f"{SOUND_FONT}:standard"})
    tones = load(made.data).bank.tones
    assert 38 in [tone.key for tone in tones] and min(tone.voice.fs for tone in tones) > 7900
    assert "no room for more of the kit" in made.remarks[-1] and made.kept_notes == len(hits)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--program 1=a.sf2", "several presets; name one after a colon, such as 5 (Soft Organ), 8/5"),
        ("--program 1=a.sf2:soft", "several presets match 'soft'"),
        ("--program 1=a.sf2:9", "no preset '9'"),
        ("--program 1=cut.sf2:5", "cut.sf2: the SoundFont is damaged: it breaks off"),
        ("--program 1=none.wav", "none.wav cannot be read"),
        ("--program 1=silent.wav", "silent.wav: it is silent"),
        ("--program 1=text.wav", "neither a recording nor a SoundFont"),
        ("--program 10:38=a.wav", "choose from 36,37,70"),
        ("--program 10:36=flute", "give it a recording or a SoundFont"),
        ("--program 9=a.wav", "channel 9, which has no notes"),
        ("--voices a.wav", "as in --program 1=a.wav"),
        ("--voices a.sf2", "as in --program 1=a.sf2:PRESET"),
        *((f"--program 1=a.wav --to {to}", "cannot carry a sample") for to in ("ma2", "phrase", "mld", "midi", "ott")),
    ],
)
def test_a_mistake_gets_one_line(cli, flags, words):
    Path("a.sf2").write_bytes(small_font())
    Path("cut.sf2").write_bytes(small_font()[:3000])
    Path("text.wav").write_text("no sound")
    saved("a.wav", sine(440))
    saved("silent.wav", np.zeros(999))
    status, out, err = cli(SONG, *flags.split(), "-o", "out/")
    assert (status, out, err.count("\n"), words in err) == (2, "", 1, True), err


def test_no_output_replaces_a_sample(cli):
    before = Path(saved("a.wav", sine(440))).read_bytes()
    assert cli("preview", SONG, "--program", "1=a.wav", "-o", "a.wav", "--force")[0] == 2
    assert Path("a.wav").read_bytes() == before


def test_a_huge_font_is_read_only_where_it_is_needed(tmp_path):
    font, padding = small_font(), 900 * 2**20
    for name, is_usable in ((b"junk", True), (b"phdr", False)):
        with (path := tmp_path / "huge.sf2").open("wb") as file:
            file.write(font + name + struct.pack("<I", padding))
            file.truncate(len(font) + 8 + padding)
        if is_usable:
            assert convert(SONG, programs={1: f"{path}:5"}, end=2).verified
        else:
            with pytest.raises(InputError, match="8 MiB; use a smaller font"):
                convert(SONG, programs={1: f"{path}:5"})


def damaged(data, first):
    changes = st.lists(st.tuples(st.integers(first, len(data) - 1), st.sampled_from([0, 1, 2, 60, 127, 128, 255])))

    def changed(places):
        copy = bytearray(data)
        for place, value in places:
            copy[place] = value
        return bytes(copy)

    return changes.map(changed)


FONT = small_font()


@given(damaged(FONT, FONT.index(b"pdta")))
def test_a_damaged_font_gives_a_verified_ringtone_or_one_line(tmp_path_factory, data):
    (path := tmp_path_factory.mktemp("font") / "a.sf2").write_bytes(data)
    try:
        assert convert(song(note(0, 300), drum(0)), programs={1: f"{path}:5", "10:36": f"{path}:8/5"}).verified
    except InputError as error:
        assert "\n" not in str(error)


@given(damaged(FONT, 0), st.integers(0, len(FONT)))
def test_a_damaged_fonts_zone_lies_within_its_sample(data, cut):
    with suppress(InputError):
        font = Font(io.BytesIO(data[: cut if cut % 2 else None]))
        sample = font.zone(font.presets[0], 60).sample
        assert sample.data and (not sample.loop or 0 <= sample.loop[0] < sample.loop[1] <= len(sample.data) // 2)


@given(st.binary(max_size=70), st.integers(0, 127))
def test_any_sampler_chunk_gives_a_key_and_a_loop_that_make_sense(body, key):
    head = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + struct.pack("<HHIIHH", 1, 1, 8000, 16000, 2, 16)
    found = sampler_chunk(head + b"smpl\x3c\0\0\0" + bytes(12) + struct.pack("<I", key) + body)
    assert found is None if key == 0 else key <= found.key < key + 1
    assert not found or not found.loop_s or 0 <= found.loop_s[0] < found.loop_s[1]
