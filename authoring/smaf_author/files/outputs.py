"""Files are written whole or not at all, and never over an input."""

import filecmp
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

from smaf_author.pipeline.result import Conversion
from smaf_formats.errors import OutputError
from smaf_formats.targets.table import target_of_suffix


class Destination(NamedTuple):
    path: Path
    replace: bool
    """Whether the user named this very file, or gave --force."""


def stem_of(path: Path) -> str:
    """The name without its suffix, which for a target may have two parts."""
    target = target_of_suffix(path)
    if target and target.format.suffix.count(".") > 1:
        return path.name[: path.name.lower().rindex(target.format.suffix)]
    return path.stem


def _numbered(destination: Destination, count: int) -> list[Destination]:
    """The names of a set of files that play together: song-1.spf, song-2.spf and so on."""
    path = destination.path
    names = [path.with_name(f"{path.stem}-{number + 1}{path.suffix}") for number in range(count)]
    return [destination] if count == 1 else [destination._replace(path=name) for name in names]


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn what the system says about a failed write into one line."""
    try:
        yield
    except FileNotFoundError:
        raise OutputError(f"{path} cannot be written, since its folder does not exist; create it first") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise OutputError(f"{path} cannot be written ({cause}); choose another place with -o") from None


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


class Outputs:
    """Collects files under temporary names. They take their real names together, when the block ends without error."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs = list(inputs)
        self._staged: list[tuple[Path, Destination]] = []

    def __enter__(self) -> Self:
        return self

    def check(self, path: Path) -> None:
        with writing(path):
            if path.is_dir():
                raise OutputError(f"{path} is a folder; name a file")
            if path.exists() and any(source.exists() and path.samefile(source) for source in self._inputs):
                raise OutputError(f"{path} is an input, and is never overwritten; choose another name with -o")

    def stage(self, destination: Destination) -> Path:
        """An empty file to write into, beside the real one so that renaming it is one step."""
        path = destination.path
        self.check(path)
        with writing(path):
            if any(path.resolve() == other.path.resolve() for _, other in self._staged):
                raise OutputError(f"{path} is named for two outputs; give each its own name")
            folder = Path(tempfile.gettempdir()) if _is_device(path) else path.resolve().parent
            partial = folder / f".smaf-author-{os.urandom(6).hex()}.part"
            self._staged.append((partial, destination))
            partial.touch(exist_ok=False)
        return partial

    def add(self, destination: Destination, data: bytes) -> None:
        partial = self.stage(destination)
        with writing(destination.path):
            partial.write_bytes(data)

    def add_set(self, destination: Destination, files: Sequence[bytes]) -> tuple[Path, ...]:
        """One file, or several under numbered names. Returns the names that they will take."""
        destinations = _numbered(destination, len(files))
        for numbered, data in zip(destinations, files, strict=True):
            self.add(numbered, data)
        return tuple(numbered.path for numbered in destinations)

    def add_conversion(self, destination: Destination, conversion: Conversion) -> tuple[Path, ...]:
        """The ringtone, and then its introduction as NAME.intro.SUFFIX."""
        paths = self.add_set(destination, conversion.files)
        if not conversion.intro_files:
            return paths
        stem = stem_of(destination.path)
        path = destination.path.with_name(f"{stem}.intro{destination.path.name.removeprefix(stem)}")
        return paths + self.add_set(destination._replace(path=path), conversion.intro_files)

    def __exit__(self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for partial, _destination in self._staged:
                with suppress(OSError):
                    partial.unlink()

    def _commit(self) -> None:
        for partial, (path, replace) in self._staged:
            with writing(path):
                if not replace and path.exists() and not filecmp.cmp(partial, path, shallow=False):
                    raise OutputError(f"{path} exists with other contents; use --force to replace it, or -o")
        for partial, (path, _) in self._staged:
            with writing(path):
                if _is_device(path):  # Such as a pipe, which must not be replaced by a file.
                    with partial.open("rb") as source, path.open("wb") as sink:
                        shutil.copyfileobj(source, sink)
                else:
                    partial.replace(path.resolve())
