"""Ticks, tempo and metre. Conversions work on absolute times in integers and round once."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import NamedTuple, Self, TypeVar

DEFAULT_QUARTER_US = 500_000
MINUTE_US = 60_000_000


class Tempo(NamedTuple):
    tick: int
    quarter_us: int | Fraction

    @property
    def bpm(self) -> float:
        return MINUTE_US / float(self.quarter_us)


class Meter(NamedTuple):
    tick: int
    beats: int
    unit: int


def nearest(numerator: int, denominator: int) -> int:
    """The quotient to the nearest whole number, halves upwards."""
    return (2 * numerator + denominator) // (2 * denominator)


_Change = TypeVar("_Change", Tempo, Meter)


@dataclass(frozen=True)
class Timeline:
    """How ticks become time. Both lists start at tick 0 and hold only real changes; `build` sees to that."""

    ticks_per_quarter: int
    tempos: tuple[Tempo, ...] = (Tempo(0, DEFAULT_QUARTER_US),)
    meters: tuple[Meter, ...] = (Meter(0, 4, 4),)
    metrical: bool = True
    """False where ticks count clock time (SMAF, SMPTE), so that bars and tempo mean nothing."""

    @classmethod
    def build(cls, ticks_per_quarter: int, tempos: Iterable[Tempo] = (), meters: Iterable[Meter] = ()) -> Self:
        """From changes in any order. Of several at one tick the last counts."""
        return cls(
            ticks_per_quarter,
            _changes([Tempo(0, DEFAULT_QUARTER_US), *tempos]),
            _changes([Meter(0, 4, 4), *meters]),
        )

    @classmethod
    def clock(cls, tick_ms: int) -> Self:
        """Ticks of a fixed length, which must divide 500 ms."""
        return cls(DEFAULT_QUARTER_US // 1000 // tick_ms, metrical=False)

    @cached_property
    def _segments(self) -> tuple[list[int], list[int], list[int], int]:
        """Per tempo: its tick, the time up to it and the length of a tick; and how many such units make 1 us."""
        scale = lcm(*{tempo.quarter_us.denominator for tempo in self.tempos})
        ticks = [tempo.tick for tempo in self.tempos]
        lengths = [int(tempo.quarter_us * scale) for tempo in self.tempos]
        times = [0]
        for index in range(1, len(ticks)):
            times.append(times[-1] + (ticks[index] - ticks[index - 1]) * lengths[index - 1])
        return ticks, times, lengths, scale * self.ticks_per_quarter

    def counter(self, unit_us: int) -> Callable[[int], int]:
        """A function from a tick to its time, to the nearest whole number of `unit_us`."""
        ticks, times, lengths, units_per_us = self._segments
        half = units_per_us * unit_us
        whole = 2 * half
        # Within each tempo, twice the time is a straight line over the ticks.
        steps = [2 * length for length in lengths]
        bases = [2 * time - tick * step + half for tick, time, step in zip(ticks, times, steps, strict=True)]
        changes, step = ticks[1:], steps[0]
        if not changes:
            return lambda tick: (tick * step + half) // whole

        def count(tick: int) -> int:
            index = bisect_right(changes, tick)
            return (tick * steps[index] + bases[index]) // whole

        return count

    @cached_property
    def us(self) -> Callable[[int], int]:
        return self.counter(1)

    def ms(self, tick: int) -> float:
        return self.us(tick) / 1000

    def tick_at(self, time_ms: float) -> int:
        """The tick nearest to a time."""
        ticks, times, lengths, units_per_us = self._segments
        time = max(0, round(time_ms * 1000)) * units_per_us
        index = bisect_right(times, time) - 1
        return ticks[index] + nearest(time - times[index], lengths[index])

    def after(self, tick: int, wait_ms: float) -> int:
        """The first tick that is at least `wait_ms` after another."""
        time_ms = self.ms(tick) + wait_ms
        later = self.tick_at(time_ms)
        return later + (self.ms(later) < time_ms - 0.001)

    def before(self, tick: int, wait_ms: float) -> int:
        """The last tick that is at least `wait_ms` before another, or 0."""
        time_ms = self.ms(tick) - wait_ms
        earlier = self.tick_at(time_ms)
        return max(0, earlier - (self.ms(earlier) > time_ms + 0.001))

    @cached_property
    def _bars(self) -> tuple[list[int], list[int]]:
        """Per metre: its tick, and the bars before it. A change in mid-bar starts a new bar."""
        bars = [0]
        for meter, following in zip(self.meters, self.meters[1:], strict=False):
            bars.append(bars[-1] - (meter.tick - following.tick) // (self._beat_ticks(meter) * meter.beats))
        return [meter.tick for meter in self.meters], bars

    def _beat_ticks(self, meter: Meter) -> int:
        return max(1, self.ticks_per_quarter * 4 // meter.unit)

    def bar_beat_tick(self, tick: int) -> tuple[int, int, int]:
        """Bars and beats count from 1."""
        ticks, bars = self._bars
        index = bisect_right(ticks, tick) - 1
        meter = self.meters[index]
        beats, rest = divmod(tick - meter.tick, self._beat_ticks(meter))
        return bars[index] + beats // meter.beats + 1, beats % meter.beats + 1, rest

    def bar_tick(self, bar: int) -> int:
        """Where a bar, counted from 1, begins."""
        _, bars = self._bars
        index = bisect_right(bars, bar - 1) - 1
        meter = self.meters[index]
        return meter.tick + (bar - 1 - bars[index]) * self._beat_ticks(meter) * meter.beats

    def moved(self, move: Callable[[int], int], ticks_per_quarter: int) -> "Timeline":
        """The same changes at other ticks."""
        return Timeline(
            ticks_per_quarter,
            _changes(tempo._replace(tick=move(tempo.tick)) for tempo in self.tempos),
            _changes(meter._replace(tick=move(meter.tick)) for meter in self.meters),
            self.metrical,
        )

    def until(self, end: int) -> "Timeline":
        """Without the changes that come after a song's end."""
        tempos = tuple(tempo for tempo in self.tempos if tempo.tick <= end)
        meters = tuple(meter for meter in self.meters if meter.tick <= end)
        return Timeline(self.ticks_per_quarter, tempos, meters, self.metrical)

    def __reduce__(self) -> tuple[type["Timeline"], tuple[object, ...]]:
        # The cached closure cannot be pickled, and a Song must be able to cross to another process.
        return Timeline, (self.ticks_per_quarter, self.tempos, self.meters, self.metrical)


def _changes(entries: Iterable[_Change]) -> tuple[_Change, ...]:
    by_tick = {entry.tick: entry for entry in entries}
    kept: list[_Change] = []
    for tick in sorted(by_tick):
        if not kept or kept[-1][1:] != by_tick[tick][1:]:
            kept.append(by_tick[tick])
    return tuple(kept)
