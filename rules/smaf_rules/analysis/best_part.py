"""The part that people know a song by: it starts with a phrase of the hook, ends on one, and repeats in time."""

import tomllib
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from math import floor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smaf_formats.editing.marks import marked_span
from smaf_formats.model.song import Song
from smaf_rules.analysis.melody import Tune
from smaf_rules.analysis.phrases import Traits, Values, traits

WEIGHTS_PATH = Path(__file__).with_name("best_part.toml")
LENGTH_TOLERANCE = 0.2
_HOOK_IMPORTANCE = 4
_TOGETHER_MS = 45
_LONGEST_LEAD_IN_MS = 700
_ON_THE_BEAT_SHARE = 0.5
_END_IMPORTANCE, _COURSE_IMPORTANCE = 0.3, 0.5
_BREATH_MS, _PAUSE_COST, _CLOSING_COST = 2500, 10, 1
_STARTS_TRIED = 40


class Part(NamedTuple):
    """In whole milliseconds of the song."""

    start_ms: int
    end_ms: int


class Weights(NamedTuple):
    phrase: Values
    hook: Values

    def phrase_scores(self, table: Values) -> Values:
        """The logarithm of the chance that a phrase begins with each note."""
        return np.asarray(-np.logaddexp(0, -table @ self.phrase))

    def start_scores(self, table: Values) -> Values:
        return np.asarray(self.phrase_scores(table) - _HOOK_IMPORTANCE * np.logaddexp(0, -table @ self.hook))


@cache
def _weights() -> Weights:
    rows = tomllib.loads(WEIGHTS_PATH.read_text(encoding="utf-8"))
    return Weights(*np.array([rows[name] for name in (*Traits._fields, "constant")]).T)


def as_table(described: Traits) -> Values:
    return np.stack([*described, np.ones(len(described.rest))], axis=1)


class Chooser:
    def __init__(self, song: Song, tune: Tune) -> None:
        self._song, self._line = song, tune.line
        self._starts_ms = [step.start_ms for step in tune.line]
        self._struck_ms = [song.timeline.ms(note.tick) for note in song.notes]
        self.whole = Part(*(floor(song.timeline.ms(tick)) for tick in marked_span(song)))
        self._has_beat = song.timeline.metrical and _is_on_the_beat(song)
        table = as_table(traits(song, tune)) if tune.line else np.zeros((0, len(Traits._fields) + 1))
        self._phrase_scores, self._start_scores = _weights().phrase_scores(table), _weights().start_scores(table)

    def best_parts(self, length_ms: float, most_ms: float | None = None) -> Iterator[Part]:
        """The best first, and each well apart from those before it."""
        most_ms = most_ms or (1 + LENGTH_TOLERANCE) * length_ms
        latest_ms = self.whole.end_ms - (1 - LENGTH_TOLERANCE) * length_ms
        in_reach = [index for index, ms in enumerate(self._starts_ms) if self.whole.start_ms <= ms <= latest_ms]
        scored = []
        for index in sorted(in_reach, key=lambda index: -self._start_scores[index])[:_STARTS_TRIED]:
            start_ms = self._start_for(index)
            end_score, end_ms = self._best_end(start_ms, length_ms, most_ms)
            part = Part(start_ms, end_ms)
            scored.append((self._start_scores[index] + _END_IMPORTANCE * end_score + self._course(part), part))
        if not scored:  # There are only drums, or the tune comes too late.
            first_ms = min((ms for ms in self._struck_ms if ms >= self.whole.start_ms), default=0)
            start_ms = max(self.whole.start_ms, floor(min(first_ms, latest_ms)))
            scored.append((0, self.part_from(start_ms, length_ms, most_ms)))
        given: list[Part] = []
        for _, part in sorted(scored, key=lambda each: -each[0]):
            if all(abs(part.start_ms - other.start_ms) > length_ms / 2 for other in given):
                given.append(part)
                yield part

    def part_from(self, start_ms: int, length_ms: float, most_ms: float | None = None) -> Part:
        return Part(start_ms, self._best_end(start_ms, length_ms, most_ms or (1 + LENGTH_TOLERANCE) * length_ms)[1])

    def _course(self, part: Part) -> float:
        """It is best if it stays with the hook. Long pauses count against it, and so do the song's closing bars."""
        first, last = (bisect_left(self._starts_ms, edge_ms) for edge_ms in part)
        waits_ms = np.diff([*self._starts_ms[first:last], part.end_ms])
        paused_share = np.maximum(0, waits_ms - _BREATH_MS).sum() / (part.end_ms - part.start_ms)
        is_closing = part.end_ms > self._starts_ms[-1] - _BREATH_MS
        hook = (self._start_scores - self._phrase_scores)[first : max(last, first + 1)].mean()
        return float(_COURSE_IMPORTANCE * hook - _PAUSE_COST * paused_share - _CLOSING_COST * is_closing)

    def _start_for(self, index: int) -> int:
        """With the bar line or beat before the note, so that the band comes in whole, if the tune rests there."""
        timeline, step = self._song.timeline, self._line[index]
        start_ms = step.start_ms
        if self._has_beat:
            bar, _, past_beat = timeline.bar_beat_tick(step.note.tick)
            earliest_ms = max(start_ms - _LONGEST_LEAD_IN_MS, self._starts_ms[index - 1] + 1 if index else 0)
            lines_ms = (timeline.ms(timeline.bar_tick(bar)), timeline.ms(step.note.tick - past_beat))
            start_ms = next((ms for ms in lines_ms if ms >= earliest_ms), start_ms)
        return max(self.whole.start_ms, self._before_its_chord(start_ms))

    def _before_its_chord(self, time_ms: float) -> int:
        """Players strike a little early."""
        first = bisect_left(self._struck_ms, time_ms - _TOGETHER_MS)
        return floor(min([time_ms, *self._struck_ms[first : first + 1]]))

    def _best_end(self, start_ms: int, length_ms: float, most_ms: float) -> tuple[float, int]:
        shortest_ms, latest_ms = (
            start_ms + (1 - LENGTH_TOLERANCE) * length_ms,
            min(self.whole.end_ms, start_ms + most_ms),
        )
        scored = [
            (bonus + self._end_score(end_ms) - 3 * abs((end_ms - start_ms) / length_ms - 1), end_ms)
            for bonus, end_ms in self._ends(start_ms, shortest_ms, latest_ms)
            if shortest_ms <= end_ms <= latest_ms
        ]
        return max(scored, default=(-10, floor(min(latest_ms, start_ms + length_ms))))

    def _ends(self, start_ms: int, shortest_ms: float, latest_ms: float) -> Iterator[tuple[float, int]]:
        """Each with a bonus for keeping the beat when it repeats: whole bars, and best of all fours of them."""
        first, last = bisect_left(self._starts_ms, shortest_ms), bisect_left(self._starts_ms, latest_ms)
        yield from ((0, self._before_its_chord(ms)) for ms in self._starts_ms[first:last])
        yield 0, self.whole.end_ms
        timeline = self._song.timeline
        tick = timeline.tick_at(start_ms)
        bar = timeline.bar_beat_tick(tick)[0]
        into_bar, bars = tick - timeline.bar_tick(bar), 1
        while self._has_beat and (end_ms := timeline.ms(timeline.bar_tick(bar + bars) + into_bar)) <= latest_ms:
            if end_ms >= shortest_ms:
                yield 2 + (bars % 2 == 0) + (bars % 4 == 0), self._before_its_chord(end_ms)
            bars += 1

    def _end_score(self, end_ms: int) -> float:
        """High where the next note of the tune begins a phrase, and the last has had its time."""
        following = bisect_left(self._starts_ms, end_ms)
        score = self._phrase_scores[following] if following < len(self._line) else -1
        if following and end_ms - self._starts_ms[following - 1] < 200 <= self._line[following - 1].end_ms - end_ms:
            score -= 3
        return float(score)


def _is_on_the_beat(song: Song) -> bool:
    """A performance that was recorded freely has bar lines that mean nothing."""
    quarter = song.timeline.ticks_per_quarter
    places = (note.tick / quarter * 2 for note in song.notes)
    return sum(abs(place - round(place)) < 0.08 for place in places) >= _ON_THE_BEAT_SHARE * len(song.notes)
