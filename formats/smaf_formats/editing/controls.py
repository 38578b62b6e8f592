"""Controls as series of values, and the switches and pedals among them as spans of time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from smaf_formats.model.events import PEDAL_DOWN, Control, Ctl, Span
from smaf_formats.model.song import Song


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


def all_series(song: Song) -> dict[tuple[int, int], list[Control]]:
    """The controls by channel and kind."""
    found: dict[tuple[int, int], list[Control]] = defaultdict(list)
    for control in song.controls:
        found[control.channel, control.kind].append(control)
    return found


def without_kind(song: Song, kind: int, channels: Collection[int] | None = None) -> Song:
    """Less the controls of one kind, on these channels or on all."""

    def stays(control: Control) -> bool:
        return control.kind != kind or (channels is not None and control.channel not in channels)

    return replace(song, controls=tuple(filter(stays, song.controls)))


def with_controls_moved(song: Song, ticks: dict[int, int]) -> Song:
    """With new ticks for some controls, named by their `id`."""
    if not ticks:
        return song
    return song.with_controls(control._replace(tick=ticks.get(id(control), control.tick)) for control in song.controls)


def switched_on(song: Song, kind: int) -> dict[int, list[Span]]:
    """Per channel, the spans in which a pedal is down, or mono mode is on."""
    threshold = 1 if kind == Ctl.MONO else PEDAL_DOWN
    spans: dict[int, list[Span]] = defaultdict(list)
    since: dict[int, int] = {}
    for control in song.controls:
        if control.kind == kind:
            if control.value >= threshold:
                since.setdefault(control.channel, control.tick)
            elif control.channel in since:
                spans[control.channel].append(Span(since.pop(control.channel), control.tick))
    for channel, start in since.items():
        spans[channel].append(Span(start, max(start, song.end)))
    return dict(spans)


def span_at(spans: list[Span], tick: int) -> Span | None:
    """The span that holds a tick, counting its start but not its end."""
    index = bisect_right(spans, tick, key=lambda span: span.start) - 1
    return spans[index] if index >= 0 and tick < spans[index].end else None
