"""MLD's machine-dependent messages for Yamaha chips: voices, streams, and the controls that MLD itself lacks."""

from smaf_formats import tone_records
from smaf_formats.cursor import Cursor, data_bytes
from smaf_formats.draft import Draft
from smaf_formats.errors import EncodeError
from smaf_formats.events import (
    AUDIO_TRACK,
    CHANNELS,
    DRUM_BANK,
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
from smaf_formats.song import NO_STATUS, ChannelStatus, Severity, Song
from smaf_formats.tones import WAVE_MODES, Coding, Tone, Voice, Wave

_YAMAHA = b"\x11\x01"
_OLD_VOICE_CONTROL = b"\x11\xf1"
_FM_VOICES, _WAVE_VOICES, _WAVE, _STREAM, _AL_VOICE = (bytes((0xF0, number)) for number in range(4, 9))
_STATUS, _MAX_GAIN, _RESERVE = b"\xf2\x07", b"\xf3\x03", b"\xf3\x04"
_VOICE_CONTROL = 0xF1
_START, _START_SLAVE, _STOP, _PAN, _DAMPER, _MONO, _POLY, _RESONANCE, _BRIGHTNESS = range(3, 12)
_VALUE_CONTROLS = {_DAMPER: Ctl.DAMPER, _RESONANCE: Ctl.RESONANCE, _BRIGHTNESS: Ctl.BRIGHTNESS}
_STEREO, _ADPCM = 0x80, 0x01
_NO_PANNING = 0xFF
UNTIL_DATA_ENDS = -1
"""The length of a stream note that has not been stopped."""


def user_patch(bank: int, program: int, drum: bool) -> Patch:
    """Odd banks hold the upper half of the programs, as the two General MIDI banks do."""
    return (
        Patch(0, True, DRUM_BANK, 0) if drum else Patch((bank & 1) << 6 | program & 63, False, MELODY_BANK, bank >> 1)
    )


class MachineReader:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._playing: dict[tuple[int, int], int] = {}

    def read(self, payload: bytes, tick: int, channels: list[int]) -> None:
        """`channels` are those of the four voices of the message's track."""
        draft = self._draft
        cursor = Cursor(payload, 2)
        if payload.startswith(_OLD_VOICE_CONTROL) and len(payload) == 4 and payload[2] & 63 == 1:
            draft.controls.append(Control(tick, channels[payload[2] >> 6], Ctl.MODULATION, 2 * (payload[3] & 63)))
            return
        command = cursor.take(2) if payload.startswith(_YAMAHA) else b"??"
        if command[0] == _VOICE_CONTROL:
            self._voice_control(cursor, tick, channels[command[1] >> 6], command[1] & 63)
        elif command in (_FM_VOICES, _WAVE_VOICES, _AL_VOICE):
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
            draft.left_out("unsupported-event", "the file has machine-dependent messages that are not understood")

    def _voice_control(self, cursor: Cursor, tick: int, channel: int, action: int) -> None:
        draft = self._draft
        if action in _VALUE_CONTROLS:
            draft.controls.append(Control(tick, channel, _VALUE_CONTROLS[action], cursor.byte() & 0x7F))
        elif action in (_MONO, _POLY):
            draft.controls.append(Control(tick, channel, Ctl.MONO, int(action == _MONO)))
        elif action == _PAN:
            number, pan = cursor.take(2)
            value = PAN_OFF if pan == _NO_PANNING else 64 if pan > 63 else 2 * pan
            draft.controls.append(Control(tick, GLOBAL, Ctl.WAVE_PAN, value, (number & 31) + 1))
        elif action in (_START, _START_SLAVE, _STOP):
            number = cursor.byte() & 31
            if (index := self._playing.pop((channel, number), None)) is not None and action == _STOP:
                draft.notes[index] = draft.notes[index].ending(tick)
            if action != _STOP:
                velocity = cursor.byte() & 0x7F
                self._playing[channel, number] = len(draft.notes)
                draft.notes.append(Note(tick, UNTIL_DATA_ENDS, channel, STREAM_KEYS[number], velocity, AUDIO_TRACK))
        else:
            draft.left_out("unsupported-event", "the file has machine-dependent messages that are not understood")

    def _voices(self, cursor: Cursor, command: bytes) -> None:
        filtered = command == _AL_VOICE
        while cursor.remaining:
            self._draft.count_event()
            kind = 1 if command == _WAVE_VOICES else cursor.byte()
            bank, program = cursor.take(2)
            voice: Voice
            if command == _FM_VOICES:
                voice = tone_records.read_fm(cursor.split(tone_records.FM_RECORD_BYTES[kind == 2]))
            else:
                voice = tone_records.read_flagged(cursor, kind & 1 | 2 * filtered)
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
        flags = _ADPCM | _STEREO * (wave.channels == 2)
        payloads.append(_YAMAHA + _STREAM + bytes((wave.id - 1, flags)) + wave.rate_hz.to_bytes(2) + wave.data)
    if song.streams:
        payloads.append(_YAMAHA + _RESERVE + data_bytes((song.stream_reserve or 0,)))
    return payloads


def _voice_payload(channel: int, action: int, *values: int) -> bytes:
    return _YAMAHA + bytes((_VOICE_CONTROL, channel % 4 << 6 | action, *values))


def stream_payloads(note: Note) -> tuple[bytes, bytes]:
    """The messages that start and stop a stream note."""
    number = STREAM_KEYS.index(note.key)
    return _voice_payload(note.channel, _START, number, note.velocity), _voice_payload(note.channel, _STOP, number)


def control_payload(control: Control) -> bytes:
    if control.kind == Ctl.WAVE_PAN and 1 <= control.stream <= len(STREAM_KEYS):
        pan = _NO_PANNING if control.value == PAN_OFF else control.value >> 1
        return _voice_payload(0, _PAN, control.stream - 1, pan)
    if control.kind == Ctl.MONO and control.value:
        return _voice_payload(control.channel, _MONO)
    if control.kind in (Ctl.RESONANCE, Ctl.BRIGHTNESS):
        return _voice_payload(control.channel, _RESONANCE + (control.kind == Ctl.BRIGHTNESS), control.value)
    raise EncodeError(f"the MLD form of this {control_name(control.kind)} event is not known")
