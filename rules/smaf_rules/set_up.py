"""The values that every written file states at its start."""

from smaf_formats.events import DEFAULTS, GLOBAL, Control, Ctl
from smaf_formats.song import Song
from smaf_formats.targets import PLAYERS, Target
from smaf_rules import curves
from smaf_rules.rule import without_controls

_RESTATED = frozenset(DEFAULTS.keys() - {Ctl.MONO} | {Ctl.MASTER_VOLUME})


def settled(song: Song, target: Target) -> Song:
    """As the other rules would leave it, so that what is measured is what is written."""
    return with_set_up(without_controls(song, curves.without_effect(song, target)), target)


def with_set_up(song: Song, target: Target) -> Song:
    """Add the master volume, which is very low on the MA-3 by default, and what a loop needs.

    A handset does not reset its controllers when it goes back to the start point, so each one that changes later is
    given its first value there.
    """
    if target.name == "midi" or not song.notes:
        return song
    source = PLAYERS[song.format]
    first_values = {**DEFAULTS, Ctl.MASTER_VOLUME: source.master_volume}
    stated = curves.series(song)
    wanted: list[tuple[int, int]] = [(GLOBAL, Ctl.MASTER_VOLUME)] if Ctl.MASTER_VOLUME in target.controls else []
    if curves.states_default(target, Ctl.VOLUME):
        wanted += [(channel, Ctl.VOLUME) for channel in song.channels]
    if target.name == "ma3-smf" and source is not target:  # Without it the chip is 9 dB down.
        wanted.append((GLOBAL, Ctl.MAX_GAIN))
        first_values[Ctl.MAX_GAIN] = 127
    first_notes = {note.channel: note.tick for note in reversed(song.notes)} | {GLOBAL: song.notes[0].tick}
    start = song.span.start
    added = []
    for channel, kind in wanted:
        controls = stated[channel, kind]
        early = [control for control in controls if control.tick <= first_notes[channel]]
        if not early or (channel == GLOBAL and controls[0].tick):
            added.append(Control(0, channel, kind, early[0].value if early else first_values[kind]))
            controls.insert(0, added[-1])
    for (channel, kind), controls in stated.items():
        if kind in _RESTATED and channel in first_notes:
            set_in_time = any(start <= control.tick <= max(start, first_notes[channel]) for control in controls)
            value = next((c.value for c in reversed(controls) if c.tick < start), first_values[kind])
            if not set_in_time and any(control.tick > start and control.value != value for control in controls):
                added.append(Control(start, channel, kind, value))
    controls = [*added, *song.controls]
    # Real files open with the master volume.
    return song.with_controls(sorted(controls, key=lambda control: control.kind != Ctl.MASTER_VOLUME))
