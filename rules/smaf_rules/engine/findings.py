"""What a rule reports."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from smaf_formats.model.song import Severity


class Place(NamedTuple):
    time_ms: float
    position: str | None


@dataclass(frozen=True)
class Finding:
    """One thing that a rule found, at one place or at `count` places of the same kind."""

    rule: str
    severity: Severity
    message: str
    time_ms: float | None = None
    position: str | None = None
    """As bar:beat:tick, where the source has bars."""
    channel: int | None = None
    """From 1 to 16."""
    offset: int | None = None
    """In bytes from the start of the file."""
    count: int = 1
    fix: str | None = None
    """What conversion does about it."""
    audible: bool = False
    """Whether that changes what is heard."""
    instrument: str | None = None
    places: tuple[Place, ...] = ()
    """Every place, the first included."""

    def each(self) -> list["Finding"]:
        """One finding for each place. The later ones cannot repeat the first one's particulars."""
        later = (
            replace(self, time_ms=ms, position=at, message="the same again", count=1) for ms, at in self.places[1:]
        )
        return [replace(self, count=1), *later] if self.places else [self]

    def to_json(self) -> dict[str, object]:
        keys = ("rule", "severity", "message", "time_ms", "position", "channel", "offset", "count", "fix", "audible")
        return {key: getattr(self, key) for key in (*keys, "instrument")} | {"severity": self.severity.value}
