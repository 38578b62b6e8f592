"""An MLD file at an exact length. The MA-7 player refuses anything after the last track, but skips a header field."""

from smaf_formats.binary.cursor import chunk
from smaf_formats.mld import commands
from smaf_formats.targets.formats import EMPTY_MLD_FIELD_BYTES

_LARGEST_FIELD_BYTES = 60_000
_NOP = bytes((0, commands.ESCAPE, commands.NOP, 0))


def padded_mld(data: bytes, size_bytes: int) -> bytes:
    """`data` is one of ours, which ends with a track. What the header has no room for goes there, as NOPs."""
    spare_bytes = size_bytes - len(data)
    if not spare_bytes:
        return data
    nops = _NOP * (max(0, spare_bytes - _LARGEST_FIELD_BYTES) // len(_NOP))
    last = header_end = 10 + int.from_bytes(data[8:10])
    while (following := last + 8 + int.from_bytes(data[last + 4 : last + 8])) < len(data):
        last = following
    field = chunk(b"fill", bytes(spare_bytes - len(nops) - EMPTY_MLD_FIELD_BYTES), 2)
    header, track = chunk(b"", data[10:header_end] + field, 2), chunk(b"trac", nops + data[last + 8 :])
    return chunk(b"melo", header + data[header_end:last] + track)
