"""Recordings where there is no FFmpeg. A plain WAV is read and written here, and the page decodes the rest."""

import io
import re
import wave
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from smaf_formats.audio.resampling import resampled_blocks
from smaf_formats.audio.samples import to_16_bits
from smaf_formats.errors import FitError
from smaf_formats.model.song import Flaw
from smaf_formats.recordings import framing
from smaf_formats.recordings.content import Content, RecordingForm

_Samples = NDArray[np.float32]
_OTHER_KINDS = re.compile(rb"....ftyp|\x1a\x45\xdf\xa3|FORM....AIF|\xff[\xf1\xf9]", re.DOTALL)
_CODECS = {1: "pcm_u8", 2: "pcm_s16le"}
_MOST_DECODED_BYTES = 150 << 20

decoded: dict[tuple[bytes, int], bytes] = {}
"""What the page has made a plain WAV of, by the file and the rate."""


class NotDecodedError(BaseException):
    """Only the page can decode, and a worker cannot wait for it. So the call ends, and is made again afterwards."""

    def __init__(self, data: bytes, rate_hz: int) -> None:
        self.data, self.rate_hz = data, rate_hz

    def resolve(self, wav: bytes) -> None:
        while decoded and len(wav) + sum(map(len, decoded.values())) > _MOST_DECODED_BYTES:
            del decoded[next(iter(decoded))]
        decoded[self.data, self.rate_hz] = wav


def _bytes_of(content: Content) -> bytes:
    return content if isinstance(content, bytes) else content.read_bytes()


def _plain_wav(data: bytes) -> wave.Wave_read | None:
    with suppress(wave.Error, EOFError, RuntimeError):
        file = wave.open(io.BytesIO(data))  # noqa: SIM115 (it holds nothing but memory)
        return file if file.getsampwidth() in _CODECS and file.getnchannels() <= 2 and file.getframerate() else None
    return None


def sound_format(content: Content) -> str | None:
    data = _bytes_of(content)
    return framing.kind_of(data) or ("other" if _OTHER_KINDS.match(data) else None)


def stated_length_ms(content: Content) -> float:
    data = _bytes_of(content)
    file = _plain_wav(next((wav for (source, _), wav in decoded.items() if source == data), data))
    return 1000 * file.getnframes() / file.getframerate() if file else 0


class Decoder:
    def __init__(self, max_rate_hz: int, on_progress: Callable[[float, float], None]) -> None:
        self.rate_hz, self.is_stereo = max_rate_hz, False
        self.tags: dict[str, str] = {}
        self.flaws: list[Flaw] = []
        self._on_progress = on_progress

    def blocks(self, source: Content) -> Iterator[_Samples]:
        data = _bytes_of(source)
        file = _plain_wav(decoded.get((data, self.rate_hz), data))
        if file is None:
            raise NotDecodedError(data, self.rate_hz)
        self.rate_hz, self.is_stereo = min(self.rate_hz, file.getframerate()), file.getnchannels() == 2
        return resampled_blocks(self._stereo(file), file.getframerate(), self.rate_hz)

    def _stereo(self, file: wave.Wave_read) -> Iterator[_Samples]:
        width, channels = file.getsampwidth(), file.getnchannels()
        while data := file.readframes(1 << 16):
            values = np.frombuffer(data, "<i2" if width == 2 else "u1", len(data) // width // channels * channels)
            samples = values / np.float32(32768) if width == 2 else values / np.float32(128) - 1
            self._on_progress(file.tell(), file.getnframes())
            yield samples.astype(np.float32).reshape(-1, channels).repeat(2 // channels, axis=1)


def form_of(data: bytes) -> RecordingForm:
    if not (file := _plain_wav(data)):
        raise FitError("a browser can write only a plain WAV, which the old sound is not; install smaf-author for that")
    return RecordingForm("wav", _CODECS[file.getsampwidth()], file.getframerate(), file.getnchannels(), 0, 0)


def write(samples: _Samples, form: RecordingForm) -> bytes:
    buffer, values, is_narrow = io.BytesIO(), to_16_bits(samples), form.codec == _CODECS[1]
    with wave.open(buffer, "wb") as file:
        file.setparams((form.channels, 1 if is_narrow else 2, form.rate_hz, 0, "NONE", ""))
        file.writeframes((((values >> 8) + 128).astype(np.uint8) if is_narrow else values).tobytes())
    return buffer.getvalue()
