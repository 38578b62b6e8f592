"""Mtsq of MA-3, MA-5 and MA-7: records of a duration and an event (SMAF/MA-3 guideline 2.1.7 and 3.2.7)."""

from typing import NamedTuple

from smaf_formats import exclusives
from smaf_formats.channel_messages import (
    BANK_LSB,
    BANK_MSB,
    RESET_CONTROLLERS,
    ChannelDecoder,
    PatchChange,
    controller_pairs,
    in_playing_order,
)
from smaf_formats.cursor import Cursor, data_bytes, vlq
from smaf_formats.draft import Draft
from smaf_formats.errors import EncodeError, MalformedError
from smaf_formats.events import CHANNELS, DRUM_BANK, DRUM_CHANNEL, GLOBAL, MELODY_BANK, Control, Ctl, Note, Patch
from smaf_formats.song import Flaw, Severity, Song

_NOP = b"\xff\x00"
_END = b"\xff\x2f\x00"
_FIRST_VELOCITY = 64
_NUMBER_BYTES = 3


class Scale(NamedTuple):
    """Song ticks in one unit of a track's durations and of its gate times."""

    duration: int
    gate: int


class Timing(NamedTuple):
    tick_of_offset: dict[int, int]
    """The time before each record, by the offset of its first byte within the sequence."""
    end: int


def read_exclusive(cursor: Cursor, draft: Draft, tick: int) -> None:
    """The rest of a message whose F0 has been read."""
    offset = cursor.offset - 1
    payload = cursor.take(cursor.vlq(), "an exclusive message")[:-1]
    if not exclusives.read(draft, payload, tick, offset):
        if draft.format == "ma7":
            draft.left_out("tone", "MA-7 tones are not decoded, so built-in voices play instead", Severity.WARNING)
        else:
            draft.controls.append(Control(tick, GLOBAL, Ctl.SYSTEM_EXCLUSIVE, len(payload)))


def read(cursor: Cursor, draft: Draft, scale: Scale, wide: bool) -> Timing:
    """`wide` is the MA-7's form, in which the top bit of a status adds 16 to the channel."""
    decoders = [ChannelDecoder(draft, channel) for channel in range(2 * CHANNELS)]
    velocities = [_FIRST_VELOCITY] * len(decoders)
    patches = [_patch(channel, decoder) for channel, decoder in enumerate(decoders)]
    start = cursor.offset
    ticks: dict[int, int] = {}
    tick = last_end = 0
    try:
        while cursor.remaining:
            draft.count_event()
            ticks[cursor.offset - start] = tick
            tick += cursor.vlq(_NUMBER_BYTES) * scale.duration
            offset = cursor.offset
            status = cursor.byte()
            if status == 0xF0:
                read_exclusive(cursor, draft, tick)
                continue
            if status == 0xFF:
                kind = cursor.byte()
                if kind == _END[1]:
                    cursor.split(1)
                    ticks[cursor.offset - start] = tick
                    return Timing(ticks, tick)
                if kind:
                    raise MalformedError(f"FF {kind:02X} is neither a NOP nor the end of the sequence", offset)
                continue
            kind = status >> 4 & 7
            if kind == 7 or (status < 0x80 and not wide):
                raise MalformedError(f"{status:02X} is not a status byte of SMAF", offset)
            channel = (status & 15) + (CHANNELS if wide and status & 0x80 else 0)
            decoder = decoders[channel]
            first = cursor.byte() & 0x7F
            if kind <= 1:
                if kind:
                    velocities[channel] = cursor.byte() & 0x7F
                length = cursor.vlq(_NUMBER_BYTES) * scale.gate
                if length:
                    decoder.check_selection(tick)
                    draft.notes.append(Note(tick, length, channel, first, velocities[channel], patches[channel]))
                    last_end = max(last_end, tick + length)
                else:
                    message = "a note has a gate time of 0 and does not sound"
                    draft.flag(Flaw("gate-time", Severity.WARNING, message, offset, tick, channel, "dropped"))
            elif kind == 3:
                decoder.controller(tick, first, cursor.byte() & 0x7F)
                if first == RESET_CONTROLLERS:
                    velocities[channel] = _FIRST_VELOCITY
            elif kind == 4:
                decoder.change_program(first)
                patches[channel] = _patch(channel, decoder)
            elif kind == 6:
                decoder.set(tick, Ctl.BEND, first | (cursor.byte() & 0x7F) << 7)
            elif kind == 2:
                decoder.set(tick, Ctl.KEY_PRESSURE, cursor.byte() & 0x7F)
            else:
                decoder.set(tick, Ctl.CHANNEL_PRESSURE, first)
        draft.broken("the sequence has no end event", cursor.offset, Severity.WARNING)
    except MalformedError as error:
        draft.broken(f"{error.problem}; the rest of the sequence is lost", error.offset)
    ticks[cursor.end - start] = tick
    return Timing(ticks, max(tick, last_end))


def _patch(channel: int, decoder: ChannelDecoder) -> Patch:
    return Patch(decoder.program, _is_drums(channel, decoder.bank[0]), *decoder.bank)


def _is_drums(channel: int, bank_msb: int) -> bool:
    return bank_msb == DRUM_BANK or (bank_msb != MELODY_BANK and channel % CHANNELS == DRUM_CHANNEL)


def write_exclusive(payload: bytes) -> bytes:
    return b"\xf0" + vlq(len(payload) + 1) + payload + b"\xf7"


def write(song: Song, points: list[int]) -> tuple[bytes, dict[int, int]]:
    """The sequence, and the offset of each of the ticks in `points`.

    A NOP carries the time up to each point, as in the files of Yamaha's tools. Set-up at tick 0 lies after a point
    at tick 0, so that it is played again with every loop.
    """
    body = bytearray()
    offsets: dict[int, int] = {}
    waiting = points[::-1]
    velocities: dict[int, int] = {}
    now = 0

    def put(tick: int, event: bytes) -> None:
        nonlocal now
        body.extend(vlq(tick - now, _NUMBER_BYTES) + event)
        now = tick

    def reach(tick: int) -> None:
        while waiting and waiting[-1] <= tick:
            point = waiting.pop()
            if point:
                put(point, _NOP)
            offsets[point] = len(body)
            velocities.clear()  # Playing may begin here, with any velocity left over from before.

    for event in in_playing_order(song):
        reach(event.tick)
        if isinstance(event, Note):
            if event.length < 1:
                raise EncodeError("a note with a gate time of 0 would not sound")
            repeats = velocities.get(event.channel) == event.velocity
            velocities[event.channel] = event.velocity
            values = data_bytes((event.key,) if repeats else (event.key, event.velocity))
            status = (0x80 if repeats else 0x90) | event.channel
            put(event.tick, bytes((status,)) + values + vlq(event.length, _NUMBER_BYTES))
        else:
            for message in _messages(event):
                put(event.tick, message)
    end = max(song.end, now, *points)
    reach(end)
    if points:
        put(end, _NOP)
    put(end, _END)
    return bytes(body), offsets


def _messages(event: PatchChange | Control) -> list[bytes]:
    def message(status: int, *values: int) -> bytes:
        return bytes((status | event.channel,)) + data_bytes(values)

    if isinstance(event, PatchChange):
        patch = event.patch
        if patch.drum != _is_drums(event.channel, patch.bank_msb):
            raise EncodeError(f"bank {patch.bank_msb} on channel {event.channel + 1} would swap drums and melody")
        bank = [message(0xB0, BANK_MSB, patch.bank_msb), message(0xB0, BANK_LSB, patch.bank_lsb)]
        return [*(bank if event.selects_bank else []), message(0xC0, patch.program)]
    if event.channel == GLOBAL:
        return [write_exclusive(exclusives.control_payload(event))]
    if event.kind == Ctl.BEND:
        return [message(0xE0, event.value & 0x7F, event.value >> 7)]
    return [message(0xB0, *pair) for pair in controller_pairs(event)]
