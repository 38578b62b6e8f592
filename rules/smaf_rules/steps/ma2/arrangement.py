"""A song as the MA-2 has it: each drum sound in a lane of its own, and a note's level in its channel's expression."""

from dataclasses import replace
from functools import cache

from smaf_formats.editing.volume import volume_into_volume
from smaf_formats.model.events import Control, Ctl
from smaf_formats.model.song import Song
from smaf_rules.analysis.lane_placement import Lane, Room
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import step
from smaf_rules.steps.ma2.audio_track import on_own_channel, one_at_a_time
from smaf_rules.steps.ma2.drums import drum_lanes
from smaf_rules.steps.monophonic_form import Parts, as_channels, changes, is_in_lanes, placed

_SHORT_EXPRESSIONS = range(31, 128, 8)
"""The values that have a short form, which saves a byte on most notes."""


@step(lambda target: target.format.lanes and target.format.lanes.has_drum_voices, reports_as="phrase-reduction")
def arrange(song: Song, context: Context) -> Song:
    shape = context.format.lanes
    if shape is None or is_in_lanes(song, context):
        return song
    song = volume_into_volume(song, context.target, Ctl.EXPRESSION, Ctl.VOLUME)
    drums, tones = drum_lanes(song, shape, context)
    song = replace(song, bank=song.bank._replace(tones=(*song.bank.tones, *tones)))
    melodic = song.with_notes(note for note in song.notes if not note.patch.drum)
    room = Room(shape.channels - len(drums), shape.voices - len(drums))
    lanes = [lane for lane in placed(melodic, room, context) if lane.notes] + drums
    parts = Parts(song)
    loudest = parts.loudest(lanes)
    levels = [_levels(lane, channel, parts, loudest) for channel, lane in enumerate(lanes)]
    score = as_channels(song, lanes, parts, levels)
    return on_own_channel(score.with_notes([*score.notes, *one_at_a_time(song, context)]))


def _levels(lane: Lane, channel: int, parts: Parts, loudest: int) -> list[Control]:
    """The volume is that of the lane's loudest note, which leaves it all of the expression's range."""
    lane_loudest = parts.loudest([lane])
    volume = Control(0, channel, Ctl.VOLUME, max(1, round(127 * lane_loudest / loudest)))
    course = ((tick, _cheapest(level)) for tick, level in parts.levels(lane, lane_loudest))
    return [volume, *changes(channel, Ctl.EXPRESSION, course)]


@cache
def _cheapest(level: int) -> int:
    if level < _SHORT_EXPRESSIONS[0]:
        return level
    return min(_SHORT_EXPRESSIONS, key=lambda short: abs(short - level))
