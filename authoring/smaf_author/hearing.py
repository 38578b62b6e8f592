"""Playing a song through the synth and keeping what was measured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from smaf_author.progress import Progress
from smaf_formats.audio import peak_of
from smaf_formats.events import Ctl, Span
from smaf_formats.song import Origin, Song
from smaf_formats.tones import Bank
from smaf_synth import chip, compiled
from smaf_synth.performance import Performance, perform
from smaf_synth.player import Player, Samples

_KEPT_AUDIO_MS = 250_000
"""Up to this length the samples stay in memory (96 MB), which spares a preview its second render."""


@dataclass(frozen=True)
class Hearing:
    song: Song
    performance: Performance
    notes: NDArray[np.void]
    """The kernel's notes, with what became of each."""
    second_peaks: list[float]
    frames: int
    audio: list[Samples] | None
    gain: float = 1.0
    """What the measurements are to be multiplied by; see `hear`."""

    @property
    def peak(self) -> float:
        return self.gain * max(self.second_peaks, default=0.0)

    def blocks(self, progress: Progress) -> Iterator[Samples]:
        source = self.audio if self.audio is not None else play(Player(self.performance), progress)
        return (block * np.float32(self.gain) for block in source)


def play(player: Player, progress: Progress) -> Iterator[Samples]:
    if compiled.needs_compiling():
        progress.compiling()
    frames = 0
    for block in player.blocks():
        frames += len(block)
        progress.rendered(1000 * frames / chip.RATE_HZ, player.performance.length_ms)
        yield block


def hear(
    song: Song,
    bank: Bank | None,
    progress: Progress,
    earlier: Hearing | None = None,
    keep_audio: bool = False,
    span: Span | None = None,
) -> Hearing:
    """The master volume multiplies the mix, so a song that differs from `earlier` only in it is not replayed."""
    if earlier:
        (volume, rest), (earlier_volume, earlier_rest) = _apart(song), _apart(earlier.song)
        if volume is not None and earlier_volume and rest == earlier_rest:
            return replace(
                earlier, song=song, gain=earlier.gain * chip.volume_gain(volume) / chip.volume_gain(earlier_volume)
            )
    player = Player(perform(song, span, bank))
    audio: list[Samples] | None = [] if keep_audio and player.performance.length_ms <= _KEPT_AUDIO_MS else None
    peaks, frames = [], 0
    for block in play(player, progress):
        peaks.append(peak_of(block))
        frames += len(block)
        if audio is not None:
            audio.append(block)
    return Hearing(song, player.performance, player.notes, peaks, frames, audio)


def _apart(song: Song) -> tuple[int | None, Song]:
    """The master volume, if it is set once at the start, and the song without it."""
    masters = [control for control in song.controls if control.kind == Ctl.MASTER_VOLUME]
    rest = replace(song, controls=tuple(c for c in song.controls if c.kind != Ctl.MASTER_VOLUME), origin=Origin())
    return masters[0].value if len(masters) == 1 and not masters[0].tick else None, rest
