"""What became of every file of a run, as JSON."""

import io
import json
from pathlib import Path

from smaf_author.inputs.discovery import Found
from smaf_author.outputs.outcome import Outcome

Entry = dict[str, object]


def entry_of(found: Found, outcome: Outcome | None) -> Entry:
    """Without an outcome the file was skipped. Format, title, length and digest are the input's."""
    entry: Entry = {"path": str(found.path), "status": "skipped", "reason": None, "outputs": []}
    entry |= dict.fromkeys(("format", "title", "duration_ms", "sha256"))
    entry["findings"] = [finding.to_json() for finding in outcome.findings] if outcome else []
    if outcome is None:
        digest = _digest(found.path) if found.skip_reason else None
        return entry | {"reason": found.skip_reason or "the run was interrupted", "sha256": digest}
    if outcome.about_source:
        entry["format"], entry["title"], entry["duration_ms"] = outcome.about_source
    return entry | {
        "status": "failed" if outcome.error else "written",
        "reason": outcome.error,
        "outputs": [str(path) for path, _ in (*outcome.written, *outcome.extras)],
        "sha256": outcome.piped_sha256 or _digest(found.path),
    }


def _digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return sha256_of(file)
    except (OSError, ValueError):
        return None


def sha256_of(file: io.BufferedIOBase) -> str:
    import hashlib  # Loads OpenSSL.

    return hashlib.file_digest(file, "sha256").hexdigest()


def as_bytes(entries: list[Entry]) -> bytes:
    return (json.dumps({"files": entries}, indent=2) + "\n").encode()
