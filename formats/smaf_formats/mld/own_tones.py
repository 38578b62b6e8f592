"""An MLD file's own tones and the banks that select them, as open-source readers agree. No player confirms it.

A record holds the bank and program that are later sent. For a drum, the bank has its top bit set, and the program is
the key less 35.
"""

from collections import Counter
from collections.abc import Iterator

from smaf_formats.binary.cursor import Cursor
from smaf_formats.errors import EncodeError
from smaf_formats.mld import commands
from smaf_formats.model.events import DRUM_BANK, MELODY_BANK, Patch
from smaf_formats.model.song import Song
from smaf_formats.model.tones import MODE_OF_CODING, Tone, Voice, WaveVoice
from smaf_formats.yamaha import tone_records

FM_VOICES = b"\xf0\x04"
WAVE_VOICES = b"\xf0\x05"
WAVE = b"\xf0\x06"
AL_VOICE = b"\xf0\x08"
_TWO_OPERATOR_KIND, _FOUR_OPERATOR_KIND = 1, 2
_DRUM_FLAG = 0x80


def patch_at(bank: int, program: int, drum: bool) -> Patch:
    """Odd banks hold the upper half of the programs, as the two General MIDI banks do."""
    pair, half = divmod(bank, 2)
    if drum:
        return Patch(32 * half + pair, True, DRUM_BANK)
    return Patch(64 * half + program % 64, False, MELODY_BANK, pair)


def read_tone(cursor: Cursor, command: bytes) -> Tone:
    filtered = command == AL_VOICE
    kind = tone_records.WAVETABLE_FLAG if command == WAVE_VOICES else cursor.byte()
    bank, program = cursor.take(2)
    voice: Voice
    al_filter = cursor.peek(tone_records.FILTER_BYTES * filtered)
    if command == FM_VOICES:
        operators = 4 if kind == _FOUR_OPERATOR_KIND else 2
        voice = tone_records.read_fm(cursor.split(tone_records.FM_RECORD_BYTES[operators]))
    else:
        flag = kind & tone_records.WAVETABLE_FLAG
        voice = tone_records.read_flagged(cursor, flag | tone_records.FILTER_FLAG if filtered else flag)
    drum = bool(bank & _DRUM_FLAG)
    key = commands.DRUM_BASE_KEY + program % 64 if drum else 0
    return Tone(patch_at(bank % 64, program, drum), key, voice, filter=al_filter)


def even_banks(song: Song) -> dict[Patch, int]:
    """For each patch that has tones, the first of its pair of banks. A player without them plays General MIDI there."""
    banks = {}
    taken: Counter[int | None] = Counter()
    for patch in dict.fromkeys(tone.patch for tone in song.bank.tones):
        rivals = None if patch.drum else patch.program
        banks[patch] = commands.FIRST_OWN_BANK + 2 * taken[rivals]
        taken[rivals] += 1
        if banks[patch] >= commands.FIRST_SILENT_BANK:
            raise EncodeError("MLD has too few banks for so many kits, or tones of one program")
    return banks


def selection(patch: Patch, banks: dict[Patch, int]) -> tuple[int, int]:
    """The values of the bank and program commands."""
    half, program = divmod(0 if patch.drum else patch.program, 64)
    return banks.get(patch, commands.GM_BANK) + half, program


def definitions(song: Song) -> Iterator[bytes]:
    """One message for each wave and each tone, without the maker's prefix."""
    for wave in song.bank.waves:
        yield WAVE + bytes((wave.id, MODE_OF_CODING[wave.coding])) + wave.data
    banks = even_banks(song)
    for tone in song.bank.tones:
        bank, program = selection(tone.patch, banks)
        if tone.patch.drum:
            bank, program = bank | _DRUM_FLAG, tone.key - commands.DRUM_BASE_KEY
        if not 0 <= program < 64:
            raise EncodeError(f"MLD cannot hold a tone for drum key {tone.key}")
        voice = tone.voice
        if isinstance(voice, WaveVoice):
            yield WAVE_VOICES + bytes((bank, program)) + tone_records.write_voice(voice)
        else:
            kind = _FOUR_OPERATOR_KIND if voice.operator_count == 4 else _TWO_OPERATOR_KIND
            record = tone_records.write_voice(voice._replace(operators=voice.operators[: voice.operator_count]))
            yield FM_VOICES + bytes((kind, bank, program)) + record
