"""Stand-ins for the seven drum waves in the chip's ROM, computed here.

Which drum each wave is, and its length and loop, are inferred from how real files use them. Keeping those lengths keeps
the loop and end points of other people's tones meaningful.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_Signal = NDArray[np.float64]


def _noise(count: int, low: float, high: float, seed: int) -> _Signal:
    """Noise of unit power between two fractions of the sample rate. It repeats without a seam.

    A hash of the bin number gives each phase, so the wave is the same with every version of numpy.
    """
    bins = np.arange(count // 2 + 1, dtype=np.uint64)
    mixed = (bins + np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    phases = (mixed >> np.uint64(40)) / 2**24
    frequency = np.maximum(bins, 1e-9) / count
    slopes = 1 / np.sqrt((1 + (low / frequency) ** 6) * (1 + (frequency / high) ** 6))
    noise = np.fft.irfft(slopes * np.exp(2j * np.pi * phases), count)
    return np.asarray(noise / noise.std())


def _metal(count: int, partials: int, low: float, high: float) -> _Signal:
    """Inharmonic partials of unit power, each with a whole number of cycles."""
    spread = np.arange(1, partials + 1) * 0.618033988749895 % 1
    cycles = np.rint(count * low * (high / low) ** spread)
    angles = 2 * np.pi * (np.outer(cycles, np.arange(count) / count) + 7 * spread[:, None] ** 2)
    return np.asarray(np.sin(angles).sum(axis=0) / np.sqrt(partials / 2))


def _skin(time: _Signal, cycles_per_sample: float, rise: float, fall_samples: float) -> _Signal:
    """A drum head, whose pitch drops to rest as its tension eases."""
    lead = rise * fall_samples * (1 - np.exp(-time / fall_samples))
    return np.asarray(np.sin(2 * np.pi * cycles_per_sample * (time + lead)))


def _closing(time: _Signal, length: int, silent_from: int) -> _Signal:
    """A fade over the last `length` samples of a one-shot, so that no DC is left to hold."""
    return np.clip((silent_from - time) / length, 0.0, 1.0)


def _bass_drum() -> _Signal:
    time = np.arange(940.0)
    body = _skin(time, 58 / 8000, 2.6, 105) * np.exp(-time / 620)
    return (body + 0.2 * _noise(940, 0.12, 0.4, 1) * np.exp(-time / 28)) * _closing(time, 330, 930)


def _snare() -> _Signal:
    time = np.arange(2972.0)
    shell = (_skin(time, 185 / 14000, 0.5, 140) + 0.45 * _skin(time, 332 / 14000, 0.3, 140)) * np.exp(-time / 520)
    return (0.9 * shell + 0.5 * _noise(2972, 0.06, 0.42, 2) * np.exp(-time / 850)) * _closing(time, 900, 2955)


def _tom() -> _Signal:
    time = np.arange(3530.0)
    loop_samples = 3525 - 2772
    settled = np.minimum(time, 2772)
    body = _skin(time, 9 / loop_samples, 0.55, 380) * np.exp(-settled / 2600)
    overtone = 0.35 * _skin(time, 14.3 / loop_samples, 0.5, 380) * np.exp(-time / 420)
    return np.asarray(body + overtone + 0.2 * _noise(3530, 0.04, 0.3, 3) * np.exp(-time / 130))


def _hi_hat(count: int, fall_samples: float, seed: int) -> _Signal:
    time = np.arange(float(count))
    sizzle = _noise(count, 0.27, 0.48, seed) + 0.4 * _metal(count, 14, 0.15, 0.45)
    return sizzle * np.exp(-time / fall_samples) * _closing(time, count // 4, count - 10)


def _cymbal(count: int, loop_start: int, loop_end: int, low: float, metal: float, strike: float) -> _Signal:
    period = loop_end - loop_start
    wash = np.resize(_noise(period, low, 0.45, count) + metal * _metal(period, 22, low * 0.55, 0.43), count)
    return wash * (1 + strike * np.clip(1 - np.arange(count) / loop_start, 0, 1) ** 3)


@cache
def rom_wave(wave_id: int) -> NDArray[np.float32]:
    """Bass drum, snare, tom, closed hi-hat, open hi-hat, ride cymbal and crash cymbal."""
    wave = (
        _bass_drum,
        _snare,
        _tom,
        lambda: _hi_hat(1240, 400, 4),
        lambda: _hi_hat(3324, 2400, 5),
        lambda: _cymbal(4802, 1594, 4800, 0.22, 1.1, 1.3),
        lambda: _cymbal(5600, 3577, 5595, 0.14, 0.45, 0.7),
    )[wave_id]()
    # Soft limiting gives the density of a mastered drum sample, where a plain peak would leave noise quiet.
    return np.asarray(np.tanh(1.5 * wave / np.abs(wave).max()) / np.tanh(1.5), dtype=np.float32)
