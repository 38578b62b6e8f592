"""Yamaha's system exclusive messages, which SMAF tracks and MIDI files share (SMAF/MA-3 guideline 2.1.6, 2.1.7.6).

Payloads here are the bytes between F0 with its size and F7.
"""

from collections.abc import Iterator

from smaf_formats import tone_records
from smaf_formats.cursor import Cursor, data_bytes
from smaf_formats.draft import Draft
from smaf_formats.errors import EncodeError, MalformedError
from smaf_formats.events import DRUM_BANK, GLOBAL, PAN_OFF, Control, Ctl, Patch
from smaf_formats.song import Flaw, Severity, Song
from smaf_formats.tones import MODE_OF_CODING, USER_WAVEFORMS, WAVE_MODES, Coding, Tone, Wave, WaveVoice

MA3 = b"\x43\x79\x06\x7f"
_MA5 = b"\x43\x79\x07\x7f"
_MA7 = b"\x43\x79\x08\x7f"
VOLUME, _TONE, _WAVE, _RESERVE, _PAIR, _WAVE_PAN, _WAVEFORM, _USER_EVENT, _RESET = 0, 1, 3, 7, 8, 11, 12, 16, 127
RESET = MA3 + bytes((_RESET,))


def pack_seven_bits(data: bytes) -> bytes:
    """Before every seven bytes, one that holds their top bits."""
    packed = bytearray()
    for start in range(0, len(data), 7):
        group = data[start : start + 7]
        packed.append(sum(byte >> 7 << 6 - index for index, byte in enumerate(group)))
        packed.extend(byte & 0x7F for byte in group)
    return bytes(packed)


def unpack_seven_bits(packed: bytes) -> bytes:
    return bytes(
        byte & 0x7F | (packed[start] >> 6 - index & 1) << 7
        for start in range(0, len(packed), 8)
        for index, byte in enumerate(packed[start + 1 : start + 8])
    )


def read(draft: Draft, payload: bytes, tick: int, offset: int, volume_kind: Ctl = Ctl.MASTER_VOLUME) -> bool:
    """Take one message into the draft. False if it is not Yamaha's, or not known."""
    maker = payload[:4]
    if maker not in (MA3, _MA5, _MA7):
        return False
    cursor = Cursor(payload, 4)
    try:
        command = cursor.byte()
        if command in (_TONE, _WAVE, _WAVEFORM) and maker != _MA7:
            _read_registration(draft, command, cursor, maker == MA3, offset)
        elif command == VOLUME:
            draft.controls.append(Control(tick, GLOBAL, volume_kind, cursor.byte() & 0x7F))
        elif command == _RESERVE:
            draft.stream_reserve = cursor.byte()
        elif command == _USER_EVENT:
            draft.controls.append(Control(tick, GLOBAL, Ctl.USER_EVENT, cursor.byte()))
        elif command == _PAIR:
            cancel, first, second = cursor.take(3)
            draft.controls.append(
                Control(tick, GLOBAL, Ctl.STREAM_UNPAIR if cancel else Ctl.STREAM_PAIR, second, first)
            )
        elif command == _WAVE_PAN:
            stream, action, value = cursor.take(3)
            if action == 1:
                draft.controls.append(Control(tick, GLOBAL, Ctl.WAVE_PAN_CLEAR, 0, stream))
            else:
                draft.controls.append(Control(tick, GLOBAL, Ctl.WAVE_PAN, PAN_OFF if action else value & 0x7F, stream))
        else:
            return command == _RESET
    except MalformedError:
        draft.flag(Flaw("tone", Severity.WARNING, "a Yamaha message is too short to be read", offset, fix="dropped"))
    return True


def _read_registration(draft: Draft, command: int, cursor: Cursor, packed: bool, offset: int) -> None:
    head = cursor.take({_TONE: 5, _WAVE: 2, _WAVEFORM: 1}[command])
    body = unpack_seven_bits(cursor.rest()) if packed else cursor.rest()
    if command == _TONE:
        msb, lsb, program, key, flag = (byte & 0x7F for byte in head)
        voice = tone_records.read_flagged(Cursor(body), flag, keep_spare_operators=True)
        drum = msb == DRUM_BANK
        draft.tones.append(Tone(Patch(program, drum, msb, lsb), key if drum else 0, voice, filtered=bool(flag & 2)))
    elif command == _WAVE:
        if head[1] & 3 not in WAVE_MODES:
            message = f"wave {head[0]} has the undefined mode 1"
            draft.flag(Flaw("tone", Severity.WARNING, message, offset, fix="taken as ADPCM"))
        draft.waves[head[0] & 0x7F] = Wave(head[0] & 0x7F, WAVE_MODES.get(head[1] & 3, Coding.ADPCM), body)
    elif head[0] in USER_WAVEFORMS:
        draft.waveforms[head[0]] = Wave(head[0], Coding.SIGNED_16, body[:2048].ljust(2048, b"\0"))
    else:
        message = f"user waveform {head[0]} is ignored; only 15, 23 and 31 can be registered"
        draft.flag(Flaw("tone", Severity.WARNING, message, offset, fix="dropped"))


def setup_payloads(song: Song) -> Iterator[bytes]:
    """In the order of Yamaha's own tools: reset, tones, waves, and the stream reserve last."""
    yield RESET
    for patch, key, voice, *_ in song.bank.tones:
        head = (_TONE, patch.bank_msb, patch.bank_lsb, patch.program, key, isinstance(voice, WaveVoice))
        yield MA3 + data_bytes(head) + pack_seven_bits(tone_records.write_voice(voice))
    for wave in song.bank.waves:
        if wave.coding not in MODE_OF_CODING:
            raise EncodeError(f"a tone wave cannot be coded as {wave.coding}")
        yield MA3 + data_bytes((_WAVE, wave.id, MODE_OF_CODING[wave.coding])) + pack_seven_bits(wave.data)
    for wave in song.bank.waveforms:
        yield MA3 + data_bytes((_WAVEFORM, wave.id)) + pack_seven_bits(wave.data)
    yield MA3 + data_bytes((_RESERVE, song.stream_reserve or 0))


def control_payload(control: Control) -> bytes:
    kind, value, stream = control.kind, control.value, control.stream
    layouts: dict[int, tuple[int, ...]] = {
        Ctl.MASTER_VOLUME: (VOLUME, value),
        Ctl.USER_EVENT: (_USER_EVENT, value),
        Ctl.STREAM_PAIR: (_PAIR, 0, stream, value),
        Ctl.STREAM_UNPAIR: (_PAIR, 1, stream, value),
        Ctl.WAVE_PAN: (_WAVE_PAN, stream, 2, 0) if value == PAN_OFF else (_WAVE_PAN, stream, 0, value),
        Ctl.WAVE_PAN_CLEAR: (_WAVE_PAN, stream, 1, 0),
    }
    if kind not in layouts:
        raise EncodeError("SMAF/MA-3 cannot hold one of the song's system exclusive messages")
    return MA3 + data_bytes(layouts[kind])
