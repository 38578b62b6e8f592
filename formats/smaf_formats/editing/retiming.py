"""The same events at other ticks, or at another speed."""

from dataclasses import replace
from fractions import Fraction
from math import floor

from smaf_formats.model.song import Song
from smaf_formats.model.timeline import MINUTE_US, Tempo, Timeline, nearest


def at_resolution(song: Song, ticks_per_quarter: int) -> Song:
    old = song.timeline.ticks_per_quarter

    def move(tick: int) -> int:
        return nearest(tick * ticks_per_quarter, old)

    return song.retimed(move, song.timeline.moved(move, ticks_per_quarter))


def on_timeline(song: Song, timeline: Timeline) -> Song:
    """Every event at the new timeline's tick nearest to its present time."""
    ms = song.timeline.ms
    return song.retimed(lambda tick: timeline.tick_at(ms(tick)), timeline)


def at_speed(song: Song, speed: float) -> Song:
    factor = Fraction(speed).limit_denominator(10_000)
    tempos = tuple(Tempo(tick, quarter_us / factor) for tick, quarter_us in song.timeline.tempos)
    return replace(song, timeline=replace(song.timeline, tempos=tempos))


def whole_bpm(tempo: Tempo) -> int:
    return floor(MINUTE_US / Fraction(tempo.quarter_us) + Fraction(1, 2))


def allowed_bpm(tempo: Tempo, allowed: range) -> int:
    return max(allowed[0], min(allowed[-1], whole_bpm(tempo)))


def _allowed_quarter_us(tempo: Tempo, allowed: range) -> Fraction:
    return Fraction(MINUTE_US, allowed_bpm(tempo, allowed))


def with_whole_tempos(song: Song, allowed: range) -> Song:
    """Each tempo rounded and clamped. The ticks stay, so the speed changes."""
    old = song.timeline
    tempos = (Tempo(tempo.tick, _allowed_quarter_us(tempo, allowed)) for tempo in old.tempos)
    new = Timeline.build(old.ticks_per_quarter, tempos, old.meters)
    return song if new == old else replace(song, timeline=new)


def with_whole_tempos_in_time(song: Song, allowed: range, ticks_per_quarter: int) -> Song:
    """Each tempo rounded and clamped, and every event moved to the tick at which it keeps its time."""
    old = song.timeline
    tempos = [Tempo(0, _allowed_quarter_us(old.tempos[0], allowed))]
    reached_us = Fraction(0)
    for tempo in old.tempos[1:]:
        tick_us = Fraction(tempos[-1].quarter_us, ticks_per_quarter)
        ticks = max(0, round((old.us(tempo.tick) - reached_us) / tick_us))
        reached_us += ticks * tick_us
        tempos.append(Tempo(tempos[-1].tick + ticks, _allowed_quarter_us(tempo, allowed)))
    return on_timeline(song, Timeline.build(ticks_per_quarter, tempos))
