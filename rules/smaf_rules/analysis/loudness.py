"""How loud each note is set."""

from collections import defaultdict

from smaf_formats.model.events import DEFAULTS, Ctl
from smaf_formats.model.song import Song

_QUIETEST = 0.05
"""A note that starts silent may be about to swell."""


def loudness(song: Song) -> list[float]:
    """For each note, its velocity times its channel's volume and expression at its start, from 0 to 1."""
    volumes: dict[tuple[int, int], int] = {}
    controls = [control for control in reversed(song.controls) if control.kind in (Ctl.VOLUME, Ctl.EXPRESSION)]
    levels: dict[int, float] = defaultdict(lambda: DEFAULTS[Ctl.VOLUME] / 127)
    found = []
    for note in song.notes:
        while controls and controls[-1].tick <= note.tick:
            _, channel, kind, value, _ = controls.pop()
            volumes[channel, kind] = value
            volume, expression = (volumes.get((channel, k), DEFAULTS[k]) for k in (Ctl.VOLUME, Ctl.EXPRESSION))
            levels[channel] = volume * expression / 127**2
        found.append(max(_QUIETEST, levels[note.channel] * note.velocity / 127))
    return found
