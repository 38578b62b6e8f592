"""A Song as the kernel's tables: notes and control changes in milliseconds, with their gains and presets."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_formats.editing.controls import Series
from smaf_formats.editing.pedals import held_ends
from smaf_formats.editing.volume import default_values
from smaf_formats.model.events import GLOBAL, Note, Span
from smaf_formats.model.song import SHORTEST_PLAY_MS, Song
from smaf_formats.targets.chips import Chip
from smaf_formats.targets.target import Target
from smaf_synth import allocator, chip
from smaf_synth.channel_events import channel_events
from smaf_synth.kernel.memory import ChannelEvent, OperatorSetting, PlayedNote, Preset, table_of
from smaf_synth.sounds import NoteSounds
from smaf_synth.voices.finder import NO_USER_VOICES, UserVoices

_SOURCE_TAIL_MS = 600
"""A sequencer lets the last notes die away. A handset falls silent at the end of the sequence."""


class Performance(NamedTuple):
    notes: NDArray[np.void]
    note_indices: list[int]
    """For each row of `notes`, which note of the song it is."""
    events: NDArray[np.void]
    presets: NDArray[np.void]
    settings: NDArray[np.void]
    tables: NDArray[np.float32]
    slot_count: int
    length_ms: int
    has_stand_ins: bool
    """Whether any of its sound is only our likeness of the handset's."""
    peak_excess_db: dict[int, float]
    """By preset, how far the handset's own voice peaks above that likeness, where it has been measured."""


def playing_span(song: Song) -> Span:
    """A sequence too short to play at all is played for as long as its notes last: MA-2 key tones are made so."""
    if song.duration_ms > SHORTEST_PLAY_MS or not song.notes:
        return song.span
    return Span(0, max(song.end, *(note.end for note in song.notes)))


def length_ms(song: Song, target: Target, span: Span | None = None) -> int:
    start, end = map(song.timeline.counter(1000), span or playing_span(song))
    tail_ms = 0 if target.is_device or span else _SOURCE_TAIL_MS
    return max(0, end - start) + tail_ms


def perform(song: Song, target: Target, span: Span | None = None, user: UserVoices = NO_USER_VOICES) -> Performance:
    """The song as the target would play it."""
    played = span or playing_span(song)
    ms = song.timeline.counter(1000)
    origin_ms = ms(played.start)
    sounds = NoteSounds(song, target, allocator.mode_of(song, target), user)
    sample_gain = cache(partial(_sample_gain, module=target.module))
    rows, indices = [], []
    for index, note, end, velocity_gain, volume_gain in _struck_notes(song, target, played):
        on_ms = ms(note.tick) - origin_ms
        off_ms = max(on_ms + 1, ms(end) - origin_ms)
        for preset, is_sample, (left, right) in sounds.of(note):
            gain = sample_gain(velocity_gain, volume_gain) if is_sample else velocity_gain * volume_gain
            rows.append((on_ms, off_ms, note.channel, preset, gain, left, right))
            indices.append(index)
    events = [(max(0, ms(tick) - origin_ms), *rest) for tick, *rest in channel_events(song, target)]
    return Performance(
        notes=table_of(PlayedNote, rows),
        note_indices=indices,
        events=table_of(ChannelEvent, events),
        presets=table_of(Preset, sounds.presets.rows),
        settings=table_of(OperatorSetting, sounds.presets.settings),
        tables=np.concatenate(sounds.presets.tables),
        slot_count=sounds.presets.slot_count,
        length_ms=length_ms(song, target, span),
        has_stand_ins=sounds.has_stand_ins,
        peak_excess_db=sounds.peak_excess_db,
    )


def _sample_gain(velocity_gain: float, volume_gain: float, module: Chip) -> float:
    if not module.boosts_samples:
        return velocity_gain * volume_gain
    if not module.has_sample_ceiling:
        return float(velocity_gain * volume_gain * 10 ** (chip.SAMPLE_BOOST_DB / 20))
    if module.velocity_follows_ceiling:
        return velocity_gain * chip.boosted(volume_gain)
    return chip.boosted(velocity_gain * volume_gain)


def _struck_notes(song: Song, target: Target, span: Span) -> Iterator[tuple[int, Note, int, float, float]]:
    """Each note that plays, with its index, the tick of its key-off, and the gains of its velocity and the volume."""
    module = target.module
    gains = [chip.velocity_gain(velocity, module) for velocity in range(128)]
    volume = Series(song.controls, GLOBAL, module.note_on_volume, default_values(target)[module.note_on_volume])
    muted = allocator.muted_channels(song, target)
    stop = max(span.end, span.start + 1)
    if target.is_device:
        ends = [note.tick + note.length for note in song.notes]
    else:
        stop += 1  # A sequencer also strikes the notes on the last tick.
        ends = held_ends(song)  # Its damper catches no note that has been released, so its effect is known beforehand.
    for index, note in enumerate(song.notes):
        if span.start <= note.tick < stop and note.channel not in muted:
            yield index, note, ends[index], gains[note.velocity], chip.volume_gain(volume.at(note.tick))
