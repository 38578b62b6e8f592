"""Cutting, fading and levelling a song. The user's edits and the rules' fixes both use these."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace

from smaf_formats.events import GLOBAL, MOMENTARY, STREAM_CONTROLS, Control, Ctl, Section, Span
from smaf_formats.song import Song
from smaf_formats.targets import PLAYERS
from smaf_formats.timeline import nearest

_FADE_STEP_MS = 80
_MAX_FADE_STEPS = 24


def ended_at(song: Song, end: int) -> Song:
    """Without what lies at or after `end`. Notes that cross it are cut."""
    play = song.play and Span(song.play.start, min(song.play.end, end))
    return replace(
        song,
        notes=tuple(note if note.end <= end else note.ending(end) for note in song.notes if note.tick < end),
        controls=tuple(control for control in song.controls if control.tick < end or not control.tick),
        marks=tuple(mark for mark in song.marks if mark.tick <= end),
        sections=tuple(Section(s.tag, s.start, min(s.end, end)) for s in song.sections if s.start < end),
        play=play if play and play.start < play.end else None,
        timeline=song.timeline.until(end),
        end=end,
    )


def begun_at(song: Song, start: int) -> Song:
    """With what lies before `start` gone, but for the controllers in force and the melodic notes still held there.

    Ticks stay as they are.
    """
    in_force: dict[tuple[int, int, int], Control] = {}
    for control in song.controls:
        if control.tick < start and (control.kind not in MOMENTARY or control.kind in STREAM_CONTROLS):
            series = (control.channel, control.kind, control.stream)
            in_force.pop(series, None)
            in_force[series] = control._replace(tick=start)
    notes = [
        note if note.tick >= start else note._replace(tick=start, length=note.end - start)
        for note in song.notes
        if note.tick >= start or (note.end > start and not note.patch.drum)
    ]
    return replace(
        song,
        notes=tuple(notes),
        controls=(*in_force.values(), *(control for control in song.controls if control.tick >= start)),
        marks=tuple(mark for mark in song.marks if mark.tick >= start),
        sections=tuple(section for section in song.sections if section.end > start),
    )


def excerpt(song: Song, span: Span) -> Song:
    """A stretch of the song as a song of its own."""

    def move(tick: int) -> int:
        return max(0, tick - span.start)

    song = begun_at(ended_at(song, span.end), span.start)
    song = song.retimed(move, song.timeline.moved(move, song.timeline.ticks_per_quarter))
    return replace(song, play=None) if song.play in (Span(0, song.end), Span(0, 0)) else song


class Series:
    """The value of one kind of control on one channel, at any tick."""

    def __init__(self, controls: Iterable[Control], channel: int, kind: int, default: int) -> None:
        own = [control for control in controls if control.kind == kind and control.channel == channel]
        self.ticks = [control.tick for control in own]
        self.values = [default, *(control.value for control in own)]

    def at(self, tick: int) -> int:
        return self.values[bisect_right(self.ticks, tick)]

    def highest(self, start: int, end: int) -> int:
        """From `start` up to but not including `end`."""
        first = bisect_right(self.ticks, start)
        return max(self.values[first : max(first, bisect_right(self.ticks, end - 1)) + 1])


def master_volume(song: Song) -> Series:
    return Series(song.controls, GLOBAL, Ctl.MASTER_VOLUME, PLAYERS[song.format].master_volume)


def faded_out(song: Song, end: int, length_ms: float, max_steps: int = _MAX_FADE_STEPS) -> Song:
    """With the master volume falling evenly over the time before `end`."""
    timeline, volume = song.timeline, master_volume(song)
    end_ms = timeline.ms(end)
    length_ms = min(length_ms, end_ms)
    steps = max(2, min(_MAX_FADE_STEPS, max_steps, int(length_ms // _FADE_STEP_MS)))
    start_ms = end_ms - length_ms
    ticks = {timeline.tick_at(start_ms + length_ms * step / steps) for step in range(1, steps)}
    ticks |= {tick for tick in volume.ticks if timeline.ms(tick) > start_ms}
    fade = []
    for tick in sorted(tick for tick in ticks if 0 < tick < end):
        left = min(1.0, (end_ms - timeline.ms(tick)) / length_ms)
        fade.append(
            Control(tick, GLOBAL, Ctl.MASTER_VOLUME, min(volume.at(tick), max(1, round(volume.at(tick) * left))))
        )
    kept = [c for c in song.controls if c.kind != Ctl.MASTER_VOLUME or timeline.ms(c.tick) <= start_ms]
    return song.with_controls([*kept, *fade])


def level_kind(song: Song) -> Ctl:
    """What sets the whole song's level: the master volume, or in a format without one, every channel's volume."""
    return Ctl.MASTER_VOLUME if Ctl.MASTER_VOLUME in PLAYERS[song.format].controls else Ctl.VOLUME


def top_level(song: Song) -> int:
    kind = level_kind(song)
    return max((control.value for control in song.controls if control.kind == kind), default=0)


def at_level(song: Song, level: int) -> Song:
    """With its highest volume at `level` and the others in proportion. All volumes follow one law, so fades keep."""
    kind, top = level_kind(song), top_level(song)

    def scaled(value: int) -> int:
        return max(min(value, level, 1), nearest(value * level, top)) if top else level

    return replace(
        song, controls=tuple(c._replace(value=scaled(c.value)) if c.kind == kind else c for c in song.controls)
    )
