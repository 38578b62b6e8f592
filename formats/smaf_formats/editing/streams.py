"""Reshaping a song's streams."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from smaf_formats.editing.notes import without_controls
from smaf_formats.editing.stream_pairs import stream_starts
from smaf_formats.model.events import STREAM_KEYS, Ctl
from smaf_formats.model.song import SHORTEST_PLAY_MS, Song
from smaf_formats.model.tones import Coding, Wave
from smaf_formats.targets.formats import STREAM_IDS
from smaf_formats.yamaha import waves

_SPARE_MS = 5


def free_stream_ids(song: Song) -> list[int]:
    taken = {wave.id for wave in song.streams} | {note.stream_id for note in song.notes}
    return [number for number in STREAM_IDS if number not in taken]


def pairs_as_notes(song: Song) -> Song:
    """With a note of its own for each stream that only a pairing started."""
    partners = [
        note._replace(key=STREAM_KEYS[number - 1]) for note, number in stream_starts(song) if number != note.stream_id
    ]
    pairings = [control for control in song.controls if control.kind in (Ctl.STREAM_PAIR, Ctl.STREAM_UNPAIR)]
    return without_controls(song.with_notes([*song.notes, *partners]), pairings)


def with_stream_in_pieces(song: Song, pieces: list[Wave], piece_ms: int) -> Song:
    """Each note of the first piece's stream as one note for each piece, and its wave pans for them all."""
    timeline, number = song.timeline, pieces[0].id
    notes = [note for note in song.notes if note.stream_id != number]
    for note in song.notes:
        if note.stream_id == number:
            edges = [timeline.tick_at(timeline.ms(note.tick) + piece_ms * index) for index in range(len(pieces) + 1)]
            notes += [
                note._replace(tick=start, length=min(end, note.end) - start, key=STREAM_KEYS[wave.id - 1])
                for wave, (start, end) in zip(pieces, pairwise(edges), strict=True)
                if start < note.end or start == note.tick
            ]
    pans = [control for control in song.controls if control.kind == Ctl.WAVE_PAN and control.stream == number]
    more_pans = [pan._replace(stream=wave.id) for pan in pans for wave in pieces[1:]]
    return song.with_notes(notes).with_controls([*song.controls, *more_pans])


def without_unheard_samples(song: Song) -> Song:
    """Each stream only as long as its longest note, and none that no note starts."""
    if not song.streams:
        return song
    paired = {number for c in song.controls if c.kind == Ctl.STREAM_PAIR for number in (c.stream, c.value)}
    longest_ms: dict[int | None, float] = defaultdict(float)
    for note in song.notes:
        length_ms = song.timeline.ms(note.end) - song.timeline.ms(note.tick)
        longest_ms[note.stream_id] = max(length_ms, longest_ms[note.stream_id])
    streams = []
    for wave in song.streams:
        starters = paired if wave.id in paired else {wave.id}
        if heard_ms := max(longest_ms[number] for number in starters):
            share = (max(heard_ms, SHORTEST_PLAY_MS) + _SPARE_MS) / wave.length_ms
            streams.append(wave._replace(data=wave.data[: int(len(wave.data) * share) + 1]))
    return replace(song, streams=tuple(streams))


def with_lower_rates(song: Song, share: float, lowest_hz: int) -> Song:
    streams = []
    for wave in song.streams:
        rate_hz = max(lowest_hz, int(wave.rate_hz * share))
        if rate_hz < wave.rate_hz:
            samples = waves.resample(waves.decode(wave)[0], wave.rate_hz, rate_hz)
            wave = waves.encode(wave.id, samples, Coding.ADPCM, rate_hz)
        streams.append(wave)
    return replace(song, streams=tuple(streams))
