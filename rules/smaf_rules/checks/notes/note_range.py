from smaf_formats.editing.notes import without
from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, every_target, rule


@rule("note-range", WARNING, every_target)
def note_range(song: Song, context: Context) -> Song:
    """A key is outside the range that the chip plays.

    The highest key is 114, and on a drum channel 110. MLD also ignores melodic keys under 21.

    Fix: the note is dropped. `--transpose` may bring it into range instead.

    Source: SMAF/MA-3 guideline 2.1.7.1; MA-5 authoring guideline 3.1.
    """
    chip = context.chip
    outside = [note for note in song.notes if note.key not in chip.keys_for(note.patch)]

    def describe(note: Note) -> str:
        keys = chip.keys_for(note.patch)
        return f"{note_name(note)} is outside the keys {keys[0]} to {keys[-1]} of {context.target.label}"

    context.report_notes(outside, describe, "dropped", changes=Change.LOSS)
    return without(song, outside)
