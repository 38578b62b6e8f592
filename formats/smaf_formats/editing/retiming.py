"""The same events at other ticks, or at another speed."""

from dataclasses import replace
from fractions import Fraction
from math import floor

from smaf_formats.model.events import Span
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import MINUTE_US, Tempo, Timeline, nearest


def at_resolution(song: Song, ticks_per_quarter: int) -> Song:
    old = song.timeline.ticks_per_quarter

    def move(tick: int) -> int:
        return nearest(tick * ticks_per_quarter, old)

    moved = song.retimed(move, song.timeline.moved(move, ticks_per_quarter))
    return _with_length(moved, move(song.end - _repeated(song).start)) if _ends_on_a_repeat(song) else moved


def on_clock(song: Song, tick_ms: int) -> Song:
    moved = song.retimed(song.timeline.counter(1000 * tick_ms), Timeline.clock(tick_ms))
    length_us = song.timeline.us(song.end) - song.timeline.us(_repeated(song).start)
    return _with_length(moved, nearest(length_us, 1000 * tick_ms)) if _ends_on_a_repeat(song) else moved


def _repeated(song: Song) -> Span:
    return song.loop or song.span


def _ends_on_a_repeat(song: Song) -> bool:
    return song.end_is_fixed and _repeated(song).start > 0 and _repeated(song).end == song.end


def _with_length(song: Song, length: int) -> Song:
    """Rounding both ends of what repeats could change its length by a tick, and a loop would stumble on that."""
    end = _repeated(song).start + length
    return replace(
        song,
        end=end,
        play=song.play and song.play._replace(end=end),
        loop=song.loop and song.loop._replace(end=end),
    )


def with_shorter_quarters(song: Song, factor: int) -> Song:
    """Each quarter note as so many, at that many times the tempo."""
    timeline = song.timeline.moved(lambda tick: tick * factor, song.timeline.ticks_per_quarter)
    return at_speed(song.retimed(lambda tick: tick * factor, timeline), factor)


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
