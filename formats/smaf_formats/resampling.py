"""Sound at another sample rate, through FFmpeg's resampler."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np
from av.filter import Graph
from numpy.typing import NDArray

_Samples = NDArray[np.float32]
"""Frames by one or two channels."""

_TAPS = 128
_FILTER = f"filter_size={_TAPS}:cutoff=0.95:kaiser_beta=10"
"""Flat up to 90% of the band, with aliases under -110 dB. The default filter lets them through at -17 dB."""


class _Resampler:
    def __init__(self, from_hz: int, to_hz: int, channels: int) -> None:
        self._from_hz, self._channels = from_hz, channels
        self._layout = "mono" if channels == 1 else "stereo"
        self._graph = Graph()
        source = f"sample_rate={from_hz}:sample_fmt=flt:channel_layout={self._layout}:time_base=1/{from_hz}"
        self._graph.link_nodes(
            self._graph.add("abuffer", source),
            self._graph.add("aresample", f"{to_hz}:{_FILTER}:osf=flt"),
            self._graph.add("abuffersink"),
        ).configure()

    def feed(self, block: _Samples) -> _Samples:
        """As much of the result as is known by now."""
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block).reshape(1, -1), "flt", self._layout)
        frame.sample_rate = self._from_hz
        self._graph.push(frame)
        ready = [np.zeros(0, np.float32)]
        while True:
            try:
                pulled = self._graph.pull()
            except av.BlockingIOError:
                return np.concatenate(ready).reshape(-1, self._channels)
            assert isinstance(pulled, av.AudioFrame)
            ready.append(np.asarray(pulled.to_ndarray()[0], np.float32))


def resampled_blocks(blocks: Iterable[_Samples], from_hz: int, to_hz: int) -> Iterator[_Samples]:
    """The result lasts as long as the source, to the nearest frame, and is not delayed."""
    if from_hz == to_hz:
        yield from blocks
        return
    resampler = None
    taken = given = 0
    for block in filter(len, blocks):
        resampler = resampler or _Resampler(from_hz, to_hz, block.shape[1])
        result = resampler.feed(block)
        taken += len(block)
        given += len(result)
        yield result
    # Silence pushes out what the filter still holds. FFmpeg's own flush loses a sound that is shorter than the filter.
    missing = round(Fraction(taken * to_hz, from_hz)) - given
    while resampler and missing > 0:
        result = resampler.feed(np.zeros((_TAPS, block.shape[1]), np.float32))[:missing]
        missing -= len(result)
        yield result


def resampled(samples: _Samples, from_hz: int, to_hz: int) -> _Samples:
    seconds = (samples[start : start + from_hz] for start in range(0, len(samples), from_hz))
    return np.concatenate([samples[:0], *resampled_blocks(seconds, from_hz, to_hz)])
