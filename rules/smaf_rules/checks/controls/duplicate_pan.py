from itertools import pairwise

from smaf_formats.editing.controls import all_series
from smaf_formats.editing.notes import without_controls
from smaf_formats.model.events import Ctl
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, rule


@rule("duplicate-pan", NOTE, lambda target: target.module.needs_time_for_controls)
def duplicate_pan(song: Song, context: Context) -> Song:
    """A channel has two pan events at one time.

    The chip takes the second for a glitch and ignores it.

    Fix: the last is kept, as a sequencer would play it.

    Source: MA-5 authoring guideline 3.3.4.
    """
    pans = (controls for (_, kind), controls in all_series(song).items() if kind == Ctl.PAN)
    replaced = [first for controls in pans for first, second in pairwise(controls) if first.tick == second.tick]
    context.report_controls(replaced, "two pan events come at one time", "the last is kept")
    return without_controls(song, replaced)
