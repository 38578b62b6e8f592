from collections import defaultdict

from smaf_formats.editing.notes import without
from smaf_formats.editing.own_tones import keeping_tones
from smaf_formats.model.events import PITCHED_DRUM_BANK, STREAM_KEYS, Note
from smaf_formats.model.general_midi import DRUM_NAMES, note_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import address_of
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, polyphonic_devices, rule

_LIKE_DRUMS = {
    # XG's lowest keys, then the keys of GS, GM2 and XG on either side of the General MIDI kit.
    **{13: 41, 14: 43, 15: 75, 16: 39, 17: 78, 18: 79, 19: 39, 20: 37, 21: 37, 22: 81, 23: 37},
    **{24: 37, 25: 38, 26: 69, 27: 38, 28: 39, 29: 38, 30: 75, 31: 37, 32: 37, 33: 35, 34: 37},
    **{82: 70, 83: 54, 84: 81, 85: 75, 86: 43, 87: 41},
}


@rule("drum-key", WARNING, polyphonic_devices)
def drum_key(song: Song, context: Context) -> Song:
    """A drum key is not in the built-in kit, or is a stream key with no wave.

    The kit has keys 24 to 84, and for `mld` and `ma3-smf` the General MIDI keys 35 to 81. Keys 0 to 12 and 92 to 110
    start streams. In `ma3`, a key that the file has a tone for is always fine. For `ma2`, which embeds a voice for each
    drum, the fix cannot be turned off.

    Fix: the nearest like drum plays, and a key with none is dropped. In `mld`, a tone moves to a free key with its
    notes. `--stream` gives a stream key its wave.

    Source: MA-3 SMF specification 4.2; MA-5 authoring guideline 8.2; SMAF/MA-3 guideline 2.1.7.4.1.
    """
    song = _with_tones_on_playable_keys(song, context)
    strangers = _strangers(song, context)
    replaced = []
    for key, notes in strangers.items():
        stream_id = notes[0].stream_id
        message = f"{note_name(notes[0])} is not in the kit of {context.target.label}"
        if stream_id and context.format.streams:
            message = f"drum key {key} starts stream {stream_id}, which has no wave"
        fix = "dropped"
        if like := _LIKE_DRUMS.get(key):
            fix = f"key {like} plays instead ({DRUM_NAMES[like]})"
            replaced += [note._replace(key=like) for note in notes]
        context.report_notes(notes, message, fix, changes=Change.INSTRUMENT if like else Change.LOSS)
    song = without(song, (note for notes in strangers.values() for note in notes))
    return song.with_notes([*song.notes, *replaced]) if replaced else song


def _with_tones_on_playable_keys(song: Song, context: Context) -> Song:
    """The free key is the nearest to the like drum, which a player without the tone falls back on."""
    keys = context.format.own_drum_keys
    outside = [tone for tone in song.bank.by_address().values() if tone.patch.drum and tone.key not in keys]
    if not outside:
        return song
    used = set(map(address_of, song.notes))
    tones = [tone for tone in song.bank.tones if not tone.patch.drum or tone.key in keys]
    taken = used | {tone.address for tone in tones}
    moves = {}
    for tone in outside:
        free = [key for key in keys if (tone.patch, key) not in taken]
        if free and tone.address in used and tone.key not in STREAM_KEYS:
            like = _LIKE_DRUMS.get(tone.key, tone.key)
            _, moves[tone.address] = min((abs(key - like), key) for key in free)
            tones.append(tone._replace(key=moves[tone.address]))
            taken.add(tones[-1].address)
    moved = [note for note in song.notes if address_of(note) in moves]
    message = f"a drum tone lies outside the keys {keys[0]} to {keys[-1]}"
    context.report_notes(moved, message, "moved to a free key", severity=NOTE, changes=Change.INSTRUMENT)
    notes = (note._replace(key=moves.get(address_of(note), note.key)) for note in song.notes)
    return keeping_tones(song.with_notes(notes), tones)


def _strangers(song: Song, context: Context) -> dict[int, list[Note]]:
    """By key, the drum notes that have neither a built-in drum, a tone nor a wave."""
    tones = song.bank.by_address() if context.format.holds_tones else {}
    streams = {wave.id for wave in song.streams}
    strangers: dict[int, list[Note]] = defaultdict(list)
    for note in song.notes:
        if note.patch.drum and note.patch.bank_msb != PITCHED_DRUM_BANK and note.key not in context.chip.kit_keys:
            playable = note.stream_id in streams if note.stream_id else address_of(note) in tones
            if not playable:
                strangers[note.key].append(note)
    return strangers
