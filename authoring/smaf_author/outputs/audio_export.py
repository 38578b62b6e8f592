"""Sound into audio files."""

import io
import wave
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from smaf_author.outputs.lossy import write_aac, write_mp3
from smaf_author.outputs.safe_writing import Destination, Outputs, writing
from smaf_formats.display import one_line
from smaf_formats.errors import OptionError, OutputError
from smaf_formats.model.song import Metadata
from smaf_formats.model.tones import Wave
from smaf_formats.samples import peak_of, to_16_bits
from smaf_formats.yamaha import waves
from smaf_synth.player import Samples

# FM sound is rich in high partials, and the coders' default qualities leave it under 20 dB of signal to noise.
_SOUNDFILE_SETTINGS: dict[str, dict[str, object]] = {
    "flac": {"format": "FLAC", "subtype": "PCM_16"},
    "ogg": {"format": "OGG", "subtype": "VORBIS", "compression_level": 0.3},
}
_WAV_TAGS = {"title": b"INAM", "artist": b"IART", "copyright": b"ICOP"}
_LONGEST_TAG = 255
_MAX_WAV_FRAMES = 2**30 - 100


class Written(NamedTuple):
    length_ms: float
    peak: float


def save(
    blocks: Iterable[Samples],
    rate_hz: int,
    audio_format: str,
    metadata: Metadata,
    destination: Destination,
    outputs: Outputs,
) -> Written:
    partial = outputs.stage(destination)
    texts = {"title": metadata.title, "artist": metadata.artist, "copyright": metadata.copyright}
    tags = {name: plain for name, text in texts.items() if (plain := one_line(text)[:_LONGEST_TAG])}
    frames, peak = 0, 0.0

    def measured() -> Iterator[Samples]:
        nonlocal frames, peak
        for block in blocks:
            frames, peak = frames + len(block), max(peak, peak_of(block))
            if audio_format == "wav" and frames > _MAX_WAV_FRAMES:
                raise OutputError("the sound is too long for a WAV file; use fewer --loops, or FLAC")
            yield block

    with writing(destination.path), partial.open("w+b") as file:
        if audio_format == "wav":
            write_wav(file, measured(), rate_hz, tags)
        elif audio_format == "mp3":
            write_mp3(file, measured(), rate_hz, tags)
        elif audio_format in ("m4a", "m4r"):
            write_aac(file, measured(), rate_hz, tags)
        else:
            _write_compressed(file, measured(), rate_hz, tags, **_SOUNDFILE_SETTINGS[audio_format])

    return Written(1000 * frames / rate_hz, peak)


def write_wav(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str]) -> None:
    """The standard library does this, and loading a coder would be a noticeable part of a preview's time."""
    with wave.open(file, "wb") as output:
        output.setparams((2, 2, rate_hz, 0, "NONE", ""))
        for block in blocks:
            output.writeframesraw(to_16_bits(block).tobytes())
    if tags:
        texts = (_riff_chunk(_WAV_TAGS[name], text.encode() + b"\0") for name, text in tags.items())
        file.seek(0, io.SEEK_END)
        file.write(_riff_chunk(b"LIST", b"INFO" + b"".join(texts)))
        size = file.tell() - 8
        file.seek(4)
        file.write(size.to_bytes(4, "little"))


def _riff_chunk(name: bytes, body: bytes) -> bytes:
    return name + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2)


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


def _write_compressed(
    file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str], **settings: object
) -> None:
    import soundfile

    guarded = _Guarded(file)
    # libsndfile calls back into Python, where Ctrl-C would be swallowed. Only the main thread receives signals.
    with ThreadPoolExecutor(1) as coder:
        try:
            output = coder.submit(soundfile.SoundFile, guarded, "w", rate_hz, 2, **settings).result()
        except soundfile.SoundFileError:
            raise OptionError(f"{settings['format']} has no rate of {rate_hz} Hz; choose another --rate") from None
        try:
            for name, text in tags.items():
                setattr(output, name, text)
            for block in takewhile(lambda _: not guarded.error, blocks):
                frames = to_16_bits(block) if settings["format"] == "FLAC" else np.clip(block, -1, 1)
                coder.submit(output.write, frames).result()
        finally:
            coder.submit(output.close).result()
    if guarded.error:
        raise guarded.error


def wav_bytes(coded: Wave, rate_hz: int) -> bytes:
    """A stream or a tone's wave, sample for sample."""
    frames = np.stack([np.asarray(samples, np.int16)[: coded.frames] for samples in waves.decode(coded)], axis=1)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as output:
        output.setparams((coded.channels, 2, max(1, rate_hz), 0, "NONE", ""))
        output.writeframes(frames.tobytes())
    return buffer.getvalue()
