"""Controller events that do nothing, and the order in which the others can be spared."""

from collections import defaultdict
from collections.abc import Iterator

from smaf_formats.editing.controls import all_series
from smaf_formats.model.events import BEND_CENTRE, DEFAULTS, GLOBAL, MOMENTARY, Control, Ctl, Span
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target

_CURVES = frozenset(
    {Ctl.MODULATION, Ctl.VOLUME, Ctl.PAN, Ctl.EXPRESSION, Ctl.BEND, Ctl.RESONANCE, Ctl.BRIGHTNESS, Ctl.MASTER_VOLUME}
)
_GESTURE_GAP_US = 250_000
_RELEASE_US = 2_000_000
"""How long after its last note a channel may still be heard."""

FINEST, TURN, GESTURE_END, ESSENTIAL = 0, 8, 20, 30
"""Importance. A point on a slope has 0 to 7, by the coarsest step of value that it crosses. Turns have more."""


def states_default(target: Target, kind: int) -> bool:
    """Whether a value must be written even if it is the default."""
    return kind not in DEFAULTS or (kind == Ctl.VOLUME and target.format.always_states_volume)


def _with_following(controls: list[Control]) -> Iterator[tuple[Control, Control | None]]:
    return zip(controls, [*controls[1:], None], strict=True)


def without_effect(song: Song, target: Target) -> list[Control]:
    """Repeats of the value in force, values replaced within their tick, and controls of channels that never play."""
    channels = {GLOBAL, *song.channels}
    idle = []
    for (channel, kind), controls in all_series(song).items():
        if channel not in channels:
            idle += controls
        elif kind not in MOMENTARY:
            idle += _repeats(controls, None if states_default(target, kind) else DEFAULTS[kind], song.repeat_start)
    needed = _bends_that_apply_a_range(song, set(map(id, idle)))
    return [control for control in idle if id(control) not in needed]


def _bends_that_apply_a_range(song: Song, idle: set[int]) -> set[int]:
    """By `id`, the last bend of each tick in which its channel's range changes, unless it is at the centre."""
    changed: dict[int, int] = {}
    bends = {}
    for control in song.controls:
        if control.kind == Ctl.BEND_RANGE and id(control) not in idle:
            changed[control.channel] = control.tick
        elif control.kind == Ctl.BEND and changed.get(control.channel) == control.tick:
            bends[control.channel, control.tick] = control
    return {id(bend) for bend in bends.values() if bend.value != BEND_CENTRE}


def _repeats(controls: list[Control], value: int | None, start_point: int) -> Iterator[Control]:
    """Of one series, whose first value is `value`."""
    for_the_loop = None  # A repeat at the start point is needed if the value changes later.
    for control, following in _with_following(controls):
        # A damper that is lifted and pressed within one tick still lets the old notes go.
        if following and following.tick == control.tick and control.kind != Ctl.DAMPER:
            yield control
        elif control.value != value:
            value = control.value
            if control.tick > start_point:
                for_the_loop = None
        elif control.tick == start_point and not for_the_loop:
            for_the_loop = control
        else:
            yield control
    if for_the_loop:
        yield for_the_loop


def _heard_spans_us(song: Song) -> dict[int, list[Span]]:
    us = song.timeline.us
    heard: dict[int, list[Span]] = defaultdict(list)
    for note in song.notes:
        spans, start, end = heard[note.channel], us(note.tick), us(note.end) + _RELEASE_US
        if spans and start <= spans[-1].end:
            spans[-1] = Span(spans[-1].start, max(spans[-1].end, end))
        else:
            spans.append(Span(start, end))
    return heard


def unheard(song: Song) -> list[Control]:
    """Changes made while their channel is silent, and replaced before it plays again."""
    us = song.timeline.us
    heard = _heard_spans_us(song)
    dampered = {control.channel for control in song.controls if control.kind == Ctl.DAMPER}
    idle = []
    for (channel, kind), controls in all_series(song).items():
        if kind not in _CURVES or channel == GLOBAL or channel in dampered:
            continue
        coming = heard[channel][::-1]
        for control, following in _with_following(controls):
            while coming and coming[-1].end <= us(control.tick):
                coming.pop()
            is_heard = coming and (following is None or us(following.tick) > coming[-1].start)
            if not is_heard and control.tick > song.repeat_start:
                idle.append(control)
    return idle


def importance(song: Song) -> list[tuple[int, Control]]:
    """Each control with its importance. Dropping all below some figure leaves every curve's shape, in coarser steps."""
    return [ranked for controls in all_series(song).values() for ranked in _ranked(controls, song)]


def _ranked(controls: list[Control], song: Song) -> Iterator[tuple[int, Control]]:
    kind = controls[0].kind
    shift = 7 if kind == Ctl.BEND else 0  # So that a bend is judged in 128 steps, as the others are.
    times = [song.timeline.us(control.tick) for control in controls]
    last_turn = controls[0].value
    for index, control in enumerate(controls):
        if index in (0, len(controls) - 1) or control.tick == song.repeat_start:
            yield ESSENTIAL, control
            continue
        before, value, after = controls[index - 1].value, control.value, controls[index + 1].value
        gap_us = max(times[index] - times[index - 1], times[index + 1] - times[index])
        if kind not in _CURVES or gap_us > _GESTURE_GAP_US:
            yield GESTURE_END, control
            last_turn = value
        elif (value - before) * (after - value) < 0:
            swing = abs(value - last_turn) >> shift
            yield (TURN + swing.bit_length() if swing > 1 else FINEST), control
            last_turn = value
        else:  # The highest bit that changes is the coarsest step that the slope crosses here.
            yield ((before ^ value) >> shift).bit_length(), control
