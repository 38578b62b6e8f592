"""MP3 and AAC through FFmpeg's libraries, whose LAME can trade quality for time and whose tags hold any text."""

import io
from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO, NamedTuple

import numpy as np

from smaf_synth.player import Samples

_BEST_KBIT = {48_000: 256, 44_100: 256, 32_000: 256, 12_000: 64, 11_025: 64, 8000: 64}
_MOST_KBIT_AT_MIDDLE_RATES = 160
_COMPACT_KBIT = (160, 128, 96, 80)
_COMPACT_BUDGET_KBIT = 16_000
_CAREFUL, _QUICK = 5, 9
_MOST_AAC_BITS = 224_000


class _Coder(NamedTuple):
    container: str
    codec: str
    options: dict[str, str]
    gain: float = 1


def write_mp3(
    file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str], kbit: int = 0, effort: int = _CAREFUL
) -> None:
    """At a constant bit rate, which lets a player seek exactly."""
    kbit = kbit or _BEST_KBIT.get(rate_hz, _MOST_KBIT_AT_MIDDLE_RATES)
    # Below 192 kbit/s LAME turns the sound down, by up to 5%.
    gain = 1 if kbit > _MOST_KBIT_AT_MIDDLE_RATES else 1 / 0.95
    coder = _Coder("mp3", "libmp3lame", {"b": f"{kbit}k", "compression_level": str(effort)}, gain)
    _write(file, blocks, rate_hz, tags, coder)


def write_aac(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str]) -> None:
    """In the MP4 form of Apple's devices, which is that of .m4a and .m4r alike."""
    bits_a_second = min(_MOST_AAC_BITS, 5 * rate_hz)
    _write(file, blocks, rate_hz, tags, _Coder("ipod", "aac", {"b": str(bits_a_second), "aac_coder": "fast"}))


def _write(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str], coder: _Coder) -> None:
    import av

    buffer = io.BytesIO()  # So that a failed write or Ctrl-C is not raised inside the library.
    with av.open(buffer, "w", format=coder.container) as container:
        container.metadata.update(tags)
        stream = container.add_stream(coder.codec, rate_hz, coder.options)
        assert isinstance(stream, av.AudioStream)
        frames = 0
        for block in filter(len, blocks):
            planes = np.ascontiguousarray((np.clip(block, -1, 1) * np.float32(coder.gain)).T)
            frame = av.AudioFrame.from_ndarray(planes, "fltp", "stereo")
            frame.sample_rate, frame.pts, frame.time_base = rate_hz, frames, Fraction(1, rate_hz)
            frames += len(block)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    file.write(buffer.getbuffer())


def compact_mp3(blocks: Iterable[Samples], rate_hz: int, length_s: float) -> bytes:
    """Quickly, at the best bit rate that keeps to about 2 MB."""
    kbit = next((kbit for kbit in _COMPACT_KBIT if kbit * length_s <= _COMPACT_BUDGET_KBIT), _COMPACT_KBIT[-1])
    buffer = io.BytesIO()
    write_mp3(buffer, blocks, rate_hz, {}, kbit, _QUICK)
    return buffer.getvalue()
