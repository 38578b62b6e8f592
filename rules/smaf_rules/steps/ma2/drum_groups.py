"""How many lanes a song's drum sounds get, and which sounds share one."""

from collections import Counter, defaultdict
from heapq import heappop, heappush
from itertools import accumulate

from smaf_formats.model.events import Note, Patch
from smaf_formats.model.song import Song
from smaf_formats.targets.formats import Lanes

Sound = tuple[Patch, int]
"""A kit and a key."""

_FAMILIES = {
    "kick": (33, 35, 36),
    "tom": (41, 43, 45, 47, 48, 50, 64, 63, 62, 61, 60, 66, 65, 78, 79),
    "snare": (25, 27, 29, 31, 34, 38, 40, 39),
    "stick": (24, 30, 32, 37, 75, 76, 77, 56, 67, 68, 58, 73, 74),
    "hat": (26, 28, 42, 44, 46, 54, 69, 70, 82, 83),
    "ride": (51, 59, 53, 80, 81, 84, 71, 72),
    "crash": (49, 57, 52, 55),
}
"""From low and dull to high and noisy."""
_PLACES = {key: (rank, index) for rank, keys in enumerate(_FAMILIES.values()) for index, key in enumerate(keys)}
_MOST_LANES = 8
_YOUNG_MS = 120
# Costs, beside that of a melodic note that is lost.
_CUT_NOTE, _OTHER_PROGRAM, _LOST_HIT, _LIKE_DRUM, _OTHER_FAMILY = 0.2, 0.2, 0.6, 0.03, 0.12


def drum_groups(song: Song, shape: Lanes) -> list[list[Sound]]:
    """For each drum lane the sounds that it plays, the first of which gives its voice."""
    hits: dict[Sound, set[int]] = defaultdict(set)
    for note in song.notes:
        if note.patch.drum and not note.stream_id:
            hits[note.patch, note.key].add(note.tick)
    melodic = [note for note in song.notes if not note.patch.drum]
    most = _MOST_LANES if melodic else shape.channels
    melodic_cost = _melodic_costs(melodic, song, shape)
    groups = [[sound] for sound in sorted(hits, key=lambda sound: -len(hits[sound]))]
    ticks = [hits[group[0]] for group in groups]
    choices, drum_cost = [], 0.0
    while groups:
        if len(groups) <= most:
            choices.append((drum_cost + melodic_cost[shape.channels - len(groups)], [*groups]))
        if len(groups) == 1:
            break
        # The least used few are the only ones worth merging, which keeps a song of many kits quick.
        pairs = [(kept, gone) for gone in range(len(groups))[-_MOST_LANES * 2 :] for kept in range(gone)]
        cost, kept, gone = min((_merge_cost(groups, ticks, *pair), *pair) for pair in pairs)
        groups[kept], ticks[kept] = groups[kept] + groups[gone], ticks[kept] | ticks[gone]
        del groups[gone], ticks[gone]
        drum_cost += cost
    return min(choices, key=lambda choice: choice[0])[1] if choices else []


def _merge_cost(groups: list[list[Sound]], ticks: list[set[int]], kept: int, gone: int) -> float:
    (family, index), (other_family, other_index) = (_PLACES.get(groups[each][0][1], (3, 0)) for each in (kept, gone))
    unlikeness = _OTHER_FAMILY * abs(family - other_family) or _LIKE_DRUM * (1 + abs(index - other_index) / 8)
    return _LOST_HIT * len(ticks[kept] & ticks[gone]) + unlikeness * len(ticks[gone])


def _melodic_costs(notes: list[Note], song: Song, shape: Lanes) -> list[float]:
    """An estimate for each number of lanes, which is also the number of voices."""
    young_ticks = song.timeline.after(0, _YOUNG_MS)
    by_depth = [0.0] * (shape.channels + 1)
    sounding: list[int] = []
    young: list[int] = []
    for note in notes:
        for ends, end, cost in ((sounding, note.end, _CUT_NOTE), (young, min(note.end, note.tick + young_ticks), 1)):
            while ends and ends[0] <= note.tick:
                heappop(ends)
            by_depth[min(len(ends), shape.channels)] += cost
            heappush(ends, end)
    for rank, (_, count) in enumerate(Counter(note.patch for note in notes).most_common()):
        by_depth[min(rank, shape.channels)] += _OTHER_PROGRAM * count
    return list(accumulate(by_depth[::-1]))[::-1]
