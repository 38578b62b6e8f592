"""The values that every written file states at its start."""

from collections.abc import Iterator

from smaf_formats.editing.controls import all_series
from smaf_formats.editing.notes import without_controls
from smaf_formats.editing.volume import default_values
from smaf_formats.model.events import AUDIO_TRACK, DEFAULTS, GLOBAL, Control, Ctl
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target
from smaf_rules.analysis import curves
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import step

_RESTATED = frozenset(DEFAULTS.keys() - {Ctl.MONO} | {Ctl.MASTER_VOLUME})


@step(reports_as="level")
def state_set_up(song: Song, context: Context) -> Song:
    first = song.notes[0].tick if song.notes else 0
    volumes = [c for c in song.controls if c.kind in (Ctl.MASTER_VOLUME, Ctl.MAX_GAIN)]
    if any(control.tick > first for control in volumes) and not context.finished:
        context.allow(Change.LEVEL, None, "the song relies on its device's own master volume", "the target's is used")
    return with_set_up(song, context.target, context.origin)


def settled(song: Song, target: Target, origin: Target) -> Song:
    """As the rest of the pass would leave it, so that what is measured is what is written."""
    return with_set_up(without_controls(song, curves.without_effect(song, target)), target, origin)


def with_set_up(song: Song, target: Target, origin: Target) -> Song:
    """Add the master volume, which is very low on the MA-3 by default, and what a loop needs."""
    if not target.is_device or not song.notes:
        return song
    stated = all_series(song)
    first_notes = {note.channel: note.tick for note in reversed(song.notes)} | {GLOBAL: song.notes[0].tick}
    first_values = default_values(origin) | {Ctl.MAX_GAIN: 127}
    added = []
    for channel, kind in _always_stated(song, target, origin):
        controls = stated[channel, kind]
        early = [control for control in controls if control.tick <= first_notes[channel]]
        if not early or (channel == GLOBAL and controls[0].tick):
            added.append(Control(0, channel, kind, early[0].value if early else first_values[kind]))
            controls.insert(0, added[-1])
    for (channel, kind), controls in stated.items():
        is_restated = kind in _RESTATED or (kind == Ctl.MONO and target.format.has_loop)
        if is_restated and channel in first_notes:
            added += _for_the_loop(controls, song.repeat_start, first_notes[channel], first_values[kind])
    # Real files open with the master volume.
    return song.with_controls(sorted([*added, *song.controls], key=lambda control: control.kind != Ctl.MASTER_VOLUME))


def _always_stated(song: Song, target: Target, origin: Target) -> Iterator[tuple[int, int]]:
    """Channels and kinds whose defaults on the target are not those that the song relies on."""
    if Ctl.MASTER_VOLUME in target.format.controls:
        yield GLOBAL, Ctl.MASTER_VOLUME
    if target.format.always_states_volume:
        yield from (
            (channel, Ctl.VOLUME) for channel in sorted({n.channel for n in song.notes if n.patch != AUDIO_TRACK})
        )
    if Ctl.MAX_GAIN in target.format.controls and not target.shares_format(origin):
        yield GLOBAL, Ctl.MAX_GAIN  # Without it the chip is 9 to 12 dB down.


def _for_the_loop(controls: list[Control], start: int, first_note: int, default: int) -> Iterator[Control]:
    """A handset does not reset its controllers when it goes back to the start point, so a series that changes later
    is given its value there."""
    set_in_time = any(start <= control.tick <= max(start, first_note) for control in controls)
    value = next((control.value for control in reversed(controls) if control.tick < start), default)
    changes_later = any(control.tick > start and control.value != value for control in controls)
    if changes_later and not set_in_time:
        yield controls[0]._replace(tick=start, value=value)
