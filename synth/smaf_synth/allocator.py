"""Which voice each note takes and for how long. The rules count voices with the same functions that the player uses."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from heapq import heappop, heappush
from typing import NamedTuple

from smaf_formats.events import Ctl, Note, Span
from smaf_formats.general_midi import WAVETABLE_DRUMS
from smaf_formats.song import Song
from smaf_formats.targets import Mode, Target
from smaf_formats.tones import Tone, WaveVoice, address_of


class Pool(IntEnum):
    """Each kind of voice is allocated apart from the others (MA-3 SMF specification 3.3)."""

    FM = 0
    WAVETABLE = 1
    STREAM = 2


class Hold(NamedTuple):
    """A voice taken from `start` to `end` by the note at `index` of the song."""

    start: int
    end: int
    note_index: int


class Overload(NamedTuple):
    start: int
    end: int
    peak: int


def pool_of(note: Note, tone: Tone | None) -> Pool:
    if note.stream_id:
        return Pool.STREAM
    if tone:
        return Pool.WAVETABLE if isinstance(tone.voice, WaveVoice) else Pool.FM
    return Pool.WAVETABLE if note.patch.drum and note.drum_key in WAVETABLE_DRUMS else Pool.FM


def pools(song: Song) -> list[Pool]:
    """The pool of each note."""
    tones = song.bank.by_address()
    return [pool_of(note, tones.get(address_of(note))) if tones or note.patch.drum else Pool.FM for note in song.notes]


def switched_on(song: Song, kind: int) -> dict[int, list[Span]]:
    """Per channel, the spans in which a pedal is down, or mono mode is on."""
    threshold = 1 if kind == Ctl.MONO else 64
    spans: dict[int, list[Span]] = defaultdict(list)
    since: dict[int, int] = {}
    for control in song.controls:
        if control.kind == kind:
            if control.value >= threshold:
                since.setdefault(control.channel, control.tick)
            elif control.channel in since:
                spans[control.channel].append(Span(since.pop(control.channel), control.tick))
    for channel, start in since.items():
        spans[channel].append(Span(start, max(start, song.end)))
    return dict(spans)


def span_at(spans: list[Span], tick: int) -> Span | None:
    """The span that holds a tick, counting its start but not its end."""
    index = bisect_right(spans, tick, key=lambda span: span.start) - 1
    return spans[index] if index >= 0 and tick < spans[index].end else None


def held_ends(song: Song) -> list[int]:
    """The tick at which each note is released, once the damper has let it go. Drums ignore the damper."""
    ends = [note.tick + note.length for note in song.notes]
    dampers = switched_on(song, Ctl.DAMPER)
    for index, note in enumerate(song.notes if dampers else ()):
        if note.channel in dampers and not note.patch.drum:
            down = span_at(dampers[note.channel], ends[index] - 1)  # A note ends before the controls of its last tick.
            ends[index] = down.end if down else ends[index]
    return ends


def holds(song: Song) -> list[Hold]:
    """In order of start. On a mono channel each note takes over the voice of the one before."""
    ends = held_ends(song)
    mono = switched_on(song, Ctl.MONO)
    latest: dict[int, int] = {}
    for index, note in enumerate(song.notes if mono else ()):
        if note.channel in mono and not note.patch.drum and span_at(mono[note.channel], note.tick):
            if note.channel in latest:
                ends[latest[note.channel]] = min(ends[latest[note.channel]], note.tick)
            latest[note.channel] = index
    return [Hold(note.tick, ends[index], index) for index, note in enumerate(song.notes)]


def capacities(song: Song, target: Target, mode: Mode) -> dict[Pool, int]:
    streams = min(mode.streams, mode.streams if song.stream_reserve is None else song.stream_reserve)
    # That a reserved stream costs the MA-3 a wavetable voice rests on hobbyists' notes.
    lent = min(mode.streams, song.stream_reserve or 0) if target.streams_take_wavetable_voices else 0
    al_voices = int(song.al_channel is not None and target.name == "mld" and mode.streams > 0)
    al_is_silent = al_voices and song.al_channel not in song.channels
    return {
        Pool.FM: mode.fm_voices - bool(al_is_silent),  # The AL channel's own note is among the FM notes.
        Pool.WAVETABLE: mode.wavetable_voices - lent - al_voices,
        Pool.STREAM: streams,
    }


def overloads(taken: list[Hold], voices: int) -> Iterator[Overload]:
    """Each span in which more than `voices` are taken."""
    sounding: list[int] = []
    start = peak = 0
    for hold in [*taken, Hold(1 << 62, 0, -1)]:
        while sounding and sounding[0] <= hold.start:
            end = heappop(sounding)
            if peak and len(sounding) == voices:
                yield Overload(start, end, peak)
                peak = 0
        if hold.end > hold.start:
            heappush(sounding, hold.end)
            if len(sounding) > voices:
                start = start if peak else hold.start
                peak = max(peak, len(sounding))


def peak_voices(taken: list[Hold]) -> int:
    return max((overload.peak for overload in overloads(taken, 0)), default=0)


def demands(song: Song, target: Target) -> dict[Pool, list[Hold]]:
    """The holds that count against each pool's capacity."""
    found: dict[Pool, list[Hold]] = {pool: [] for pool in Pool}
    for hold, pool in zip(holds(song), pools(song), strict=True):
        found[pool].append(hold)
        if pool is Pool.WAVETABLE and target.drums_count_as_fm:
            found[Pool.FM].append(hold)
    return found


def mode_of(song: Song, target: Target) -> Mode:
    """The mode that the song states; where its format cannot state one, the first in which it fits."""
    stated = [mode for mode in target.modes if mode.name == song.mode]
    if stated or len(target.modes) == 1:
        return (stated or target.modes)[0]
    peaks = {pool: peak_voices(taken) for pool, taken in demands(song, target).items()}

    def excess(mode: Mode) -> int:
        room = capacities(song, target, mode)
        return sum(max(0, peaks[pool] - room[pool]) for pool in Pool)

    return min(target.modes, key=excess)
