"""Rules on which keys can sound."""

from collections import defaultdict

from smaf_formats.events import Note
from smaf_formats.general_midi import DRUM_NAMES, PROGRAM_NAMES, PROGRAM_RANGES, key_name, note_name
from smaf_formats.song import Song
from smaf_formats.targets import CHIP_DRUM_KEYS
from smaf_formats.tones import address_of
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule, without

_LIKE_DRUMS = {
    # XG's lowest keys, then the keys of GS, GM2 and XG on either side of the General MIDI kit.
    **{13: 41, 14: 43, 15: 75, 16: 39, 17: 78, 18: 79, 19: 39, 20: 37, 21: 37, 22: 81, 23: 37},
    **{24: 37, 25: 38, 26: 69, 27: 38, 28: 39, 29: 38, 30: 75, 31: 37, 32: 37, 33: 35, 34: 37},
    **{82: 70, 83: 54, 84: 81, 85: 75, 86: 43, 87: 41},
}


@rule("note-range", WARNING, EVERY_TARGET)
def note_range(song: Song, context: Context) -> Song:
    """A key is outside the range that the chip plays.

    The highest key is 114, and on a drum channel 110. MLD also ignores melodic keys under 21.

    Fix: the note is dropped. `--transpose` may bring it into range instead.

    Source: SMAF/MA-3 guideline 2.1.7.1; MA-5 authoring guideline 3.1.
    """
    melodic = context.target.melodic_keys
    drums = range(128) if context.target.name == "midi" else CHIP_DRUM_KEYS
    outside = [note for note in song.notes if note.key not in (drums if note.patch.drum else melodic)]

    def describe(note: Note) -> str:
        keys = drums if note.patch.drum else melodic
        return f"{note_name(note)} is outside the keys {keys[0]} to {keys[-1]} of {context.target.label}"

    context.report_notes(outside, describe, "dropped", audible=True)
    return without(song, outside)


@rule("drum-key", WARNING, ("ma3", "mld", "ma3-smf"))
def drum_key(song: Song, context: Context) -> Song:
    """A drum key is not in the built-in kit, or is a stream key with no wave.

    The kit has keys 24 to 84, and for `ma3-smf` the General MIDI keys 35 to 81. Keys 0 to 12 and 92 to 110 start
    streams. A key that the file has a tone for is always fine.

    Fix: the nearest like drum plays, and a key with none is dropped. `--stream` gives a stream key its wave.

    Source: MA-3 SMF specification 4.2; MA-5 authoring guideline 8.2; SMAF/MA-3 guideline 2.1.7.4.1.
    """
    target = context.target
    tones = song.bank.by_address() if target.holds_tones else {}
    streams = {wave.id for wave in song.streams}
    strangers: dict[int, list[Note]] = defaultdict(list)
    for note in song.notes:
        if note.patch.drum and note.key not in target.kit_keys:
            playable = note.stream_id in streams if note.stream_id else address_of(note) in tones
            if not playable:
                strangers[note.key].append(note)
    replaced = []
    for key, notes in strangers.items():
        stream_id = notes[0].stream_id
        message = f"{note_name(notes[0])} is not in the kit of {target.label}"
        if stream_id and target.stream_rates_hz:
            message = f"drum key {key} starts stream {stream_id}, which has no wave"
        like = _LIKE_DRUMS.get(key)
        fix = f"key {like} plays instead ({DRUM_NAMES[like]})" if like else "dropped"
        context.report_notes(notes, message, fix, audible=True)
        replaced += [note._replace(key=like) for note in notes if like]
    song = without(song, (note for notes in strangers.values() for note in notes))
    return song.with_notes([*song.notes, *replaced]) if replaced else song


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
