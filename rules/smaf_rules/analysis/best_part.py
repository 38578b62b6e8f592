"""The part that people know a song by: from the chorus, to the end of a phrase if it can, and repeating in time."""

from bisect import bisect_left
from collections.abc import Iterator
from math import floor
from typing import NamedTuple

import numpy as np

from smaf_formats.model.song import Song
from smaf_rules.analysis.clues import Clue
from smaf_rules.analysis.melody import Tune
from smaf_rules.analysis.silence import Part, Sounding
from smaf_rules.analysis.starts import note_scores, starts
from smaf_rules.analysis.words import sung_lines

LENGTH_TOLERANCE = 0.2
_TOGETHER_MS = 45
_LONGEST_LEAD_IN_MS = 700
_ON_THE_BEAT_SHARE = 0.5
_END_IMPORTANCE, _COURSE_IMPORTANCE = 0.3, 0.5
_BREATH_MS, _PAUSE_COST, _CLOSING_COST = 2500, 10, 1
_CUT_LINE_COST = 20
_SYLLABLE_MS = 100
_STARTS_TRIED = 40


class Choice(NamedTuple):
    part: Part
    clue: Clue


class Chooser:
    def __init__(self, song: Song, tune: Tune, whole: Part, sounding: Sounding) -> None:
        self._song, self._line, self._whole = song, tune.line, whole
        self._starts_ms = [step.start_ms for step in tune.line]
        self._struck_ms = [song.timeline.ms(note.tick) for note in song.notes]
        self._has_beat = song.timeline.metrical and _is_on_the_beat(song)
        self._scores, self._sung, self._sounding = note_scores(song, tune), sung_lines(song), sounding
        self._sung_ms = [line.start_ms for line in self._sung]

    def best_parts(self, length_ms: float, most_ms: float) -> Iterator[Choice]:
        """The best first, and each well apart from those before it."""
        latest_ms = self._whole.end_ms - (1 - LENGTH_TOLERANCE) * length_ms
        found = starts(self._song, self._scores)
        in_reach = [start for start in found if self._whole.start_ms <= start.time_ms <= latest_ms]
        scored = []
        for start in sorted(in_reach, key=lambda start: -start.score)[:_STARTS_TRIED]:
            start_ms = self._with_lead_in(start.time_ms)
            end_score, end_ms = self._best_end(start_ms, length_ms, most_ms)
            part = Part(start_ms, end_ms)
            scored.append((start.score + _END_IMPORTANCE * end_score + self._course(part), Choice(part, start.clue)))
        if not scored:  # There are only drums, or the tune comes too late.
            first_ms = min((ms for ms in self._struck_ms if ms >= self._whole.start_ms), default=0)
            start_ms = max(self._whole.start_ms, floor(min(first_ms, latest_ms)))
            scored.append((0, Choice(self.part_from(start_ms, length_ms, most_ms), Clue.MUSIC)))
        given: list[Part] = []
        for _, (part, clue) in sorted(scored, key=lambda each: -each[0]):
            if all(abs(part.start_ms - other.start_ms) > length_ms / 2 for other in given):
                given.append(part)
                yield Choice(self._sounding.within(part), clue)

    def part_from(self, start_ms: int, length_ms: float, most_ms: float) -> Part:
        return Part(start_ms, self._best_end(start_ms, length_ms, most_ms)[1])

    def _course(self, part: Part) -> float:
        """It is best if it stays with the hook. Long pauses count against it, and so do the song's closing bars."""
        first, last = (bisect_left(self._starts_ms, edge_ms) for edge_ms in part)
        if first == last:
            return -_PAUSE_COST
        waits_ms = np.diff([*self._starts_ms[first:last], part.end_ms])
        paused_share = np.maximum(0, waits_ms - _BREATH_MS).sum() / (part.end_ms - part.start_ms)
        is_closing = part.end_ms > self._starts_ms[-1] - _BREATH_MS
        hook = self._scores.hook[first:last].mean()
        return float(_COURSE_IMPORTANCE * hook - _PAUSE_COST * paused_share - _CLOSING_COST * is_closing)

    def _with_lead_in(self, start_ms: float) -> int:
        """With the bar line or beat before it, so that the band comes in whole, if the tune rests there."""
        timeline = self._song.timeline
        if self._has_beat:
            tick = timeline.tick_at(start_ms)
            bar, _, past_beat = timeline.bar_beat_tick(tick)
            before = bisect_left(self._starts_ms, start_ms)
            earliest_ms = max(start_ms - _LONGEST_LEAD_IN_MS, self._starts_ms[before - 1] + 1 if before else 0)
            lines_ms = (timeline.ms(timeline.bar_tick(bar)), timeline.ms(tick - past_beat))
            start_ms = next((ms for ms in lines_ms if ms >= earliest_ms and not self._cuts_a_line(ms)), start_ms)
        return max(self._whole.start_ms, self._before_its_chord(start_ms))

    def _cuts_a_line(self, time_ms: float) -> bool:
        begun = bisect_left(self._sung_ms, time_ms - _TOGETHER_MS)
        return begun > 0 and time_ms <= self._sung[begun - 1].last_syllable_ms + _SYLLABLE_MS

    def _before_its_chord(self, time_ms: float) -> int:
        """Players strike a little early."""
        first = bisect_left(self._struck_ms, time_ms - _TOGETHER_MS)
        return floor(min([time_ms, *self._struck_ms[first : first + 1]]))

    def _best_end(self, start_ms: int, length_ms: float, most_ms: float) -> tuple[float, int]:
        shortest_ms, latest_ms = (
            start_ms + (1 - LENGTH_TOLERANCE) * length_ms,
            min(self._whole.end_ms, start_ms + most_ms),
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
        yield from ((0, self._before_its_chord(ms)) for ms in self._sung_ms if shortest_ms <= ms <= latest_ms)
        yield 0, self._whole.end_ms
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
        score = self._scores.phrase[following] if following < len(self._line) else -1
        if following and end_ms - self._starts_ms[following - 1] < 200 <= self._line[following - 1].end_ms - end_ms:
            score -= 3
        return float(score - _CUT_LINE_COST * self._cuts_a_line(end_ms))


def _is_on_the_beat(song: Song) -> bool:
    """A performance that was recorded freely has bar lines that mean nothing."""
    quarter = song.timeline.ticks_per_quarter
    places = (note.tick / quarter * 2 for note in song.notes)
    return sum(abs(place - round(place)) < 0.08 for place in places) >= _ON_THE_BEAT_SHARE * len(song.notes)
