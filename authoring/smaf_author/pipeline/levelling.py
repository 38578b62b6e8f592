"""The stage `level`: the master volume, from the render: as loud as is possible without clipping."""

from collections.abc import Callable, Iterator
from math import log10, sqrt

from smaf_author.sound.rendering import Rendering
from smaf_formats.editing.volume import at_level
from smaf_formats.model.song import Severity, Song
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding

CEILING = 0.95
"""A little under full scale, for the peaks between samples that resampling brings out."""
_QUIET_DB = -24


def levelled(song: Song, target: Target, render: Callable[[Song], Rendering]) -> Song:
    """`render` writes a song, reads it back and plays it."""
    level = 127
    candidate = at_level(song, target, level)
    # One step as a rule. Rounding a fade, or the volumes of a phrase, can leave a little to do.
    while level > 1 and (peak := render(candidate).peak) > CEILING + 0.04 * (level < 127):
        level = max(1, min(level - 1, int(level * sqrt(CEILING / peak))))
        candidate = at_level(song, target, level)
    return candidate


def decibels(peak: float) -> float:
    return 20 * log10(peak) if peak > 0 else -999.0


def findings(rendering: Rendering) -> Iterator[Finding]:
    clipped = [second for second, peak in enumerate(rendering.second_peaks) if peak * rendering.gain > 1]
    if clipped:
        message = f"the sound clips, by up to {decibels(rendering.peak):.1f} dB; a lower --volume avoids that"
        start_ms = rendering.song.timeline.ms(rendering.song.span.start)
        yield Finding("level", Severity.WARNING, message, start_ms + 1000 * clipped[0], count=len(clipped))
    elif rendering.peak == 0:
        yield Finding("level", Severity.WARNING, "the song is silent; raise its volumes")
    elif decibels(rendering.peak) < _QUIET_DB:
        message = (
            f"the song is very quiet, with a peak of {decibels(rendering.peak):.0f} dB; raise its volumes or velocities"
        )
        yield Finding("level", Severity.WARNING, message)
