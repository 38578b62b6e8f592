"""Reshaping a song's streams."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from smaf_formats.editing.notes import without_controls
from smaf_formats.editing.stream_pairs import stream_starts
from smaf_formats.model.events import STREAM_KEYS, Ctl, Note
from smaf_formats.model.song import SHORTEST_PLAY_MS, Song
from smaf_formats.model.tones import Wave
from smaf_formats.targets.formats import STREAM_IDS, Streams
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


def with_lower_rates(song: Song, share: float, lowest_hz: int, form: Streams) -> Song:
    streams = []
    for wave in song.streams:
        step_hz = form.rates_hz.step
        rate_hz = max(lowest_hz, int(wave.rate_hz * share) // step_hz * step_hz)
        if rate_hz < wave.rate_hz:
            rate_hz = form.rate_for(rate_hz)
            samples = waves.resample(waves.decode(wave)[0], wave.rate_hz, rate_hz)
            wave = waves.encode(wave.id, samples, form.coding, rate_hz)
        streams.append(wave)
    return replace(song, streams=tuple(streams))


def with_streams_begun_at(song: Song, start: int) -> Song:
    """A stream that is running at `start` begins there, less the samples that have been played."""
    running: dict[Note, list[int]] = defaultdict(list)
    for note, number in stream_starts(song) if song.streams else ():
        if note.tick < start < note.end:
            running[note].append(number)
    for note, numbers in running.items():
        song = _resumed(song, note, numbers, start)
    return song


def _resumed(song: Song, note: Note, numbers: list[int], start: int) -> Song:
    played_ms = song.timeline.ms(start) - song.timeline.ms(note.tick)
    rests = [waves.after(wave, played_ms) for wave in song.streams if wave.id in numbers and wave.length_ms > played_ms]
    is_needed_whole = any(other.tick >= start and number in numbers for other, number in stream_starts(song))
    new = dict(zip(numbers, free_stream_ids(song) if is_needed_whole else numbers, strict=False))
    if not rests or len(new) < len(numbers):
        return song
    streams = {wave.id: wave for wave in song.streams} | {
        new[rest.id]: rest._replace(id=new[rest.id]) for rest in rests
    }
    copies = [
        c._replace(stream=new[c.stream], value=c.value if c.kind == Ctl.WAVE_PAN else new.get(c.value, c.value))
        for c in song.controls
        if is_needed_whole and c.kind in (Ctl.STREAM_PAIR, Ctl.WAVE_PAN) and c.stream in new and c.tick <= note.tick
    ]
    resumed = note._replace(tick=start, length=note.end - start, key=STREAM_KEYS[new[numbers[0]] - 1])
    song = song.with_notes(resumed if other == note else other for other in song.notes)
    return replace(song.with_controls([*song.controls, *copies]), streams=tuple(streams.values()))


def with_tapped_streams_whole(song: Song, longest_tap_ms: float = 100) -> Song:
    lengths_ms = {wave.id: wave.length_ms for wave in song.streams}
    timeline = song.timeline

    def whole(note: Note) -> Note:
        if note.stream_id not in lengths_ms or timeline.ms(note.end) - timeline.ms(note.tick) >= longest_tap_ms:
            return note
        return note.ending(max(note.end, timeline.after(note.tick, lengths_ms[note.stream_id or 0])))

    notes = tuple(map(whole, song.notes))
    return replace(song, notes=notes, end=max([song.end, *(note.end for note in notes)]))
