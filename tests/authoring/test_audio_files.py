"""Every sound that is written, decoded by FFmpeg and held against the samples that it was made of."""

import base64
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from smaf_author import render
from support import EXAMPLES, needs

SONG = EXAMPLES / "morning.mid"
LONGEST_CODER_DELAY_FRAMES = 2400


def by_ffmpeg(path, rate_hz):
    command = ["ffmpeg", "-v", "error", "-i", path, "-ar", str(rate_hz), "-f", "f32le", "-"]
    return np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, "<f4").reshape(-1, 2)


def by_libsndfile(path, rate_hz):
    samples, stated_hz = soundfile.read(path)
    assert stated_hz == rate_hz
    return samples


def signal_to_noise_db(wanted, decoded):
    """The worse of the two sides, once the coder's delay is taken out."""
    assert abs(len(decoded) - len(wanted)) <= 2 * LONGEST_CODER_DELAY_FRAMES
    opening = wanted[:20_000, 0]
    delay = np.argmax(np.correlate(decoded[: len(opening) + LONGEST_CODER_DELAY_FRAMES, 0], opening))
    length = min(len(wanted), len(decoded) - delay)
    noise = wanted[:length] - decoded[delay : delay + length]
    return (10 * np.log10((wanted[:length] ** 2).sum(axis=0) / (noise**2).sum(axis=0))).min()


@pytest.mark.parametrize("decode", [by_libsndfile, pytest.param(by_ffmpeg, marks=needs("ffmpeg"))])
@pytest.mark.parametrize("rate_hz", [48_000, 22_050])
@pytest.mark.parametrize(("suffix", "least_db"), [("wav", 65), ("flac", 65), ("ogg", 20), ("mp3", 20)])
def test_a_preview_decodes_to_the_sound(cli, suffix, least_db, rate_hz, decode):
    assert cli("preview", SONG, "--end", 5, "--rate", rate_hz, "-o", f"a.{suffix}")[0] == 0
    assert signal_to_noise_db(render(SONG, end=5, rate=rate_hz), decode(f"a.{suffix}", rate_hz)) >= least_db


@needs("ffmpeg")
def test_both_players_of_a_report_decode_to_their_sound(cli):
    assert cli(SONG, "-o", "a.mmf", "--report")[0] == 0
    coded = re.findall(r'data:audio/mpeg;base64,([^"]*)', Path("a.report.html").read_text(encoding="utf-8"))
    sounds = (render(SONG, unconverted=True), render("a.mmf"))
    for text, wanted in zip(coded, sounds, strict=True):
        Path("player.mp3").write_bytes(base64.b64decode(text))
        assert signal_to_noise_db(wanted, by_ffmpeg("player.mp3", 48_000)) >= 20
