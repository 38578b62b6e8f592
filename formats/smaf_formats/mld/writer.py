"""A Song as an MLD file."""

from collections.abc import Iterator
from fractions import Fraction
from operator import itemgetter

from smaf_formats.channel_messages import PatchChange, in_playing_order
from smaf_formats.cursor import chunk, data_bytes
from smaf_formats.errors import EncodeError
from smaf_formats.events import DRUM_CHANNEL, Control, Ctl, Note
from smaf_formats.mld import commands, machine
from smaf_formats.song import Song
from smaf_formats.targets import MLD_TRACK_CHANNELS
from smaf_formats.timeline import MINUTE_US

_RINGTONE = b"\x01\x01"
_VERSION = b"0300"
"""The lowest version that has bends, and the highest that TiMidity++ accepts."""
_CODES: dict[int, int] = {kind: code for code, kind in commands.SIX_BIT_CONTROLS.items()}
_TIMEBASE_CODES = {ticks: code for code, ticks in commands.TIMEBASES.items()}
_CUE_START, _SETUP, _STREAM_STOP, _ORDINARY, _CUE_END = range(5)

_Timed = tuple[int, int, int, bytes]
"""Tick, rank within the tick, channel (0 for what belongs in the first track) and bytes."""


def write(song: Song) -> bytes:
    if song.bank.tones:
        raise EncodeError("the bank numbers of an MLD file's own voices are not known")
    events = sorted([*_conductor(song), *_performance(song)], key=itemgetter(0, 1))
    count = max(channel for _, _, channel, _ in events) // MLD_TRACK_CHANNELS + 1
    end = max([song.end, events[-1][0], *(note.end for note in song.notes)])
    tracks = [
        _track(
            [(tick, data) for tick, _, channel, data in events if channel // MLD_TRACK_CHANNELS == track], end, track
        )
        for track in range(count)
    ]
    header = _RINGTONE + bytes((count,)) + b"".join(chunk(name, value, 2) for name, value in _fields(song))
    return chunk(commands.MAGIC, chunk(b"", header, 2) + b"".join(tracks))


def _fields(song: Song) -> Iterator[tuple[bytes, bytes]]:
    try:
        title, rights = song.title.encode("cp932"), song.metadata.copyright.encode("cp932")
    except UnicodeEncodeError:
        raise EncodeError("MLD holds only Shift-JIS text") from None
    yield b"sorc", bytes((song.metadata.copy_status & 1,))
    yield b"titl", title
    if rights:
        yield b"copy", rights
    yield b"vers", _VERSION
    yield b"note", b"\x00\x01"


def _command(code: int, value: int) -> bytes:
    return bytes((commands.ESCAPE, code, value))


def _machine(payload: bytes) -> bytes:
    return chunk(bytes((commands.ESCAPE, commands.MACHINE)), payload, 2)


def _track(events: list[tuple[int, bytes]], end: int, number: int) -> bytes:
    """A track without events ends at once, which saves the NOPs that would carry it to the end."""
    body = bytearray()
    now = 0
    for tick, data in [*events, (end if events or not number else 0, _command(commands.END, 0))]:
        while tick - now > commands.MAX_TICKS:
            body += bytes((commands.MAX_TICKS,)) + _command(commands.NOP, 0)
            now += commands.MAX_TICKS
        body += bytes((tick - now,)) + data
        now = tick
    return chunk(b"trac", bytes(body))


def _conductor(song: Song) -> Iterator[_Timed]:
    timeline = song.timeline
    if timeline.ticks_per_quarter not in _TIMEBASE_CODES:
        raise EncodeError(f"MLD has no timebase of {timeline.ticks_per_quarter} ticks")
    for tick, quarter_us in timeline.tempos:
        bpm = MINUTE_US / Fraction(quarter_us)
        if bpm.denominator != 1 or bpm > 255:
            raise EncodeError(f"MLD holds whole tempos up to 255, not {float(bpm):.3f}")
        yield tick, _SETUP, 0, _command(commands.TEMPO | _TIMEBASE_CODES[timeline.ticks_per_quarter], int(bpm))
    for payload in machine.setup_payloads(song):
        yield 0, _SETUP, 0, _machine(payload)
    yield song.span.start, _CUE_START, 0, _command(commands.CUE, 0)
    yield song.span.end, _CUE_END, 0, _command(commands.CUE, 1)


def _performance(song: Song) -> Iterator[_Timed]:
    for note in song.notes:
        if note.stream_id:
            start, stop = machine.stream_payloads(note)
            yield note.tick, _CUE_END, note.channel, _machine(start)
            yield note.end, _STREAM_STOP, note.channel, _machine(stop)
    for event in in_playing_order(song, tuple(note for note in song.notes if not note.stream_id)):
        if isinstance(event, Note):
            yield from _note(event)
        elif isinstance(event, PatchChange):
            yield from _patch_change(event)
        else:
            yield event.tick, _ORDINARY, max(0, event.channel), _control(event)


def _note(note: Note) -> Iterator[_Timed]:
    """A long note is a chain of pieces, each starting a tick before the last one ends: players tie those."""
    step = note.key - (commands.DRUM_BASE_KEY if note.patch.drum else commands.MELODIC_BASE_KEY)
    shift = 2 if step < 0 else 1 if step > 62 else 0  # Key 63 would read as an escape.
    step -= commands.OCTAVE_SHIFTS[shift]
    if not 0 <= step <= 62 or note.length < 1:
        raise EncodeError(f"MLD cannot hold key {note.key} with a gate of {note.length} ticks")
    status = note.channel % MLD_TRACK_CHANNELS << 6 | step
    loudness = max(1, data_bytes((note.velocity,))[0] >> 1) << 2 | shift
    tick = note.tick
    while note.end - tick > commands.MAX_TICKS:
        yield tick, _ORDINARY, note.channel, bytes((status, commands.MAX_TICKS, loudness))
        tick += commands.MAX_TICKS - 1
    yield tick, _ORDINARY, note.channel, bytes((status, note.end - tick, loudness))


def _voice_command(channel: int, code: int, value: int) -> bytes:
    if not 0 <= value < 64:
        raise EncodeError(f"the value {value} does not fit the MLD command {code:02X}")
    return _command(code, channel % MLD_TRACK_CHANNELS << 6 | value)


def _patch_change(change: PatchChange) -> Iterator[_Timed]:
    tick, channel, patch, previous = change
    if previous.drum != patch.drum if previous else patch.drum or channel == DRUM_CHANNEL or tick:
        yield tick, _SETUP, 0, _command(commands.CHANNEL_KIND, channel << 3 | patch.drum)
    program = 0 if patch.drum else patch.program
    yield tick, _ORDINARY, channel, _voice_command(channel, commands.BANK, commands.GM_BANK + (program >> 6))
    yield tick, _ORDINARY, channel, _voice_command(channel, commands.PROGRAM, program & 63)


def _control(control: Control) -> bytes:
    channel, kind, value = control.channel, control.kind, control.value
    if kind in _CODES:
        return _voice_command(channel, _CODES[kind], value >> 1)
    if kind == Ctl.BEND:
        return _voice_command(channel, commands.BEND, value >> 8)
    if kind == Ctl.BEND_RANGE:
        return _voice_command(channel, commands.BEND_RANGE, value // 100)
    if kind == Ctl.MASTER_VOLUME:
        return _command(commands.MASTER_VOLUME, value)
    return _machine(machine.control_payload(control))
