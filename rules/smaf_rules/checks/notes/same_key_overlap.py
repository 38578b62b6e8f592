from dataclasses import replace

from smaf_formats.editing.controls import span_at, switched_on
from smaf_formats.model.events import GLOBAL, Ctl, Note, Span
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, rule

MERGED = "the two become one"


@rule("same-key-overlap", NOTE)
def same_key_overlap(song: Song, context: Context) -> Song:
    """A key is struck again while it still sounds on the same channel.

    The first note-off may then end both notes. In MLD the second note would become a tie and lose its attack, and some
    players do that even when the first note ends on the very tick.

    Fix: the earlier note ends where the next begins, in MLD one tick before. Two that start together become one. On a
    mono channel of `ma3` or `phrase` the overlap is a tie, and stays.

    Source: SMAF/MA-3 guideline 3.2.7.1; MA-5 authoring guideline 3.2.
    """
    ties = _tie_spans(song, context)
    gap = int(context.format.ties_touching_notes)
    notes: list[Note] = []
    latest: dict[tuple[int, int], int] = {}
    doubled: list[Note] = []
    overlapped: list[Note] = []
    touching: list[Note] = []
    changed: list[Note] = []
    for note in song.notes:
        # A stream is one sound, whichever channel starts it.
        sound = (GLOBAL if note.stream_id else note.channel, note.key)
        position = latest.get(sound)
        if position is not None and (earlier := notes[position]).end + gap > note.tick:
            if earlier.tick == note.tick:
                doubled.append(note)
                changed.append(earlier)
                notes[position] = _merged(earlier, note)
                continue
            end = max(earlier.tick + 1, note.tick - gap)
            if end < earlier.end and not span_at(ties.get(note.channel, []), note.tick):
                (overlapped if earlier.end > note.tick else touching).append(note)
                notes[position] = earlier.ending(end)
                changed.append(earlier)
        latest[sound] = len(notes)
        notes.append(note)
    _report(doubled, overlapped, touching, context)
    context.allow(
        Change.LENGTH | Change.LEVEL, changed, "a key is struck again while it sounds", "the first note gives way"
    )
    return replace(song, notes=tuple(notes))


def _tie_spans(song: Song, context: Context) -> dict[int, list[Span]]:
    """Where an overlap is a tie. A song that is yet to be put in lanes gets its slurs there."""
    awaits_lanes = context.format.lanes is not None and not context.finished
    return switched_on(song, Ctl.MONO) if context.format.ties_mono_notes and not awaits_lanes else {}


def _merged(first: Note, second: Note) -> Note:
    return first._replace(length=max(first.length, second.length), velocity=max(first.velocity, second.velocity))


def _report(doubled: list[Note], overlapped: list[Note], touching: list[Note], context: Context) -> None:
    context.report_notes(
        doubled, lambda note: f"{note_name(note)} is struck twice at once", MERGED, changes=Change.LOSS
    )
    fix = "the earlier note ends there"
    context.report_notes(overlapped, lambda note: f"{note_name(note)} is struck while it sounds", fix)
    fix = "the earlier note ends a tick sooner"
    context.report_notes(touching, lambda n: f"{note_name(n)} is struck just as it ends, which some players tie", fix)
