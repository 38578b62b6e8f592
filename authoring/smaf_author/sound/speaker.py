"""The stand-in for a phone's speaker: both sides mixed, through a second-order high-pass. None has been measured."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from smaf_synth import chip
from smaf_synth.player import Samples

SHIPPED_LEVEL_DB = -16.7
"""The median `level_db` of 30 ringtones that came with phones, on Yamaha's MA-3 player."""
_HEARD_S = 20
_RESPONSE_MS = 50
"""By then the filter has stopped ringing."""


@cache
def _response(rate_hz: int, cutoff_hz: float) -> NDArray[np.float64]:
    """A Butterworth filter's answer to a click."""
    size = rate_hz * _RESPONSE_MS // 1000
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cutoff_hz / rate_hz)  # The bilinear transform.
    return np.fft.irfft(s * s / (s * s + np.sqrt(2) * s + 1), size)


def high_passed(blocks: Iterable[Samples], rate_hz: int, cutoff_hz: float) -> Iterator[Samples]:
    """In mono."""
    response = _response(rate_hz, cutoff_hz)[: rate_hz * _RESPONSE_MS // 2000]
    tail = np.zeros(len(response))
    for block in blocks:
        size = 1 << (len(block) + len(response)).bit_length()
        filtered = np.fft.irfft(np.fft.rfft(block.mean(axis=1), size) * np.fft.rfft(response, size), size)
        filtered[: len(tail)] += tail
        tail = filtered[len(block) : len(block) + len(response)]
        yield filtered[: len(block), None].astype(np.float32)


def through_speaker(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """The same on both sides."""
    return (np.repeat(block, 2, axis=1) for block in high_passed(blocks, chip.RATE_HZ, chip.SPEAKER_CUTOFF_HZ))


def level_db(seconds: Iterable[Samples]) -> float:
    """Of the start that is heard before a call is answered. The sound has been through the speaker."""
    heard = np.concatenate([np.zeros((1, 2), np.float32), *islice(seconds, _HEARD_S)])
    return float(10 * np.log10(np.mean(np.square(heard, dtype=float)) + 1e-12))
