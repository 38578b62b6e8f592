"""The event stream that MA-1/2 score tracks, audio tracks and SMAF/Phrase share (SMAF/Phrase specification 4.5)."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from smaf_formats.cursor import Cursor
from smaf_formats.draft import Draft
from smaf_formats.errors import EncodeError, MalformedError

PROGRAM, BANK, OCTAVE_SHIFT, MODULATION, BEND, CHANNEL_VOLUME, PAN, VOLUME = (
    0x30,
    0x31,
    0x32,
    0x33,
    0x34,
    0x37,
    0x3A,
    0x3B,
)
SHORT_VOLUME, SHORT_BEND, SHORT_MODULATION = 0x00, 0x10, 0x20
SHORT_FORMS = {
    SHORT_VOLUME: (VOLUME, (0, *range(31, 128, 8))),
    SHORT_BEND: (BEND, tuple(range(8, 113, 8))),
    SHORT_MODULATION: (MODULATION, (*range(0, 81, 8), 96, 112, 127)),
}
"""Per short form: the control that it abbreviates, and the values of its steps 1 to 14."""
MAX_NUMBER = 0x3FFF + 128
NOP = b"\xff\x00"
USER_EVENT = 0x10


class Kind(Enum):
    NOTE = auto()  # `code` is octave and key, `value` the gate time
    CONTROL = auto()
    SHORT_CONTROL = auto()
    EXCLUSIVE = auto()
    EXTENDED = auto()  # a NOP, a user event or a reserved message
    END = auto()


class Record(NamedTuple):
    offset: int
    wait: int
    kind: Kind
    channel: int = 0
    code: int = 0
    value: int = 0
    payload: bytes = b""


def read_number(cursor: Cursor) -> int:
    """One byte, or two that count from 128; this is not MIDI's variable-length number."""
    first = cursor.byte()
    return first if first < 0x80 else ((first & 0x7F) << 7 | cursor.byte() & 0x7F) + 128


def write_number(value: int) -> bytes:
    if not 0 <= value <= MAX_NUMBER:
        raise EncodeError(f"a time of {value} ticks does not fit SMAF/Phrase")
    return bytes((value,) if value < 128 else (0x80 | value - 128 >> 7, value - 128 & 0x7F))


def read_exclusive(cursor: Cursor) -> bytes:
    """The payload of a message whose FF F0 has been read."""
    return cursor.take(cursor.byte(), "an exclusive message")[:-1]


def records(cursor: Cursor, draft: Draft) -> Iterator[Record]:
    try:
        while cursor.remaining:
            draft.count_event()
            offset, wait, status = cursor.offset, read_number(cursor), cursor.byte()
            if status == 0xFF:
                code = cursor.byte()
                if code == 0xF0:
                    yield Record(offset, wait, Kind.EXCLUSIVE, payload=read_exclusive(cursor))
                else:
                    yield Record(offset, wait, Kind.EXTENDED, code=code)
            elif status:
                yield Record(offset, wait, Kind.NOTE, status >> 6, status & 0x3F, read_number(cursor))
            elif (second := cursor.byte()) == 0:
                cursor.split(1)
                yield Record(offset, wait, Kind.END)
                return
            elif second & 0x30 == 0x30:
                yield Record(offset, wait, Kind.CONTROL, second >> 6, second & 0x3F, cursor.byte())
            else:
                code, steps = SHORT_FORMS[second & 0x30]
                value = steps[min(14, max(1, second & 15)) - 1]
                yield Record(offset, wait, Kind.SHORT_CONTROL, second >> 6, code, value)
    except MalformedError as error:
        draft.broken(f"{error.problem}; the rest of the sequence is lost", error.offset)


def octave_shift(value: int) -> int:
    return -(value & 7) if value & 0x80 else value & 7


def key_of(code: int, shift: int) -> int:
    return (code & 15) + 12 * ((code >> 4) + shift + 3)
