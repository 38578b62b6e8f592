"""Gates that a ringtone can hold."""

from dataclasses import replace

from smaf_formats.editing.notes import with_ends
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import WARNING, devices, step


@step(devices, reports_as="gate-time")
def writable_gates(song: Song, context: Context) -> Song:
    """At least one tick, within the sequence, and no longer than the format can count."""
    empty = {index: note.tick + 1 for index, note in enumerate(song.notes) if note.length < 1}
    short = [song.notes[index] for index in empty]
    context.report_notes(short, lambda note: f"{note_name(note)} is shorter than one tick", "lengthened to one tick")
    end = max([song.end, *empty.values()])
    late = {}
    if song.notes and not context.finished:
        end = max(end, song.notes[-1].tick + 1)
        late = {index: end for index, note in enumerate(song.notes) if note.end > end}
        message = "a gate runs past the end of the sequence"
        context.report_notes([song.notes[index] for index in late], message, "it ends there")
    return replace(with_ends(song, empty | late | _endless(song, end, context)), end=end)


def _endless(song: Song, end: int, context: Context) -> dict[int, int]:
    longest = context.format.grid.max_gate_ticks
    if longest is None:
        return {}
    ends = {index: n.tick + longest for index, n in enumerate(song.notes) if min(n.end, end) - n.tick > longest}
    message = f"a note is longer than the {song.timeline.ms(longest) / 1000:.0f} seconds that a phrase can hold"
    context.report_notes([song.notes[index] for index in ends], message, "cut", severity=WARNING, audible=True)
    return ends
