"""Bounds-checked reading of bytes, and the number and chunk layouts that several formats share."""

from collections.abc import Iterable

from smaf_formats.errors import EncodeError, MalformedError


class Cursor:
    """A position inside `data[start:end]`. Offsets stay those of the whole file, for messages."""

    __slots__ = ("data", "end", "offset")

    def __init__(self, data: bytes, start: int = 0, end: int | None = None) -> None:
        self.data = data
        self.offset = start
        self.end = len(data) if end is None else min(end, len(data))

    @property
    def remaining(self) -> int:
        return max(0, self.end - self.offset)

    def byte(self, what: str = "an event") -> int:
        offset = self.offset
        if offset >= self.end:
            raise MalformedError(f"the data ends inside {what}", offset)
        self.offset = offset + 1
        return self.data[offset]

    def take(self, count: int, what: str = "an event") -> bytes:
        offset = self.offset
        if count < 0 or offset + count > self.end:
            raise MalformedError(f"the data ends inside {what}", offset)
        self.offset = offset + count
        return self.data[offset : offset + count]

    def uint(self, size_bytes: int, what: str = "an event") -> int:
        return int.from_bytes(self.take(size_bytes, what))

    def peek(self, count: int) -> bytes:
        return self.data[self.offset : min(self.offset + count, self.end)]

    def ahead(self) -> bytes:
        """All that remains, without moving."""
        return self.data[self.offset : self.end]

    def rest(self) -> bytes:
        return self.take(self.remaining) if self.remaining else b""

    def split(self, count: int) -> "Cursor":
        """A cursor over the next `count` bytes, or as many as there are; this one moves past them."""
        part = Cursor(self.data, self.offset, min(self.offset + count, self.end))
        self.offset = part.end
        return part

    def vlq(self, max_bytes: int = 4) -> int:
        """A MIDI variable-length number."""
        value = self.byte()
        if value < 0x80:
            return value
        value &= 0x7F
        for _ in range(max_bytes - 1):
            byte = self.byte()
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise MalformedError(f"a number is longer than {max_bytes} bytes", self.offset - max_bytes)


def vlq(value: int, max_bytes: int = 4) -> bytes:
    if not 0 <= value < 1 << 7 * max_bytes:
        raise EncodeError(f"{value} does not fit a number of {max_bytes} bytes")
    if value < 0x80:
        return value.to_bytes()
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(0x80 | value & 0x7F)
    return bytes(reversed(groups))


def chunk(name: bytes, body: bytes, size_bytes: int = 4) -> bytes:
    """A name, a big-endian length and a body."""
    if len(body) >> 8 * size_bytes:
        raise EncodeError(f"{len(body):,} bytes do not fit a record with a {size_bytes}-byte length")
    return name + len(body).to_bytes(size_bytes) + body


def data_bytes(values: Iterable[int]) -> bytes:
    """Seven-bit values, as the data of an event must be."""
    values = tuple(values)
    if min(values) < 0 or max(values) > 0x7F:
        raise EncodeError(f"the values {values} do not fit 0 to 127")
    return bytes(values)


def chunk_label(name: bytes) -> str:
    """A chunk id as people write it: a binary last byte becomes a number, as in `MTR 05`."""
    numbered = name[:3] in (b"MTR", b"ATR", b"GTR", b"Dch", b"Pro", b"Mwa", b"Awa")
    letters = name[:3] if numbered else name
    text = "".join(chr(byte) if 0x20 <= byte < 0x7F else "?" for byte in letters)
    return f"{text} {name[3]:02X}" if numbered else text
