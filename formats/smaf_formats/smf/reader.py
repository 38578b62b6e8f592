"""A Standard MIDI File into a Song."""

import copy
import io
import re
from collections import defaultdict
from functools import lru_cache
from operator import itemgetter
from typing import Any

import mido

from smaf_formats import exclusives, limits
from smaf_formats.channel_messages import ChannelDecoder, fine_tuning_cents
from smaf_formats.draft import Draft
from smaf_formats.errors import InputError
from smaf_formats.events import CHANNELS, GLOBAL, Control, Ctl, Mark, Note, Patch
from smaf_formats.smf import dialects, framing, meta
from smaf_formats.smf.pairing import Stroke, pair
from smaf_formats.song import Flaw, Severity, Song
from smaf_formats.targets import MA3_SMF
from smaf_formats.text import clock, holds
from smaf_formats.timeline import Timeline

LONGEST_CLOSING_SILENCE_MS = 8000
"""Up to here a rest at the end is the composer's, and a loop needs it. Beyond, the end of track has strayed."""
MAX_TRACKS = 17
_LOOP_CONTROLLER = 111
_GLOBAL_DEFAULTS = {Ctl.MASTER_VOLUME: 127, Ctl.MAX_GAIN: MA3_SMF.max_gain, Ctl.FINE_TUNING: 0, Ctl.COARSE_TUNING: 0}
_ENDS_ALL_NOTES = frozenset({Ctl.ALL_SOUND_OFF, Ctl.ALL_NOTES_OFF, 124, 125})
_DEVICE_CONTROL = re.compile(rb"\x7f.\x04([\x01\x03\x04])(.)(.)", re.DOTALL)
_MIP = re.compile(rb"\x7f.\x0b\x01", re.DOTALL)
_SCALE_TUNING = re.compile(rb"[\x7e\x7f].\x08|\x41.\x42\x12\x40[\x10-\x1f][\x40-\x4b]", re.DOTALL)

_message = lru_cache(maxsize=4096)(mido.Message.from_bytes)


def bytes_of(midi_file: Any) -> bytes:
    """A `mido.MidiFile` as the file that it would save, so that it takes the same road as any other."""
    saved = copy.copy(midi_file)
    if saved.type == 0 and len(saved.tracks) != 1:
        saved.type = 1
    texts = (getattr(m, "name", None) or getattr(m, "text", "") for track in saved.tracks for m in track if m.is_meta)
    if not all(holds(text, saved.charset) for text in texts):
        saved.charset = "utf-8"
    buffer = io.BytesIO()
    try:
        saved.save(file=buffer)
    except (ValueError, TypeError) as error:
        raise InputError(f"mido cannot save this MidiFile ({error}); correct it first") from None
    return buffer.getvalue()


def read(data: bytes, header_offset: int, encoding: str | None = None) -> Song:
    draft = Draft(len(data), "midi")
    framed = framing.frame(data, header_offset, draft)
    metas = meta.MetaReader(draft)
    events, end_of_tracks = _merge(framed, metas)
    timeline = metas.timeline(framed.division)
    last_note = next((event[0] for event in reversed(events) if 0x80 <= event[2][0] < 0xA0), 0)
    limits.check_play_time(timeline.ms(last_note))

    player = _Player(draft)
    for tick, _, message, offset, port in events:
        if message[0] == 0xF0:
            player.system_exclusive(tick, message[1:], offset, port)
        else:
            player.channel_message(tick, _message(message), port)
    metas.take_texts(encoding)
    if framed.format == 0:
        if draft.mip or any(control.kind == Ctl.MAX_GAIN for control in draft.controls):
            draft.format = "ma3-smf"
        if metas.has_setup_bar(framed.division):
            draft.marks.append(Mark(framed.division, "START"))
    _close_notes(draft, player, timeline, end_of_tracks)
    _flag_structure(draft, framed)
    return draft.finish(timeline)


def _merge(framed: framing.Framed, metas: meta.MetaReader) -> tuple[list[tuple[int, bool, bytes, int, int]], int]:
    """All tracks as one list in playing order, and the tick at which the last one ends."""
    events = []
    base = end = 0
    ports: set[int] = set()
    for index, track in enumerate(framed.tracks):
        port = 0
        for tick, message, offset in track.events:
            if message[0] != framing.META:
                # A reset goes first within its tick, or it would undo the set-up of the tracks above it.
                ordinary = message[0] != 0xF0 or not dialects.reset_dialect(message[1:])
                events.append((base + tick, ordinary, message, offset, port))
                if message[0] != 0xF0:
                    ports.add(port)
            elif message[1] == meta.PORT and len(message) > 2:
                port = message[2]
            else:
                metas.read(base + tick, message, offset, index)
        end = max(end, base + track.end)
        if framed.format == 2:
            base = end
    if any(event[4] for event in events):
        ranks = {port: rank for rank, port in enumerate(sorted(ports))}
        events = [(*event[:4], ranks.get(event[4], 0)) for event in events]
    events.sort(key=itemgetter(0, 1))
    return events, end


class _Player:
    """Follows the messages as a synthesizer would, to learn each note's instrument."""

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

    def channel_message(self, tick: int, message: Any, port: int) -> None:
        channel = port * CHANNELS + message.channel
        decoder = self._channels.get(channel) or self._channels.setdefault(
            channel, ChannelDecoder(self._draft, channel)
        )
        kind = message.type
        if kind == "note_on" and message.velocity:
            decoder.check_selection(tick)
            patch = self._patches.get(channel) or self._choose_patch(channel, decoder)
            self._count += 1
            key, down = message.note, self._down[channel]
            self.strokes[channel][key].append(Note(tick, 0, channel, key, message.velocity, patch, self._count))
            down[key] = down.get(key, 0) + 1
        elif kind in ("note_off", "note_on"):
            key, down = message.note, self._down[channel]
            self.strokes[channel][key].append(tick)
            if (count := down.pop(key, 0)) > 1:
                down[key] = count - 1
        elif kind == "control_change":
            self._controller(tick, channel, decoder, message.control, message.value)
        elif kind == "program_change":
            decoder.change_program(message.program)
            self._patches.pop(channel, None)
        elif kind == "pitchwheel":
            decoder.set(tick, Ctl.BEND, message.pitch + 8192)
        else:
            decoder.set(tick, Ctl.CHANNEL_PRESSURE if kind == "aftertouch" else Ctl.KEY_PRESSURE, message.value)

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
            self._reset(tick, dialect, port)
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
        elif _MIP.match(payload):
            entries = zip(payload[4:36:2], payload[5:36:2], strict=False)
            if not (draft.mip and self._count):  # Of several, the one in force when the music begins.
                draft.mip = tuple((channel & 15, voices) for channel, voices in entries)
        elif exclusives.read(draft, payload, tick, offset, volume_kind=Ctl.MAX_GAIN):
            if payload[4:5] == bytes((exclusives.VOLUME,)):
                self._global_kinds.add(Ctl.MAX_GAIN)
        else:
            kind = Ctl.SCALE_TUNING if _SCALE_TUNING.match(payload) else Ctl.SYSTEM_EXCLUSIVE
            draft.controls.append(Control(tick, GLOBAL, kind, len(payload)))

    def _reset(self, tick: int, dialect: dialects.Dialect, port: int) -> None:
        self._dialect = dialect
        self._draft.mip = self._draft.mip if self._count else ()
        self._patches.clear()
        for channel in range(port * CHANNELS, (port + 1) * CHANNELS):
            self._drum_parts.pop(channel, None)
            if channel in self._channels:
                self._release_all(tick, channel)
                self._channels[channel].reset(tick)
        self._draft.controls += [Control(tick, GLOBAL, k, _GLOBAL_DEFAULTS[k]) for k in sorted(self._global_kinds)]
        self._global_kinds.clear()


def _close_notes(draft: Draft, player: _Player, timeline: Timeline, end_of_tracks: int) -> None:
    """Give every note its length, and the song its end."""
    paired = [pairing for keys in player.strokes.values() for strokes in keys.values() for pairing in pair(strokes)]
    paired.sort(key=lambda pairing: pairing[0].id)
    music_end = max((note.tick if end is None else end for note, end in paired), default=0)
    end = end_of_tracks
    made_for_the_chip = draft.format == "ma3-smf" and timeline.ms(end) <= limits.MAX_PLAY_MS
    if timeline.ms(end) > timeline.ms(music_end) + LONGEST_CLOSING_SILENCE_MS and not made_for_the_chip:
        latest = timeline.after(music_end, LONGEST_CLOSING_SILENCE_MS)
        lifts = [c.tick for c in draft.controls if c.kind == Ctl.DAMPER and c.value < 64 and c.tick <= latest]
        end = max([music_end, *lifts, *(mark.tick for mark in draft.marks if mark.tick <= latest)])
        message = f"the track ends at {clock(timeline.ms(end_of_tracks))}, long after its last note"
        draft.flag(Flaw("smf-damage", Severity.NOTE, message, draft.size_bytes - 3, fix="the song ends with its music"))
        draft.controls = [control for control in draft.controls if control.tick <= end]
        draft.marks = [mark._replace(tick=min(mark.tick, end)) for mark in draft.marks]
    if any(stop is None and note.tick >= end for note, stop in paired):
        end += timeline.ticks_per_quarter
    draft.end = end
    for note, stop in paired:
        if stop is None and not note.patch.drum:
            message = f"key {note.key} is never released"
            fix = "closed at the song's end"
            draft.flag(Flaw("gate-time", Severity.WARNING, message, None, note.tick, note.channel, fix))
            stop = end
        draft.notes.append(note if stop is None else note.ending(stop))


def _flag_structure(draft: Draft, framed: framing.Framed) -> None:
    """Errors here are those of the MA-3's own MIDI player; the rule softens them for other targets."""
    start, count = framed.header_offset, len(framed.tracks)

    def flag(severity: Severity, message: str, offset: int, fix: str) -> None:
        draft.flag(Flaw("smf-structure", severity, message, start + offset, fix=fix))

    if framed.format == 1:
        flag(Severity.NOTE, f"the file is format 1, with {count} track{'s' * (count != 1)}", 8, "merged into one")
    if framed.format == 2:
        flag(Severity.ERROR, f"the file is format 2, with {count} patterns", 8, "they play one after another")
    if count > MAX_TRACKS:
        flag(Severity.ERROR, f"{count} tracks are more than the {MAX_TRACKS} of an MA-3", 10, "merged into one")
    if framed.division & 0x8000:
        flag(Severity.ERROR, "time is counted in SMPTE frames", 12, "converted")
