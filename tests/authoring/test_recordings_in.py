"""Recordings as FFmpeg's command makes them, held to the samples that come out of the ringtone."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from smaf_author import SmafError, convert, load, render
from support import EXAMPLES, RATE, level_db, needs, pitch_hz

pytestmark = needs("ffmpeg")
SINE = "-f lavfi -i sine=440:duration={}:sample_rate=44100"
PICTURE = "-f lavfi -i color=size=32x32:duration=8.5"


def ffmpeg(words):
    return subprocess.run(["ffmpeg", "-v", "error", *words.split()], capture_output=True, check=True).stdout


def assert_whole(path, cli):
    status, _, err = cli(path, "-o", "out.mmf")
    samples = render("out.mmf")
    assert (status, err, len(samples) / RATE) == (0, "", approx(8.5, abs=0.15))
    assert pitch_hz(samples, 7000, 8000) == approx(440, abs=0.5)
    return [level_db(samples, start_ms, start_ms + 10) for start_ms in range(200, 8200, 10)]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.mp3", "-q:a 4"),
        ("a.mp3", "-q:a 4 -write_xing 0"),
        ("a.m4a", ""),
        ("a.aac", ""),
        ("a.wma", ""),
        ("a.webm", ""),
        ("a.opus", ""),
        ("a.aiff", ""),
        ("a.mp4", PICTURE),
        ("a.flv", PICTURE),
        ("a.mpg", PICTURE),
        ("a.ts", PICTURE),
        ("a.ac3", ""),
        ("a.tta", ""),
        ("a.voc", ""),
    ],
)
def test_a_recording_is_read_to_its_end_without_holes(cli, name, flags):
    ffmpeg(f"{SINE.format(8.5)} {flags} {name}")
    Path(name).rename("no suffix")
    levels = assert_whole("no suffix", cli)
    assert max(levels) - min(levels) < 2


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_two_files_joined(cli, suffix):
    ffmpeg(f"{SINE.format(1.4)} a.{suffix}")
    ffmpeg(f"{SINE.format(7.1)} b.{suffix}")
    Path("joined").write_bytes(Path(f"a.{suffix}").read_bytes() + Path(f"b.{suffix}").read_bytes())
    assert_whole("joined", cli)


def test_flac_written_to_a_pipe(cli):
    Path("a.flac").write_bytes(ffmpeg(f"{SINE.format(8.5)} -f flac -"))
    assert_whole("a.flac", cli)


def test_amr_is_decoded_as_ffmpeg_decodes_it(cli):
    """RFC 4867, section 5: the magic, then frames of 20 ms. Any 31 bytes are a frame at 12.2 kbit/s."""
    chance = np.random.default_rng(1)
    Path("a.amr").write_bytes(b"#!AMR\n" + b"".join(b"\x3c" + chance.bytes(31) for _ in range(100)))
    theirs = np.frombuffer(ffmpeg("-i a.amr -ar 48000 -f f32le -"), "<f4")
    ours = render("a.amr")[:, 0]
    assert len(ours) == approx(2 * RATE, abs=100)
    assert max(np.corrcoef(ours[lag : lag + 90_000], theirs[:90_000])[0, 1] for lag in range(12)) > 0.85


def test_sides_in_opposite_phase_do_not_cancel(cli):
    ffmpeg(f"{SINE.format(8.5)} -af pan=stereo|c0=c0|c1=-1*c0 a.wav")
    assert min(assert_whole("a.wav", cli)) > -15


@pytest.mark.parametrize("suffix", ["mp3", "m4a", "ogg", "flac", "wma", "wav"])
def test_tags_become_the_title_and_artist(cli, suffix):
    ffmpeg(f"{SINE.format(1)} -metadata title=着信 -metadata artist=Me a.{suffix}")
    ringtone = load(convert(f"a.{suffix}").data)
    assert (ringtone.title, ringtone.metadata.artist) == ("着信", "Me")


def test_a_cut_file_and_a_silent_film_are_named(cli):
    ffmpeg(f"{SINE.format(8.5)} a.flac")
    Path("cut.flac").write_bytes(Path("a.flac").read_bytes()[:50_000])
    assert any(each.audible and "recording" in each.message for each in convert("cut.flac").findings)
    ffmpeg(f"{PICTURE} film.mp4")
    status, _, err = cli("film.mp4")
    assert (status, err.count("\n"), "no sound" in err) == (2, 1, True)


@pytest.fixture(scope="module")
def short_files(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("audio") / f"a.{suffix}" for suffix in ("mp3", "ogg", "m4a", "wav", "webm")]
    for path in paths:
        ffmpeg(f"{SINE.format(0.2)} {path}")
    return [path.read_bytes() for path in paths]


@given(st.integers(0, 4), st.lists(st.tuples(st.integers(4, 1200), st.integers(0, 255)), max_size=8))
def test_damage_gives_a_recording_or_one_line(short_files, which, changes):
    data = bytearray(short_files[which])
    for offset, value in changes:
        data[offset % len(data)] = value
    try:
        result = "\n" * (not load(bytes(data)).streams)
    except SmafError as error:
        result = str(error)
    assert "\n" not in result


def id3(**frames):
    """ID3v2.3: the header with its size in four bytes of seven bits, then each frame's name, size and flags."""
    body = b"".join(name.encode() + len(data).to_bytes(4) + bytes(2) + data for name, data in frames.items())
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def bare(form, seconds=8.5):
    return ffmpeg(f"{SINE.format(seconds)} -id3v2_version 0 -write_xing 0 -f {form} -")


def rifx():
    samples = (9000 * np.sin(2 * np.pi * 440 * np.arange(68_000) / 8000)).astype(">i2").tobytes()
    body = b"WAVEfmt " + struct.pack(">IHHIIHH", 16, 1, 1, 8000, 16_000, 2, 16) + b"data"
    return b"RIFX" + (len(body) + 4 + len(samples)).to_bytes(4) + body + len(samples).to_bytes(4) + samples


def movie_behind_a_free_box():
    ffmpeg(f"{SINE.format(8.5)} a.mov")
    return Path("a.mov").read_bytes().replace(b"ftyp", b"free", 1)


COVER = id3(APIC=b"\0image/png\0\3\0" + np.random.default_rng(1).bytes(1_500_000))
ODD_STARTS = {
    "mid-frame": lambda: bare("mp3")[150:],
    "rifx": rifx,
    "free box": movie_behind_a_free_box,
    "aac behind a cover": lambda: COVER + bare("adts"),
    "flac behind a cover": lambda: COVER + bare("flac"),
    "mp3 with a MIDI file in its tag": lambda: id3(PRIV=b"x\0" + (EXAMPLES / "waltz.mid").read_bytes()) + bare("mp3"),
}


@pytest.mark.parametrize("kind", ODD_STARTS)
def test_a_recording_needs_no_signature_at_its_start(cli, kind):
    Path("in").mkdir()
    Path("in/a").write_bytes(ODD_STARTS[kind]())
    assert_whole("in/a", cli)
    assert cli("inspect", "in")[0] == 0


def test_text_pictures_and_playlists_stay_refused(cli):
    ffmpeg(f"{SINE.format(1)} a.wav")
    ffmpeg(f"{PICTURE} -frames:v 1 a.png -frames:v 1 a.jpg a.gif")
    playlist = "ffconcat version 1.0\nfile a.wav\n"
    texts = {
        "words.mp3": b"Some words.\n" * 50,
        "list": playlist.encode(),
        "list-with-a-zero": playlist.encode() + b"#\0",
        "a.m3u8": b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.wav\n#EXT-X-ENDLIST\n#\0",
        "wide.txt": "Some words.\n".encode("utf-16") * 50,
        "noise.gsm": np.random.default_rng(2).bytes(9900),
    }
    for name, data in texts.items():
        Path(name).write_bytes(data)
    for name in (*texts, "a.png", "a.jpg", "a.gif"):
        status, _, err = cli(name)
        assert (status, err.count("\n"), "check that it is the file you meant" in err) == (2, 1, True), name


def test_a_midi_file_behind_mp3_frames_is_still_a_midi_file():
    assert load(bare("mp3", 1) + (EXAMPLES / "waltz.mid").read_bytes()).title == "Lantern Waltz"


def test_the_default_track_is_taken(cli):
    other = "-f lavfi -i sine=880:duration=8.5"
    ffmpeg(f"{other} {SINE.format(8.5)} -map 0 -map 1 -disposition:a:0 0 -disposition:a:1 default a.mkv")
    assert_whole("a.mkv", cli)


def with_id3v2(title):
    return id3(TIT2=b"\0" + title) + bare("mp3", 1)


def with_id3v1(title):
    return bare("mp3", 1) + b"TAG" + title.ljust(125, b"\0")


def with_info_chunk(title):
    ffmpeg(f"{SINE.format(1)} -y -metadata title={'x' * len(title)} a.wav")
    return Path("a.wav").read_bytes().replace(b"x" * len(title), title, 1)


@pytest.mark.parametrize("tagged", [with_id3v2, with_id3v1, with_info_chunk])
@pytest.mark.parametrize(
    ("title", "stored_as", "given"),
    [
        ("Müde Füße", "latin-1", None),
        ("あさのうた", "cp932", None),
        ("あさ", "utf-8", None),
        ("Πρωί", "cp1253", "cp1253"),
    ],
)
def test_old_tags_are_read_as_midi_titles_are(cli, tagged, title, stored_as, given):
    result = convert(tagged(title.encode(stored_as)), encoding=given)
    assert (load(result.data).title, result.remarks) == (title, ())


def test_a_tag_in_unicode_is_not_read_in_another_encoding():
    result = convert(id3(TIT2=b"\1" + "Müde Füße".encode("utf-16")) + bare("mp3", 1), encoding="cp932")
    assert (result.song.title, "--encoding has no effect" in result.remarks[0]) == ("Müde Füße", True)


@pytest.mark.parametrize("suffix", ["amr", "3gp"])
@pytest.mark.parametrize(
    ("magic", "speech", "speech_bytes", "noise"), [(b"#!AMR\n", 7, 31, 8), (b"#!AMR-WB\n", 2, 32, 9)]
)
def test_a_pause_in_amr_keeps_its_length(cli, suffix, magic, speech, speech_bytes, noise):
    chance = np.random.default_rng(1)
    second = b"".join(bytes([speech << 3 | 4]) + chance.bytes(speech_bytes) for _ in range(50))
    pause = (bytes([noise << 3 | 4]) + chance.bytes(5) + b"\x7c" * 9) * 5
    Path("a.amr").write_bytes(magic + second + pause + second)
    ffmpeg("-i a.amr -c copy a.3gp")
    result = convert(f"a.{suffix}")
    samples = render(result)
    assert (len(samples) / RATE, [each for each in result.findings if each.audible]) == (approx(3, abs=0.01), [])
    assert level_db(samples, 1100, 1900) < level_db(samples, 2100, 2900) - 25
