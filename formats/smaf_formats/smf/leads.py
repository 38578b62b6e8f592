"""Which parts a MIDI file itself gives as the tune: by their tracks' names, or by the lyrics that go with them."""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from smaf_formats.editing.channels import by_channel
from smaf_formats.model.events import Note

_TUNE = re.compile(r"m[eé]lod|\bmelo\b|vocal|\bvox\b|\bcanto\b|\bchant\b|gesang|メロ|旋律|ボーカル|멜로디")
_BESIDE_THE_TUNE = re.compile(r"back|\bbg|harm|counter|contr[ae]|sub|echo|cho[ir]|melodic[a ]|サブ|副")
_FEWEST_SYLLABLES = 12
_LEAST_AGREEMENT = 0.6


def named_leads(names: Mapping[int, str], channels: Mapping[int, set[int]]) -> list[int]:
    """Both are by track. The name of a track with several channels is the song's."""
    leads: list[int] = []
    for track, name in names.items():
        own = channels.get(track, set())
        if len(own) == 1 and _TUNE.search(name.lower()) and not _BESIDE_THE_TUNE.search(name.lower()):
            leads += own
    return leads


def sung_lead(syllables: Sequence[int], notes: Sequence[Note], slack_ticks: int) -> list[int]:
    """The part that has a note for each syllable, and little else."""
    if len(syllables) < _FEWEST_SYLLABLES:
        return []
    agreements = {}
    for channel, part in by_channel(note for note in notes if not note.patch.drum).items():
        ticks = sorted(note.tick for note in part)
        met = sum(bisect_left(ticks, at - slack_ticks) < bisect_left(ticks, at + slack_ticks + 1) for at in syllables)
        agreements[channel] = 2 * met / (len(syllables) + len(ticks))
    best = max(agreements, key=agreements.__getitem__, default=None)
    return [best] if best is not None and agreements[best] >= _LEAST_AGREEMENT else []
