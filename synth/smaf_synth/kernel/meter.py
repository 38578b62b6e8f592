"""The moments of the mix from which its size at any master volume can be computed, and each note's part in it."""

from math import pi, sqrt, tan
from typing import Any

from numba import float32

from smaf_synth import chip
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK, STEREO
from smaf_synth.kernel.vectors import largest, load, magnitude, store, total

_PART = 16
"""Samples whose mean goes into the filter of the lows."""
# A Butterworth low-pass. What it lets through is just what the speaker loses.
_TAN = tan(pi * chip.SPEAKER_CUTOFF_HZ * _PART / chip.RATE_HZ)
_SCALE = 1 + sqrt(2) * _TAN + _TAN**2
_FORWARD, _BACK_ONE, _BACK_TWO = _TAN**2 / _SCALE, 2 * (_TAN**2 - 1) / _SCALE, (1 - sqrt(2) * _TAN + _TAN**2) / _SCALE


@routine
def _keep_loudest(moment: Any, share: float, scratch: Any) -> None:
    """Of the FM voices with this share of the samples."""
    sizes = magnitude(load(scratch, at.FM_MIX, STEREO) + share * load(scratch, at.SAMPLE_MIX, STEREO))
    record = float32(abs(moment.fm + share * moment.samples))
    if largest(sizes) <= record:
        return
    for index in range(STEREO):
        fm, samples = scratch[at.FM_MIX + index], scratch[at.SAMPLE_MIX + index]
        size = abs(fm + float32(share) * samples)
        if size > record:
            record, moment.fm, moment.samples = size, fm, samples


@routine
def measure_voice(samples: Any, voice: Any, note: Any, scratch: Any) -> None:
    """Before it is mixed. The lows are filtered from the mean of each part, which is a sixteenth of the work."""
    gain = (voice.left + voice.right) / 2
    store(scratch, at.SPARE, samples)
    for part in range(0, BLOCK, _PART):
        fed = _FORWARD * gain * total(load(scratch, at.SPARE + part, _PART)) / _PART
        low = fed + voice.lows_first
        voice.lows_first, voice.lows_second = 2 * fed - _BACK_ONE * low + voice.lows_second, fed - _BACK_TWO * low
        note.low_energy += 2 * _PART * low * low
    note.peak_power = max(note.peak_power, gain * gain * total(samples * samples) / BLOCK)


@routine
def measure_block(state: Any, peaks: Any, spots: Any, scratch: Any) -> None:
    stretch = state.now // at.STRETCH_MS
    _keep_loudest(peaks[2 * stretch], 1.0, scratch)
    _keep_loudest(peaks[2 * stretch + 1], 0.0, scratch)
    while state.spot_step and state.next_spot * state.spot_step < (state.now + 1) * STEREO:
        spot, index = spots[state.next_spot], state.next_spot * state.spot_step - state.now * STEREO
        spot.fm, spot.samples = scratch[at.FM_MIX + index], scratch[at.SAMPLE_MIX + index]
        state.next_spot += 1
