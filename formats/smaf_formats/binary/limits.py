"""Limits on input, which keep time and memory bounded whatever a file claims."""

from pathlib import Path

from smaf_formats.errors import InputError
from smaf_formats.host import IN_BROWSER

MAX_SCORE_BYTES = 8 * 1024 * 1024
MAX_EVENTS = 500_000
MAX_PLAY_MS = 60 * 60 * 1000
MAX_AUDIO_SECONDS = 10 * 60
MAX_ARCHIVE_BYTES = (128 if IN_BROWSER else 512) * 1024 * 1024
MAX_ARCHIVE_MEMBERS = 20_000
MAX_ARCHIVE_DEPTH = 4


def check_size(size_bytes: int, what: str = "the file", advice: str = "use a shorter song") -> None:
    if size_bytes > MAX_SCORE_BYTES:
        raise InputError(f"{what} is larger than the limit of 8 MiB; {advice}")


def check_events(count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"the song is over the limit of {MAX_EVENTS:,} events; shorten it in a sequencer")


def check_play_time(length_ms: float) -> None:
    if length_ms > MAX_PLAY_MS:
        raise InputError(
            f"the song plays for {length_ms / 60_000:,.1f} minutes, over the limit of 60 minutes; "
            "shorten it in a sequencer"
        )


def read_bounded(path: Path, most_bytes: int = MAX_SCORE_BYTES) -> bytes:
    """The file's bytes, or one more than the size limit allows if it is longer."""
    try:
        with path.open("rb") as file:
            return file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}); name a file that you may read") from None


class ArchiveBudget:
    """What one archive may still unpack, with all the archives inside it."""

    def __init__(self) -> None:
        self._bytes_left = MAX_ARCHIVE_BYTES
        self._members_left = MAX_ARCHIVE_MEMBERS

    def spend(self, size_bytes: int = 0, members: int = 0) -> None:
        self._bytes_left -= size_bytes
        self._members_left -= members
        if self._bytes_left < 0:
            raise InputError(
                f"it is over the limit of {MAX_ARCHIVE_BYTES >> 20} MiB unpacked; unpack it, and name each part"
            )
        self.check_members(0)

    def check_members(self, count: int) -> None:
        if count > self._members_left:
            raise InputError(f"it is over the limit of {MAX_ARCHIVE_MEMBERS:,} members; unpack it, and name its folder")
