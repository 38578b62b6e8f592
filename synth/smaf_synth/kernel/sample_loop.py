"""The sample loop, in numba. Only `code_cache` imports this module, and only when its cache is empty.

Each millisecond: apply events, start notes, step every envelope, then compute 48 samples for each voice.
Nothing here may allocate or raise, so that the machine code needs no run-time support and can be loaded on its own.
"""

from typing import Any

import numba
import numpy as np
from numba import types

from smaf_synth import chip
from smaf_synth.allocator import Pool
from smaf_synth.kernel import memory as at
from smaf_synth.kernel.jit import OPTIONS, Table, routine
from smaf_synth.kernel.memory import BLOCK, NONE, OPERATORS, WIDTH
from smaf_synth.kernel.oscillators import enter_lane, play_feedback_lanes, play_operator, play_sample
from smaf_synth.kernel.vectors import load, store, total

_ATTACK_LEVELS = np.array(chip.attack_levels(), np.float64)
_ATTACK_STEPS = len(_ATTACK_LEVELS) - 1
_VIBRATO_RATIOS = 2 ** (np.array(chip.VIBRATO_CENTS) / 1200) - 1
_SILENT = float(chip.SILENT_LEVEL)
_INAUDIBLE = 72 / chip.LEVEL_STEP_DB
"""A carrier that has fallen this far is over. Following it to 96 dB would cost much and add nothing audible."""
_PLAYING = -1
_MANY = 1 << 30


@routine
def _apply_event(event: Any, channels: Any, voices: Any, notes: Any, state: Any) -> None:
    channel = channels[event.channel]
    if event.action == at.SET_GAIN:
        channel.gain = event.value
    elif event.action == at.SET_PAN:
        channel.left, channel.right = event.value, event.second_value
    elif event.action == at.SET_PITCH:
        channel.pitch = event.value
    elif event.action == at.SET_MODULATION:
        channel.modulation = int(event.value)
    elif event.action == at.SET_DAMPER:
        channel.damper = int(event.value)
    elif event.action == at.SET_MONO:
        channel.mono = int(event.value)
    else:
        for slot in range(state.voice_count):
            voice = voices[slot]
            if voice.live and notes[voice.note].channel == event.channel:
                voice.key_off = min(voice.key_off, state.now)
                if event.action == at.SOUND_OFF and voice.fade == _PLAYING:
                    voice.fade = chip.STEAL_FADE_MS


@routine
def _room(state: Any, pool: int) -> int:
    """Not a tuple look-up, which could raise."""
    if pool == Pool.FM:
        return int(state.fm_room)
    if pool == Pool.WAVETABLE:
        return int(state.wavetable_room)
    if pool == Pool.STREAM:
        return int(state.stream_room)
    return _MANY


@routine
def _start_note(notes: Any, presets: Any, channels: Any, voices: Any, operators: Any, state: Any) -> None:
    """Legato, drum groups and stealing (MA-3 SMF specification 3.3): released voices go first, oldest first."""
    index = state.next_note
    note = notes[index]
    preset = presets[note.preset]
    mono = channels[note.channel].mono and not preset.is_drum
    free, victim, victim_rank, taken = state.voice_count, NONE, 4 * _MANY * _MANY, 0
    for slot in range(state.voice_count):
        voice = voices[slot]
        if not voice.live:
            free = min(free, slot)
            continue
        other = presets[voice.preset]
        if voice.fade != _PLAYING:
            continue
        if notes[voice.note].channel == note.channel:
            if mono and voice.key_off > state.now and other.timbre == preset.timbre:
                notes[voice.note].released_at = notes[voice.note].ended_at = state.now
                voice.note, voice.pitch_preset, voice.key_off = index, note.preset, note.key_off
                return
            if (mono and not other.is_drum) or (preset.group and other.group == preset.group):
                voice.fade = chip.STEAL_FADE_MS
                continue
        if other.pool == preset.pool:
            taken += 1
            rank = voice.key_off + (_MANY if voice.released_at == NONE else 0)
            if voice.key_off > state.now:
                rank = 2 * _MANY + voice.age
            if rank < victim_rank:
                victim, victim_rank = slot, rank
    room = _room(state, preset.pool)
    if room <= 0 or free == at.MAX_VOICES:
        note.stolen_at = state.now
        return
    if taken >= room:
        voices[victim].fade = chip.STEAL_FADE_MS
        if voices[victim].key_off > state.now:
            notes[voices[victim].note].stolen_at = state.now
    state.voice_count = max(state.voice_count, free + 1)
    voice = voices[free]
    voice.note, voice.preset, voice.pitch_preset, voice.age = index, note.preset, note.preset, index
    voice.key_off, voice.released_at, voice.fade, voice.live = note.key_off, NONE, _PLAYING, 1
    voice.gain, voice.lfo, voice.left = note.gain, chip.LFO_START_CYCLES, -1.0
    for number in range(OPERATORS):
        operator = operators[free * OPERATORS + number]
        operator.stage, operator.level, operator.progress, operator.phase = at.ATTACK, _SILENT, 0.0, preset.start
        operator.reached, operator.previous, operator.earlier = -1.0, 0.0, 0.0


@routine
def _step_envelope(operator: Any, setting: Any, released: bool) -> None:
    if released:
        operator.stage = at.SUSTAIN  # Where the damper takes it back to, from the level reached.
        operator.level += setting.release
    elif operator.stage == at.ATTACK:
        operator.progress += setting.attack
        if operator.progress >= _ATTACK_STEPS:
            operator.stage, operator.level = at.DECAY, 0.0
        else:
            step = int(operator.progress)
            low, high = _ATTACK_LEVELS[step], _ATTACK_LEVELS[step + 1]
            operator.level = low + (high - low) * (operator.progress - step)
    elif operator.stage == at.DECAY and operator.level < setting.sustain_level:
        operator.level = min(operator.level + setting.decay, setting.sustain_level)
    else:
        operator.stage = at.SUSTAIN
        operator.level += setting.sustain
    operator.level = min(operator.level, _SILENT)


@routine
def _step_voice(
    voice: Any, first: int, preset: Any, channel: Any, settings: Any, operators: Any, gains: Any, now: int
) -> bool:
    """Set each operator's gain ramp and phase step for the coming block. False once the voice has died away."""
    voice.lfo += preset.lfo_step
    if voice.lfo >= 1:
        voice.lfo -= 1
    tremolo = 1 - abs(2 * voice.lfo - 1)
    vibrato = 1 - abs(4 * voice.lfo - 1) if voice.lfo < 0.75 else 4 * voice.lfo - 4
    key_up = now >= voice.key_off
    pitch = 1.0 if preset.is_stream else channel.pitch
    alive = False
    for number in range(max(1, preset.operators)):
        operator, setting = operators[first + number], settings[voice.preset * OPERATORS + number]
        let_go = key_up and not (setting.obeys_damper and channel.damper)
        if let_go and setting.is_carrier and voice.released_at == NONE:
            voice.released_at = now
        _step_envelope(operator, setting, let_go and not setting.ignores_key_off)
        level = operator.level + setting.attenuation + setting.tremolo * tremolo
        gain = gains[int(min(level, _SILENT) * at.GAIN_STEPS)]
        if operator.reached < 0:  # The first block: an attack far shorter than it must not be smeared over it.
            operator.reached = gain if setting.attack >= 2 * _ATTACK_STEPS else 0.0
        operator.gain, operator.slope, operator.reached = operator.reached, (gain - operator.reached) / BLOCK, gain
        if setting.is_carrier:
            rising = operator.stage == at.ATTACK
            alive |= setting.attack > 0 if rising else operator.level + setting.attenuation < _INAUDIBLE
        ratio = pitch
        if channel.modulation != NONE and setting.vibrato != NONE:
            ratio *= 1 + vibrato * _VIBRATO_RATIOS[min(chip.DEEPEST_VIBRATO, setting.vibrato + channel.modulation)]
        tuning = settings[voice.pitch_preset * OPERATORS + number]
        operator.step = tuning.step * ratio + tuning.detune
    return alive


@routine
def _mix(voice: Any, note: Any, preset: Any, channel: Any, master: float, scratch: Any) -> None:
    """Add the voice's block to the two sides, gliding from the last block's gains to avoid clicks."""
    gain = voice.gain * master * (1.0 if preset.is_stream else channel.gain)
    left, right = (channel.left, channel.right) if note.left < 0 else (note.left, note.right)
    if voice.left < 0:
        voice.left, voice.right = gain * left, gain * right
    if voice.fade != _PLAYING:
        voice.fade -= 1
        gain *= voice.fade / chip.STEAL_FADE_MS
    from_left, from_right = voice.left, voice.right
    voice.left, voice.right = gain * left, gain * right
    left_slope, right_slope = (voice.left - from_left) / BLOCK, (voice.right - from_right) / BLOCK
    power = load(scratch, at.ROW_RAMP) * 0.0
    for part in range(0, BLOCK, WIDTH):
        samples, ramp = load(scratch, at.ROW_SUM + part), load(scratch, at.ROW_RAMP + part)
        to_left, to_right = samples * (from_left + left_slope * ramp), samples * (from_right + right_slope * ramp)
        store(scratch, at.ROW_LEFT + part, load(scratch, at.ROW_LEFT + part) + to_left)
        store(scratch, at.ROW_RIGHT + part, load(scratch, at.ROW_RIGHT + part) + to_right)
        store(scratch, at.ROW_SUM + part, 0.0)
        power = power + to_left * to_left + to_right * to_right
    note.energy += total(power)


def render(
    states: Any,
    notes: Any,
    events: Any,
    presets: Any,
    settings: Any,
    channels: Any,
    voices: Any,
    operators: Any,
    gains: Any,
    tables: Any,
    scratch: Any,
    output: Any,
    length_ms: int,
) -> None:
    """Write the next `length_ms` of interleaved stereo to `output`."""
    state = states[0]
    for block in range(length_ms):
        while state.next_event < state.event_count and events[state.next_event].time <= state.now:
            _apply_event(events[state.next_event], channels, voices, notes, state)
            state.next_event += 1
        while state.next_note < state.note_count and notes[state.next_note].start <= state.now:
            _start_note(notes, presets, channels, voices, operators, state)
            state.next_note += 1

        lanes = 0
        for slot in range(state.voice_count):
            voice = voices[slot]
            if not voice.live:
                continue
            preset, first = presets[voice.preset], slot * OPERATORS
            channel = channels[notes[voice.note].channel]
            if not _step_voice(voice, first, preset, channel, settings, operators, gains, state.now):
                voice.fade = 1
            for number in range(preset.operators):
                operator, setting = operators[first + number], settings[voice.preset * OPERATORS + number]
                operator.lane = NONE
                if setting.feedback > 0 and (operator.gain > 0 or operator.slope > 0):
                    enter_lane(lanes, operator, setting, scratch)
                    lanes += 1
        play_feedback_lanes(lanes, tables, scratch)

        for part in range(0, 2 * BLOCK, WIDTH):
            store(scratch, at.ROW_LEFT + part, 0.0)
        for slot in range(state.voice_count):
            voice = voices[slot]
            if not voice.live:
                continue
            note, preset, first = notes[voice.note], presets[voice.preset], slot * OPERATORS
            if not preset.operators:
                table = settings[voice.preset * OPERATORS].table
                if not play_sample(operators[first], preset, table, tables, scratch):
                    voice.fade = 1
            for number in range(preset.operators):
                setting = settings[voice.preset * OPERATORS + number]
                play_operator(operators[first + number], setting, tables, scratch)
            _mix(voice, note, preset, channels[note.channel], channels[at.MASTER].gain, scratch)
            note.released_at = voice.released_at
            if voice.fade == 0:
                voice.live, note.ended_at = 0, state.now + 1
        while state.voice_count and not voices[state.voice_count - 1].live:
            state.voice_count -= 1

        for index in range(BLOCK):
            output[2 * (block * BLOCK + index)] = scratch[at.ROW_LEFT + index]
            output[2 * (block * BLOCK + index) + 1] = scratch[at.ROW_RIGHT + index]
        state.now += 1


def build() -> Any:
    """`render` as a C function."""
    tables = [Table(at.dtype_of(row)) for row in at.TABLE_ROWS]
    floats = types.CPointer(types.float32)
    signature = types.void(*tables, floats, floats, floats, floats, types.int64)
    return numba.cfunc(signature, **OPTIONS)(render)
