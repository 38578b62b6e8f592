from smaf_formats.editing.notes import without_controls
from smaf_formats.model.events import Ctl
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import WARNING, every_target, rule

_USER_EVENTS = 16


@rule("user-event", WARNING, every_target)
def user_event(song: Song, context: Context) -> Song:
    """A user event has a number over 15, or the target cannot hold it.

    User events call back into a game at a point in the music. `ma3` and `phrase` have 16 of them. MLD has them too, but
    their byte form is not publicly known.

    Fix: dropped.

    Source: SMAF/MA-3 guideline 2.1.7.6.4; SMAF/Phrase specification 4.5.1; MA-5 authoring guideline 3.9.1.
    """
    held = Ctl.USER_EVENT in context.format.controls
    dropped = [c for c in song.controls if c.kind == Ctl.USER_EVENT and (c.value >= _USER_EVENTS or not held)]
    problem = "is outside 0 to 15" if held else f"cannot be written to {context.target.label}"
    context.report_controls(dropped, lambda control: f"user event {control.value} {problem}", "left out")
    return without_controls(song, dropped)
