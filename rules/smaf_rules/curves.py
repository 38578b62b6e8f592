"""Controller events that do nothing, and the order in which the others can be spared."""

from collections import defaultdict

from smaf_formats.events import DEFAULTS, GLOBAL, MOMENTARY, Control, Ctl
from smaf_formats.song import Song
from smaf_formats.targets import Target

_CURVES = frozenset(
    {Ctl.MODULATION, Ctl.VOLUME, Ctl.PAN, Ctl.EXPRESSION, Ctl.BEND, Ctl.RESONANCE, Ctl.BRIGHTNESS, Ctl.MASTER_VOLUME}
)
_GESTURE_GAP_US = 250_000
_RELEASE_US = 2_000_000
"""How long after its last note a channel may still be heard."""

FINEST, TURN, GESTURE_END, ESSENTIAL = 0, 8, 20, 30
"""Importance. A point on a slope has 0 to 7, by the coarsest step of value that it crosses. Turns have more."""


def series(song: Song) -> dict[tuple[int, int], list[Control]]:
    found: dict[tuple[int, int], list[Control]] = defaultdict(list)
    for control in song.controls:
        found[control.channel, control.kind].append(control)
    return found


def states_default(target: Target, kind: int) -> bool:
    """Whether a value must be written even if it is the default: MLD starts louder, and a phrase is levelled by it."""
    return (kind == Ctl.VOLUME and target.name in ("mld", "phrase")) or kind not in DEFAULTS


def without_effect(song: Song, target: Target) -> list[Control]:
    """Repeats of the value in force, values replaced within their tick, and controls of channels that never play."""
    channels = {GLOBAL, *song.channels}
    start = song.span.start
    idle = []
    for (channel, kind), controls in series(song).items():
        if channel not in channels:
            idle += controls
            continue
        if kind in MOMENTARY:
            continue
        value = None if states_default(target, kind) else DEFAULTS[kind]
        restated = None
        for control, following in zip(controls, [*controls[1:], None], strict=True):
            if following and following.tick == control.tick and kind != Ctl.DAMPER:
                idle.append(control)
            elif control.value != value:
                value = control.value
                restated = None if control.tick > start else restated
            elif control.tick == start and not restated:
                restated = control  # Needed when the song loops, if the value changes later.
            else:
                idle.append(control)
        idle += [restated] if restated else []
    return idle


def unheard(song: Song) -> list[Control]:
    """Changes made while their channel is silent, and replaced before it plays again."""
    us = song.timeline.us
    phrases: dict[int, list[list[int]]] = defaultdict(list)
    dampered = {control.channel for control in song.controls if control.kind == Ctl.DAMPER}
    for note in song.notes:
        spans, start, end = phrases[note.channel], us(note.tick), us(note.end) + _RELEASE_US
        if spans and start <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([start, end])
    idle = []
    for (channel, kind), controls in series(song).items():
        if kind in _CURVES and channel != GLOBAL and channel not in dampered:
            spans = phrases[channel][::-1]
            for control, following in zip(controls, [*controls[1:], None], strict=True):
                while spans and spans[-1][1] <= us(control.tick):
                    spans.pop()
                if control.tick > song.span.start and (not spans or (following and us(following.tick) <= spans[-1][0])):
                    idle.append(control)
    return idle


def importance(song: Song) -> list[tuple[int, Control]]:
    """Each control with its importance. Dropping all below some figure leaves every curve's shape, in coarser steps."""
    us = song.timeline.us
    ranked = []
    for (_, kind), controls in series(song).items():
        shift = 7 if kind == Ctl.BEND else 0
        times = [us(control.tick) for control in controls]
        last_turn = controls[0].value
        for index, control in enumerate(controls):
            if index in (0, len(controls) - 1) or control.tick == song.span.start:
                rank = ESSENTIAL
            elif (
                kind not in _CURVES
                or max(times[index] - times[index - 1], times[index + 1] - times[index]) > _GESTURE_GAP_US
            ):
                rank, last_turn = GESTURE_END, control.value
            else:
                before, value, after = (controls[index + step].value for step in (-1, 0, 1))
                rank = ((before ^ value) >> shift).bit_length()
                if (value - before) * (after - value) < 0:
                    swing = abs(value - last_turn) >> shift
                    rank, last_turn = TURN + swing.bit_length() if swing > 1 else FINEST, value
            ranked.append((rank, control))
    return ranked
