"""What became of every file of a run, as JSON."""

import hashlib
import json
from pathlib import Path

from smaf_author.inputs.discovery import Found
from smaf_author.outputs.outcome import Outcome

Entry = dict[str, object]


def entry_of(found: Found, outcome: Outcome | None) -> Entry:
    """Without an outcome the file was skipped. Format, title, length and digest are the input's."""
    form, title, duration_ms = (outcome and outcome.about_source) or (None, None, None)
    status, reason = "skipped", found.skip_reason or "the run was interrupted"
    if outcome:
        status, reason = ("failed" if outcome.error else "written"), outcome.error or ""
    outputs = [str(path) for path, _ in (*outcome.written, *outcome.extras)] if outcome else []
    return {
        "path": str(found.path),
        "status": status,
        "reason": reason or None,
        "outputs": outputs,
        "format": form,
        "title": title,
        "duration_ms": duration_ms,
        "sha256": (outcome and outcome.piped_sha256) or (_digest(found.path) if outcome or found.skip_reason else None),
    }


def _digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def as_bytes(entries: list[Entry]) -> bytes:
    return (json.dumps({"files": entries}, indent=2) + "\n").encode()
