"""A conversion in one line."""

from smaf_author.pipeline.result import Conversion
from smaf_formats.display import clock
from smaf_formats.targets.target import Target
from smaf_rules.checks.notes.same_key_overlap import MERGED


def facts(conversion: Conversion, target: Target) -> str:
    song, label = conversion.song, target.label
    if song.streams and all(note.stream_id for note in song.notes):
        contents = f"recorded sound at {song.streams[0].rate_hz:,} Hz"
    else:
        if song.mode and len(target.modes) > 1:
            label += f" {song.mode.upper()}"
        contents = f"{conversion.kept_notes:,} of {conversion.source_notes:,} notes kept"
        doubles = sum(finding.count for finding in conversion.findings if finding.fix == MERGED)
        counts = {"changed": conversion.changed_notes, "never played": conversion.never_played_notes}
        counts["doubled ones merged"] = doubles
        if details := ", ".join(f"{count:,} {what}" for what, count in counts.items() if count):
            contents += f" ({details})"
    volume = "" if conversion.volume is None else f", volume {conversion.volume}"
    loop = f" with a loop from {clock(song.timeline.ms(song.loop.start))}" if song.loop else ""
    return f"{label}, {clock(song.duration_ms)}{loop}, {contents}{volume}"
