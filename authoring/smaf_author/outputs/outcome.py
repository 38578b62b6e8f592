"""What the work for one input has come to."""

import os
from pathlib import Path
from typing import NamedTuple

from smaf_rules.engine.findings import Finding


class Outcome(NamedTuple):
    """Small enough to come back from another process."""

    source: Path
    error: str | None = None
    exit_status: int = 0
    written: tuple[tuple[Path, int], ...] = ()
    """The ringtone's files with their sizes."""
    extras: tuple[tuple[Path, str], ...] = ()
    """The preview and the report, each with what there is to say of it."""
    facts: str = ""
    findings: tuple[Finding, ...] = ()
    remarks: tuple[str, ...] = ()
    verified: tuple[str, ...] = ()
    """The steps of verification that were passed."""
    title: str = ""
    about_source: tuple[str, str, float] | None = None
    """Its format, title and length, once it has been read."""
    piped_sha256: str | None = None
    is_long: bool = False
    """Whether `--ringtone` is worth pointing to."""


def unexpected(error: Exception) -> str:
    if os.environ.get("SMAF_AUTHOR_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        return "there is not enough memory; close other programs, or use a shorter song"
    return f"internal error ({type(error).__name__}: {error}); please report it, with the file"
