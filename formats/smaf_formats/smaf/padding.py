"""A phrase at an exact length. Yamaha's players refuse one that has bytes after its end, but skip an unknown chunk."""

from smaf_formats.binary.cursor import chunk
from smaf_formats.smaf import container
from smaf_formats.smaf.phrase import TRACK
from smaf_formats.targets.formats import EMPTY_CHUNK_BYTES


def padded_phrase(data: bytes, size_bytes: int) -> bytes:
    """`data` is one of ours, whose track comes last."""
    if len(data) == size_bytes:
        return data
    offset = 8
    while not data.startswith(TRACK, offset):
        offset += 8 + int.from_bytes(data[offset + 4 : offset + 8])
    filler = chunk(b"FILL", bytes(size_bytes - len(data) - EMPTY_CHUNK_BYTES))
    return container.wrap(data[8:offset] + chunk(TRACK, data[offset + 8 : -2] + filler))
