"""Ways to keep the effect of a control that the target lacks, by folding it into what the target has."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from smaf_formats.editing import Series
from smaf_formats.events import BEND_CENTRE, DEFAULTS, GLOBAL, Control, Ctl
from smaf_formats.song import Song
from smaf_formats.targets import PLAYERS
from smaf_rules.rule import with_ends
from smaf_synth.allocator import held_ends, span_at, switched_on


def _dropping(song: Song, kind: int, channels: Collection[int] | None = None) -> Song:
    kept = (c for c in song.controls if c.kind != kind or (channels is not None and c.channel not in channels))
    return replace(song, controls=tuple(kept))


def next_strikes(song: Song) -> list[int | None]:
    """For each note, the next later tick at which its key is struck on its channel."""
    following: list[int | None] = [None] * len(song.notes)
    latest: dict[tuple[int, int], tuple[int, int | None]] = {}
    for index in range(len(song.notes) - 1, -1, -1):
        tick, _, channel, key = song.notes[index][:4]
        strike, after = latest.get((channel, key), (None, None))
        following[index] = after if strike == tick else strike
        latest[channel, key] = (tick, following[index])
    return following


def _held_until(song: Song, ends: dict[int, int]) -> Song:
    """Longer gates, each stopping where its key is struck again."""
    strikes = next_strikes(song)
    longer = {index: min(end, strikes[index] or end) for index, end in ends.items()}
    return with_ends(song, {index: end for index, end in longer.items() if end > song.notes[index].end})


def damper_into_gates(song: Song, channels: Collection[int] | None = None) -> Song:
    notes = song.notes
    ends = {i: end for i, end in enumerate(held_ends(song)) if channels is None or notes[i].channel in channels}
    return _dropping(_held_until(song, ends), Ctl.DAMPER, channels)


def sostenuto_into_gates(song: Song) -> Song:
    """The sostenuto pedal holds only the notes that were down when it was pressed."""
    pedals = switched_on(song, Ctl.SOSTENUTO)
    ends = {}
    for index, note in enumerate(song.notes):
        down = None if note.patch.drum else span_at(pedals.get(note.channel, []), note.end - 1)
        if down and note.tick <= down.start:
            ends[index] = down.end
    return _dropping(_held_until(song, ends), Ctl.SOSTENUTO)


def silencing_into_gates(song: Song, kind: int) -> Song:
    """All-notes-off or all-sound-off."""
    ticks: dict[int, list[int]] = defaultdict(list)
    for control in song.controls:
        if control.kind == kind:
            ticks[control.channel].append(control.tick)
    ends = {}
    for index, note in enumerate(song.notes):
        stops = ticks[note.channel]
        if (later := bisect_right(stops, note.tick)) < len(stops) and stops[later] < note.end:
            ends[index] = stops[later]
    return _dropping(with_ends(song, ends), kind)


def coarse_tuning_into_keys(song: Song) -> Song:
    tunings = [control for control in song.controls if control.kind == Ctl.COARSE_TUNING]
    series = {channel: Series(tunings, channel, Ctl.COARSE_TUNING, 0) for channel in (GLOBAL, *song.channels)}
    notes = (
        n if n.patch.drum else n._replace(key=n.key + series[n.channel].at(n.tick) + series[GLOBAL].at(n.tick))
        for n in song.notes
    )
    return _dropping(song.with_notes(notes), Ctl.COARSE_TUNING)


def bend_value(cents: float, range_cents: int) -> int:
    return max(0, min(16383, BEND_CENTRE + round(cents * BEND_CENTRE / range_cents))) if range_cents else BEND_CENTRE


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
                cents = (state[Ctl.BEND] - BEND_CENTRE) / BEND_CENTRE * state[Ctl.BEND_RANGE]
                cents += state[Ctl.FINE_TUNING] + values[GLOBAL][Ctl.FINE_TUNING]
                controls.append(Control(control.tick, channel, Ctl.BEND, bend_value(cents, state[Ctl.BEND_RANGE])))
    return replace(song, controls=tuple(controls))


def volume_into_volume(song: Song, kind: int, into: int) -> Song:
    """All volumes follow the same law, so the product of two values has the effect of both."""
    player = PLAYERS[song.format]
    starts = {**DEFAULTS, Ctl.MASTER_VOLUME: player.master_volume, Ctl.MAX_GAIN: player.max_gain}
    whole_song = kind == Ctl.MASTER_VOLUME
    values: dict[tuple[int, int], int] = {}
    channels = song.channels
    controls = []
    for control in song.controls:
        if control.kind not in (kind, into):
            controls.append(control)
            continue
        values[control.channel, control.kind] = control.value
        for channel in channels if whole_song and control.kind == kind else (control.channel,):
            factor = values.get((GLOBAL if whole_song else channel, kind), starts[kind])
            controls.append(
                Control(control.tick, channel, into, values.get((channel, into), starts[into]) * factor // 127)
            )
    return replace(song, controls=tuple(controls))
