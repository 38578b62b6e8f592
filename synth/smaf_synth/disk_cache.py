"""What takes long to compute and is the same in every run, kept in the user's cache folder."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

CACHE_VARIABLE = "SMAF_AUTHOR_CACHE"
_DIGEST_BYTES = 32


def _folder() -> Path:
    """Raises OSError where the user has no home folder."""
    try:
        folder = os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("smaf-author", appauthor=False)
    except (RuntimeError, KeyError) as error:
        raise OSError(error) from None
    if folder.startswith("~"):
        raise FileNotFoundError(folder)
    return Path(folder)


def name_for(kind: str, sources: Iterable[Path], setting: object) -> str:
    """It changes with any of the files that the data is made from, and with the setting's `repr`."""
    key = hashlib.sha256(repr(setting).encode())
    for source in sources:
        key.update(source.read_bytes())
    return f"{kind}-{key.hexdigest()[:20]}.bin"


def stored(name: str) -> bytes | None:
    """Damaged machine code would crash the process, so each file carries a digest."""
    try:
        content = (_folder() / name).read_bytes()
    except OSError:
        return None
    data = content[_DIGEST_BYTES:]
    return data if hashlib.sha256(data).digest() == content[:_DIGEST_BYTES] else None


def store(name: str, data: bytes) -> None:
    with suppress(OSError):  # With nowhere to write, each run computes.
        folder = _folder()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            partial = Path(scratch) / name
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(folder / name)
