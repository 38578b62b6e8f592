from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import PROGRAM_NAMES, PROGRAM_RANGES, key_name, note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, rule


@rule("instrument-range", NOTE)
def instrument_range(song: Song, context: Context) -> Song:
    """A key is outside the range that Yamaha recommends for its instrument.

    The note plays, but the built-in voice may not sound like the instrument there.

    Fix: none. Move the part by an octave, or give it another instrument.

    Source: SMAF/Phrase specification 5.1; MA-3 SMF specification 4.1.
    """
    own = {tone.patch for tone in song.bank.tones}

    def describe(note: Note) -> str:
        keys = PROGRAM_RANGES[note.patch.program]
        recommended = f"{key_name(keys[0])} to {key_name(keys[-1])}, {PROGRAM_NAMES[note.patch.program]}"
        return f"{note_name(note)} is outside the recommended range ({recommended})"

    outside = (
        note
        for note in song.notes
        if note.key not in PROGRAM_RANGES[note.patch.program] and not note.patch.drum and note.patch not in own
    )
    context.report_notes(outside, describe)
    return song
