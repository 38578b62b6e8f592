from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil

from smaf_formats.editing.tuning import bend_cents, bend_value, to_bend_step
from smaf_formats.model.events import BEND_CENTRE, DEFAULTS, Control, Ctl
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, rule

_AUDIBLE_BEND_ERROR_CENTS = 5


@rule("bend-range", WARNING)
def bend_range(song: Song, context: Context) -> Song:
    """The pitch bend range is more than the target has, or its bends are too coarse.

    A handset takes whole semitones up to 24, and ignores a wider range. SMAF/Phrase is fixed at 2 semitones. MLD has
    only 64 bend values and SMAF/Phrase 128; where that moves a pitch by more than 5 cents, it is a note. So is a range
    in cents.

    Fix: the bends are rescaled to the range that the target has, and clamped where they go beyond it. A bend is
    sent again after a new range, which the chip would otherwise not apply.

    Source: SMAF/MA-3 guideline 2.1.7.4.8.1; SMAF/Phrase specification 4.5.2; MA-5 authoring guideline 3.3.8 and 3.5.
    """
    rescaler = _Rescaler(context.target, _bends_after_ranges(song))
    controls = tuple(new for control in song.controls for new in rescaler.rescale(control))
    label, semitones = context.target.label, context.chip.max_bend_semitones

    def describe(control: Control) -> str:
        limit = "takes whole semitones up to" if rescaler.can_set_range else "is fixed at"
        return f"the bend range is {control.value / 100:g} semitones; {label} {limit} {semitones}"

    clamped = [control for control in rescaler.too_wide if control.channel in rescaler.clamped_channels]
    unclamped = [control for control in rescaler.too_wide if control.channel not in rescaler.clamped_channels]
    context.report_controls(clamped, describe, "bends are clamped", changes=Change.PITCH)
    context.report_controls(unclamped, describe, "bends are rescaled")
    context.report_controls(rescaler.inexact, describe, "bends are rescaled", severity=NOTE)
    values = 2 * BEND_CENTRE // context.format.grid.bend_step
    message = f"{label} has only {values} bend values, which moves the pitch by over 5 cents"
    context.report_controls(rescaler.coarse, message, "the nearest value is used", severity=NOTE, changes=Change.PITCH)
    return replace(song, controls=controls)


def _bends_after_ranges(song: Song) -> set[int]:
    """The `id` of each range that a bend follows within its tick."""
    latest: dict[int, Control] = {}
    followed = set()
    for control in song.controls:
        if control.kind == Ctl.BEND_RANGE:
            latest[control.channel] = control
        elif control.kind == Ctl.BEND and (before := latest.get(control.channel)) and before.tick == control.tick:
            followed.add(id(before))
    return followed


@dataclass
class _Wheel:
    wanted_cents: int = DEFAULTS[Ctl.BEND_RANGE]
    given_cents: int = DEFAULTS[Ctl.BEND_RANGE]
    value: int = BEND_CENTRE

    @property
    def is_exact(self) -> bool:
        return self.wanted_cents == self.given_cents


class _Rescaler:
    """Takes a song's controls in order, and keeps those that could not stay as they were."""

    def __init__(self, target: Target, followed_ranges: set[int]) -> None:
        self._followed_ranges = followed_ranges
        self.can_set_range = Ctl.BEND_RANGE in target.format.controls
        self.too_wide: list[Control] = []
        self.inexact: list[Control] = []
        self.coarse: list[Control] = []
        self.clamped_channels: set[int] = set()
        self._widest_cents = 100 * target.module.max_bend_semitones
        self._step = target.format.grid.bend_step
        self._wheels: dict[int, _Wheel] = defaultdict(_Wheel)

    def rescale(self, control: Control) -> Iterable[Control]:
        if control.kind == Ctl.BEND_RANGE:
            return self._set_range(control)
        if control.kind == Ctl.BEND:
            self._wheels[control.channel].value = control.value
            return (self._bend(control.tick, control.channel),)
        return (control,)

    def _set_range(self, control: Control) -> Iterator[Control]:
        wheel = self._wheels[control.channel]

        wheel.wanted_cents, wheel.given_cents = control.value, self._widest_cents
        if self.can_set_range:
            wheel.given_cents = min(self._widest_cents, 100 * ceil(control.value / 100))
            yield control._replace(value=wheel.given_cents)
        if control.value > self._widest_cents:
            self.too_wide.append(control)
        elif not wheel.is_exact:
            self.inexact.append(control)
        if wheel.value != BEND_CENTRE and id(control) not in self._followed_ranges:
            yield self._bend(control.tick, control.channel)  # On the chip a new range waits for the next bend.

    def _bend(self, tick: int, channel: int) -> Control:
        wheel = self._wheels[channel]
        value = wheel.value
        if not wheel.is_exact:
            cents = bend_cents(value, wheel.wanted_cents)
            value = bend_value(cents, wheel.given_cents)
            if abs(cents) > wheel.given_cents + _AUDIBLE_BEND_ERROR_CENTS:
                self.clamped_channels.add(channel)
        bend = Control(tick, channel, Ctl.BEND, value)
        # A slight clamping and the rounding add up.
        written_cents = bend_cents(to_bend_step(value, self._step), wheel.given_cents)
        error_cents = abs(written_cents - bend_cents(wheel.value, wheel.wanted_cents))
        if error_cents > _AUDIBLE_BEND_ERROR_CENTS and channel not in self.clamped_channels:
            self.coarse.append(bend)
        return bend
