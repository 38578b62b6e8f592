from smaf_formats.editing.retiming import at_resolution
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import nearest
from smaf_formats.targets.formats import MLD_TICKS_PER_QUARTER
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, rule
from smaf_rules.steps.resolution import allow_for_rounding


@rule("timebase", NOTE, lambda target: target.format.grid.usual_resolution)
def timebase(song: Song, context: Context) -> Song:
    """Events lie off MLD's grid of 48 ticks a quarter note.

    Yamaha's tool writes every MLD file at this timebase. `--enable timebase` applies it to any target.

    Fix: each tick becomes tick x 48 / division, to the nearest. The finding gives the largest shift.

    Source: MA-5 authoring guideline 2.5.
    """
    old = song.timeline
    division = old.ticks_per_quarter
    if division == MLD_TICKS_PER_QUARTER or not old.metrical:
        return song
    ticks = {tick for note in song.notes for tick in (note.tick, note.end)} | {c.tick for c in song.controls}
    off_grid = sorted(tick for tick in ticks if tick * MLD_TICKS_PER_QUARTER % division)
    if off_grid:
        # Both grids are whole on a timeline with the product of their resolutions.
        fine = old.moved(lambda tick: tick * MLD_TICKS_PER_QUARTER, division * MLD_TICKS_PER_QUARTER)
        shift_us = max(
            abs(fine.us(nearest(tick * MLD_TICKS_PER_QUARTER, division) * division) - old.us(tick)) for tick in off_grid
        )
        message = f"events lie off the grid of 48 ticks a quarter note, by up to {shift_us / 1000:.1f} ms"
        context.report(message, "moved to the nearest tick", changes=Change.DRIFT, ticks=off_grid)
        if context.format.grid.tick_ms or context.format.grid.usual_resolution is None:
            context.allow(Change.LENGTH | Change.CURVES | Change.LOSS, None, message, "moved to the nearest tick")
    allow_for_rounding(song, context)
    return at_resolution(song, MLD_TICKS_PER_QUARTER)
