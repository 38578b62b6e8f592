"""Playing a song through the synth and keeping what was measured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from smaf_author.progress import Progress
from smaf_formats.model.events import Ctl, Span
from smaf_formats.model.song import Origin, Song
from smaf_formats.model.tones import Bank
from smaf_formats.samples import peak_of
from smaf_formats.targets.target import Target
from smaf_synth import chip
from smaf_synth.kernel import code_cache
from smaf_synth.performance import Performance, perform
from smaf_synth.player import Player, Samples

_KEPT_AUDIO_MS = 250_000
"""Up to this length the samples stay in memory (96 MB), which spares a preview its second render."""


@dataclass(frozen=True)
class Rendering:
    song: Song
    performance: Performance
    notes: NDArray[np.void]
    """The kernel's notes, with what became of each."""
    second_peaks: list[float]
    frames: int
    audio: list[Samples] | None
    gain: float = 1.0
    """What the measurements are to be multiplied by; see `rescaled`."""

    @property
    def peak(self) -> float:
        return self.gain * max(self.second_peaks, default=0.0)

    def blocks(self, progress: Progress) -> Iterator[Samples]:
        source = self.audio if self.audio is not None else play(Player(self.performance), progress)
        return (block * np.float32(self.gain) for block in source)


def play(player: Player, progress: Progress) -> Iterator[Samples]:
    if code_cache.needs_compiling():
        progress.compiling()
    frames = 0
    for block in player.blocks():
        frames += len(block)
        progress.rendered(1000 * frames / chip.RATE_HZ, player.performance.length_ms)
        yield block


def render_song(
    song: Song,
    target: Target,
    bank: Bank | None,
    progress: Progress,
    keep_audio: bool = False,
    span: Span | None = None,
) -> Rendering:
    player = Player(perform(song, target, span, bank))
    audio: list[Samples] | None = [] if keep_audio and player.performance.length_ms <= _KEPT_AUDIO_MS else None
    peaks, frames = [], 0
    for block in play(player, progress):
        peaks.append(peak_of(block))
        frames += len(block)
        if audio is not None:
            audio.append(block)
    return Rendering(song, player.performance, player.notes, peaks, frames, audio)


def rescaled(earlier: Rendering, song: Song) -> Rendering | None:
    """The master volume multiplies the mix, so a song that differs from an earlier one only in it is not replayed."""
    (volume, rest), (earlier_volume, earlier_rest) = _apart(song), _apart(earlier.song)
    if volume is None or not earlier_volume or rest != earlier_rest:
        return None
    return replace(earlier, song=song, gain=earlier.gain * chip.volume_gain(volume) / chip.volume_gain(earlier_volume))


def _apart(song: Song) -> tuple[int | None, Song]:
    """The master volume, if it is set once at the start, and the song without it."""
    masters = [control for control in song.controls if control.kind == Ctl.MASTER_VOLUME]
    rest = replace(song, controls=tuple(c for c in song.controls if c.kind != Ctl.MASTER_VOLUME), origin=Origin())
    return masters[0].value if len(masters) == 1 and not masters[0].tick else None, rest
