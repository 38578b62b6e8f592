"""`--echo`. It comes after the rules, and takes only the channels, voices, events and bytes that the song has left."""

from bisect import bisect_left
from collections.abc import Callable
from math import log10

import numpy as np

from smaf_author.pipeline.shape.shaped import remark
from smaf_formats.editing.channels import by_channel
from smaf_formats.editing.controls import Series
from smaf_formats.editing.echo import Echo, echo_events
from smaf_formats.editing.file_sets import file_parts
from smaf_formats.model.events import CHANNELS, DRUM_CHANNEL, Ctl, Note
from smaf_formats.model.general_midi import BASS_PROGRAMS
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.target import Target
from smaf_rules.analysis.event_load import load_of, refused_events
from smaf_rules.analysis.melody import find_tune
from smaf_rules.analysis.pulse import timeline_with_bars
from smaf_rules.checks.file.size import largest_file_bytes
from smaf_rules.engine.findings import Finding
from smaf_rules.engine.settings import Settings
from smaf_rules.fitting.passes import Fitted, run_stages
from smaf_rules.steps.set_up import with_set_up
from smaf_synth.allocator import capacities, demands, mode_of

# The medians of 77 echo parts in 20 real ringtones.
_DELAY_MS, _GAIN_DB = 190, -6.3
_DELAYS_IN_BEATS = {0.25: "a quarter of a beat", 0.5: "half a beat", 0.75: "three quarters of a beat", 1: "a beat"}
_LEAST_SEND, _FULL_SEND = 20, 80
_MARGIN_BYTES = 64
"""For the level, which is set afterwards."""


def with_echoes(
    fitted: Fitted, wanted: frozenset[int], target: Target, settings: Settings
) -> tuple[Fitted, list[Finding]]:
    """With no channel wanted, the song's reverb sends choose."""
    song, given = fitted.song, fitted.given
    gains_db = dict.fromkeys(sorted(wanted), _GAIN_DB) or _by_reverb(given)
    if not gains_db:
        return fitted, [remark("the song sends no part to reverb", "it gets no echo")]
    free, echoes = _free_channels(song, target), {}
    for channel, gain_db in gains_db.items():
        # Where the rules have spread a part over several channels, its busiest has the echo.
        ids = {note.id for note in given.notes if note.channel == channel}
        played = by_channel(note for note in song.notes if note.id in ids and not note.stream_id)
        if played and free:
            echoes[channel] = Echo(max(played, key=lambda each: len(played[each])), free.pop(0), gain_db)
    later, delay = _delay(given, song)
    events = {echo.home: echo_events(song, echo, later, Ctl.BEND in target.format.controls) for echo in echoes.values()}
    notes = [note for own, _ in events.values() for note in own]

    def with_notes(kept: list[Note]) -> Song:
        controls = [control for home in {note.channel for note in kept} for control in events[home][1]]
        return song.with_notes([*song.notes, *kept]).with_controls([*song.controls, *controls])

    def settled(kept: list[Note]) -> Song | None:
        """None where the rules would change the song's own notes."""
        uncut = settings._replace(ignore=settings.ignore | {"size"})
        result = run_stages(with_notes(kept), target, uncut, again=True)[0]
        limit_bytes = settings.size_limit_bytes(target)
        fits = not limit_bytes or largest_file_bytes(result, target, settings.compress) <= limit_bytes - _MARGIN_BYTES
        return result if fits and _own(result) == _own(song) else None

    if target.is_device and not target.format.lanes:
        notes = _within_voices(with_notes(notes), notes, target)
    notes = _within_events(with_notes, notes, target)
    result = settled(notes) if notes else song
    if result is None:
        count = bisect_left(range(1, len(notes)), True, key=lambda count: settled(notes[:count]) is None)
        result = settled(notes[:count]) if count else None
    result = result or song
    counts = {channel: len(events[echo.home][0]) for channel, echo in echoes.items()}
    said = [_about(channel, echoes.get(channel), result, counts.get(channel, 0), delay) for channel in gains_db]
    return fitted.continued(result, []), said


def _own(song: Song) -> list[Note]:
    return sorted(note for note in song.notes if not note.is_echo)


def _by_reverb(song: Song) -> dict[int, float]:
    """The tune first, and then by how much is sent. Drums and basses would only blur."""
    sends = {}
    for channel, notes in by_channel(song.notes).items():
        series = Series(song.controls, channel, Ctl.REVERB, 0)
        send = sum(series.at(note.tick) for note in notes) / len(notes)
        if send >= _LEAST_SEND and not notes[0].patch.drum and notes[0].patch.program not in BASS_PROGRAMS:
            sends[channel] = send
    tune = find_tune(song).channel
    ordered = sorted(sends, key=lambda channel: (channel != tune, -sends[channel]))
    return {channel: _GAIN_DB + 10 * log10(min(1, sends[channel] / _FULL_SEND)) for channel in ordered}


def _free_channels(song: Song, target: Target) -> list[int]:
    lanes = target.format.lanes
    used = {*song.channels, *(control.channel for control in song.controls), song.al_channel}
    count = lanes.channels * len(file_parts(song, target.format)) if lanes else CHANNELS
    return [channel for channel in range(count) if channel not in used and (lanes or channel != DRUM_CHANNEL)]


def _delay(given: Song, song: Song) -> tuple[Callable[[int], int], str]:
    """The part of a beat that is nearest to the usual delay, and that in words."""
    bars, timeline = timeline_with_bars(given), song.timeline
    if bars is None:
        return lambda tick: timeline.tick_at(timeline.ms(tick) + _DELAY_MS), f"{_DELAY_MS} ms"
    beat_ms = _beat_ms(bars, given.timeline.ms(given.end) / 2)
    beats = min(_DELAYS_IN_BEATS, key=lambda beats: abs(log10(beats * beat_ms / _DELAY_MS)))

    def later(tick: int) -> int:
        time_ms = timeline.ms(tick)
        return timeline.tick_at(time_ms + beats * _beat_ms(bars, time_ms))

    return later, _DELAYS_IN_BEATS[beats]


def _beat_ms(bars: Timeline, time_ms: float) -> float:
    tick = bars.tick_at(time_ms)
    return bars.ms(tick + bars.ticks_per_quarter) - bars.ms(tick)


def _within_voices(song: Song, echoes: list[Note], target: Target) -> list[Note]:
    """Those for which a voice is free from start to end, taken in their order."""
    room, ranks = capacities(song, target, mode_of(song, target)), {note: rank for rank, note in enumerate(echoes)}
    refused = set()
    for pool, holds in demands(song, target).items():
        edges = np.unique([edge for hold in holds for edge in hold[:2]])
        sounding = np.zeros(len(edges), int)
        for start, end, index in sorted(holds, key=lambda hold: ranks.get(song.notes[hold.note_index], -1)):
            span = sounding[slice(*np.searchsorted(edges, (start, end)))]
            if song.notes[index].is_echo and span.max(initial=0) >= room[pool]:
                refused.add(song.notes[index])
            else:
                span += 1
    return [note for note in echoes if note not in refused]


def _within_events(with_notes: Callable[[list[Note]], Song], echoes: list[Note], target: Target) -> list[Note]:
    """An echo whose controls find no room would be out of tune or too loud, and goes whole."""
    rate, margin_bytes = target.module.event_rate, 0
    while rate and echoes and load_of(song := with_set_up(with_notes(echoes), target, target)).exceeds(rate):
        homes = {note.channel for note in echoes}
        refused = set(refused_events(song, rate, margin_bytes, last_channels=homes))
        spoilt = {event.channel for event in refused if not isinstance(event, Note)}
        echoes = [note for note in echoes if note not in refused and note.channel not in spoilt]
        margin_bytes += 20
    return echoes


def _about(channel: int, echo: Echo | None, result: Song, wanted: int, delay: str) -> Finding:
    kept = sum(note.channel == echo.home for note in result.notes) if echo else 0
    if not echo or not kept:
        why = "the song leaves no room" if echo else "no channel is free, or it has no notes left"
        return remark(f"channel {channel + 1} gets no echo", why)
    fix = f"{delay} later and {-echo.gain_db:.0f} dB softer"
    if kept < wanted:
        fix += f"; {wanted - kept:,} of its {wanted:,} notes give way"
    return remark(f"channel {channel + 1} has an echo on channel {echo.home + 1}", fix)
