"""Arranges a song for monophonic channels in files of four channels and four voices each.

Each part is split into lines of one note at a time. Lines are placed in order of importance: the first ones get a
channel of their own, and the rest fill the gaps that those leave.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from smaf_formats.events import Note, Patch
from smaf_formats.general_midi import FADING_PROGRAMS
from smaf_formats.song import Song
from smaf_formats.targets import PHRASE_CHANNELS, PHRASE_VOICES
from smaf_rules import prominence

_WOODBLOCK, _TAIKO, _TOM, _SYNTH_DRUM, _BREATH, _GUNSHOT, _AGOGO = 115, 116, 117, 118, 121, 127, 113
_DRUM_VOICES = {
    **dict.fromkeys((33, 35, 36), (_TAIKO, 60)),
    **dict.fromkeys((27, 29, 31, 34, 38, 39, 40), (_SYNTH_DRUM, 72)),
    **{key: (_TOM, 60 + 2 * step) for step, key in enumerate((41, 43, 45, 47, 48, 50))},
    **{key: (_TOM, pitch) for key, pitch in ((60, 84), (61, 80), (62, 78), (63, 76), (64, 72), (65, 82), (66, 74))},
    **dict.fromkeys((24, 30, 32, 37, 58, 73, 74, 75, 76, 78), (_WOODBLOCK, 72)),
    **dict.fromkeys((77, 79), (_WOODBLOCK, 64)),
    **dict.fromkeys((53, 56, 67, 68, 71, 72, 80, 81), (_AGOGO, 72)),
    **dict.fromkeys((49, 52, 55, 57), (_GUNSHOT, 72)),
    **dict.fromkeys((25, 26, 28, 42, 44, 46, 51, 54, 59, 69, 70, 82, 83, 84), (_BREATH, 96)),
}
"""The melodic program and key that stand in for each drum, the drums that matter most first."""
_DRUM_ORDER = {key: rank for rank, key in enumerate(_DRUM_VOICES)}
_PERCUSSIVE = frozenset(program for program, _ in _DRUM_VOICES.values())
_DRUM_TICKS = 6
_SHORTEST_USEFUL_TICKS = 3
_ESTABLISHED_TICKS = 6
"""A note that has sounded this long, or for half its length, may give up the rest."""
_AWAY, _NEW_VOICE, _LIKE_VOICE, _OTHER_VOICE = 0.1, 0.15, 1.0, 2.5
"""Costs, beside the share of a note's length that is lost."""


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
    """Shared by the four lanes of the file."""
    starts: list[int] = field(default_factory=list)
    notes: list[Placed] = field(default_factory=list)


def arrange(song: Song, files: int) -> tuple[list[Lane], list[Note]]:
    """The lanes, and the notes that found no place."""
    voices: list[list[Patch]] = [[] for _ in range(files)]
    lanes = [Lane(voices[number // PHRASE_CHANNELS]) for number in range(PHRASE_CHANNELS * files)]
    lines, protected = _lines(song)
    # Lines of one part sit side by side, so that they share a file's voices.
    housed = sorted(
        range(min(len(lines), len(lanes))), key=lambda n: (lines[n][0].channel * (len(lines) > PHRASE_CHANNELS), n)
    )
    homes = dict(zip(housed, lanes, strict=False))
    for number, lane in homes.items():
        usual = Counter(_sound(note)[0] for note in lines[number]).most_common(1)[0][0]
        if usual not in lane.voices:
            lane.voices.append(usual)
    left_out = [note for note in song.notes if note.patch.drum and note.key not in _DRUM_VOICES]
    for number, line in enumerate(lines):
        home = homes.get(number)
        for note in line:
            patch, key = _sound(note)
            end = min(note.end, note.tick + _DRUM_TICKS) if note.patch.drum else note.end
            taken = _place(Placed(note, end, key, patch, number, number < protected), lanes, home, number in homes)
            home = homes.get(number) or taken or home
            if taken is None:
                left_out.append(note)
    return lanes, left_out


def _sound(note: Note) -> tuple[Patch, int]:
    if not note.patch.drum:
        return note.patch, note.key
    program, key = _DRUM_VOICES[note.key]
    return Patch(program), key


def _lines(song: Song) -> tuple[list[list[Note]], int]:
    """In order of importance, and how many at the front are melody and bass."""
    roles = prominence.roles(song, prominence.loudness(song))
    parts: dict[tuple[int, bool], list[Note]] = defaultdict(list)
    for note in song.notes:
        if not note.patch.drum or note.key in _DRUM_VOICES:
            parts[note.channel, note.patch.drum].append(note)
    ranked = []
    for (channel, drum), notes in parts.items():
        layers = _layers(notes, from_below=channel == roles.bass)
        leading = [0] if channel in (roles.melody, roles.bass) and not drum else []
        if channel == roles.melody and roles.bass is None and len(layers) > 1 and not drum:
            layers = _with_bass_line(layers)  # As in a piano piece, where one part has both.
            leading.append(1)
        for depth, line in enumerate(layers):
            ranked.append(((drum, depth not in leading, depth, roles.by_priority.index(channel)), line))
    ranked.sort(key=lambda entry: entry[0])
    return [line for _, line in ranked], sum(not rank[1] for rank, _ in ranked)


def _layers(notes: list[Note], from_below: bool) -> list[list[Note]]:
    """A note's layer is the number of notes above it (for a bass, below it) when it starts."""
    drum = notes[0].patch.drum
    if all(a.tick < b.tick and (drum or a.end <= b.end + 1) for a, b in pairwise(notes)):
        return [notes]

    def outwards(note: Note) -> int:
        return _DRUM_ORDER[note.key] if drum else note.key if from_below else -note.key

    layers: dict[int, list[Note]] = defaultdict(list)
    held: list[Note] = []
    for tick, group in groupby(notes, key=lambda note: note.tick):
        struck = sorted(group, key=outwards)
        held = [note for note in held if not drum and note.end - tick > max(2, note.length // 4)][-32:]
        for depth, note in enumerate(struck):
            layers[depth + sum(outwards(other) < outwards(note) for other in held)].append(note)
        held += struck
    return [layers[depth] for depth in sorted(layers)]


def _with_bass_line(layers: list[list[Note]]) -> list[list[Note]]:
    lowest: dict[int, Note] = {}
    for note in (note for layer in layers[1:] for note in layer):
        if note.key < lowest.setdefault(note.tick, note).key:
            lowest[note.tick] = note
    inner = [[note for note in layer if lowest[note.tick] is not note] for layer in layers[1:]]
    return [layers[0], sorted(lowest.values()), *filter(None, inner)]


def _voice(note: Placed, lane: Lane) -> tuple[float, Patch] | None:
    """The voice that a lane's file can offer, and its cost."""
    wanted = note.patch
    if wanted in lane.voices:
        return 0.0, wanted
    if len(lane.voices) < PHRASE_VOICES:
        return _NEW_VOICE, wanted
    drum = note.source.patch.drum
    offers = [patch for patch in lane.voices if (patch.program in _PERCUSSIVE) == drum]
    fades = wanted.program in FADING_PROGRAMS
    best = min(
        offers, key=lambda p: ((p.program in FADING_PROGRAMS) != fades, abs(p.program - wanted.program)), default=None
    )
    if best is None:
        return None
    return _LIKE_VOICE if drum or best.program // 8 == wanted.program // 8 else _OTHER_VOICE, best


def _gap(note: Placed, lane: Lane) -> tuple[float, int, int] | None:
    """The cost of putting a note in a lane, where it would go in the lane's list, and where it would end."""
    start = note.source.tick
    index = bisect_right(lane.starts, start)
    cost = 0.0
    if index and (before := lane.notes[index - 1]).end > start:
        sounded, length = start - before.source.tick, before.end - before.source.tick
        established = 2 * sounded >= length or (sounded >= _ESTABLISHED_TICKS and not note.source.patch.drum)
        if not sounded or (before.line != note.line and (before.protected or not established)):
            return None
        cost += (1 - sounded / length) * (before.line != note.line)
    end = min(note.end, lane.starts[index]) if index < len(lane.starts) else note.end
    if end - start < min(_SHORTEST_USEFUL_TICKS, note.end - start):
        return None
    return cost + 1 - (end - start) / (note.end - start), index, end


def _place(note: Placed, lanes: list[Lane], home: Lane | None, owns_home: bool) -> Lane | None:
    best: tuple[float, Lane, Patch, int, int] | None = None
    for lane in [home, *lanes] if home else lanes:
        if (gap := _gap(note, lane)) and (voice := _voice(note, lane)):
            cost = gap[0] + voice[0] + _AWAY * (lane is not home)
            if best is None or cost < best[0]:
                best = (cost, lane, voice[1], gap[1], gap[2])
            if lane is home and (not cost or (owns_home and len(lanes) == PHRASE_CHANNELS)):
                break
    if best is None:
        return None
    _, lane, note.patch, index, note.end = best
    if note.patch not in lane.voices:
        lane.voices.append(note.patch)
    if index:
        lane.notes[index - 1].end = min(lane.notes[index - 1].end, note.source.tick)
    lane.starts.insert(index, note.source.tick)
    lane.notes.insert(index, note)
    return lane
