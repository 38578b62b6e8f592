"""An AL voice's block through its state-variable filter."""

from math import log, pi
from typing import Any

from smaf_synth import chip
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.envelopes import triangle
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK, NONE
from smaf_synth.kernel.vectors import load, store

_ATTACK, _DECAY, _SUSTAIN = range(3)
_WIDEST_CUTOFF = log(chip.RATE_HZ / (2 * pi), 2)
"""Where the coefficient is 1, beyond which the filter would not be stable."""
_HALVINGS = 1024
_LN_2 = log(2)


@routine
def _sweep(voice: Any, preset: Any, channel: Any) -> None:
    goal, speed = preset.sustain_cutoff + channel.brightness, preset.sustain_sweep
    if voice.released_at != NONE:
        goal, speed = preset.release_cutoff, preset.release_sweep
    elif voice.filter_stage == _ATTACK:
        goal, speed = preset.attack_cutoff, preset.attack_sweep
    elif voice.filter_stage == _DECAY:
        goal, speed = preset.decay_cutoff, preset.decay_sweep
    goal = min(goal, _WIDEST_CUTOFF)
    if abs(goal - voice.cutoff) <= speed:
        voice.cutoff = goal
        voice.filter_stage = min(_SUSTAIN, voice.filter_stage + 1)
    else:
        voice.cutoff += speed if goal > voice.cutoff else -speed


@routine
def _coefficient(cutoff: float) -> float:
    """2 to the power of the distance from the widest, by squaring, since the kernel calls no library."""
    value = 1 + _LN_2 * min(0.0, cutoff - _WIDEST_CUTOFF) / _HALVINGS
    for _ in range(10):
        value *= value
    return value


@routine
def filter_voice(samples: Any, voice: Any, preset: Any, channel: Any, scratch: Any) -> Any:
    if voice.left < 0:  # The first block.
        voice.filter_stage, voice.low_pass, voice.band_pass = _ATTACK, 0.0, 0.0
        voice.cutoff = min(preset.first_cutoff, _WIDEST_CUTOFF)
        if preset.filter_lfo_resets:
            voice.filter_lfo = 0.0
    _sweep(voice, preset, channel)
    voice.filter_lfo += preset.filter_lfo_step
    voice.filter_lfo -= int(voice.filter_lfo)
    coefficient = _coefficient(voice.cutoff + preset.filter_lfo_depth * triangle(voice.filter_lfo))
    damping = min(chip.AL_MOST_DAMPING, max(chip.AL_LEAST_DAMPING, preset.damping * channel.damping_ratio))
    store(scratch, at.SPARE, samples)
    for index in range(at.SPARE, at.SPARE + BLOCK):
        voice.low_pass += coefficient * voice.band_pass
        voice.band_pass += coefficient * (scratch[index] - voice.low_pass - damping * voice.band_pass)
        scratch[index] = min(1.0, max(-1.0, voice.low_pass))
    return load(scratch, at.SPARE, BLOCK)
