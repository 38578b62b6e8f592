"""Which channels are drums, by the conventions of GM, GM2, GS, XG and Yamaha's phone chips."""

import re
from enum import Enum

from smaf_formats.model.events import CHANNELS, DRUM_CHANNEL


class Dialect(Enum):
    GM = "GM"
    GS = "GS"
    XG = "XG"


_RESETS = (
    (re.compile(rb"\x7e.\x09[\x01-\x03]", re.DOTALL), Dialect.GM),
    (re.compile(rb"\x41.\x42\x12[\x40\x00]\x00\x7f", re.DOTALL), Dialect.GS),
    (re.compile(rb"\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]", re.DOTALL), Dialect.XG),
)
_GS_DRUM_PART = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_XG_DRUM_PART = re.compile(rb"\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)", re.DOTALL)
_GS_PART_CHANNELS = (9, *range(9), *range(10, 16))
_DRUM_BANKS = (120, 123, 125)
_MELODY_BANKS = (121, 122, 124)
_XG_EFFECT_KITS, _XG_DRUM_KITS = 126, 127
_XG_KITS = frozenset({0, 1, 8, 16, 24, 25, 32, 40, 48})


def reset_dialect(payload: bytes) -> Dialect | None:
    """The standard that a SysEx message switches to, if it is a reset."""
    return next((dialect for pattern, dialect in _RESETS if pattern.match(payload)), None)


def drum_part(payload: bytes) -> tuple[int, bool] | None:
    """The channel that a GS or XG message makes a drum part or a melodic part."""
    if found := _GS_DRUM_PART.match(payload):
        return _GS_PART_CHANNELS[found[1][0] & 15], found[2][0] > 0
    if found := _XG_DRUM_PART.match(payload):
        return found[1][0], found[2][0] > 0
    return None


def is_drums(channel: int, bank_msb: int | None, program: int, dialect: Dialect, part_is_drums: bool | None) -> bool:
    """`bank_msb` is None where no bank was selected."""
    if bank_msb in _DRUM_BANKS or bank_msb in _MELODY_BANKS:
        return bank_msb in _DRUM_BANKS
    if bank_msb == _XG_DRUM_KITS and dialect is not Dialect.GS:  # GS has its MT-32 voices there.
        return True
    if bank_msb == _XG_EFFECT_KITS and dialect is Dialect.XG:
        return True
    if part_is_drums is not None:
        return part_is_drums
    if dialect is Dialect.XG and bank_msb is not None and program not in _XG_KITS:
        return False  # Many files send bank 0 to channel 10 and still mean drums, so the program has to agree.
    return channel % CHANNELS == DRUM_CHANNEL
