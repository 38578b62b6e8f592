"""Rules on controllers and other events that are not notes."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

from smaf_formats.events import BEND_CENTRE, DEFAULTS, Control, Ctl, control_name
from smaf_formats.song import NO_STATUS, Song
from smaf_rules import folding
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule, without_controls
from smaf_synth.allocator import switched_on

_FOLDS: dict[int, tuple[Callable[[Song], Song], str]] = {
    Ctl.ALL_NOTES_OFF: (partial(folding.silencing_into_gates, kind=Ctl.ALL_NOTES_OFF), "the notes' lengths"),
    Ctl.ALL_SOUND_OFF: (partial(folding.silencing_into_gates, kind=Ctl.ALL_SOUND_OFF), "the notes' lengths"),
    Ctl.COARSE_TUNING: (folding.coarse_tuning_into_keys, "the keys"),
    Ctl.FINE_TUNING: (folding.fine_tuning_into_bends, "the pitch bend"),
    Ctl.SOSTENUTO: (folding.sostenuto_into_gates, "the notes' lengths"),
    Ctl.DAMPER: (folding.damper_into_gates, "the notes' lengths"),
    Ctl.EXPRESSION: (partial(folding.volume_into_volume, kind=Ctl.EXPRESSION, into=Ctl.VOLUME), "the volume"),
    Ctl.MAX_GAIN: (partial(folding.volume_into_volume, kind=Ctl.MAX_GAIN, into=Ctl.MASTER_VOLUME), "the master volume"),
    Ctl.MASTER_VOLUME: (partial(folding.volume_into_volume, kind=Ctl.MASTER_VOLUME, into=Ctl.VOLUME), "the volume"),
}
_SHORTEST_PEDAL_LIFT_MS = 40
"""An estimate of how long released notes need to fade before the chip's re-damper may catch them."""
_USER_EVENTS = 16
_AUDIBLE_BEND_ERROR_CENTS = 5


def _changes_pitch(control: Control) -> bool:
    return control.kind in (Ctl.PORTAMENTO_CONTROL, Ctl.SCALE_TUNING, Ctl.MODULATION_RANGE) or (
        control.kind == Ctl.PORTAMENTO and control.value >= 64
    )


@rule("unsupported-event", NOTE, EVERY_TARGET)
def unsupported_event(song: Song, context: Context) -> Song:
    """The song has events that the target ignores.

    Reverb, chorus, pressure, most RPN and NRPN, and other makers' SysEx do nothing on a handset and only take room. It
    is a warning where the pitch is no longer as written: portamento, scale tuning and modulation range.

    Fix: tuning goes into keys and bends, and sostenuto into note lengths. For `mld` and `phrase` the damper goes into
    note lengths and expression into volume. On the MA-3 a damper that is lifted for under 40 ms would catch the old
    notes again, so there too it goes into lengths. The rest is dropped.

    Source: SMAF/MA-3 guideline 2.1.7 and 3.2.7.4.6; SMAF/Phrase specification 4.5.3; MA-3 SMF specification 3.10 and
    4.3; MA-5 authoring guideline 3.
    """
    target = context.target

    def describe(control: Control) -> str:
        return f"{target.label} has no {control_name(control.kind)}"

    kinds = {control.kind for control in song.controls}
    for kind, (fold, destination) in _FOLDS.items():
        if kind in kinds and kind not in target.controls:
            context.report_controls(
                [c for c in song.controls if c.kind == kind], describe, f"folded into {destination}"
            )
            song = fold(song)
            kinds = {control.kind for control in song.controls}
    if Ctl.DAMPER in kinds and target.name != "midi" and not context.finished:
        song = _fold_quick_pedalling(song, context)
    # Bend ranges and user events have rules of their own.
    foreign = kinds - target.controls - {Ctl.BEND_RANGE, Ctl.USER_EVENT}
    dropped = [control for control in song.controls if control.kind in foreign] if foreign else []
    context.report_controls(filter(_changes_pitch, dropped), describe, "dropped", severity=WARNING, audible=True)
    context.report_controls((control for control in dropped if not _changes_pitch(control)), describe, "dropped")
    return _without_unsupported_settings(without_controls(song, dropped), context)


def _fold_quick_pedalling(song: Song, context: Context) -> Song:
    ms = song.timeline.ms
    channels = []
    for channel, spans in switched_on(song, Ctl.DAMPER).items():
        lifts = [
            first.end for first, second in pairwise(spans) if ms(second.start) - ms(first.end) < _SHORTEST_PEDAL_LIFT_MS
        ]
        if lifts:
            channels.append(channel)
            message = "the damper is pressed again so soon that the chip would catch the released notes"
            context.report(message, "folded into the notes' lengths", ticks=lifts, channel=channel)
    return folding.damper_into_gates(song, channels) if channels else song


def _without_unsupported_settings(song: Song, context: Context) -> Song:
    name, label = context.target.name, context.target.label
    if song.status != NO_STATUS and name not in ("ma3", "mld"):
        context.report(f"{label} has no LED, vibration or key control settings", "left out")
        song = replace(song, status=NO_STATUS)
    if song.al_channel is not None and name != "mld":
        context.report(f"{label} has no AL channel", "left out", channel=song.al_channel)
        song = replace(song, al_channel=None)
    if song.mip and name != "ma3-smf":
        context.report(f"{label} has no SP-MIDI channel priorities", "left out")
        song = replace(song, mip=())
    if song.metadata.copy_status and name in ("ma3-smf", "midi"):
        context.report(f"{label} has no copy protection", "left out")
        song = replace(song, metadata=song.metadata._replace(copy_status=0))
    return song


@rule("bend-range", WARNING)
def bend_range(song: Song, context: Context) -> Song:
    """The pitch bend range is more than the target has, or its bends are too coarse.

    A handset takes whole semitones up to 24, and ignores a wider range. SMAF/Phrase is fixed at 2 semitones. MLD has
    only 64 bend values and SMAF/Phrase 128; where that moves a pitch by more than 5 cents, it is a note. So is a range
    in cents.

    Fix: the bends are rescaled to the range that the target has, and clamped where they go beyond it.

    Source: SMAF/MA-3 guideline 2.1.7.4.8.1; SMAF/Phrase specification 4.5.2; MA-5 authoring guideline 3.3.8 and 3.5.
    """
    target = context.target
    settable, widest = Ctl.BEND_RANGE in target.controls, 100 * target.max_bend_semitones
    wanted: dict[int, int] = defaultdict(lambda: DEFAULTS[Ctl.BEND_RANGE])
    given: dict[int, int] = defaultdict(lambda: DEFAULTS[Ctl.BEND_RANGE])
    bends: dict[int, int] = defaultdict(lambda: BEND_CENTRE)
    controls, coarse = [], []
    too_wide: list[Control] = []
    rescaled: list[Control] = []
    clamped = set()
    for control in song.controls:
        channel, kind = control.channel, control.kind
        if kind == Ctl.BEND_RANGE:
            was_exact = wanted[channel] == given[channel]
            wanted[channel] = control.value
            given[channel] = min(widest, -(-control.value // 100) * 100) if settable else widest
            if settable:
                controls.append(control._replace(value=given[channel]))
            if control.value != given[channel]:
                (too_wide if control.value > widest else rescaled).append(control)
            if bends[channel] == BEND_CENTRE or (was_exact and wanted[channel] == given[channel]):
                continue
        elif kind == Ctl.BEND:
            bends[channel] = control.value
        else:
            controls.append(control)
            continue
        value = bends[channel]
        if wanted[channel] != given[channel]:
            cents = (value - BEND_CENTRE) / BEND_CENTRE * wanted[channel]
            value = folding.bend_value(cents, given[channel])
            clamped |= {channel} if abs(cents) > given[channel] + _AUDIBLE_BEND_ERROR_CENTS else set()
        controls.append(Control(control.tick, channel, Ctl.BEND, value))
        if (
            abs(to_bend_step(value, target.bend_step) - value) * given[channel]
            > _AUDIBLE_BEND_ERROR_CENTS * BEND_CENTRE
        ):
            coarse.append(controls[-1])

    def describe(control: Control) -> str:
        limit = f"takes whole semitones up to {widest // 100}" if settable else f"is fixed at {widest // 100}"
        return f"the bend range is {control.value / 100:g} semitones; {target.label} {limit}"

    context.report_controls((c for c in too_wide if c.channel in clamped), describe, "bends are clamped", audible=True)
    context.report_controls((c for c in too_wide if c.channel not in clamped), describe, "bends are rescaled")
    context.report_controls(rescaled, describe, "bends are rescaled", severity=NOTE)
    message = f"{target.label} has only {16384 // target.bend_step} bend values, which moves the pitch by over 5 cents"
    context.report_controls(coarse, message, "the nearest value is used", severity=NOTE)
    return replace(song, controls=tuple(controls))


def to_bend_step(value: int, step: int) -> int:
    return min(16384 - step, (value + step // 2) // step * step)


@rule("user-event", WARNING, EVERY_TARGET)
def user_event(song: Song, context: Context) -> Song:
    """A user event has a number over 15, or the target cannot hold it.

    User events call back into a game at a point in the music. `ma3` and `phrase` have 16 of them. MLD has them too, but
    their byte form is not publicly known.

    Fix: dropped.

    Source: SMAF/MA-3 guideline 2.1.7.6.4; SMAF/Phrase specification 4.5.1; MA-5 authoring guideline 3.9.1.
    """
    held = Ctl.USER_EVENT in context.target.controls
    dropped = [c for c in song.controls if c.kind == Ctl.USER_EVENT and (c.value >= _USER_EVENTS or not held)]
    problem = "is outside 0 to 15" if held else f"cannot be written to {context.target.label}"
    context.report_controls(dropped, lambda control: f"user event {control.value} {problem}", "left out")
    return without_controls(song, dropped)
