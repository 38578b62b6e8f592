"""What sets the score tracks of the MA-3, MA-5 and MA-7 apart."""

from typing import NamedTuple

from smaf_formats.targets.formats import MA3_FORMAT, MA5_FORMAT, MA7_FORMAT, Format


class Generation(NamedTuple):
    format: Format
    wide: bool = False
    """32 channels: the top bit of a status byte adds 16."""
    needs_reset: bool = False
    tones_are_known: bool = True
    contents_types: tuple[int, ...] = ()
    """Those that its track needs, where that is checked."""


MA3_TRACK = b"MTR\x05"
GENERATIONS = {
    b"MTR\x07": Generation(MA7_FORMAT, wide=True, tones_are_known=False),
    b"MTR\x06": Generation(MA5_FORMAT),
    MA3_TRACK: Generation(MA3_FORMAT, needs_reset=True, contents_types=(0x32, 0x33, 0x42, 0x43, 0x52, 0x53)),
}
"""By the name of its track, newest first."""
