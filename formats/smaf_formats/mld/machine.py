"""MLD's machine-dependent messages for Yamaha chips: voices, streams, and the controls that MLD itself lacks.

11 01   F0 04   (kind bank program record)...     FM voices; F0 05 wavetable, without kind; F0 08 one AL voice
        F0 06   id mode samples                   a wavetable voice's wave
        F0 07   id flags rate(2) samples          a stream
        F1      vvaaaaaa values                   an action on one voice of the track
        F2 07   status(16)                        channel status
        F3 03   attenuation                       maximum gain
        F3 04   count                             stream reserve
"""

from enum import IntEnum

from smaf_formats.binary.cursor import Cursor, data_bytes
from smaf_formats.binary.draft import Draft
from smaf_formats.errors import EncodeError
from smaf_formats.model.events import (
    AUDIO_TRACK,
    BUILT_IN_KIT,
    CHANNELS,
    DEFAULTS,
    GLOBAL,
    MELODY_BANK,
    PAN_OFF,
    STREAM_KEYS,
    Control,
    Ctl,
    Note,
    Patch,
    control_name,
)
from smaf_formats.model.song import NO_STATUS, ChannelStatus, Severity, Song
from smaf_formats.model.tones import WAVE_MODES, Coding, Tone, Voice, Wave
from smaf_formats.targets.formats import MLD_TRACK_CHANNELS, STREAM_IDS
from smaf_formats.yamaha import tone_records

_YAMAHA = b"\x11\x01"
_OLD_VOICE_CONTROL = b"\x11\xf1"
_OLD_MODULATION = 1
_FM_VOICES = b"\xf0\x04"
_WAVE_VOICES = b"\xf0\x05"
_WAVE = b"\xf0\x06"
_STREAM = b"\xf0\x07"
_AL_VOICE = b"\xf0\x08"
_STATUS = b"\xf2\x07"
_MAX_GAIN = b"\xf3\x03"
_RESERVE = b"\xf3\x04"
_VOICE_CONTROL = 0xF1
_FOUR_OPERATOR_KIND = 2
_NOT_UNDERSTOOD = "the file has machine-dependent messages that are not understood"


class _Action(IntEnum):
    START_STREAM = 3
    START_SLAVE_STREAM = 4
    STOP_STREAM = 5
    STREAM_PAN = 6
    DAMPER = 7
    MONO = 8
    POLY = 9
    RESONANCE = 10
    BRIGHTNESS = 11


_VALUE_CONTROLS: dict[int, Ctl] = {
    _Action.DAMPER: Ctl.DAMPER,
    _Action.RESONANCE: Ctl.RESONANCE,
    _Action.BRIGHTNESS: Ctl.BRIGHTNESS,
}
_STEREO, _ADPCM = 0x80, 0x01
_NO_PANNING = 0xFF
UNTIL_DATA_ENDS = -1
"""The length of a stream note that has not been stopped."""


def user_patch(bank: int, program: int, drum: bool) -> Patch:
    """Odd banks hold the upper half of the programs, as the two General MIDI banks do."""
    if drum:
        return BUILT_IN_KIT
    pair, half = divmod(bank, 2)
    return Patch(64 * half + program % 64, False, MELODY_BANK, pair)


def _wave_pan(value: int) -> int:
    if value == _NO_PANNING:
        return PAN_OFF
    return 2 * value if value < 64 else DEFAULTS[Ctl.PAN]


class MachineReader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._playing: dict[tuple[int, int], int] = {}

    def read(self, payload: bytes, tick: int, channels: list[int]) -> None:
        """`channels` are those of the four voices of the message's track."""
        cursor = Cursor(payload, len(_YAMAHA))
        if payload.startswith(_OLD_VOICE_CONTROL) and len(payload) == 4 and payload[2] % 64 == _OLD_MODULATION:
            channel, depth = channels[payload[2] // 64], payload[3] % 64
            self._draft.controls.append(Control(tick, channel, Ctl.MODULATION, 2 * depth))
        elif not payload.startswith(_YAMAHA):
            self._draft.left_out("unsupported-event", _NOT_UNDERSTOOD)
        elif (command := cursor.take(2))[0] == _VOICE_CONTROL:
            voice, action = divmod(command[1], 64)
            self._voice_control(cursor, tick, channels[voice], action)
        else:
            self._set_up(cursor, tick, command)

    def _set_up(self, cursor: Cursor, tick: int, command: bytes) -> None:
        draft = self._draft
        if command in (_FM_VOICES, _WAVE_VOICES, _AL_VOICE):
            self._voices(cursor, command)
        elif command == _WAVE:
            number, mode = cursor.take(2)
            draft.waves[number & 0x7F] = Wave(number & 0x7F, WAVE_MODES.get(mode, Coding.ADPCM), cursor.rest())
        elif command == _STREAM:
            number, flags, rate_hz = (cursor.byte() & 31) + 1, cursor.byte(), cursor.uint(2)
            draft.streams[number] = Wave(number, Coding.ADPCM, cursor.rest(), rate_hz, 2 if flags & _STEREO else 1)
        elif command == _STATUS:
            draft.status = [ChannelStatus.from_byte(byte) for byte in cursor.take(CHANNELS)]
        elif command == _RESERVE:
            draft.stream_reserve = cursor.byte()
        elif command == _MAX_GAIN:  # In steps of -0.5 dB, where a volume follows 40 log.
            draft.controls.append(Control(tick, GLOBAL, Ctl.MAX_GAIN, round(127 * 10 ** (-cursor.byte() / 80))))
        else:
            draft.left_out("unsupported-event", _NOT_UNDERSTOOD)

    def _voice_control(self, cursor: Cursor, tick: int, channel: int, action: int) -> None:
        draft = self._draft
        if action in _VALUE_CONTROLS:
            draft.controls.append(Control(tick, channel, _VALUE_CONTROLS[action], cursor.byte() & 0x7F))
        elif action in (_Action.MONO, _Action.POLY):
            draft.controls.append(Control(tick, channel, Ctl.MONO, int(action == _Action.MONO)))
        elif action == _Action.STREAM_PAN:
            number, pan = cursor.take(2)
            draft.controls.append(Control(tick, GLOBAL, Ctl.WAVE_PAN, _wave_pan(pan), (number & 31) + 1))
        elif action in (_Action.START_STREAM, _Action.START_SLAVE_STREAM):
            number, velocity = cursor.byte() & 31, cursor.byte() & 0x7F
            self._playing[channel, number] = len(draft.notes)
            draft.notes.append(Note(tick, UNTIL_DATA_ENDS, channel, STREAM_KEYS[number], velocity, AUDIO_TRACK))
        elif action == _Action.STOP_STREAM:
            index = self._playing.pop((channel, cursor.byte() & 31), None)
            if index is not None:
                draft.notes[index] = draft.notes[index].ending(tick)
        else:
            draft.left_out("unsupported-event", _NOT_UNDERSTOOD)

    def _voices(self, cursor: Cursor, command: bytes) -> None:
        filtered = command == _AL_VOICE
        while cursor.remaining:
            self._draft.count_event()
            kind = tone_records.WAVETABLE_FLAG if command == _WAVE_VOICES else cursor.byte()
            bank, program = cursor.take(2)
            voice: Voice
            if command == _FM_VOICES:
                operators = 4 if kind == _FOUR_OPERATOR_KIND else 2
                voice = tone_records.read_fm(cursor.split(tone_records.FM_RECORD_BYTES[operators]))
            else:
                flag = kind & tone_records.WAVETABLE_FLAG
                voice = tone_records.read_flagged(cursor, flag | tone_records.FILTER_FLAG if filtered else flag)
            drum = bool(bank & 0x80)
            key = program & 0x7F if drum else 0
            self._draft.tones.append(Tone(user_patch(bank & 63, program, drum), key, voice, filtered=filtered))
            if filtered:
                return


def unknown_audio(draft: Draft) -> None:
    draft.left_out("stream", "MFi 4 audio uses a codec that is not decoded", Severity.WARNING)


def setup_payloads(song: Song) -> list[bytes]:
    payloads = []
    if song.status != NO_STATUS:
        payloads.append(_YAMAHA + _STATUS + bytes(status.to_byte() for status in song.status))
    for wave in song.streams:
        if wave.coding is not Coding.ADPCM or wave.rate_hz > 0xFFFF or not 1 <= wave.id <= len(STREAM_KEYS):
            raise EncodeError(f"stream {wave.id} is not in the ADPCM form that MLD needs")
        flags = _ADPCM | _STEREO if wave.channels == 2 else _ADPCM
        payloads.append(_YAMAHA + _STREAM + bytes((wave.id - 1, flags)) + wave.rate_hz.to_bytes(2) + wave.data)
    if song.streams:
        payloads.append(_YAMAHA + _RESERVE + data_bytes((song.stream_reserve or 0,)))
    return payloads


def _voice_payload(channel: int, action: _Action, *values: int) -> bytes:
    return _YAMAHA + bytes((_VOICE_CONTROL, 64 * (channel % MLD_TRACK_CHANNELS) + action, *values))


def stream_payloads(note: Note) -> tuple[bytes, bytes]:
    """The messages that start and stop a stream note."""
    number = STREAM_KEYS.index(note.key)
    start = _voice_payload(note.channel, _Action.START_STREAM, number, note.velocity)
    return start, _voice_payload(note.channel, _Action.STOP_STREAM, number)


def control_payload(control: Control) -> bytes:
    if control.kind == Ctl.WAVE_PAN and control.stream in STREAM_IDS:
        pan = _NO_PANNING if control.value == PAN_OFF else control.value // 2
        return _voice_payload(0, _Action.STREAM_PAN, control.stream - 1, pan)
    if control.kind == Ctl.MONO and control.value:
        return _voice_payload(control.channel, _Action.MONO)
    if control.kind == Ctl.RESONANCE:
        return _voice_payload(control.channel, _Action.RESONANCE, control.value)
    if control.kind == Ctl.BRIGHTNESS:
        return _voice_payload(control.channel, _Action.BRIGHTNESS, control.value)
    raise EncodeError(f"the MLD form of this {control_name(control.kind)} event is not known")
