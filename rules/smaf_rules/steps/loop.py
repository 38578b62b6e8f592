"""What becomes of a loop and its introduction."""

from dataclasses import replace

from smaf_formats.editing.cutting import ended_at, excerpt
from smaf_formats.editing.loops import has_introduction
from smaf_formats.editing.marks import music_span, span_within, without_points
from smaf_formats.editing.pedals import held_ends
from smaf_formats.model.events import Span
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import step


@step(reports_as="play-range")
def settle_loop(song: Song, context: Context) -> Song:
    """Afterwards a song has a loop only where its introduction is to be played."""
    loop, choice = song.loop and span_within(song.loop, music_span(song)), context.settings.loop
    keeps_form = context.finished or not context.target.is_device
    if loop is None or not any(loop.start <= note.tick < loop.end for note in song.notes):
        return replace(song, loop=None)
    if keeps_form and choice != "only":
        return song
    song = _without_ending(replace(song, loop=loop), loop, context)
    if choice == "intro" and has_introduction(song):
        return song
    before = [note for note in song.notes if song.span.start <= note.tick < loop.start]
    message = "a note comes before the loop, and is never played; --loop intro or --loop none would play it"
    context.report_notes(before, message, changes=Change.LOSS)
    song = replace(without_points(song), loop=None)
    if not context.format.has_play_range:
        return excerpt(song, loop)
    return replace(song, play=loop if loop.start else None)


def _without_ending(song: Song, loop: Span, context: Context) -> Song:

    after = [note for note in song.notes if note.tick >= loop.end]
    context.report_notes(after, "a note comes after the loop, and is never played", "dropped", changes=Change.LOSS)
    ends = zip(song.notes, held_ends(song), strict=True)
    crossing = [note for note, end in ends if note.tick < loop.end < end]
    context.report_notes(crossing, "the loop ends inside a note", "it ends there", changes=Change.LENGTH)

    return ended_at(song, loop.end)
