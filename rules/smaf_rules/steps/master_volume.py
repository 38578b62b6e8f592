"""Changes of the master volume, for a chip that reads it only as a note begins."""

from smaf_formats.editing.controls import without_kind
from smaf_formats.editing.fades import with_volumes_scaled
from smaf_formats.editing.volume import master_volume
from smaf_formats.model.events import GLOBAL, Control, Ctl
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, step


@step(lambda target: not target.module.master_acts_at_once, reports_as="level")
def master_changes_into_volumes(song: Song, context: Context) -> Song:
    """Held notes would not follow a fade, and loud drums only late. So the channels' volumes make the changes."""
    if not context.origin.module.master_acts_at_once or not song.notes:
        return song
    master = master_volume(song, context.origin)
    first = song.notes[0].tick
    changes = [tick for tick in master.ticks if first < tick < song.end and master.at(tick) != master.at(tick - 1)]
    if not changes:
        return song
    top = master.highest(first, song.end)
    message = f"the master volume changes, which on {context.target.label} leaves sounding notes alone"
    context.report(message, "the channels' volumes change instead", severity=NOTE, changes=Change.LEVEL, ticks=changes)
    shares = {0: master.at(first) / top} | {tick: master.at(tick) / top for tick in changes}
    song = with_volumes_scaled(without_kind(song, Ctl.MASTER_VOLUME), shares)
    return song.with_controls([Control(0, GLOBAL, Ctl.MASTER_VOLUME, top), *song.controls])
