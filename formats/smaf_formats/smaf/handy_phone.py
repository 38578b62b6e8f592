"""MA-1 and MA-2: up to four score tracks of four channels, and an audio track."""

from contextlib import suppress

from smaf_formats import tone_records
from smaf_formats.cursor import Cursor
from smaf_formats.draft import Draft
from smaf_formats.errors import MalformedError
from smaf_formats.events import (
    AUDIO_TRACK,
    CHANNELS,
    DRUM_CHANNEL,
    FULL_VELOCITY,
    MELODY_BANK,
    PITCHED_DRUM_BANK,
    STREAM_KEYS,
    Control,
    Ctl,
    Note,
    Patch,
    Span,
)
from smaf_formats.smaf import container, points
from smaf_formats.smaf import handy_events as handy
from smaf_formats.smaf.handy_events import Kind, Record
from smaf_formats.smaf.score import timebases_ms
from smaf_formats.song import ChannelStatus, Flaw, Severity
from smaf_formats.tones import Coding, Tone, Wave

_CONTROLS = {
    handy.MODULATION: Ctl.MODULATION,
    handy.CHANNEL_VOLUME: Ctl.VOLUME,
    handy.PAN: Ctl.PAN,
    handy.VOLUME: Ctl.EXPRESSION,
}
_AUDIO_RATES_HZ = (4000, 8000, 11025, 22050, 44100)
_AUDIO_CODINGS = {0: Coding.SIGNED_8, 1: Coding.ADPCM}


def add_note(draft: Draft, record: Record, note: Note) -> None:
    if not note.length:
        message = "a note has a gate time of 0, which is forbidden"
        draft.flag(Flaw("gate-time", Severity.WARNING, message, record.offset, note.tick, note.channel, "dropped"))
    elif not 0 <= note.key <= 127:
        message = f"an octave shift puts a note on key {note.key}"
        draft.flag(Flaw("note-range", Severity.WARNING, message, record.offset, note.tick, note.channel, "dropped"))
    else:
        draft.notes.append(note)


def flag_exclusive(draft: Draft, payload: bytes) -> None:
    if payload.startswith(b"\x43\x03\x90"):
        message = (
            "the file writes to the chip's registers, which are not modelled, so effects made that way are missing"
        )
        draft.left_out("unsupported-event", message, Severity.WARNING)
    else:
        draft.left_out("unsupported-event", "the sequence has exclusive messages that are not understood")


def _patch(bank: int, program: int) -> Patch:
    drum = bank >= PITCHED_DRUM_BANK
    return Patch(program & 0x7F, drum, PITCHED_DRUM_BANK if drum else MELODY_BANK, bank & 0x7F)


class Tracks:
    """Reads the tracks of one file. The one that plays longest sets the song's start and stop."""

    def __init__(self, draft: Draft, tick_ms: int) -> None:
        self._draft = draft
        self._tick_ms = tick_ms
        self._longest = -1

    def score(self, number: int, cursor: Cursor) -> None:
        draft = self._draft
        head = cursor.take(6, "a track header")
        first = 4 * (max(0, number - 1) % 4)
        for index in range(4):
            nibble = head[4 + index // 2] >> (0 if index % 2 else 4) & 15
            draft.status[first + index] = ChannelStatus(
                vibration=bool(nibble & 4), key_control=bool(nibble & 8) or None
            )
        parts = dict(container.chunks(cursor, draft, 2))
        self._read_voices(parts.get(b"Mtsu", Cursor(b"")))
        gate_ticks = timebases_ms(head[2:])[1] // self._tick_ms
        banks, shifts, patches = [0] * 4, [0] * 4, [_patch(0, 0)] * 4
        mono = set()
        for tick, record in self._timed(parts.get(b"Mtsq"), parts.get(b"MspI"), head[2:]):
            index, code, value = record.channel, record.code, record.value
            channel = first + index
            if record.kind is Kind.NOTE:
                key = handy.key_of(code, shifts[index])
                add_note(draft, record, Note(tick, value * gate_ticks, channel, key, FULL_VELOCITY, patches[index]))
                if not patches[index].drum and channel not in mono:
                    mono.add(channel)
                    draft.controls.append(Control(0, channel, Ctl.MONO, 1))
            elif record.kind is Kind.EXCLUSIVE:
                flag_exclusive(draft, record.payload)
            elif record.kind not in (Kind.CONTROL, Kind.SHORT_CONTROL):
                continue
            elif code == handy.BANK:
                banks[index] = value
            elif code == handy.PROGRAM:
                patches[index] = _patch(banks[index], value)
            elif code == handy.OCTAVE_SHIFT:
                shifts[index] = handy.octave_shift(value)
            elif code == handy.BEND:
                draft.controls.append(Control(tick, channel, Ctl.BEND, (value & 0x7F) << 7))
            elif code in _CONTROLS:
                draft.controls.append(Control(tick, channel, _CONTROLS[code], value & 0x7F))

    def _read_voices(self, cursor: Cursor) -> None:
        draft = self._draft
        with suppress(MalformedError):
            while cursor.take(2) == b"\xff\xf0":
                draft.count_event()
                payload = handy.read_exclusive(cursor)
                if payload.startswith(b"\x43\x03") and len(payload) >= 17:
                    voice = tone_records.read_ma2(Cursor(payload, 5))
                    draft.tones.append(Tone(_patch(payload[3], payload[4]), 0, voice))
                elif payload.startswith(b"\x43\x02"):
                    draft.left_out("tone", "MA-1 voices are not decoded, so built-in voices play", Severity.WARNING)

    def audio(self, cursor: Cursor) -> None:
        draft = self._draft
        head = cursor.take(6, "the audio track's header")
        coding, rate = _AUDIO_CODINGS.get(head[2] >> 4 & 7), head[2] & 15
        if coding is None or rate >= len(_AUDIO_RATES_HZ):
            draft.left_out("stream", f"the audio track has the unknown wave type {head[2]:02X}", Severity.WARNING)
            return
        if coding is Coding.SIGNED_8 and head[3] >> 4 == 3:
            coding = Coding.SIGNED_16
        parts = dict(container.chunks(cursor, draft, 2))
        ids: dict[int, int] = {}
        for name, body in parts.items():
            free = [number for number in range(1, len(STREAM_KEYS) + 1) if number not in draft.streams]
            if name[:3] == b"Awa" and free:
                ids[name[3]] = free[0]
                draft.streams[free[0]] = Wave(free[0], coding, body.rest(), _AUDIO_RATES_HZ[rate], 1 + (head[2] >> 7))
        used = {note.channel for note in draft.notes}
        channel = next((c for c in (DRUM_CHANNEL, *range(CHANNELS)) if c not in used), DRUM_CHANNEL)
        gate_ticks = timebases_ms(head[4:])[1] // self._tick_ms
        velocity = FULL_VELOCITY
        for tick, record in self._timed(parts.get(b"Atsq"), parts.get(b"AspI"), head[4:]):
            if record.kind is Kind.NOTE and record.code in ids and record.value:
                key = STREAM_KEYS[ids[record.code] - 1]
                draft.notes.append(Note(tick, record.value * gate_ticks, channel, key, velocity, AUDIO_TRACK))
            elif record.kind is Kind.CONTROL and record.code == handy.CHANNEL_VOLUME:
                velocity = record.value & 0x7F

    def _timed(self, events: Cursor | None, seek: Cursor | None, timebases: bytes) -> list[tuple[int, Record]]:
        if events is None or not events.remaining:
            return []
        draft = self._draft
        wait_ticks = timebases_ms(timebases)[0] // self._tick_ms
        start, tick = events.offset, 0
        ticks, timed = {}, []
        for record in handy.records(events, draft):
            ticks[record.offset - start] = tick
            tick += record.wait * wait_ticks
            timed.append((tick, record))
        ticks[events.offset - start] = tick
        play = points.read(seek, ticks, tick, draft) if seek else None
        span = play or Span(0, tick)
        if span.end - span.start > self._longest:
            self._longest = span.end - span.start
            draft.play = span
        draft.end = max(draft.end, tick)
        return timed
