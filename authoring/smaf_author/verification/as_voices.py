"""Where our synthesizer, like a chip, would play something else and not complain: each note must have its own voice."""

from smaf_author.verification.failure import fail
from smaf_formats.display import clock
from smaf_formats.editing.chip_behaviour import registered_tones
from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Tone, address_of
from smaf_formats.targets.target import Target


def check_voices(written: Song, target: Target) -> None:
    stated, registered = written.bank.by_address(), registered_tones(written.bank, target.module)
    for address, note in {address_of(note): note for note in reversed(written.notes)}.items():
        if address in stated and address not in registered:
            problem: str | None = "has a tone that the chip would pass over"
        else:
            problem = _lack(note, registered.get(address), written, target)
        if problem:
            place = f"{note_name(note)} on channel {note.channel + 1} at {clock(written.timeline.ms(note.tick))}"
            fail("sound", f"{place} {problem}")


def _lack(note: Note, tone: Tone | None, song: Song, target: Target) -> str | None:
    if note.stream_id:
        return None if any(wave.id == note.stream_id for wave in song.streams) else "starts a stream that is not there"
    is_built_in = target.module.has_built_in_voices and (not note.patch.drum or note.key in target.module.kit_keys)
    return None if tone or is_built_in else "has no voice"
