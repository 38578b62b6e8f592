"""Follows a MIDI file's messages as a sound module would, to learn each note's instrument."""

import re
from collections import defaultdict
from functools import lru_cache

import mido

from smaf_formats.binary.channel_messages import ChannelDecoder, fine_tuning_cents
from smaf_formats.binary.draft import Draft
from smaf_formats.model.events import BEND_CENTRE, CHANNELS, GLOBAL, Control, Ctl, Mark, Note, Patch
from smaf_formats.model.song import Flaw, Severity
from smaf_formats.smf import dialects
from smaf_formats.smf.pairing import Stroke
from smaf_formats.targets.chips import MA3_MIDI_CHIP
from smaf_formats.yamaha import exclusives

_LOOP_CONTROLLER = 111
_GLOBAL_DEFAULTS = {
    Ctl.MASTER_VOLUME: 127,
    Ctl.MAX_GAIN: MA3_MIDI_CHIP.max_gain,
    Ctl.FINE_TUNING: 0,
    Ctl.COARSE_TUNING: 0,
}
_ENDS_ALL_NOTES = frozenset({Ctl.ALL_SOUND_OFF, Ctl.ALL_NOTES_OFF, 124, 125})
_DEVICE_CONTROL = re.compile(rb"\x7f.\x04([\x01\x03\x04])(.)(.)", re.DOTALL)
_MIP = re.compile(rb"\x7f.\x0b\x01", re.DOTALL)
_SCALE_TUNING = re.compile(rb"[\x7e\x7f].\x08|\x41.\x42\x12\x40[\x10-\x1f][\x40-\x4b]", re.DOTALL)

_decoded = lru_cache(maxsize=4096)(mido.Message.from_bytes)


def is_mip(payload: bytes) -> bool:
    return bool(_MIP.match(payload))


class Module:
    def __init__(self, draft: Draft) -> None:
        self.strokes: dict[int, dict[int, list[Stroke]]] = defaultdict(lambda: defaultdict(list))
        self._draft = draft
        self._channels: dict[int, ChannelDecoder] = {}
        self._patches: dict[int, Patch] = {}
        self._drum_parts: dict[int, bool] = {}
        self._down: dict[int, dict[int, int]] = defaultdict(dict)
        self._dialect = dialects.Dialect.GM
        self._global_kinds: set[Ctl] = set()
        self._count = 0

    def channel_message(self, tick: int, data: bytes, port: int) -> None:
        message = _decoded(data)
        channel = port * CHANNELS + message.channel
        if channel not in self._channels:
            self._channels[channel] = ChannelDecoder(self._draft, channel)
        decoder = self._channels[channel]
        kind = message.type
        if kind == "note_on" and message.velocity:
            self._strike(tick, channel, message.note, message.velocity)
        elif kind in ("note_off", "note_on"):
            self._release(tick, channel, message.note)
        elif kind == "control_change":
            self._controller(tick, channel, decoder, message.control, message.value)
        elif kind == "program_change":
            decoder.change_program(message.program)
            self._patches.pop(channel, None)
        elif kind == "pitchwheel":
            decoder.set(tick, Ctl.BEND, message.pitch + BEND_CENTRE)
        else:
            decoder.set(tick, Ctl.CHANNEL_PRESSURE if kind == "aftertouch" else Ctl.KEY_PRESSURE, message.value)

    def _strike(self, tick: int, channel: int, key: int, velocity: int) -> None:
        decoder, down = self._channels[channel], self._down[channel]
        decoder.check_selection(tick)
        patch = self._patches.get(channel) or self._choose_patch(channel, decoder)
        self._count += 1
        self.strokes[channel][key].append(Note(tick, 0, channel, key, velocity, patch, self._count))
        down[key] = down.get(key, 0) + 1

    def _release(self, tick: int, channel: int, key: int) -> None:
        down = self._down[channel]
        self.strokes[channel][key].append(tick)
        if (count := down.pop(key, 0)) > 1:
            down[key] = count - 1

    def _controller(self, tick: int, channel: int, decoder: ChannelDecoder, number: int, value: int) -> None:
        if number in _ENDS_ALL_NOTES:
            self._release_all(tick, channel)
        elif number == _LOOP_CONTROLLER:
            self._draft.marks.append(Mark(tick, "loopStart"))
        else:
            decoder.controller(tick, number, value)

    def _choose_patch(self, channel: int, decoder: ChannelDecoder) -> Patch:
        msb, lsb = decoder.bank
        selected = msb if decoder.bank_selected else None
        drums = dialects.is_drums(channel, selected, decoder.program, self._dialect, self._drum_parts.get(channel))
        return self._patches.setdefault(channel, Patch(decoder.program, drums, msb, lsb))

    def _release_all(self, tick: int, channel: int) -> None:
        for key, count in self._down.pop(channel, {}).items():
            self.strokes[channel][key].extend([tick] * count)

    def system_exclusive(self, tick: int, payload: bytes, offset: int, port: int) -> None:
        draft = self._draft
        if dialect := dialects.reset_dialect(payload):
            self._reset(tick, dialect, offset, port)
        elif part := dialects.drum_part(payload):
            self._drum_parts[port * CHANNELS + part[0]] = part[1]
            self._patches.clear()
        elif found := _DEVICE_CONTROL.match(payload):
            which, lsb, msb = b"".join(found.groups())
            kind, value = {
                1: (Ctl.MASTER_VOLUME, msb),
                3: (Ctl.FINE_TUNING, fine_tuning_cents(msb, lsb)),
                4: (Ctl.COARSE_TUNING, msb - 64),
            }[which]
            draft.controls.append(Control(tick, GLOBAL, kind, value))
            self._global_kinds.add(kind)
        elif is_mip(payload):
            entries = zip(payload[4:36:2], payload[5:36:2], strict=False)
            if not (draft.mip and self._count):  # Of several, the one in force when the music begins.
                draft.mip = tuple((channel & 15, voices) for channel, voices in entries)
        elif exclusives.read(draft, payload, tick, offset, volume_kind=Ctl.MAX_GAIN):
            if payload[4:5] == bytes((exclusives.Command.VOLUME,)):
                self._global_kinds.add(Ctl.MAX_GAIN)
        else:
            kind = Ctl.SCALE_TUNING if _SCALE_TUNING.match(payload) else Ctl.SYSTEM_EXCLUSIVE
            draft.controls.append(Control(tick, GLOBAL, kind, len(payload)))

    def _reset(self, tick: int, dialect: dialects.Dialect, offset: int, port: int) -> None:
        self._dialect = dialect
        if self._draft.mip:
            message, fix = "a reset comes after the MIP message, and wipes it", "the message is written last"
            self._draft.flag(Flaw("sp-midi", Severity.NOTE, message, offset, tick, fix=fix, on_chip=Severity.WARNING))
        if not self._count:
            self._draft.mip = ()
        self._patches.clear()
        for channel in range(port * CHANNELS, (port + 1) * CHANNELS):
            self._drum_parts.pop(channel, None)
            if channel in self._channels:
                self._release_all(tick, channel)
                self._channels[channel].reset(tick)
        self._draft.controls += [Control(tick, GLOBAL, k, _GLOBAL_DEFAULTS[k]) for k in sorted(self._global_kinds)]
        self._global_kinds.clear()
