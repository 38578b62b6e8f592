"""A name for each output of a batch. No two are the same, even on a disk that ignores case, and none is an input's."""

import os
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from smaf_author.inputs.discovery import Found, are_many
from smaf_author.outputs.safe_writing import Destination, stem_of


def _identity(path: Path) -> str:
    return os.path.realpath(path).casefold()


class Names:
    def __init__(self, found: list[Found], folder: Path | None, force: bool) -> None:
        self._folder, self._force = folder, force
        self._is_batch = are_many(found)
        self._taken: set[str] = set()
        self._inputs: dict[str, Path] = {_identity(entry.path): entry.path for entry in found}
        self._by_stem: dict[tuple[str, str], list[Path]] = {}
        for entry in found:
            self._by_stem.setdefault(self._family(entry.path), []).append(entry.path)

    @staticmethod
    def _family(path: Path) -> tuple[str, str]:
        return _identity(path.parent), re.split(r"[-.]", path.name.casefold(), maxsplit=1)[0]

    def inputs_near(self, path: Path) -> tuple[Path, ...]:
        """Those that a further file of this output, such as song-2.spf or song.intro.mmf, could be named as."""
        stem = stem_of(path).casefold()
        further = re.compile(rf"{re.escape(stem)}(\.intro)?(-[1-4])?\.", re.DOTALL)
        return tuple(
            other for other in self._by_stem.get(self._family(path), ()) if further.match(other.name.casefold())
        )

    def destination(self, entry: Found, suffix: str) -> Destination:
        parent = entry.path.parent if self._folder is None else self._folder / (entry.subfolder or "")
        held_by = []
        for base in _bases(entry.path, suffix):
            path = parent / (base + suffix)
            identity = _identity(path)
            if identity in self._taken:
                continue
            self._taken.add(identity)
            if identity not in self._inputs or not self._is_batch:
                break
            held_by.append(self._inputs[identity])
        return Destination(path, self._force, tuple(held_by))


def _bases(path: Path, suffix: str) -> Iterator[str]:
    yield stem_of(path)
    if not path.name.lower().endswith(suffix):
        yield path.name
    yield from (f"{stem_of(path)} ({number})" for number in count(2))
