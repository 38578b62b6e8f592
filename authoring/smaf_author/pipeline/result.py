"""What a conversion gives."""

from dataclasses import dataclass, field
from pathlib import Path

from smaf_formats.errors import OptionError
from smaf_formats.model.song import Song
from smaf_rules.engine.findings import Finding


@dataclass(frozen=True)
class Conversion:
    """The result of `convert`."""

    files: tuple[bytes, ...] = field(repr=False)
    """The ringtone. There are several only with `split`."""
    target: str
    song: Song = field(repr=False)
    """As it was fitted to the target."""
    findings: tuple[Finding, ...] = field(repr=False)
    source_notes: int
    """Counted after the edits, so an excerpt can keep all its notes."""
    kept_notes: int
    volume: int | None
    checks: tuple[tuple[str, str], ...]
    """Each step of verification with what it found. Empty if verification was turned off."""
    paths: tuple[Path, ...] = ()
    intro_files: tuple[bytes, ...] = field(default=(), repr=False)
    """With `loop="intro"`, where the format has no loop of its own: the introduction, while `files` is the loop."""
    changed_notes: int = 0
    """Those of the kept notes that sound otherwise than in the source."""
    dropped_notes: int = 0
    never_played_notes: int = 0
    remarks: tuple[str, ...] = ()
    """A line for each option that had no effect."""
    excerpt_ms: tuple[float, float] | None = None
    """Its start and end in the source, with `best`, `ringtone`, `start` or `end`."""

    @property
    def data(self) -> bytes:
        """The ringtone, where it is one file."""
        if len(self.files) > 1:
            raise OptionError(f"this conversion has {len(self.files)} files; use its 'files'")
        return self.files[0]

    @property
    def verified(self) -> bool:
        return bool(self.checks)
