"""Places a song's notes in lanes: the monophonic channels of files that have a few voices each.

Lines are placed in order of importance: the first ones get a lane of their own, and the rest fill the gaps that those
leave. Last, notes that were cut short move to whatever room is still free.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from smaf_formats.editing.controls import switched_on
from smaf_formats.model.events import Ctl, Note, Patch
from smaf_formats.model.general_midi import FADING_PROGRAMS
from smaf_formats.model.song import Song
from smaf_rules.analysis.lines import lines_of

_DRUM_MS = 120
_SHORTEST_USEFUL_MS = 60
_ESTABLISHED_MS = 120
"""A note that has sounded this long, or for half its length, may give up the rest."""
_WORTH_MOVING = 0.25
"""Of a note's length. An overlap of less is only legato."""
# Costs, beside the share of a note's length that is lost.
_AWAY_FROM_HOME = 0.1
_NEW_VOICE = 0.15
_LIKE_VOICE = 1.0
_OTHER_VOICE = 2.5


@dataclass(frozen=True)
class Room:
    """What there is to place notes in. Channels and voices are those of one file."""

    channels: int
    voices: int
    files: int = 1
    drum_voices: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    """The melodic program and key that stand in for a drum, the drums that matter most first."""
    lines_keep_home: bool = False
    """Whether a line stays in its own lane even where another would suit a note better."""

    @cached_property
    def percussive_programs(self) -> frozenset[int]:
        return frozenset(program for program, _ in self.drum_voices.values())

    def sound_of(self, note: Note) -> tuple[Patch, int]:
        if not note.patch.drum:
            return note.patch, note.key
        program, key = self.drum_voices[note.key]
        return Patch(program), key


@dataclass
class Placed:
    source: Note
    end: int
    key: int
    patch: Patch
    line: int
    protected: bool


@dataclass
class Lane:
    """One channel of one file."""

    voices: list[Patch]
    """Shared by the lanes of the file."""
    tick_ms: float
    starts: list[int] = field(default_factory=list)
    notes: list[Placed] = field(default_factory=list)


class _Gap(NamedTuple):
    cost: float
    index_in_lane: int
    end: int


def place_in_lanes(song: Song, room: Room) -> tuple[list[Lane], list[Note]]:
    """The lanes, and the notes that found no place."""
    voices: list[list[Patch]] = [[] for _ in range(room.files)]
    tick_ms = song.timeline.ms(1)
    lanes = [Lane(voices[number // room.channels], tick_ms) for number in range(room.channels * room.files)]
    lines, protected = lines_of(song, {key: rank for rank, key in enumerate(room.drum_voices)})
    homes = _homes(lines, lanes, room)
    left_out = [note for note in song.notes if note.patch.drum and note.key not in room.drum_voices]
    for number, line in enumerate(lines):
        home = homes.get(number)
        keeps_home = home is not None and room.lines_keep_home
        for note in line:
            patch, key = room.sound_of(note)
            end = min(note.end, note.tick + round(_DRUM_MS / tick_ms)) if note.patch.drum else note.end
            taken = _place(Placed(note, end, key, patch, number, number < protected), lanes, room, home, keeps_home)
            if taken is None:
                left_out.append(note)
            elif number not in homes:
                home = taken
    _move_cut_notes(lanes, room, slurred={channel for channel, spans in switched_on(song, Ctl.MONO).items() if spans})
    return lanes, left_out


def _homes(lines: list[list[Note]], lanes: list[Lane], room: Room) -> dict[int, Lane]:
    """A lane for each of the first lines, with its usual voice booked."""
    housed = list(range(min(len(lines), len(lanes))))
    if len(lines) > room.channels:  # Lines of one part sit side by side, so that they share a file's voices.
        housed.sort(key=lambda number: lines[number][0].channel)
    homes = dict(zip(housed, lanes, strict=False))
    for number, lane in homes.items():
        usual = Counter(room.sound_of(note)[0] for note in lines[number]).most_common(1)[0][0]
        if usual not in lane.voices and len(lane.voices) < room.voices:
            lane.voices.append(usual)
    return homes


def _voice(note: Placed, lane: Lane, room: Room) -> tuple[float, Patch] | None:
    """The voice that a lane's file can offer, and its cost."""
    wanted, drum = note.patch, note.source.patch.drum
    if wanted in lane.voices:
        return 0.0, wanted
    if len(lane.voices) < room.voices:
        return _NEW_VOICE, wanted

    def unlikeness(offer: Patch) -> tuple[bool, int]:
        fades_otherwise = (offer.program in FADING_PROGRAMS) != (wanted.program in FADING_PROGRAMS)
        return fades_otherwise, abs(offer.program - wanted.program)

    offers = [patch for patch in lane.voices if (patch.program in room.percussive_programs) == drum]
    if not offers:
        return None
    best = min(offers, key=unlikeness)
    same_family = best.program // 8 == wanted.program // 8
    return (_LIKE_VOICE if drum or same_family else _OTHER_VOICE), best


def _gap(note: Placed, lane: Lane) -> _Gap | None:
    start = note.source.tick
    index = bisect_right(lane.starts, start)
    cost = _cost_of_cutting(lane.notes[index - 1], note, lane.tick_ms) if index else 0.0
    end = min(note.end, lane.starts[index]) if index < len(lane.starts) else note.end
    if cost is None or end - start < min(_SHORTEST_USEFUL_MS / lane.tick_ms, note.end - start):
        return None
    return _Gap(cost + 1 - (end - start) / (note.end - start), index, end)


def _cost_of_cutting(before: Placed, note: Placed, tick_ms: float) -> float | None:
    """Of ending the note before it in a lane, where it still sounds. None if that note may not give way."""
    start = note.source.tick
    if before.end <= start:
        return 0.0
    sounded, length = start - before.source.tick, before.end - before.source.tick
    if not sounded:
        return None
    if before.line == note.line:
        return 0.0
    established = 2 * sounded >= length or (sounded * tick_ms >= _ESTABLISHED_MS and not note.source.patch.drum)
    if before.protected or not established:
        return None
    return 1 - sounded / length


def _place(note: Placed, lanes: list[Lane], room: Room, home: Lane | None, keeps_home: bool) -> Lane | None:
    best: tuple[float, Lane, Patch, _Gap] | None = None
    for lane in [home, *lanes] if home else lanes:
        if (gap := _gap(note, lane)) and (voice := _voice(note, lane, room)):
            voice_cost, patch = voice
            cost = gap.cost + voice_cost + (0 if lane is home else _AWAY_FROM_HOME)
            if best is None or cost < best[0]:
                best = (cost, lane, patch, gap)
            if lane is home and (not cost or keeps_home):
                break
    if best is None:
        return None
    _, lane, note.patch, gap = best
    _insert(note, lane, gap)
    return lane


def _insert(note: Placed, lane: Lane, gap: _Gap) -> None:
    note.end = gap.end
    if note.patch not in lane.voices:
        lane.voices.append(note.patch)
    if gap.index_in_lane:
        before = lane.notes[gap.index_in_lane - 1]
        before.end = min(before.end, note.source.tick)
    lane.starts.insert(gap.index_in_lane, note.source.tick)
    lane.notes.insert(gap.index_in_lane, note)


def _move_cut_notes(lanes: list[Lane], room: Room, slurred: set[int]) -> None:
    """A chord that is rolled upwards is all one line, in which each note ends the last."""
    cut = [(note, lane) for lane in lanes for note in lane.notes if note.end < note.source.end]
    for note, lane in sorted(cut, key=lambda each: each[0].source.tick):
        source = note.source
        if source.patch.drum or source.channel in slurred:
            continue
        offers = [other for other in lanes if note.patch in other.voices or len(other.voices) < room.voices]
        end, roomiest = max(((_free_until(other, source), other) for other in offers), key=itemgetter(0))
        if end - note.end > _WORTH_MOVING * source.length:
            index = bisect_left(lane.starts, source.tick)
            del lane.starts[index], lane.notes[index]
            _insert(note, roomiest, _Gap(0, bisect_right(roomiest.starts, source.tick), end))


def _free_until(lane: Lane, note: Note) -> int:
    """How far the note could sound in this lane without cutting another."""
    index = bisect_right(lane.starts, note.tick)
    if index and lane.notes[index - 1].end > note.tick:
        return note.tick
    return min(note.end, lane.starts[index]) if index < len(lane.starts) else note.end
