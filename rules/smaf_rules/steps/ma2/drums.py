"""Drums on the MA-2, where each sound is a voice of the file's with a lane to itself."""

from smaf_formats.model.events import PITCHED_DRUM_BANK, Note, Patch
from smaf_formats.model.general_midi import HELD_DRUMS, note_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import FmVoice, Tone
from smaf_formats.targets.formats import Lanes
from smaf_rules.analysis.lane_placement import Lane, Placed
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.steps.ma2.drum_groups import drum_groups

_RING_MS = 500
"""A drum's gate, which stands in for a voice that ignores key-off."""
_PLAIN_PITCH = 60


def drum_lanes(song: Song, shape: Lanes, context: Context) -> tuple[list[Lane], list[Tone]]:
    """A lane for each drum sound that gets one, and their tones."""
    known = song.bank.by_address()
    lanes, tones = [], []
    lost: list[Note] = []
    for number, group in enumerate(drum_groups(song, shape)):
        patch, pitch = Patch(group[0][1], True, PITCHED_DRUM_BANK, number), _PLAIN_PITCH
        if (tone := known.get(group[0])) and isinstance(tone.voice, FmVoice):
            tones.append(tone._replace(patch=patch, key=0))
            pitch = min(tone.voice.pitch, context.chip.drum_keys[-1])
        hits = [note for note in song.notes if (note.patch, note.key) in group]
        hits.sort(key=lambda note: (note.tick, -note.velocity))
        kept = list({note.tick: note for note in reversed(hits)}.values())[::-1]
        lost += sorted(set(hits) - set(kept))
        strangers = [note for note in kept if (note.patch, note.key) != group[0]]
        message = "there are too few channels for every drum sound"
        context.report_notes(
            strangers, message, f"{note_name(hits[0]._replace(key=group[0][1]))} plays", changes=Change.INSTRUMENT
        )
        placed = [Placed(hit, end, pitch, patch, -1, False) for hit, end in zip(kept, _ends(kept, song), strict=True)]
        lanes.append(Lane([patch], song.timeline.ms(1), notes=placed))
    context.report_notes(lost, "two drums that share a channel are struck at once", "left out", changes=Change.LOSS)
    drums = [note for note in song.notes if note.patch.drum]
    context.allow(Change.LENGTH, drums, "a channel plays one hit at a time", "it ends at the next")
    return lanes, tones


def _ends(hits: list[Note], song: Song) -> list[int]:
    limits = [*(hit.tick for hit in hits[1:]), song.end]
    wanted = (hit.end if hit.key in HELD_DRUMS else song.timeline.after(hit.tick, _RING_MS) for hit in hits)
    return [max(hit.tick + 1, min(end, limit)) for hit, end, limit in zip(hits, wanted, limits, strict=True)]
