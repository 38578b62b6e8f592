"""Audio files (WAV, FLAC, Ogg, MP3) as samples."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from smaf_formats.binary import limits
from smaf_formats.errors import InputError

_BLOCK_FRAMES = 1 << 15


class Recording(NamedTuple):
    samples: NDArray[np.float32]
    """Frames by channels, with full scale at 1."""
    rate_hz: int
    cut: bool
    """Whether the file goes on past the limit."""


def read(source: Path | bytes, max_rate_hz: int, max_channels: int) -> Recording:
    """Mixed down and resampled block by block, so that memory follows what is kept and not the file."""

    try:
        with (
            io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream,
            soundfile.SoundFile(stream) as file,
        ):
            rate_hz = min(file.samplerate, max_rate_hz)
            channels = file.channels if file.channels <= max_channels else 1
            resampler = soxr.ResampleStream(file.samplerate, rate_hz, channels)
            parts = []
            left = limits.MAX_AUDIO_SECONDS * file.samplerate
            while left and len(block := file.read(min(left, _BLOCK_FRAMES), "float32", always_2d=True)):
                left -= len(block)
                block = np.clip(np.nan_to_num(block), -8, 8)
                parts.append(resampler.resample_chunk(block if block.shape[1] == channels else block.mean(1)[:, None]))
            parts.append(resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True))
            cut = not left and len(file.read(1)) > 0
    except OSError as error:
        raise InputError(f"the audio file cannot be read ({error.strerror}); check the path") from None
    except (soundfile.SoundFileError, ValueError) as error:
        cause = str(getattr(error, "error_string", error)).rstrip(".")
        raise InputError(f"the audio cannot be decoded ({cause}); save it again as a WAV file") from None
    samples = np.concatenate(parts)
    if not len(samples):
        raise InputError("the audio file holds no sound; check that it is the file you meant")
    return Recording(samples, rate_hz, cut)
