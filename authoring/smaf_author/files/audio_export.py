"""Sound into audio files, and out of the loudspeaker."""

import io
import shutil
import subprocess
import sys
import wave
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from smaf_author.files.outputs import Destination, Outputs, writing
from smaf_formats.errors import OptionError, OutputError
from smaf_formats.model.tones import Wave
from smaf_formats.samples import peak_of, to_16_bits
from smaf_formats.yamaha import waves
from smaf_synth.player import Samples

# FM sound is rich in high partials, and the coders' default qualities leave it under 20 dB of signal to noise.
_FORMATS: dict[str, dict[str, object]] = {
    ".wav": {"format": "WAV"},
    ".flac": {"format": "FLAC", "subtype": "PCM_16"},
    ".ogg": {"format": "OGG", "subtype": "VORBIS", "compression_level": 0.3},
    ".mp3": {"format": "MP3", "bitrate_mode": "VARIABLE", "compression_level": 0.0},
}
_COMPACT_LEVELS = {160: 0.0, 128: 0.2, 96: 0.4, 80: 0.5}
"""By bit rate in kbit/s, the compression level that gives it at 16 to 24 kHz."""
_COMPACT_BUDGET_KBIT = 16_000
_CONSTANT_RATE_GAIN = 0.95
"""At a constant bit rate LAME turns the sound down by this much."""
_MP3_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_MAX_WAV_FRAMES = 2**30 - 100
_PLAY_COMMANDS = (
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
    settings = _FORMATS.get(destination.path.suffix.lower(), _FORMATS[".wav"])
    container = settings["format"]
    partial = outputs.stage(destination)
    frames, peak = 0, 0.0

    def measured() -> Iterator[Samples]:
        nonlocal frames, peak
        for block in blocks:
            frames, peak = frames + len(block), max(peak, peak_of(block))
            if container == "WAV" and frames > _MAX_WAV_FRAMES:
                raise OutputError("the sound is too long for a WAV file; use fewer --loops, or FLAC")
            yield block

    with writing(destination.path), partial.open("w+b") as file:
        if container == "WAV":
            _write_wav(file, measured(), rate_hz)
        else:
            _write_compressed(file, measured(), rate_hz, **settings)
    return Written(1000 * frames / rate_hz, peak)


def _write_wav(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int) -> None:
    """The standard library does this, and loading libsndfile would be a noticeable part of a preview's time."""
    with wave.open(file, "wb") as output:
        output.setparams((2, 2, rate_hz, 0, "NONE", ""))
        for block in blocks:
            output.writeframesraw(to_16_bits(block).tobytes())


class _Guarded(io.RawIOBase):
    """Keeps a failed write's error for later, since an exception cannot pass through libsndfile."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.error: OSError | None = None

    def _attempt(self, action: Callable[[], int], fallback: int) -> int:
        try:
            return fallback if self.error else action()
        except OSError as error:
            self.error = error
            return fallback

    def write(self, data: Any) -> int:
        return self._attempt(lambda: self._file.write(data), len(data))

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt(lambda: self._file.seek(offset, whence), offset)

    def tell(self) -> int:
        return self._attempt(self._file.tell, 0)


def _write_compressed(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, **settings: object) -> None:
    from concurrent.futures import ThreadPoolExecutor

    import soundfile

    guarded = _Guarded(file)
    # libsndfile calls back into Python, where Ctrl-C would be swallowed. Only the main thread receives signals.
    with ThreadPoolExecutor(1) as coder:
        output = coder.submit(soundfile.SoundFile, guarded, "w", rate_hz, 2, **settings).result()
        try:
            for block in takewhile(lambda _: not guarded.error, blocks):
                # libsndfile garbles 16-bit stereo on its way to MP3, so only the lossless format is given integers.
                frames = to_16_bits(block) if settings["format"] == "FLAC" else np.clip(block, -1, 1)
                coder.submit(output.write, frames).result()
        finally:
            coder.submit(output.close).result()
    if guarded.error:
        raise guarded.error


def compact_mp3(blocks: Iterable[Samples], rate_hz: int, length_s: float) -> bytes:
    """At a constant bit rate, which lets a browser seek exactly: the best that keeps to about 2 MB."""
    affordable = [kbit for kbit in _COMPACT_LEVELS if kbit * length_s <= _COMPACT_BUDGET_KBIT]
    level = _COMPACT_LEVELS[max(affordable, default=min(_COMPACT_LEVELS))]
    louder = (block / np.float32(_CONSTANT_RATE_GAIN) for block in blocks)
    buffer = io.BytesIO()
    _write_compressed(buffer, louder, rate_hz, format="MP3", bitrate_mode="CONSTANT", compression_level=level)
    return buffer.getvalue()


def wav_bytes(coded: Wave, rate_hz: int) -> bytes:
    """A stream or a tone's wave, sample for sample."""
    frames = np.stack([np.asarray(samples, np.int16)[: coded.frames] for samples in waves.decode(coded)], axis=1)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as output:
        output.setparams((coded.channels, 2, max(1, rate_hz), 0, "NONE", ""))
        output.writeframes(frames.tobytes())
    return buffer.getvalue()


def play_aloud(path: Path) -> None:
    """Through the first player that the system has."""
    if sys.platform == "win32" and path.suffix.lower() == ".wav":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    command = next((command for command in _PLAY_COMMANDS if shutil.which(command[0])), None)
    if command is None:
        raise OutputError(f"no audio player was found for --play; install FFmpeg or SoX, or open {path} yourself")
    result = subprocess.run([*command, path.resolve()], stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if result.returncode:
        raise OutputError(f"{command[0]} could not play the sound; check the audio device, or open {path} yourself")
