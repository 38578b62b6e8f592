"""The voice banks of Yamaha's authoring tools: .vm3, .vm5 and .vma. All are plain chunks with no CRC.

FMM3   index(2)  size  msb lsb program key flag  name(16)  record     repeated
VOM5   index(2)  name(16)  size  msb lsb program key flag  record     repeated
WVM3   id  size(2)  mode  name(16)  samples                           repeated
WVM5   id  name(16)  size(2)  mode  samples                           repeated
FM     every name(16), then for each: index bank program record(22) pitch
"""

from smaf_formats.binary.cursor import Cursor
from smaf_formats.model.events import BUILT_IN_KIT, DRUM_BANK, MELODY_BANK, Patch
from smaf_formats.model.tones import WAVE_MODES, Bank, Coding, Tone, Wave
from smaf_formats.yamaha import tone_records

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
    al_filter = tone_records.filter_of(record, flag)
    return Tone(patch, key if drum else 0, tone_records.read_flagged(record, flag), name, filter=al_filter)


def _wave(cursor: Cursor, name_first: bool) -> Wave:
    number = cursor.byte() & 0x7F
    if name_first:
        cursor.take(_NAME_BYTES)
    record = cursor.split(cursor.uint(2))
    mode = record.byte("a wave")
    if not name_first:
        record.take(_NAME_BYTES, "a wave")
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
