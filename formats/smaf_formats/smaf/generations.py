"""What sets the score tracks of the MA-3, MA-5 and MA-7 apart."""

from typing import NamedTuple

from smaf_formats.targets.formats import MA3_FORMAT, MA5_FORMAT, MA7_FORMAT, Format
from smaf_formats.yamaha.exclusives import MA3_PREFIX, MA5_PREFIX


class Generation(NamedTuple):
    format: Format
    prefix: bytes | None = None
    """Of the exclusive messages that its chip obeys, where that is known."""
    wide: bool = False
    """32 channels: the top bit of a status byte adds 16."""
    needs_reset: bool = False
    tones_are_known: bool = True
    contents_types: tuple[int, ...] = ()
    """Those that go with its track. The high nibble is for a carrier or for karaoke."""


def _types(*low_nibbles: int) -> tuple[int, ...]:
    return tuple(high + low for high in (0x30, 0x40, 0x50) for low in low_nibbles)


MA3_TRACK = b"MTR\x05"
GENERATIONS = {
    b"MTR\x07": Generation(MA7_FORMAT, wide=True, tones_are_known=False),
    b"MTR\x06": Generation(MA5_FORMAT, MA5_PREFIX, contents_types=_types(4, 5, 6, 7, 8)),
    MA3_TRACK: Generation(MA3_FORMAT, MA3_PREFIX, needs_reset=True, contents_types=_types(2, 3)),
}
"""By the name of its track, newest first."""
