"""Gates that a ringtone can hold."""

from dataclasses import replace

from smaf_formats.editing.notes import with_ends, without, without_controls
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, devices, step


@step(devices, reports_as="gate-time")
def writable_gates(song: Song, context: Context) -> Song:
    """At least one tick, within the sequence, and no longer than the format can count."""
    if song.end_is_fixed and song.end:
        beyond = [note for note in song.notes if note.tick >= song.end]
        context.report_notes(beyond, "a note begins in the last tick before the end", "dropped", changes=Change.LOSS)
        song = without_controls(without(song, beyond), [c for c in song.controls if c.tick >= song.end])
    empty = {index: note.tick + 1 for index, note in enumerate(song.notes) if note.length < 1}
    short = [song.notes[index] for index in empty]
    context.report_notes(
        short, lambda n: f"{note_name(n)} is shorter than one tick", "lengthened to one tick", changes=Change.LENGTH
    )
    end = max([song.end, *empty.values()])
    late = {}
    if song.notes and not context.finished:
        end = max(end, song.notes[-1].tick + 1)
        late = {index: end for index, note in enumerate(song.notes) if note.end > end}
        message = "a gate runs past the end of the sequence"
        context.report_notes([song.notes[index] for index in late], message, "it ends there", changes=Change.LENGTH)
    return replace(with_ends(song, empty | late | _endless(song, end, context)), end=end)


def _endless(song: Song, end: int, context: Context) -> dict[int, int]:
    longest = context.format.grid.max_gate_ticks
    if longest is None:
        return {}
    ends = {index: n.tick + longest for index, n in enumerate(song.notes) if min(n.end, end) - n.tick > longest}
    message = f"a note is longer than the {song.timeline.ms(longest) / 1000:.0f} seconds that a gate can last"
    context.report_notes([song.notes[index] for index in ends], message, "cut", severity=WARNING, changes=Change.LENGTH)
    return ends
