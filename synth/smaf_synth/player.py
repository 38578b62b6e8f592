"""Runs the kernel over a performance, block by block, so that memory does not grow with the song's length."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from smaf_synth import chip, compiled, layout
from smaf_synth.performance import Performance

Samples = NDArray[np.float32]
"""Stereo frames at `chip.RATE_HZ`, with full scale at 1 and nothing clipped."""

_BLOCK_MS = 1000
_CLOSING_FADE_MS = 3


def _gain_table() -> NDArray[np.float32]:
    levels = np.arange(chip.SILENT_LEVEL * layout.GAIN_STEPS + 1) / layout.GAIN_STEPS
    gains = (10 ** (-levels * chip.LEVEL_STEP_DB / 20)).astype(np.float32)
    gains[-1] = 0
    return gains


def _aligned_zeros(count: int) -> NDArray[np.float32]:
    """Starting on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:count]


class Player:
    """One playing of a performance. Afterwards `notes` tells what became of each note."""

    def __init__(self, performance: Performance) -> None:
        self.performance = performance
        self.notes = performance.notes.copy()

    def blocks(self) -> Iterator[Samples]:
        performance = self.performance
        state = np.array([(0, 0, len(self.notes), 0, len(performance.events), 0, *performance.room)], layout.STATE)
        channels = np.zeros(layout.MASTER + 1, layout.CHANNEL)
        channels["modulation"], channels["pitch"] = layout.NONE, 1
        scratch = _aligned_zeros(layout.SCRATCH_SIZE)
        scratch[layout.ROW_RAMP : layout.ROW_RAMP + layout.BLOCK] = range(layout.BLOCK)
        memory = (
            *(state, self.notes, performance.events, performance.presets, performance.operator_presets, channels),
            np.zeros(layout.MAX_VOICES, layout.VOICE),
            np.zeros(layout.MAX_VOICES * layout.OPERATORS, layout.OPERATOR),
            *(_gain_table(), performance.tables, scratch),
        )
        addresses = [table.ctypes.data for table in memory]
        render = compiled.kernel()
        left_ms = performance.length_ms
        while left_ms:
            length_ms = left_ms if left_ms < 2 * _BLOCK_MS else _BLOCK_MS
            left_ms -= length_ms
            block = np.empty((length_ms * layout.BLOCK, 2), np.float32)
            render(*addresses, block.ctypes.data, length_ms)
            if not left_ms:  # The end of the sequence mutes all channels.
                tail = block[-_CLOSING_FADE_MS * layout.BLOCK :]
                tail *= np.linspace(1, 0, len(tail), dtype=np.float32)[:, None]
            yield block
