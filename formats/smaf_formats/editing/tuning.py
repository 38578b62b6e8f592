"""Tunings as keys and bends, for targets that have no tuning."""

from collections import defaultdict
from dataclasses import replace

from smaf_formats.editing.controls import Series, without_kind
from smaf_formats.model.events import BEND_CENTRE, DEFAULTS, GLOBAL, Control, Ctl, Note
from smaf_formats.model.song import Song

_BEND_VALUES = 16384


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
    melodic = sorted({note.channel for note in song.notes if not note.patch.drum})
    values: dict[int, dict[int, int]] = defaultdict(lambda: dict(DEFAULTS))
    controls = []
    for control in song.controls:
        if control.kind not in (Ctl.FINE_TUNING, Ctl.BEND):
            controls.append(control)
        if control.kind in (Ctl.FINE_TUNING, Ctl.BEND, Ctl.BEND_RANGE):
            values[control.channel][control.kind] = control.value
            for channel in melodic if control.channel == GLOBAL else (control.channel,):
                state = values[channel]
                cents = bend_cents(state[Ctl.BEND], state[Ctl.BEND_RANGE])
                cents += state[Ctl.FINE_TUNING] + values[GLOBAL][Ctl.FINE_TUNING]
                controls.append(Control(control.tick, channel, Ctl.BEND, bend_value(cents, state[Ctl.BEND_RANGE])))
    return replace(song, controls=tuple(controls))
