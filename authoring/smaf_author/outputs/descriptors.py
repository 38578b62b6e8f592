"""The `.jad` or `.jam` that goes with a `.jar`. Its bytes are edited in place, since its encoding is not known."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

from smaf_formats.binary.limits import read_bounded

_SUFFIXES = (".jad", ".jam")
_START = rb"(?im)(?:(?<=[\r\n])|\A|(?<=\A\xef\xbb\xbf))"
_SIZE = re.compile(_START + rb"((?:MIDlet-Jar-Size[ \t]*:|AppSize[ \t]*=)[ \t]*)\d+")
_ADDRESS = re.compile(_START + rb"((?:MIDlet-Jar-URL[ \t]*:|PackageURL[ \t]*=)[ \t]*)([^\r\n]*)")
SIGNATURE = re.compile(_START + rb"MIDlet-(?:Jar-RSA-SHA1|Certificate-\d+-\d+)[ \t]*:[^\r\n]*(?:\r\n?|\n|\Z)")


def is_descriptor(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def descriptors_of(jar: Path) -> list[Path]:
    """Those beside it that have its name, or else that point to it."""
    beside = []
    with suppress(OSError):
        beside = sorted(path for path in jar.parent.iterdir() if is_descriptor(path) and path.is_file())
    named = [path for path in beside if path.stem.casefold() == jar.stem.casefold()]
    return named or [path for path in beside if _points_to(read_bounded(path), jar.name)][:1]


def _points_to(descriptor: bytes, name: str) -> bool:
    found = _ADDRESS.search(descriptor)
    return found is not None and unquote(found[2]).strip().rpartition("/")[2].casefold() == name.casefold()


def with_jar_size(descriptor: bytes, size_bytes: int) -> bytes:
    """And without its signature, with which the changed game would not install."""
    return _SIZE.sub(lambda found: found[1] + b"%d" % size_bytes, SIGNATURE.sub(b"", descriptor))


def for_jar(descriptor: bytes, name: str, size_bytes: int) -> bytes:
    address = name if name.isascii() and name.isprintable() else quote(name, errors="replace")
    return _ADDRESS.sub(lambda found: found[1] + address.encode(), with_jar_size(descriptor, size_bytes))
