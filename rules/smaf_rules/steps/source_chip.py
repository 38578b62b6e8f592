"""A ringtone as its own chip plays it, so that converting it again brings nothing to life that was never heard."""

from smaf_formats.editing.chip_behaviour import as_heard_by, is_ignored_by
from smaf_formats.editing.notes import without
from smaf_formats.model.events import Control, Ctl, control_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, step


@step(reports_as="unsupported-event")
def drop_ignored_tunings(song: Song, context: Context) -> Song:
    origin = context.origin
    if origin.chip is None or not context.is_first_pass:
        return song
    ignored = [control for control in song.controls if is_ignored_by(control, origin.chip)]
    context.report_controls(ignored, _describe, "dropped", severity=WARNING)
    in_cents = [c for c in song.controls if c.kind == Ctl.BEND_RANGE and c.value % 100 and c not in ignored]
    context.report_controls(in_cents, "the chip ignores the cents of a bend range", "dropped", severity=WARNING)
    return as_heard_by(song, origin)


def _describe(control: Control) -> str:
    if control.kind == Ctl.BEND_RANGE:
        return f"the chip ignores a bend range of {control.value // 100} semitones"
    return f"the chip ignores {control_name(control.kind)}"


@step(reports_as="level")
def drop_mute_notes(song: Song, context: Context) -> Song:
    """In another file, a velocity of 0 would end or cut a note."""
    if context.finished and not context.format.ties_touching_notes:
        return song
    mute = [note for note in song.notes if not note.velocity]
    context.report_notes(mute, "a note is silent in its own file", "dropped", severity=NOTE, changes=Change.LOSS)
    return without(song, mute) if mute else song
