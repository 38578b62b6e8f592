"""Yamaha's 4-bit ADPCM: no header, no blocks, low nibble first. Plain Python, so that reading never needs numba.

    bit   3      2      1        0
          sign   step   step/2   step/4      and step/8 is always added

The three low bits also choose how the step grows or shrinks.
"""

from array import array
from collections.abc import Iterable
from functools import cache

_MIN_STEP = 127
_MAX_STEP = 24576
_GROWTH = (230, 230, 230, 230, 307, 409, 512, 614)
"""In 256ths, by a nibble's size."""
_NEGATIVE = 8
_SWAPPED = bytes((byte & 15) << 4 | byte >> 4 for byte in range(256))


@cache
def _transitions(step: int) -> tuple[tuple[int, int], ...]:
    """For each nibble, its difference and the next step. The chip shifts and adds, which rounds each term down."""
    terms = {0b100: step, 0b010: step >> 1, 0b001: step >> 2}
    rises = []
    for size in range(_NEGATIVE):
        difference = (step >> 3) + sum(term for bit, term in terms.items() if size & bit)
        rises.append((difference, min(_MAX_STEP, max(_MIN_STEP, step * _GROWTH[size] // 256))))
    return (*rises, *((-difference, following) for difference, following in rises))


def decode(nibbles: Iterable[int]) -> "array[int]":
    samples = array("h")
    sample, step = 0, _MIN_STEP
    for nibble in nibbles:
        difference, step = _transitions(step)[nibble]
        sample += difference
        if not -32768 <= sample <= 32767:
            sample = 32767 if sample > 0 else -32768
        samples.append(sample)
    return samples


def encode(samples: Iterable[int]) -> bytes:
    """Each nibble is the one that lands nearest to its sample."""
    nibbles = bytearray()
    sample, step = 0, _MIN_STEP
    for wanted in samples:
        error = wanted - sample
        nibble = min(7, abs(error) * 4 // step)
        if error < 0:
            nibble += _NEGATIVE
        difference, step = _transitions(step)[nibble]
        sample += difference
        if not -32768 <= sample <= 32767:
            sample = 32767 if sample > 0 else -32768
        nibbles.append(nibble)
    return pack(nibbles)


def unpack(data: bytes) -> bytearray:
    nibbles = bytearray(2 * len(data))
    nibbles[0::2] = data.translate(bytes(byte & 15 for byte in range(256)))
    nibbles[1::2] = data.translate(bytes(byte >> 4 for byte in range(256)))
    return nibbles


def with_nibbles_swapped(data: bytes) -> bytes:
    """Rohm's ADPCM is the same code with the high nibble first."""
    return data.translate(_SWAPPED)


def interleaved(left: bytes, right: bytes) -> bytes:
    return bytes(low | high << 4 for low, high in zip(unpack(left), unpack(right), strict=False))


def pack(nibbles: bytearray) -> bytes:
    padded = nibbles + b"\0" * (len(nibbles) % 2)
    return bytes(low | high << 4 for low, high in zip(padded[0::2], padded[1::2], strict=True))
