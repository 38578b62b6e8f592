"""Tunings as keys and bends, for targets that have no tuning."""

from collections import defaultdict
from collections.abc import Iterator

from smaf_formats.editing.controls import Series, without_kind
from smaf_formats.model.events import BEND_CENTRE, DEFAULTS, GLOBAL, Control, Ctl, Note
from smaf_formats.model.song import Song

_BEND_VALUES = 16384
_PITCH_KINDS = (Ctl.FINE_TUNING, Ctl.BEND, Ctl.BEND_RANGE)
_MOST_TUNING_CENTS = 200
"""A channel's and the whole song's together."""


def bend_cents(value: int, range_cents: int) -> float:
    return (value - BEND_CENTRE) / BEND_CENTRE * range_cents


def bend_value(cents: float, range_cents: int) -> int:
    if not range_cents:
        return BEND_CENTRE
    return max(0, min(_BEND_VALUES - 1, BEND_CENTRE + round(cents * BEND_CENTRE / range_cents)))


def to_bend_step(value: int, step: int) -> int:
    return min(_BEND_VALUES - step, (value + step // 2) // step * step)


def coarse_tuning_into_keys(song: Song) -> Song:
    tunings = [control for control in song.controls if control.kind == Ctl.COARSE_TUNING]
    series = {channel: Series(tunings, channel, Ctl.COARSE_TUNING, 0) for channel in (GLOBAL, *song.channels)}

    def tuned(note: Note) -> Note:
        if note.patch.drum:
            return note
        return note._replace(key=note.key + series[note.channel].at(note.tick) + series[GLOBAL].at(note.tick))

    return without_kind(song.with_notes(map(tuned, song.notes)), Ctl.COARSE_TUNING)


def fine_tuning_into_bends(song: Song) -> Song:
    """Where tuning and bend together go past a channel's range, the range grows by as much as tunings can add."""
    cents = list(_tuned_bends(song))
    too_narrow = {control.channel for control, wanted, range_cents in cents if abs(wanted) > range_cents}
    controls = [control for control in song.controls if control.kind not in _PITCH_KINDS]
    controls += [
        Control(0, c, Ctl.BEND_RANGE, DEFAULTS[Ctl.BEND_RANGE] + _MOST_TUNING_CENTS) for c in sorted(too_narrow)
    ]
    for control, wanted, range_cents in cents:
        if control.channel in too_narrow:
            range_cents += _MOST_TUNING_CENTS
        if control.kind == Ctl.BEND_RANGE:
            controls.append(control._replace(value=range_cents))
        controls.append(Control(control.tick, control.channel, Ctl.BEND, bend_value(wanted, range_cents)))
    return song.with_controls(controls)


def _tuned_bends(song: Song) -> Iterator[tuple[Control, float, int]]:
    """Each control of pitch on each channel that it acts on, with the cents that result and the range in force."""
    melodic = sorted({note.channel for note in song.notes if not note.patch.drum})
    values: dict[int, dict[int, int]] = defaultdict(lambda: dict(DEFAULTS))
    for control in song.controls:
        if control.kind in _PITCH_KINDS:
            values[control.channel][control.kind] = control.value
            for channel in melodic if control.channel == GLOBAL else (control.channel,):
                state = values[channel]
                cents = bend_cents(state[Ctl.BEND], state[Ctl.BEND_RANGE]) + state[Ctl.FINE_TUNING]
                if channel in melodic:
                    cents += values[GLOBAL][Ctl.FINE_TUNING]
                yield control._replace(channel=channel), cents, state[Ctl.BEND_RANGE]
