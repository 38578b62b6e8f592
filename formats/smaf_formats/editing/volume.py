"""Fades and levels. Each function takes the target whose default volumes the song relies on."""

from dataclasses import replace

from smaf_formats.editing.controls import Series
from smaf_formats.model.events import DEFAULTS, GLOBAL, Control, Ctl
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import nearest
from smaf_formats.targets.target import Target

_FADE_STEP_MS = 80
_MAX_FADE_STEPS = 24


def default_values(target: Target) -> dict[int, int]:
    """What each control is until a song sets it."""
    return {**DEFAULTS, Ctl.MASTER_VOLUME: target.module.master_volume, Ctl.MAX_GAIN: target.module.max_gain}


def master_volume(song: Song, target: Target) -> Series:
    return Series(song.controls, GLOBAL, Ctl.MASTER_VOLUME, target.module.master_volume)


def faded_out(song: Song, target: Target, end: int, length_ms: float, max_steps: int = _MAX_FADE_STEPS) -> Song:
    """With the master volume falling evenly over the time before `end`."""
    timeline, volume = song.timeline, master_volume(song, target)
    end_ms = timeline.ms(end)
    length_ms = min(length_ms, end_ms)
    steps = max(2, min(_MAX_FADE_STEPS, max_steps, int(length_ms // _FADE_STEP_MS)))
    start_ms = end_ms - length_ms
    ticks = {timeline.tick_at(start_ms + length_ms * step / steps) for step in range(1, steps)}
    ticks |= {tick for tick in volume.ticks if timeline.ms(tick) > start_ms}
    fade = []
    for tick in sorted(tick for tick in ticks if 0 < tick < end):
        share_left = min(1.0, (end_ms - timeline.ms(tick)) / length_ms)
        faded = max(1, round(volume.at(tick) * share_left))
        fade.append(Control(tick, GLOBAL, Ctl.MASTER_VOLUME, min(volume.at(tick), faded)))
    kept = [c for c in song.controls if c.kind != Ctl.MASTER_VOLUME or timeline.ms(c.tick) <= start_ms]
    return song.with_controls([*kept, *fade])


def level_kind(target: Target) -> Ctl:
    """What sets the whole song's level: the master volume, or in a format without one, every channel's volume."""
    return Ctl.MASTER_VOLUME if Ctl.MASTER_VOLUME in target.format.controls else Ctl.VOLUME


def top_level(song: Song, target: Target) -> int:
    kind = level_kind(target)
    return max((control.value for control in song.controls if control.kind == kind), default=0)


def at_level(song: Song, target: Target, level: int) -> Song:
    """With its highest volume at `level` and the others in proportion. All volumes follow one law, so fades keep."""
    kind, top = level_kind(target), top_level(song, target)

    def scaled(control: Control) -> Control:
        if control.kind != kind:
            return control
        if not top:
            return control._replace(value=level)
        least = min(control.value, level, 1)  # What was heard is not rounded to silence.
        return control._replace(value=max(least, nearest(control.value * level, top)))

    return replace(song, controls=tuple(map(scaled, song.controls)))


def volume_into_volume(song: Song, target: Target, kind: int, into: int) -> Song:
    """All volumes follow the same law, so the product of two values has the effect of both."""
    defaults = default_values(target)
    spreads = kind == Ctl.MASTER_VOLUME  # From the whole song onto each channel.
    values: dict[tuple[int, int], int] = {}
    channels = song.channels
    controls = []
    for control in song.controls:
        if control.kind not in (kind, into):
            controls.append(control)
            continue
        values[control.channel, control.kind] = control.value
        for channel in channels if spreads and control.kind == kind else (control.channel,):
            factor = values.get((GLOBAL if spreads else channel, kind), defaults[kind])
            product = values.get((channel, into), defaults[into]) * factor // 127
            controls.append(Control(control.tick, channel, into, product))
    return replace(song, controls=tuple(controls))
