"""Stand-ins for the seven drum waves in the chip's ROM, computed here.

Each is a model of its drum, made of a sine, noise and inharmonic partials, and then shaped so that its level in 20
bands follows that of the ROM wave over time. `tools/fit_rom_waves.py` fits those gains. Which drum each wave is, and
its length and loop, are inferred from how real files use them. They keep other people's loop points meaningful.
"""

import sys
import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_synth import disk_cache

_Signal = NDArray[np.float64]

GAINS_PATH = Path(__file__).with_name("rom-waves.toml")
BAND_CENTRES = tuple(0.45 / 1.3**step for step in reversed(range(20)))
"""In cycles a sample."""
MOMENTS = (0.0, 0.08, 0.2, 0.35, 0.55, 0.78, 1.0)
"""As shares of the part before the loop, or of the whole of a one-shot."""
_SIZE = 8192
_SILENT_SAMPLES = 8
_NEPERS_A_DB = np.log(10) / 20


class RomWave(NamedTuple):
    name: str
    length: int
    loop_point: int
    end_point: int
    skin_cycles: float = 0
    """A drum head's pitch at rest, in cycles a sample."""
    skin_rise: float = 0
    noise: float = 1
    metal: float = 0

    @property
    def is_looped(self) -> bool:
        return self.loop_point < self.end_point


ROM_WAVES = (
    RomWave("bass drum", 940, 937, 937, skin_cycles=0.004, skin_rise=2.6, noise=0.25),
    RomWave("snare", 2972, 2971, 2971, skin_cycles=0.0112, skin_rise=0.2, noise=0.3),
    RomWave("tom", 3530, 2772, 3525, skin_cycles=7 / 753, skin_rise=0.3, noise=0.15),
    RomWave("closed hi-hat", 1240, 1239, 1239, metal=0.4),
    RomWave("open hi-hat", 3324, 3323, 3323, metal=0.4),
    RomWave("ride cymbal", 4802, 1594, 4800, metal=1.1),
    RomWave("crash cymbal", 5600, 3577, 5595, metal=0.45),
)


def _phasors(angles: NDArray[np.floating]) -> NDArray[np.complex128]:
    """Wine lacks the C library's complex exponential."""
    return np.asarray(np.cos(angles) + 1j * np.sin(angles))


def _noise(count: int, seed: int) -> _Signal:
    """White noise of unit power that repeats without a seam.

    A hash of the bin number gives each phase, so the wave is the same with every version of numpy.
    """
    bins = np.arange(count // 2 + 1, dtype=np.uint64)
    mixed = (bins + np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    phases = (mixed >> np.uint64(40)) / 2**24
    noise = np.fft.irfft(_phasors(2 * np.pi * phases) * (bins > 0), count)
    return np.asarray(noise / noise.std())


def _metal(count: int, partials: int = 22, low: float = 0.1, high: float = 0.45) -> _Signal:
    """Inharmonic partials of unit power, each with a whole number of cycles."""
    spread = np.arange(1, partials + 1) * 0.618033988749895 % 1
    spectrum = np.zeros(count // 2 + 1, complex)
    spectrum[np.rint(count * low * (high / low) ** spread).astype(int)] = _phasors(14 * np.pi * spread**2)
    metal = np.fft.irfft(spectrum, count)
    return np.asarray(metal / metal.std())


def _model(wave: RomWave) -> _Signal:
    """At an even level, and repeating with the wave's loop."""
    time = np.arange(float(_SIZE))
    period = wave.end_point - wave.loop_point if wave.is_looped else _SIZE
    sound = np.resize(wave.noise * _noise(period, wave.length) + wave.metal * _metal(period), _SIZE)
    if wave.skin_cycles:  # A drum head, whose pitch drops to rest as its tension eases.
        easing = wave.length / 8
        lead = wave.skin_rise * easing * (1 - np.exp(-time / easing))
        sound += np.sin(2 * np.pi * wave.skin_cycles * (time + lead))
    return sound


@cache
def _band_shares() -> _Signal:
    heights = np.log(np.maximum(np.fft.rfftfreq(_SIZE), 1e-6))
    return np.array([np.interp(heights, np.log(BAND_CENTRES), row) for row in np.eye(len(BAND_CENTRES))])


def in_bands(sound: _Signal) -> Iterator[_Signal]:
    """They add up to the sound. One at a time, since fresh memory for all would take longer than the sums."""
    spectrum = np.fft.rfft(sound, _SIZE)
    return (np.fft.irfft(spectrum * shares, _SIZE) for shares in _band_shares())


def shaped(wave: RomWave, gains_db: Sequence[Sequence[float]]) -> NDArray[np.float32]:
    """`gains_db` has a row for each band, with a gain for each moment."""
    time = np.arange(wave.length)
    sound = np.zeros(wave.length)
    for band, row in zip(in_bands(_model(wave)), gains_db, strict=True):
        sound += band[: wave.length] * np.exp(np.interp(time / wave.loop_point, MOMENTS, row) * _NEPERS_A_DB)
    if not wave.is_looped:  # A one-shot ends in silence, so that no DC is left to hold.
        sound *= np.clip((wave.end_point - _SILENT_SAMPLES - time) / 64, 0, 1)
    return np.asarray(np.clip(sound, -1, 1), dtype=np.float32)


@cache
def _all_waves() -> list[NDArray[np.float32]]:
    name = disk_cache.name_for("rom-waves", (Path(__file__), GAINS_PATH), sys.byteorder)
    data = disk_cache.stored(name)
    if data is None:
        gains_db = tomllib.loads(GAINS_PATH.read_text(encoding="utf-8"))
        data = b"".join(shaped(wave, gains_db[wave.name]).tobytes() for wave in ROM_WAVES)
        disk_cache.store(name, data)
    ends = np.cumsum([wave.length for wave in ROM_WAVES])
    return np.split(np.frombuffer(data, np.float32), ends[:-1])


def rom_wave(wave_id: int) -> NDArray[np.float32]:
    return _all_waves()[wave_id]
