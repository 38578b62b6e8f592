"""Pitch bends on the MA-2, which has none."""

from smaf_formats.editing.controls import without_kind
from smaf_formats.editing.tuning import fine_tuning_into_bends
from smaf_formats.model.events import BEND_CENTRE, Ctl
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, step


@step(lambda target: Ctl.BEND not in target.format.controls, reports_as="unsupported-event")
def drop_bends(song: Song, context: Context) -> Song:
    song = fine_tuning_into_bends(song)
    bent = [control for control in song.controls if control.kind == Ctl.BEND and control.value != BEND_CENTRE]
    message = f"{context.target.label} has no pitch bend"
    context.report_controls(bent, message, "dropped", severity=WARNING, changes=Change.PITCH)
    return without_kind(without_kind(song, Ctl.BEND), Ctl.BEND_RANGE)
