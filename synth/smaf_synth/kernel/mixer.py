"""A voice's block into the left and right of the mix."""

from typing import Any

from smaf_synth import chip
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.jit import routine
from smaf_synth.kernel.memory import BLOCK
from smaf_synth.kernel.slots import PLAYING
from smaf_synth.kernel.vectors import load, store, total

_GLIDE = 10 ** (chip.GLIDE_DB_PER_MS / 20)
_FLOOR = 10 ** (chip.GLIDE_FLOOR_DB / 20)


@routine
def _glided(gain: float, wanted: float) -> float:
    if wanted >= gain:
        return min(wanted, max(gain, _FLOOR) * _GLIDE)
    return max(wanted, gain / _GLIDE) if gain > _FLOOR else wanted


@routine
def mix_voice(samples: Any, voice: Any, note: Any, preset: Any, channel: Any, master: float, scratch: Any) -> None:
    """Volume and pan glide, and within a block every gain moves in a straight line, so nothing clicks."""
    volume = master if preset.is_stream else master * channel.gain
    left, right = (channel.left, channel.right) if note.left < 0 else (note.left, note.right)
    if voice.left < 0:  # The first block.
        voice.channel_left, voice.channel_right = volume * left, volume * right
        voice.left, voice.right = note.gain * volume * left, note.gain * volume * right
    voice.channel_left = _glided(voice.channel_left, volume * left)
    voice.channel_right = _glided(voice.channel_right, volume * right)
    gain = note.gain
    if voice.fade != PLAYING:
        gain *= (voice.fade - 1) / chip.SOUND_OFF_MS
    from_left, from_right = voice.left, voice.right
    voice.left, voice.right = gain * voice.channel_left, gain * voice.channel_right
    left_slope, right_slope = (voice.left - from_left) / BLOCK, (voice.right - from_right) / BLOCK
    mix = at.FM_MIX if preset.operators else at.SAMPLE_MIX
    ramp = load(scratch, at.RAMP, BLOCK)
    mean_square_gain = (from_left**2 + from_right**2 + voice.left**2 + voice.right**2) / 2
    note.energy += mean_square_gain * total(samples * samples)
    store(scratch, mix, load(scratch, mix, BLOCK) + samples * (from_left + left_slope * ramp))
    store(scratch, mix + BLOCK, load(scratch, mix + BLOCK, BLOCK) + samples * (from_right + right_slope * ramp))
