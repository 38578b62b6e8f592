"""Which voice plays a note: the song's own tone, else one from the user's bank, else the built-in one."""

from typing import NamedTuple

from smaf_formats.model.events import Note
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Bank, Tone, address_of
from smaf_synth.voices import built_in

_NO_BANK = Bank()


class Found(NamedTuple):
    tone: Tone
    bank: Bank
    """Where the tone's waves are."""
    is_built_in: bool


class VoiceFinder:
    def __init__(self, song: Song, user_bank: Bank | None = None) -> None:
        self._song_bank = song.bank
        self._own = song.bank.by_address()
        self._user_bank = user_bank or _NO_BANK
        self._user = self._user_bank.by_address()
        # General MIDI songs name no bank, so a user's voice also answers to its program or drum key alone.
        self._user_by_number = {
            (tone.patch.drum, tone.key or tone.patch.program): tone for tone in reversed(self._user_bank.tones)
        }

    def find(self, note: Note) -> Found | None:
        """A bank without a tone for the note falls back on the built-in voice (SMAF/MA-3 guideline 3.2.7.3)."""
        address = address_of(note)
        if address in self._own:
            return Found(self._own[address], self._song_bank, False)
        drum = note.patch.drum
        number = note.drum_key if drum else note.patch.program
        if tone := self._user.get(address) or self._user_by_number.get((drum, number)):
            return Found(tone, self._user_bank, False)
        tone = built_in.drum(number) if drum else built_in.program(number)
        return tone and Found(tone, _NO_BANK, True)
