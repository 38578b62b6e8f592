"""A song as SMAF/Phrase has it: melodic voices stand in for drums, and a note's level is its channel's volume."""

from smaf_formats.model.events import Ctl
from smaf_formats.model.song import Song
from smaf_rules.analysis.lane_placement import Lane, Room
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import step
from smaf_rules.steps.monophonic_form import Parts, as_channels, changes, is_in_lanes, placed

_AGOGO = 113
_WOODBLOCK = 115
_TAIKO = 116
_TOM = 117
_SYNTH_DRUM = 118
_BREATH = 121
_GUNSHOT = 127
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


@step(lambda target: target.format.lanes and not target.format.lanes.has_drum_voices, reports_as="phrase-reduction")
def arrange(song: Song, context: Context) -> Song:
    shape = context.format.lanes
    if shape is None or is_in_lanes(song, context):
        return song
    files = shape.files if context.settings.split else 1
    # In a single file, a line that strayed from its own lane would take the place of a later line.
    room = Room(shape.channels, shape.voices, files, _DRUM_VOICES, lines_keep_home=files == 1)
    lanes = _without_empty_files(placed(song, room, context), room)
    drums = [note.source for lane in lanes for note in lane.notes if note.source.patch.drum]
    fix = "percussive melodic voices stand in"
    context.report_notes(drums, "a phrase has no drum kit", fix, changes=Change.INSTRUMENT | Change.LENGTH)
    parts = Parts(song)
    loudest = parts.loudest(lanes)
    volumes = [changes(channel, Ctl.VOLUME, parts.levels(lane, loudest)) for channel, lane in enumerate(lanes)]
    return as_channels(song, lanes, parts, volumes)


def _without_empty_files(lanes: list[Lane], room: Room) -> list[Lane]:
    files = [lanes[first : first + room.channels] for first in range(0, len(lanes), room.channels)]
    return [lane for file in files if any(lane.notes for lane in file) for lane in file]
