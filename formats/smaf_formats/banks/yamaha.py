"""The voice banks of Yamaha's authoring tools: .vm3, .vm5 and .vma. All are plain chunks with no CRC."""

from smaf_formats import tone_records
from smaf_formats.cursor import Cursor
from smaf_formats.events import BUILT_IN_KIT, DRUM_BANK, MELODY_BANK, Patch
from smaf_formats.tones import WAVE_MODES, Bank, Coding, Tone, Wave

MAGICS = (b"FMM3", b"VOM5", b"FM  ")
_NAME_BYTES = 16
_MA2_RECORD_BYTES = 26
_MA2_DRUM_KEYS = range(13, 92)


def read(data: bytes) -> Bank:
    cursor = Cursor(data)
    tones: list[Tone] = []
    waves: dict[int, Wave] = {}
    while cursor.remaining >= 8:
        name, size = cursor.take(4), cursor.uint(4)
        start = cursor.offset
        cursor.take(size, "the voice bank")
        body = Cursor(data, start, start + size)
        if name == b"FM  ":
            tones += _ma2_tones(body)
        while name in (b"FMM3", b"VOM5") and body.remaining:
            tones.append(_tone(body, name_first=name == b"VOM5"))
        while name in (b"WVM3", b"WVM5") and body.remaining > 20:
            wave = _wave(body, name_first=name == b"WVM5")
            waves[wave.id] = wave
    return Bank(tuple(tones), tuple(waves.values()))


def _name(cursor: Cursor) -> str:
    return cursor.take(_NAME_BYTES, "a voice's name").split(b"\0")[0].decode("cp932", errors="replace")


def _tone(cursor: Cursor, name_first: bool) -> Tone:
    cursor.take(2, "a voice")
    name = _name(cursor) if name_first else ""
    record = cursor.split(cursor.byte("a voice"))
    msb, lsb, program, key, flag = (byte & 0x7F for byte in record.take(5, "a voice"))
    name = name if name_first else _name(record)
    drum = msb == DRUM_BANK
    patch = Patch(program, drum, DRUM_BANK if drum else MELODY_BANK, lsb)
    return Tone(patch, key if drum else 0, tone_records.read_flagged(record, flag), name, filtered=bool(flag & 2))


def _wave(cursor: Cursor, name_first: bool) -> Wave:
    number = cursor.byte() & 0x7F
    cursor.take(_NAME_BYTES * name_first)
    record = cursor.split(cursor.uint(2))
    mode = record.byte("a wave")
    record.take(0 if name_first else _NAME_BYTES, "a wave")
    return Wave(number, WAVE_MODES.get(mode, Coding.ADPCM), record.rest())


def _ma2_tones(cursor: Cursor) -> list[Tone]:
    count = cursor.remaining // (_NAME_BYTES + _MA2_RECORD_BYTES)
    tones = []
    for index, name in enumerate([_name(cursor) for _ in range(count)]):
        _, bank, program = cursor.take(3)
        voice = tone_records.read_ma2(cursor.split(22))
        pitch = cursor.byte() & 0x7F
        if count == len(_MA2_DRUM_KEYS):
            tones.append(Tone(BUILT_IN_KIT, _MA2_DRUM_KEYS[index], voice._replace(pitch=pitch), name))
        else:
            tones.append(Tone(Patch(program & 0x7F, False, MELODY_BANK, bank & 0x7F), 0, voice, name))
    return tones
