"""What needs a render is measured in `smaf_author.verification.loudness`, and reported under this rule."""

from smaf_formats.editing.controls import Series
from smaf_formats.model.events import DEFAULTS, GLOBAL, Ctl
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import WARNING, rule

_VOLUMES = (Ctl.VOLUME, Ctl.EXPRESSION, Ctl.MASTER_VOLUME, Ctl.MAX_GAIN)


@rule("level", WARNING)
def level(song: Song, context: Context) -> Song:
    """The song clips, is very quiet, or has notes at zero volume.

    `lint` finds the notes that cannot be heard: those under a volume or expression of 0, and in `ma3` and `ma3-smf`
    those of velocity 1. Clipping, a peak under -24 dB and voices that the chip steals need the render, so `convert`
    finds them.

    Fix: the master volume is set as high as it can be without clipping. `--loud` and `--volume` overrule that. SMAF
    reads the master volume only as a note begins, so its changes go into the channels' volumes.

    Source: MA-3 SMF specification 3.1 and 3.10.4; SMAF/Phrase specification 4.3.
    """
    silent = [song.notes[index] for index in _silenced(song, context.target)]
    context.report_notes(silent, "a note plays at zero volume, and cannot be heard")
    return song


def _silenced(song: Song, target: Target) -> set[int]:
    """Indices of the notes with a volume at zero for their whole gate."""
    volumes = [control for control in song.controls if control.kind in _VOLUMES]
    zeroed = {(control.channel, control.kind) for control in volumes if not control.value}
    series = [(channel, Series(volumes, channel, kind, DEFAULTS.get(kind, 127))) for channel, kind in zeroed]
    muted_velocity = target.module.muted_velocity
    found = {index for index, note in enumerate(song.notes) if note.velocity <= muted_velocity}
    for channel, volume in series:
        for index, note in enumerate(song.notes):
            affected = channel == GLOBAL or (note.channel == channel and not note.stream_id)
            if affected and not volume.highest(note.tick, note.end):
                found.add(index)
    return found
