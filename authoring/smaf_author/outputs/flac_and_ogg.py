"""FLAC and Ogg Vorbis through libsndfile."""

import io
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import Any, BinaryIO

import numpy as np
import soundfile

from smaf_formats.errors import OptionError
from smaf_formats.samples import to_16_bits
from smaf_synth.player import Samples

# FM sound is rich in high partials, and the coders' default qualities leave it under 20 dB of signal to noise.
_SETTINGS: dict[str, dict[str, object]] = {
    "flac": {"format": "FLAC", "subtype": "PCM_16"},
    "ogg": {"format": "OGG", "subtype": "VORBIS", "compression_level": 0.3},
}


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


def write_flac_or_ogg(
    file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str], audio_format: str
) -> None:
    settings = _SETTINGS[audio_format]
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
