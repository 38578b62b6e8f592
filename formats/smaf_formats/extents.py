"""Where scores lie in other bytes. Each kind says whether a file begins at an offset, and how long it is.

The marks alone would mislead: "melo" is in "Gameloft", and "MThd" in every program that plays MIDI.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_MOST_CHUNKS = 70_000
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")


class Extent(NamedTuple):
    offset: int
    size_bytes: int

    @property
    def end(self) -> int:
        return self.offset + self.size_bytes


def _number(data: bytes, offset: int, size_bytes: int = 4) -> int:
    return int.from_bytes(data[offset : offset + size_bytes])


def _smaf_size(data: bytes, offset: int) -> int | None:
    size = 8 + _number(data, offset + 4)
    return size if data.startswith(b"CNTI", offset + 8) and size > 8 + 8 + _number(data, offset + 12) else None


def _mld_size(data: bytes, offset: int) -> int | None:
    size, header_end = 8 + _number(data, offset + 4), 10 + _number(data, offset + 8, 2)
    return size if data.startswith((b"trac", b"adat"), offset + header_end) and size >= header_end + 8 else None


def _midi_size(data: bytes, offset: int) -> int | None:
    """It states no length, so its tracks are added up. Foreign chunks may lie between them."""
    if _number(data, offset + 4) != 6 or _number(data, offset + 8, 2) > 2:
        return None
    tracks_left = _number(data, offset + 10, 2)
    place, end = offset + 14, None
    for _ in range(_MOST_CHUNKS):
        following = place + 8 + _number(data, place + 4)
        if following > len(data) or data.startswith(tuple(_SIZES), place) or not _CHUNK_NAME.match(data, place):
            break
        if data.startswith(b"MTrk", place):
            tracks_left, end = tracks_left - 1, following
        elif tracks_left <= 0:
            break
        place = following
    return end and end - offset


_SIZES: dict[bytes, Callable[[bytes, int], int | None]] = {b"MMMD": _smaf_size, b"melo": _mld_size, b"MThd": _midi_size}


def extents(data: bytes, start: int = 0) -> Iterator[Extent]:
    """In order. What lies inside one is a part of it."""
    upcoming = {mark: data.find(mark, start) for mark in _SIZES}
    while upcoming := {mark: offset for mark, offset in upcoming.items() if offset >= 0}:
        mark = min(upcoming, key=upcoming.__getitem__)
        offset = upcoming[mark]
        size = _SIZES[mark](data, offset)
        start = offset + 1
        if size and offset + size <= len(data):
            yield Extent(offset, size)
            start = offset + size
        upcoming = {mark: found if found >= start else data.find(mark, start) for mark, found in upcoming.items()}
