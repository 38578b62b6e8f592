"""Recordings as FFmpeg's command makes them, held to the samples that come out of the ringtone."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from smaf_author import SmafError, convert, load, render
from support import RATE, level_db, needs, pitch_hz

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
