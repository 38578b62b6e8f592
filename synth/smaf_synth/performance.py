"""A Song as the kernel's tables: notes and control changes in milliseconds, with their gains and presets."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_formats.events import (
    BEND_CENTRE,
    CHANNELS,
    DEFAULTS,
    GLOBAL,
    PAN_OFF,
    PITCHED_DRUM_BANK,
    STREAM_CONTROLS,
    Control,
    Ctl,
    Note,
    Patch,
    Span,
)
from smaf_formats.general_midi import EFFECT_SCALING, EXCLUSIVE_GROUPS, VIBRATOR
from smaf_formats.song import SHORTEST_PLAY_MS, Song
from smaf_formats.targets import PLAYERS, Mode, Target
from smaf_formats.tones import Bank, FmVoice, two_operator_form
from smaf_synth import allocator, chip, layout
from smaf_synth.layout import NONE
from smaf_synth.lookup import VoiceFinder
from smaf_synth.presets import Presets

_CHANNEL_PAN = (-1.0, -1.0)
_MAX_BEND_SEMITONES = 96
_SOURCE_TAIL_MS = 600
"""A sequencer lets the last notes die away. A handset falls silent at the end of the sequence."""

_Event = tuple[int, int, int, float, float]


@dataclass(frozen=True)
class Performance:
    notes: NDArray[np.void]
    note_indices: list[int]
    """For each row of `notes`, which note of the song it is."""
    events: NDArray[np.void]
    presets: NDArray[np.void]
    operator_presets: NDArray[np.void]
    tables: NDArray[np.float32]
    room: tuple[int, ...]
    length_ms: int


class _Sound(NamedTuple):
    preset: int
    level: float
    pan: tuple[float, float]


def playing_span(song: Song) -> Span:
    """A sequence too short to play at all is played for as long as its notes last: MA-2 key tones are made so."""
    if song.duration_ms > SHORTEST_PLAY_MS or not song.notes:
        return song.span
    return Span(0, max(song.end, *(note.end for note in song.notes)))


def length_ms(song: Song, span: Span | None = None) -> int:
    start, end = map(song.timeline.counter(1000), span or playing_span(song))
    return max(0, end - start) + (_SOURCE_TAIL_MS if song.format == "midi" and span is None else 0)


def perform(song: Song, span: Span | None = None, user_bank: Bank | None = None) -> Performance:
    target = PLAYERS[song.format]
    mode = allocator.mode_of(song, target)
    start, end = span or playing_span(song)
    ms = song.timeline.counter(1000)
    origin_ms = ms(start)
    sequencer = target.name == "midi"
    sounds = _Sounds(song, target, mode, user_bank)
    muted = _muted_channels(song, mode) if target.drums_count_as_fm else set()
    # A sequencer's damper catches no note that has been released, so its effect is known beforehand.
    ends = allocator.held_ends(song) if sequencer else [note.end for note in song.notes]
    gains = [chip.volume_gain(v, target.velocity_db) * (v > target.muted_velocity) for v in range(128)]
    rows, indices = [], []
    for index, note in enumerate(song.notes):
        if start <= note.tick < max(end, start + 1) + sequencer and note.channel not in muted:
            on_ms = ms(note.tick) - origin_ms
            off_ms = max(on_ms + 1, ms(ends[index]) - origin_ms)
            for preset, level, pan in sounds.of(note):
                rows.append(
                    (on_ms, off_ms, note.channel, preset, NONE, NONE, NONE, level * gains[note.velocity], *pan, 0)
                )
                indices.append(index)
    events = [(max(0, ms(tick) - origin_ms), *rest) for tick, *rest in _events(song, target, not sequencer)]
    presets = sounds.presets
    return Performance(
        notes=np.array(rows, dtype=layout.NOTE),
        note_indices=indices,
        events=np.array(events, dtype=layout.EVENT),
        presets=np.array(presets.rows, dtype=layout.PRESET),
        operator_presets=np.array(presets.operator_rows, dtype=layout.OPERATOR_PRESET),
        tables=np.concatenate(presets.tables),
        room=tuple(allocator.capacities(song, target, mode).values()),
        length_ms=length_ms(song, span),
    )


def _muted_channels(song: Song, mode: Mode) -> set[int]:
    """MA-3 SMF specification 3.10.5.1: after a MIP message, only channels whose count the chip can meet are heard."""
    if not song.mip:
        return set()
    return set(range(CHANNELS)) - {channel for channel, voices in song.mip if voices <= mode.fm_voices}


class _Sounds:
    """What each note sets going. Ask in order of time, since stream pairs and wave pans change along the way."""

    def __init__(self, song: Song, target: Target, mode: Mode, user_bank: Bank | None) -> None:
        self.presets = Presets()
        self.presets.reserve_waveforms(song.bank, user_bank or Bank())
        self._target = target
        self._mode = mode
        self._finder = VoiceFinder(song, user_bank)
        self._known: dict[tuple[Patch, int], list[_Sound]] = {}
        self._streams = {wave.id: wave for wave in song.streams if wave.rate_hz}
        self._stream_presets: dict[tuple[int, int], int] = {}
        self._stream_controls = [control for control in reversed(song.controls) if control.kind in STREAM_CONTROLS]
        self._partners: dict[int, int] = {}
        self._wave_pans: dict[int, int] = {}

    def of(self, note: Note) -> list[_Sound]:
        known = self._known.get((note.patch, note.key))
        if known is not None:
            return known
        if note.stream_id:
            return list(self._stream_sounds(note.tick, note.stream_id))
        return self._known.setdefault((note.patch, note.key), list(self._voice_sounds(note)))

    def _voice_sounds(self, note: Note) -> Iterator[_Sound]:
        found = self._finder.find(note)
        patch, target = note.patch, self._target
        if found is None or (patch == VIBRATOR and target.drums_count_as_fm):
            return
        if found.is_built_in and patch.drum and note.drum_key not in target.kit_keys:
            return
        voice = found.tone.voice if self._mode.operators == 4 else two_operator_form(found.tone)
        key: float = note.key
        if isinstance(voice, FmVoice):
            if patch.drum and (patch.bank_msb != PITCHED_DRUM_BANK or found.is_built_in):
                key = voice.pitch
            elif found.is_built_in and patch.program in EFFECT_SCALING:
                pitch_of_69, cents = EFFECT_SCALING[patch.program]
                # These voices come near their pitch by BO when a file embeds them, and that is taken out here.
                key = pitch_of_69 + (key - 69) * cents / 100 + 12 * (voice.bo - 1)
        group = EXCLUSIVE_GROUPS.get(note.drum_key, 0) if patch.drum else 0
        own_pan = voice.pe and chip.OWN_PAN_REPLACES_CHANNEL_PAN
        yield _Sound(
            self.presets.add_voice(voice, found.bank, key, patch.drum, group),
            chip.CARRIER_LEVEL if isinstance(voice, FmVoice) else 1.0,
            chip.pan_gains(chip.panpot_value(voice.panpot)) if own_pan else _CHANNEL_PAN,
        )

    def _stream_sounds(self, tick: int, stream_id: int) -> Iterator[_Sound]:
        while self._stream_controls and self._stream_controls[-1].tick <= tick:
            self._follow(self._stream_controls.pop())
        for number in dict.fromkeys((stream_id, self._partners.get(stream_id, stream_id))):
            wave = self._streams.get(number)
            for channel in range(wave.channels if wave else 0):
                if wave and (number, channel) not in self._stream_presets:
                    self._stream_presets[number, channel] = self.presets.add_stream(wave, channel)
                pan = self._wave_pans.get(number)
                gains = _CHANNEL_PAN if pan is None else (1.0, 1.0) if pan == PAN_OFF else chip.pan_gains(pan)
                stereo = wave and wave.channels == 2
                yield _Sound(self._stream_presets[number, channel], 1.0, (1.0 - channel, channel) if stereo else gains)

    def _follow(self, control: Control) -> None:
        if control.kind == Ctl.WAVE_PAN:
            self._wave_pans[control.stream] = control.value
        elif control.kind == Ctl.WAVE_PAN_CLEAR:
            self._wave_pans.clear()
        elif control.kind == Ctl.STREAM_PAIR:
            self._partners |= {control.stream: control.value, control.value: control.stream}
        else:
            self._partners.pop(control.stream, None)
            self._partners.pop(control.value, None)


def _events(song: Song, target: Target, with_damper: bool) -> Iterator[_Event]:
    """Each control as the change of gain, pan or pitch that it comes to, timed in ticks."""
    values: dict[int, dict[int, int]] = defaultdict(lambda: dict(DEFAULTS))
    whole_song = values[GLOBAL]
    whole_song |= {Ctl.MASTER_VOLUME: target.master_volume, Ctl.MAX_GAIN: target.max_gain}
    opening = [
        Control(0, channel, kind, DEFAULTS[kind]) for channel in range(CHANNELS) for kind in (Ctl.VOLUME, Ctl.PAN)
    ]
    opening.append(Control(0, GLOBAL, Ctl.MASTER_VOLUME, target.master_volume))
    for tick, channel, kind, value, _ in [*opening, *song.controls]:
        if kind == Ctl.BEND_RANGE and value >= 100 * (target.max_bend_semitones + 1):
            continue
        state = values[channel]
        state[kind] = value
        if kind in (Ctl.MASTER_VOLUME, Ctl.MAX_GAIN):
            gain = chip.volume_gain(state[Ctl.MASTER_VOLUME]) * chip.volume_gain(state[Ctl.MAX_GAIN])
            yield tick, layout.MASTER, layout.SET_GAIN, gain * chip.OUTPUT_LEVEL, 0
        elif kind in (Ctl.BEND, Ctl.BEND_RANGE, Ctl.FINE_TUNING, Ctl.COARSE_TUNING):
            for tuned in range(CHANNELS) if channel == GLOBAL else (channel,):
                yield tick, tuned, layout.SET_PITCH, _pitch_ratio(values[tuned], whole_song), 0
        elif kind in (Ctl.VOLUME, Ctl.EXPRESSION):
            gain = chip.volume_gain(state[Ctl.VOLUME]) * chip.volume_gain(state[Ctl.EXPRESSION])
            yield tick, channel, layout.SET_GAIN, gain, 0
        elif kind == Ctl.PAN:
            yield tick, channel, layout.SET_PAN, *chip.pan_gains(value)
        elif kind == Ctl.MODULATION:
            yield tick, channel, layout.SET_MODULATION, value // 32 if value else NONE, 0
        elif kind == Ctl.DAMPER and with_damper:
            yield tick, channel, layout.SET_DAMPER, value >= 64, 0
        elif kind == Ctl.MONO:
            yield tick, channel, layout.SET_MONO, value, 0
        elif kind in (Ctl.ALL_SOUND_OFF, Ctl.ALL_NOTES_OFF):
            yield tick, channel, layout.SOUND_OFF if kind == Ctl.ALL_SOUND_OFF else layout.NOTES_OFF, 0, 0


def _pitch_ratio(channel: dict[int, int], whole_song: dict[int, int]) -> float:
    cents = (channel[Ctl.BEND] - BEND_CENTRE) / BEND_CENTRE * channel[Ctl.BEND_RANGE]
    cents += sum(state[Ctl.FINE_TUNING] + 100 * state[Ctl.COARSE_TUNING] for state in (channel, whole_song))
    return float(2 ** (max(-_MAX_BEND_SEMITONES, min(_MAX_BEND_SEMITONES, cents / 100)) / 12))
