"""Sound into audio files, and out of the loudspeaker."""

import io
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import soundfile

from smaf_author.hearing import peak_of
from smaf_author.outputs import Destination, Outputs
from smaf_formats.audio import to_16_bits
from smaf_formats.errors import OptionError, OutputError
from smaf_synth.player import Samples

_FORMATS = {
    ".wav": ("WAV", "PCM_16"),
    ".flac": ("FLAC", "PCM_16"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
_MP3_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_PLAYERS = (
    ("afplay",),
    ("ffplay", "-nodisp", "-autoexit", "-loglevel", "error"),
    ("pw-play",),
    ("paplay",),
    ("play", "-q"),
    ("aplay", "-q"),
)


class Written(NamedTuple):
    length_ms: float
    peak: float


def check_name(path: Path, rate_hz: int) -> None:
    suffix = path.suffix.lower()
    if suffix not in _FORMATS and not (path.exists() and not suffix):
        raise OptionError(f"{path} does not name an audio format; end it with {', '.join(_FORMATS)}")
    if suffix == ".mp3" and rate_hz not in _MP3_RATES_HZ:
        raise OptionError(f"MP3 has no rate of {rate_hz} Hz; choose from {', '.join(map(str, _MP3_RATES_HZ))}")


def save(blocks: Iterable[Samples], rate_hz: int, destination: Destination, outputs: Outputs) -> Written:
    container, subtype = _FORMATS.get(destination.path.suffix.lower(), _FORMATS[".wav"])
    partial = outputs.stage(destination)
    frames, peak = 0, 0.0
    try:
        with (
            partial.open("wb") as raw,
            soundfile.SoundFile(raw.fileno(), "w", rate_hz, 2, subtype, format=container, closefd=False) as file,
        ):
            for block in blocks:
                frames, peak = frames + len(block), max(peak, peak_of(block))
                file.write(to_16_bits(block))
        with partial.open("rb") as raw:  # The encoders do not all tell of a write that failed.
            complete = container == "MP3" or soundfile.info(raw).frames == frames
    except (OSError, soundfile.SoundFileError, AssertionError):
        complete = False
    if not complete:
        raise OutputError(f"{destination.path} cannot be written whole; free some disk space, or use -o")
    return Written(1000 * frames / rate_hz, peak)


def compact_mp3(blocks: Iterable[Samples], rate_hz: int) -> bytes:
    """At a low constant bit rate, which lets a browser seek exactly."""
    buffer = io.BytesIO()
    with soundfile.SoundFile(
        buffer, "w", rate_hz, 2, format="MP3", compression_level=0.62, bitrate_mode="CONSTANT"
    ) as file:
        for block in blocks:
            file.write(to_16_bits(block))
    return buffer.getvalue()


def play(path: Path) -> None:
    """Through the first player that the system has."""
    if sys.platform == "win32" and path.suffix.lower() == ".wav":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    command = next((command for command in _PLAYERS if shutil.which(command[0])), None)
    if command is None:
        raise OutputError(f"no audio player was found for --play; install FFmpeg or SoX, or open {path} yourself")
    result = subprocess.run([*command, path.resolve()], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if result.returncode:
        raise OutputError(f"{command[0]} could not play the sound; check the audio device, or open {path} yourself")
