"""Which files are meant: those that are named, and those in folders that hold a song, whatever they are called."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smaf_formats import codec
from smaf_formats.errors import InputError

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".mp3", ".m4a", ".m4r")
SONG_SUFFIXES = (*MIDI_SUFFIXES, ".mmf", ".spf", ".mld", *AUDIO_SUFFIXES)
_HEAD_BYTES = 8192
_ARCHIVE_MARK = (257, b"ustar")


class Found(NamedTuple):
    path: Path
    subfolder: Path | None
    """Where it lies inside the folder that the user named; None if the user named the file itself."""
    skip_reason: str | None = None


def matches_of(path: Path) -> list[Path]:
    """Windows' shells leave `*`, `?` and `~` to the program. Brackets are common in names, and are no wildcard."""
    if os.path.lexists(path):
        return [path]
    pattern = os.path.expanduser(path).replace("[", "[[]")  # noqa: PTH111 (this one never raises)
    return [Path(name) for name in sorted(glob.glob(pattern, recursive=True))] or [path]  # noqa: PTH207 (it may be absolute)


def gather(paths: Sequence[Path], output_folder: Path | None = None) -> list[Found]:
    """Each file once. Within a folder MIDI files come first, so that they get the plain names."""
    found: dict[str, Found] = {}
    for path in paths:
        entries = [Found(path, None)]
        if os.path.isdir(path):  # noqa: PTH112 (this one never raises)
            entries = sorted(
                _walk(path, output_folder, _skip_reason),
                key=lambda e: (e.path.suffix.lower() not in MIDI_SUFFIXES, e.path),
            )
            if all(entry.skip_reason for entry in entries):
                raise InputError(f"{path}: the folder holds no MIDI file, ringtone or recording; check the path")
        for entry in entries:
            found.setdefault(os.path.abspath(entry.path), entry)  # noqa: PTH100 (links are files of their own here)
    return list(found.values())


def are_many(found: list[Found]) -> bool:
    """A folder counts as many, even with one song in it."""
    return len(found) > 1 or found[0].subfolder is not None


def files_in(top: Path, output_folder: Path | None) -> list[Path]:
    """Whatever they hold."""
    return sorted(entry.path for entry in _walk(top, output_folder, lambda _: None) if entry.path.is_file())


def _walk(top: Path, output_folder: Path | None, skip_reason: Callable[[Path], str | None]) -> Iterator[Found]:
    unreadable: list[OSError] = []
    for name, folders, files in os.walk(top, onerror=unreadable.append):
        folder = Path(name)
        if output_folder:  # What earlier runs wrote there is no input.
            folders[:] = [each for each in folders if (folder / each).resolve() != output_folder.resolve()]
        yield from (Found(folder / each, folder.relative_to(top), skip_reason(folder / each)) for each in files)
    yield from (
        Found(Path(error.filename), Path(), f"the folder cannot be read ({error.strerror})") for error in unreadable
    )


def _skip_reason(path: Path) -> str | None:
    if path.name.startswith("."):
        return "it is hidden"
    if path.stem.lower().endswith(".preview") and path.suffix.lower() in AUDIO_SUFFIXES:
        return "it is a preview"
    if not os.path.isfile(path):  # noqa: PTH113 (this one never raises)
        return "it is not a file"
    if path.suffix.lower() in SONG_SUFFIXES:  # If it is none, that is a failure.
        return None
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError as error:
        return f"it cannot be read ({error.strerror})"
    offset, mark = _ARCHIVE_MARK
    return "it is an archive" if head.startswith(mark, offset) else codec.why_no_song(head, path)
