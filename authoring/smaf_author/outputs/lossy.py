"""MP3 through FFmpeg's libraries, whose LAME can trade quality for time and whose tags hold any text."""

import io
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from smaf_synth.player import Samples

_BEST_KBIT = {48_000: 256, 44_100: 256, 32_000: 256, 12_000: 64, 11_025: 64, 8000: 64}
_MOST_KBIT_AT_MIDDLE_RATES = 160
_COMPACT_KBIT = (160, 128, 96, 80)
_COMPACT_BUDGET_KBIT = 16_000
_CAREFUL, _QUICK = 5, 9


def write_mp3(
    file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str], kbit: int = 0, effort: int = _CAREFUL
) -> None:
    """At a constant bit rate, which lets a player seek exactly."""
    import av

    kbit = kbit or _BEST_KBIT.get(rate_hz, _MOST_KBIT_AT_MIDDLE_RATES)
    buffer = io.BytesIO()  # So that a failed write or Ctrl-C is not raised inside the library.
    with av.open(buffer, "w", format="mp3") as container:
        container.metadata.update(tags)
        stream = container.add_stream("libmp3lame", rate_hz, {"b": f"{kbit}k", "compression_level": str(effort)})
        assert isinstance(stream, av.AudioStream)
        # Below 192 kbit/s LAME turns the sound down, by up to 5%.
        gain = np.float32(1 if kbit > _MOST_KBIT_AT_MIDDLE_RATES else 1 / 0.95)
        for block in filter(len, blocks):
            planes = np.ascontiguousarray((np.clip(block, -1, 1) * gain).T)
            frame = av.AudioFrame.from_ndarray(planes, "fltp", "stereo")
            frame.sample_rate = rate_hz
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    file.write(buffer.getbuffer())


def compact_mp3(blocks: Iterable[Samples], rate_hz: int, length_s: float) -> bytes:
    """Quickly, at the best bit rate that keeps to about 2 MB."""
    kbit = next((kbit for kbit in _COMPACT_KBIT if kbit * length_s <= _COMPACT_BUDGET_KBIT), _COMPACT_KBIT[-1])
    buffer = io.BytesIO()
    write_mp3(buffer, blocks, rate_hz, {}, kbit, _QUICK)
    return buffer.getvalue()
