"""What the render shows of a file's level. These are findings, and no failures."""

from collections.abc import Iterator

import numpy as np

from smaf_author.sound.rendering import Rendering, decibels
from smaf_formats.model.song import Severity
from smaf_rules.engine.findings import Finding
from smaf_synth.kernel.memory import STRETCH_MS

_QUIET_DB = -24


def level_findings(rendering: Rendering, may_clip: bool) -> Iterator[Finding]:
    peak_db = decibels(rendering.peak)
    if seconds := sorted(set((np.flatnonzero(rendering.stretch_peaks > 1) * STRETCH_MS // 1000).tolist())):
        start_ms = rendering.song.timeline.ms(rendering.song.span.start) + 1000 * seconds[0]
        advice = "shipped ringtones do that too" if may_clip else "a lower --volume avoids that"
        message = f"the sound clips, by up to {peak_db:.1f} dB; {advice}"
        yield Finding("level", Severity.NOTE if may_clip else Severity.WARNING, message, start_ms, count=len(seconds))
    elif peak_db < _QUIET_DB:
        message = f"the song is very quiet, with a peak of {peak_db:.0f} dB; raise its volumes or velocities"
        yield Finding("level", Severity.WARNING, message)
