"""Limits on input, which keep time and memory bounded whatever a file claims."""

from pathlib import Path

from smaf_formats.errors import InputError

MAX_SCORE_BYTES = 8 * 1024 * 1024
MAX_EVENTS = 500_000
MAX_PLAY_MS = 60 * 60 * 1000
MAX_AUDIO_SECONDS = 10 * 60


def check_size(size_bytes: int, what: str = "the file") -> None:
    if size_bytes > MAX_SCORE_BYTES:
        raise InputError(f"{what} is larger than the limit of 8 MiB; use a shorter song")


def check_events(count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"the song is over the limit of {MAX_EVENTS:,} events; shorten it in a sequencer")


def check_play_time(length_ms: float) -> None:
    if length_ms > MAX_PLAY_MS:
        raise InputError(
            f"the song plays for {length_ms / 60_000:,.1f} minutes, over the limit of 60 minutes; "
            "shorten it in a sequencer"
        )


def read_bounded(path: Path) -> bytes:
    """The file's bytes, or one more than the size limit allows if it is longer."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_SCORE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}); name a file that you may read") from None
