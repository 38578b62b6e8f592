from smaf_formats.editing.notes import without_controls
from smaf_formats.model.song import Song
from smaf_rules.analysis import curves
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, rule


@rule("redundant-event", NOTE)
def redundant_event(song: Song, context: Context) -> Song:
    """A controller event changes nothing.

    It repeats the value in force, is replaced within the same tick, or is on a channel without notes. Such events only
    take room and count against the event density.

    Fix: dropped. A value at the start point stays if it changes later, since a loop needs it.

    Source: MA-5 authoring guideline 6.3.
    """
    idle = sorted(curves.without_effect(song, context.target), key=lambda control: control.tick)
    if idle:
        context.report("a controller event changes nothing", "dropped", ticks=[control.tick for control in idle])
    return without_controls(song, idle)
