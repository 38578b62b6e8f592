"""Pitch bends on the MA-2, which has none."""

from smaf_formats.editing.controls import Series, without_kind
from smaf_formats.editing.tuning import bend_cents, fine_tuning_into_bends
from smaf_formats.model.events import BEND_CENTRE, DEFAULTS, Ctl, Note
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, step


@step(lambda target: Ctl.BEND not in target.format.controls, reports_as="unsupported-event")
def drop_bends(song: Song, context: Context) -> Song:
    song = fine_tuning_into_bends(song)
    bent = [control for control in song.controls if control.kind == Ctl.BEND and control.value != BEND_CENTRE]
    message = f"{context.target.label} has no pitch bend"
    if context.finished:
        message = "the file sets pitches in the chip's registers, which the players obey and smaf-author does not write"
    fix = "each note stays on the key nearest to its middle"
    context.report_controls(bent, message, fix, severity=WARNING, changes=Change.PITCH)
    if bent:
        song = _on_nearest_keys(song, {control.channel for control in bent})
    return without_kind(without_kind(song, Ctl.BEND), Ctl.BEND_RANGE)


def _on_nearest_keys(song: Song, channels: set[int]) -> Song:
    """By its middle a note has left a scoop behind, and has not begun to fall off."""
    series = {
        channel: [Series(song.controls, channel, kind, DEFAULTS[kind]) for kind in (Ctl.BEND, Ctl.BEND_RANGE)]
        for channel in channels
    }

    def retuned(note: Note) -> Note:
        if note.patch.drum or note.channel not in series:
            return note
        bend, range_cents = (each.at(note.tick + note.length // 2) for each in series[note.channel])
        return note._replace(key=note.key + round(bend_cents(bend, range_cents) / 100))

    return song.with_notes(map(retuned, song.notes))
