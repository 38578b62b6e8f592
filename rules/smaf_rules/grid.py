"""From the source's time and values to the resolution of the target."""

from dataclasses import replace
from fractions import Fraction
from math import floor

from smaf_formats.events import Control, Ctl, Note
from smaf_formats.song import Song
from smaf_formats.targets import MLD_TEMPOS, MLD_TICKS_PER_QUARTER, Target
from smaf_formats.timeline import MINUTE_US, Tempo, Timeline, nearest
from smaf_rules.controllers import to_bend_step
from smaf_rules.rule import NOTE, WARNING, Context, rule

SMF_RESOLUTIONS = range(12, 481)
_SMF_RESOLUTION = 480
_CLOCK_TEMPO = 250
"""The MLD tempo for a source without beats: a tick is then 5 ms."""
_NOTICEABLE_DRIFT_MS = 1
_STEPPED = frozenset({Ctl.VOLUME, Ctl.PAN, Ctl.MODULATION, Ctl.WAVE_PAN})


def _rescaled(song: Song, ticks_per_quarter: int) -> Song:
    old = song.timeline.ticks_per_quarter

    def move(tick: int) -> int:
        return nearest(tick * ticks_per_quarter, old)

    return song.retimed(move, song.timeline.moved(move, ticks_per_quarter))


def _by_time(song: Song, timeline: Timeline) -> Song:
    """Every event at the new timeline's tick nearest to its present time."""
    ms = song.timeline.ms
    return song.retimed(lambda tick: timeline.tick_at(ms(tick)), timeline)


def _whole_bpm(tempo: Tempo) -> int:
    return floor(MINUTE_US / Fraction(tempo.quarter_us) + Fraction(1, 2))


def _allowed(tempo: Tempo) -> Fraction:
    return Fraction(MINUTE_US, max(MLD_TEMPOS[0], min(MLD_TEMPOS[-1], _whole_bpm(tempo))))


@rule("tempo-range", WARNING, ("mld",))
def tempo_range(song: Song, context: Context) -> Song:
    """A tempo is outside 20 to 255, or is not a whole number.

    MLD holds whole tempos from 20 to 255 quarter notes a minute. Rounding to one is a note that gives the drift. SMAF
    counts milliseconds and needs none of this, but `--enable tempo-range` applies it to any target.

    Fix: the tempo is clamped and rounded, which changes the speed. With `--keep-timing` the ticks are rescaled as well,
    so that the song keeps its real speed.

    Source: MA-5 authoring guideline 2.4 and 3.6.1.
    """
    old = song.timeline
    if not old.metrical:
        if context.target.name != "mld":
            return song
        tempos = (Tempo(0, MINUTE_US // _CLOCK_TEMPO),)
        return _by_time(song, Timeline(MLD_TICKS_PER_QUARTER, tempos))
    keep = context.settings.keep_timing
    new = Timeline.build(old.ticks_per_quarter, (Tempo(t.tick, _allowed(t)) for t in old.tempos), old.meters)
    outside = [tempo for tempo in old.tempos if _whole_bpm(tempo) not in MLD_TEMPOS]
    for tempo in outside:
        allowed = MINUTE_US // _allowed(tempo)
        speed = (
            "and the ticks are rescaled to keep the speed"
            if keep
            else f"which is {allowed / tempo.bpm:.0%} of the speed"
        )
        message = f"the tempo {tempo.bpm:.4g} is outside 20 to 255"
        context.report(message, f"clamped to {allowed}, {speed}", audible=not keep, ticks=(tempo.tick,))
    drift_ms = new.ms(song.end) - old.ms(song.end)
    if not outside and abs(drift_ms) >= _NOTICEABLE_DRIFT_MS:
        worst = max(old.tempos, key=lambda tempo: abs(tempo.bpm - _whole_bpm(tempo)))
        effect = f"the song ends {abs(drift_ms):,.0f} ms {'later' if drift_ms > 0 else 'earlier'}"
        fix = f"rounded to {_whole_bpm(worst)}; {'the ticks are rescaled to keep the speed' if keep else effect}"
        context.report(f"the tempo {worst.bpm:.6g} is not a whole number", fix, severity=NOTE, ticks=(worst.tick,))
    if not keep or (not outside and abs(drift_ms) < _NOTICEABLE_DRIFT_MS):
        return song if new == old else replace(song, timeline=new)
    on_grid = timebase.applies(context.target, context.settings)
    return _by_time(song, _keeping_time(old, MLD_TICKS_PER_QUARTER if on_grid else old.ticks_per_quarter))


def _keeping_time(old: Timeline, ticks_per_quarter: int) -> Timeline:
    """The allowed tempos, each starting at the tick nearest to the time of the original."""
    tempos = [Tempo(0, _allowed(old.tempos[0]))]
    reached_us = Fraction(0)
    for tempo in old.tempos[1:]:
        tick_us = Fraction(tempos[-1].quarter_us, ticks_per_quarter)
        ticks = max(0, round((old.us(tempo.tick) - reached_us) / tick_us))
        reached_us += ticks * tick_us
        tempos.append(Tempo(tempos[-1].tick + ticks, _allowed(tempo)))
    return Timeline.build(ticks_per_quarter, tempos)


@rule("timebase", NOTE, ("mld",))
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
        fine = old.moved(lambda tick: tick * MLD_TICKS_PER_QUARTER, division * MLD_TICKS_PER_QUARTER)
        shift_us = max(
            abs(fine.us(nearest(tick * MLD_TICKS_PER_QUARTER, division) * division) - old.us(tick)) for tick in off_grid
        )
        message = f"events lie off the grid of 48 ticks a quarter note, by up to {shift_us / 1000:.1f} ms"
        context.report(message, "moved to the nearest tick", ticks=off_grid)
    return _rescaled(song, MLD_TICKS_PER_QUARTER)


def to_resolution(song: Song, target: Target) -> Song:
    """Round times and values as the format will, so that the rules after this see the song that is written."""
    timeline = song.timeline
    if target.tick_ms:
        if timeline != Timeline.clock(target.tick_ms):
            song = song.retimed(timeline.counter(1000 * target.tick_ms), Timeline.clock(target.tick_ms))
    elif target.name != "mld":
        if timeline.ticks_per_quarter not in (SMF_RESOLUTIONS if target.name == "ma3-smf" else range(1, 0x8000)):
            song = _rescaled(song, _SMF_RESOLUTION)
        tempos = [Tempo(tick, min(0xFFFFFF, max(1, round(quarter_us)))) for tick, quarter_us in song.timeline.tempos]
        song = replace(song, timeline=replace(song.timeline, tempos=Timeline.build(1, tempos).tempos))
    if target.bend_step == target.value_step == 1:
        return song
    step = target.value_step

    def rounded(control: Control) -> Control:
        if control.kind == Ctl.BEND:
            return control._replace(value=to_bend_step(control.value, target.bend_step))
        return control._replace(value=control.value // step * step) if control.kind in _STEPPED else control

    def stepped(note: Note) -> Note:
        exact = note.velocity % step == 0 or note.stream_id
        return note if exact else note._replace(velocity=max(step, note.velocity // step * step))

    return replace(song, notes=tuple(map(stepped, song.notes)), controls=tuple(map(rounded, song.controls)))
