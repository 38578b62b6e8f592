"""Velocities, between devices that make different levels of them."""

from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, step

_FAINT = 24


@step(reports_as="level")
def match_dynamics(song: Song, context: Context) -> Song:
    old_db, new_db = context.origin.module.velocity_db, context.chip.velocity_db
    if old_db == new_db or not context.is_first_pass or len({note.velocity for note in song.notes}) < 2:
        return song
    message = f"velocity has {'half' if new_db < old_db else 'twice'} the effect on {context.target.label}"
    if not context.settings.keep_dynamics:
        advice = "--keep-dynamics keeps the differences in level"
        context.report(f"{message}, so the dynamics change; {advice}", severity=NOTE)
        return song
    context.report(message, "velocities are mapped to keep the differences in level", severity=NOTE)
    softest = context.chip.muted_velocity + 1
    mapped = [velocity and max(softest, round(127 * (velocity / 127) ** (old_db / new_db))) for velocity in range(128)]
    for velocity in range(context.origin.module.muted_velocity + 1):
        mapped[velocity] = velocity
    context.allow(
        Change.LEVEL, [note for note in song.notes if note.velocity < _FAINT], "a velocity is too low to map", "rounded"
    )
    return replace(song, notes=tuple(note._replace(velocity=mapped[note.velocity]) for note in song.notes))
