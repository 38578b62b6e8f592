"""What is done to a song before the rules of the target `midi` see it."""

from dataclasses import replace

from smaf_author.inputs import sources
from smaf_author.pipeline.export.nearest import with_nearest_programs
from smaf_author.pipeline.export.own_font import with_own_font
from smaf_author.request.options import Request
from smaf_formats.editing.retiming import on_timeline
from smaf_formats.model.song import Song
from smaf_formats.targets.table import origin_of
from smaf_rules.analysis.pulse import timeline_with_bars


def for_sequencer(song: Song, request: Request) -> Song:
    timed, origin = song, origin_of(song)
    if request.settings.soundfont:
        song = with_own_font(song, origin, sources.user_voices(request))
    elif origin.is_device:
        song = with_nearest_programs(song, origin)
    if song.timeline.metrical or not song.notes:
        return song
    if timeline := timeline_with_bars(timed):
        song = on_timeline(song, timeline)
        said = f"the notes keep a pulse of {timeline.tempos[-1].bpm:.4g} BPM, which is now the tempo"
    else:
        said = "the notes keep no steady pulse, so the tempo is 120 BPM"
    return replace(song, origin=song.origin._replace(remarks=(*song.origin.remarks, said)))
