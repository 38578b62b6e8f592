"""Fading a song out, and making its channels follow a common curve."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import ceil

from smaf_formats.editing.controls import Series
from smaf_formats.editing.pedals import held_ends
from smaf_formats.editing.stream_pairs import stream_starts
from smaf_formats.editing.volume import master_volume
from smaf_formats.model.events import DEFAULTS, GLOBAL, Control, Ctl, Note
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Coding, Wave
from smaf_formats.targets.target import Target
from smaf_formats.yamaha import waves

_STEP_MS = 80
_STEP_MS_PER_CHANNEL = 10
"""So that a fade by channel volumes takes no more than 300 bytes a second."""
MAX_FADE_STEPS = 24
_RELEASE_MS = 2000

Shares = Mapping[int, float]
"""By tick, the share of its value that each volume has from there on. Before the first it is 1."""


def faded_out(
    song: Song, origin: Target, target: Target, end: int, length_ms: float, max_steps: int = MAX_FADE_STEPS
) -> Song:
    """With the volume falling evenly over the time before `end`, by the means that act at once on the target."""
    timeline = song.timeline
    end_ms = timeline.ms(end)
    length_ms = min(length_ms, end_ms)
    start_ms = end_ms - length_ms
    step_ms = _STEP_MS
    if not target.module.master_acts_at_once:
        step_ms = max(step_ms, _STEP_MS_PER_CHANNEL * len(song.channels))
    steps = max(2, min(MAX_FADE_STEPS, max_steps, int(length_ms // step_ms)))
    ticks = {timeline.tick_at(start_ms + length_ms * step / steps) for step in range(1, steps)}
    shares = {tick: min(1.0, (end_ms - timeline.ms(tick)) / length_ms) for tick in sorted(ticks) if 0 < tick < end}
    if target.module.master_acts_at_once:
        return _with_series_scaled(song, [(GLOBAL, master_volume(song, origin))], Ctl.MASTER_VOLUME, shares)
    return with_volumes_scaled(song, shares)


def with_volumes_scaled(song: Song, shares: Shares) -> Song:
    """Every channel that is still heard follows the shares, and so do the streams, which have no volume."""
    if not shares:
        return song
    heard_from = song.timeline.before(min(shares), _RELEASE_MS)
    last_ends = {note.channel: 0 for note in song.notes if not note.stream_id}
    for note, end in zip(song.notes, held_ends(song), strict=True):
        if note.channel in last_ends:
            last_ends[note.channel] = max(last_ends[note.channel], end)
    volumes = [
        (channel, Series(song.controls, channel, Ctl.VOLUME, DEFAULTS[Ctl.VOLUME]))
        for channel, end in sorted(last_ends.items())
        if end >= heard_from
    ]
    return _with_streams_scaled(_with_series_scaled(song, volumes, Ctl.VOLUME, shares), shares)


def _share_at(shares: Shares) -> Callable[[int], float]:
    ticks, values = list(shares), [1.0, *shares.values()]
    return lambda tick: values[bisect_right(ticks, tick)]


def _with_series_scaled(song: Song, volumes: list[tuple[int, Series]], kind: Ctl, shares: Shares) -> Song:
    if not shares:
        return song
    first, share_at = min(shares), _share_at(shares)
    channels = {channel for channel, _ in volumes}
    controls = [c for c in song.controls if c.kind != kind or c.channel not in channels or c.tick < first]
    for channel, volume in volumes:
        in_force = None
        for tick in sorted({*shares, *(tick for tick in volume.ticks if tick >= first)}):
            value = ceil(volume.at(tick) * share_at(tick) - 0.5)
            if volume.at(tick) and share_at(tick):
                value = max(1, value)  # What was heard is not rounded to silence.
            if value != in_force:
                in_force = value
                controls.append(Control(tick, channel, kind, value))
    return song.with_controls(controls)


def _with_streams_scaled(song: Song, shares: Shares) -> Song:
    """A stream that plays once has the curve put into its samples. Any other can only start more softly."""
    if not song.streams:
        return song
    share_at = _share_at(shares)
    starts: dict[int, list[Note]] = defaultdict(list)
    for note, number in stream_starts(song):
        starts[number].append(note)
    once = {wave.id for wave in song.streams if len(starts[wave.id]) == 1 and wave.rate_hz}

    def softer(note: Note) -> Note:
        if not note.stream_id or note.stream_id in once:
            return note
        return note._replace(velocity=max(1, round(note.velocity * share_at(note.tick) ** 2)))

    streams = [
        _scaled_wave(wave, starts[wave.id][0], song, shares) if wave.id in once else wave for wave in song.streams
    ]
    return replace(song, notes=tuple(map(softer, song.notes)), streams=tuple(streams))


def _scaled_wave(wave: Wave, note: Note, song: Song, shares: Shares) -> Wave:
    import numpy as np  # Slow to load, and few songs have streams.

    start_ms = song.timeline.ms(note.tick)
    if start_ms + wave.length_ms <= song.timeline.ms(min(shares)):
        return wave
    first_frames = [(song.timeline.ms(tick) - start_ms) * wave.rate_hz / 1000 for tick in shares]
    gains = np.array([1.0, *shares.values()])[np.searchsorted(first_frames, np.arange(wave.frames), "right")] ** 2
    sides = [np.rint(np.asarray(samples)[: wave.frames] * gains).astype(int) for samples in waves.decode(wave)]
    if wave.channels == 1:
        return waves.encode(wave.id, sides[0].tolist(), wave.coding, wave.rate_hz)
    frames = np.stack(sides, axis=1).ravel().tolist()
    return waves.encode(wave.id, frames, Coding.SIGNED_16, wave.rate_hz)._replace(channels=wave.channels)
