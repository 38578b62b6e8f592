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
_DRUM_BANKS = (120, 123, 125)
_MELODY_BANKS = (121, 122, 124)
_XG_EFFECT_KITS, _XG_DRUM_KITS = 126, 127
_XG_KITS = frozenset({0, 1, 8, 16, 24, 25, 32, 40, 48})


def reset_dialect(payload: bytes) -> Dialect | None:
    """The standard that a SysEx message switches to, if it is a reset."""
    return next((dialect for pattern, dialect in _RESETS if pattern.match(payload)), None)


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


def is_for_mt32(payload: bytes) -> bool:
    return payload[:1] == b"\x41" and payload[2:4] == b"\x16\x12"


# fmt: off
MT32_PROGRAMS = (
    0, 1, 2, 4, 5, 4, 5, 3,  16, 17, 18, 16, 19, 19, 20, 21,              # Pianos and organs
    6, 6, 6, 7, 7, 7, 8, 8,  62, 63, 62, 63, 38, 39, 38, 39,              # Keyboards, synth brass and bass
    88, 89, 52, 92, 97, 99, 14, 54,  98, 96, 68, 102, 81, 87, 112, 80,    # Synths
    48, 49, 48, 45, 40, 40, 42, 42,  43, 46, 46, 24, 25, 26, 27, 104,     # Strings and guitars
    32, 32, 33, 34, 36, 37, 35, 35,  73, 73, 72, 72, 74, 75, 64, 65,      # Basses and winds
    66, 67, 71, 71, 68, 69, 70, 22,  56, 56, 57, 57, 60, 60, 58, 61,      # Reeds and brass
    61, 11, 11, 12, 112, 9, 14, 13,  12, 107, 111, 77, 78, 78, 76, 75,    # Mallets and others
    47, 117, 118, 118, 118, 116, 115, 119,  115, 112, 55, 124, 123, 88, 98, 75,
)
# fmt: on
"""The General MIDI program nearest to each preset of Roland's MT-32."""
