"""Playing a song through the synth and keeping what was measured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_author.request.progress import Progress
from smaf_formats.model.song import Song
from smaf_formats.samples import peak_of
from smaf_synth import chip
from smaf_synth.kernel import code_cache
from smaf_synth.performance import Performance
from smaf_synth.player import Player, Samples

_KEPT_AUDIO_MS = 250_000
"""Up to this length the samples stay in memory (96 MB), which spares a preview its second render."""
_BINS_TO_FULL_SCALE = 256
_BINS = 16 * _BINS_TO_FULL_SCALE


class Keep(NamedTuple):
    """What to keep of a render, beside its peaks."""

    audio: bool = False
    histogram: bool = False


@dataclass(frozen=True)
class Rendering:
    song: Song
    performance: Performance
    notes: NDArray[np.void]
    """The kernel's notes, with what became of each."""
    second_peaks: list[float]
    frames: int
    audio: list[Samples] | None
    histogram: NDArray[np.int64] | None
    """How many samples have each size."""
    gain: float = 1.0
    """What the measurements are to be multiplied by; see `rescaled`."""

    @property
    def peak(self) -> float:
        return self.gain * max(self.second_peaks, default=0.0)

    def size_exceeded_by(self, share: float) -> float:
        """The size that no more than this share of the samples exceeds. Without a histogram, the peak."""
        if self.histogram is None:
            return self.peak
        larger = np.cumsum(self.histogram[::-1])[::-1]
        first_bin = int(np.searchsorted(-larger, -share * larger[0]))
        return min(self.peak, self.gain * first_bin / _BINS_TO_FULL_SCALE)

    def blocks(self, progress: Progress) -> Iterator[Samples]:
        source = iter(self.audio) if self.audio is not None else play(Player(self.performance), progress)
        return source if self.gain == 1 else (block * np.float32(self.gain) for block in source)


def play(player: Player, progress: Progress) -> Iterator[Samples]:
    if code_cache.needs_compiling():
        progress.compiling()
    progress.step("Playing it through")
    frames = 0
    for block in player.blocks():
        frames += len(block)
        progress.advance(1000 * frames / chip.RATE_HZ, player.performance.length_ms)
        yield block


def render_song(song: Song, performance: Performance, progress: Progress, keep: Keep) -> Rendering:
    player = Player(performance)
    audio: list[Samples] | None = [] if keep.audio and performance.length_ms <= _KEPT_AUDIO_MS else None
    histogram = np.zeros(_BINS, np.int64) if keep.histogram else None
    peaks, frames = [], 0
    for block in play(player, progress):
        peaks.append(peak_of(block))
        frames += len(block)
        if audio is not None:
            audio.append(block)
        if histogram is not None:
            sizes = np.minimum(np.abs(block).ravel() * _BINS_TO_FULL_SCALE, _BINS - 1)
            histogram += np.bincount(sizes.astype(np.intp), minlength=_BINS)
    return Rendering(song, performance, player.notes, peaks, frames, audio, histogram)


def rescaled(earlier: Rendering, song: Song, performance: Performance) -> Rendering | None:
    """A performance in which every note is louder by one factor need not be played again."""
    old, new = earlier.performance.notes, performance.notes
    others = [name for name in old.dtype.names or () if name != "gain"]
    if len(old) != len(new) or not old["gain"].any() or not np.array_equal(old[others], new[others]):
        return None
    factor = float(new["gain"].max() / old["gain"].max())
    if not np.allclose(old["gain"] * factor, new["gain"], rtol=1e-6, atol=0):
        return None
    tables = ("events", "presets", "settings", "length_ms", "note_indices")
    if not all(np.array_equal(getattr(earlier.performance, name), getattr(performance, name)) for name in tables):
        return None
    return replace(earlier, song=song, gain=factor)
