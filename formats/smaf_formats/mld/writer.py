"""A Song as an MLD file."""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum, auto
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from smaf_formats.binary.cursor import chunk, data_bytes
from smaf_formats.errors import EncodeError
from smaf_formats.mld import commands, machine
from smaf_formats.model.events import DRUM_CHANNEL, Control, Ctl, Note
from smaf_formats.model.playing_order import PatchChange, in_playing_order
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import MINUTE_US
from smaf_formats.targets.formats import MLD_TIMEBASES, MLD_TRACK_CHANNELS

_RINGTONE = b"\x01\x01"
_VERSION = b"0300"
"""The lowest version that has bends, and the highest that TiMidity++ accepts."""
_CODES: dict[int, int] = {kind: code for code, kind in commands.SIX_BIT_CONTROLS.items()}
_TIMEBASE_CODES = {ticks: code for code, ticks in MLD_TIMEBASES.items()}
_FOUR_BYTE_NOTES = b"\x00\x01"
_HIGHEST_STEP = commands.ESCAPE_KEY - 1
_FIRST_TRACK = 0
"""As a channel, for what belongs to the whole song."""


class _Rank(IntEnum):
    """The order of events within one tick."""

    CUE_START = auto()
    SET_UP = auto()
    STREAM_STOP = auto()
    ORDINARY = auto()
    LAST = auto()


class _Timed(NamedTuple):
    tick: int
    rank: _Rank
    channel: int
    data: bytes


def write(song: Song) -> bytes:
    if song.bank.tones:
        raise EncodeError("the bank numbers of an MLD file's own voices are not known")
    events = sorted([*_conductor(song), *_performance(song)], key=attrgetter("tick", "rank"))
    end = max([song.end, events[-1].tick, *(note.end for note in song.notes)])
    by_track: dict[int, list[_Timed]] = defaultdict(list)
    for event in events:
        by_track[event.channel // MLD_TRACK_CHANNELS].append(event)
    tracks = [_track(by_track[number], end) for number in range(max(by_track) + 1)]
    header = _RINGTONE + bytes((len(tracks),)) + b"".join(chunk(name, value, 2) for name, value in _fields(song))
    return chunk(commands.MAGIC, chunk(b"", header, 2) + b"".join(tracks))


def _fields(song: Song) -> Iterator[tuple[bytes, bytes]]:
    try:
        title, rights = song.title.encode("cp932"), song.metadata.copyright.encode("cp932")
        others = [(tag.encode(), text.encode("cp932")) for tag, text in song.metadata.others if len(tag) == 4]
    except UnicodeEncodeError:
        raise EncodeError("MLD holds only Shift-JIS text") from None
    yield b"sorc", bytes((song.metadata.copy_status & 1,))
    yield b"titl", title
    if rights:
        yield b"copy", rights
    yield from others
    yield b"vers", _VERSION
    yield b"note", _FOUR_BYTE_NOTES


def _command(code: int, value: int) -> bytes:
    return bytes((commands.ESCAPE, code, value))


def _machine(payload: bytes) -> bytes:
    return chunk(bytes((commands.ESCAPE, commands.MACHINE)), payload, 2)


def _track(events: list[_Timed], end: int) -> bytes:
    """A track without events ends at once, which saves the NOPs that would carry it to the end."""
    closing = _Timed(end if events else 0, _Rank.LAST, _FIRST_TRACK, _command(commands.END, 0))
    body = bytearray()
    now = 0
    for event in [*events, closing]:
        while event.tick - now > commands.MAX_TICKS:
            body += bytes((commands.MAX_TICKS,)) + _command(commands.NOP, 0)
            now += commands.MAX_TICKS
        body += bytes((event.tick - now,)) + event.data
        now = event.tick
    return chunk(b"trac", bytes(body))


def _conductor(song: Song) -> Iterator[_Timed]:
    timeline = song.timeline
    if timeline.ticks_per_quarter not in _TIMEBASE_CODES:
        raise EncodeError(f"MLD has no timebase of {timeline.ticks_per_quarter} ticks")
    tempo_command = commands.TEMPO | _TIMEBASE_CODES[timeline.ticks_per_quarter]
    for tick, quarter_us in timeline.tempos:
        bpm = MINUTE_US / Fraction(quarter_us)
        if bpm.denominator != 1 or bpm > 255:
            raise EncodeError(f"MLD holds whole tempos up to 255, not {float(bpm):.3f}")
        yield _Timed(tick, _Rank.SET_UP, _FIRST_TRACK, _command(tempo_command, int(bpm)))
    for payload in machine.setup_payloads(song):
        yield _Timed(0, _Rank.SET_UP, _FIRST_TRACK, _machine(payload))
    yield _Timed(song.span.start, _Rank.CUE_START, _FIRST_TRACK, _command(commands.CUE, commands.CUE_START))
    yield _Timed(song.span.end, _Rank.LAST, _FIRST_TRACK, _command(commands.CUE, commands.CUE_END))


def _performance(song: Song) -> Iterator[_Timed]:
    for note in song.notes:
        if note.stream_id:
            start, stop = machine.stream_payloads(note)
            yield _Timed(note.tick, _Rank.LAST, note.channel, _machine(start))
            yield _Timed(note.end, _Rank.STREAM_STOP, note.channel, _machine(stop))
    for event in in_playing_order(song, tuple(note for note in song.notes if not note.stream_id)):
        if isinstance(event, Note):
            yield from _note(event)
        elif isinstance(event, PatchChange):
            yield from _patch_change(event)
        else:
            yield _Timed(event.tick, _Rank.ORDINARY, max(_FIRST_TRACK, event.channel), _control(event))


def _note(note: Note) -> Iterator[_Timed]:
    """A long note is a chain of pieces, each starting a tick before the last one ends: players tie those."""
    step = note.key - (commands.DRUM_BASE_KEY if note.patch.drum else commands.MELODIC_BASE_KEY)
    shift = 0
    if step < 0:
        shift = -24
    elif step > _HIGHEST_STEP:
        shift = 12
    if not 0 <= step - shift <= _HIGHEST_STEP or note.length < 1:
        raise EncodeError(f"MLD cannot hold key {note.key} with a gate of {note.length} ticks")
    status = _with_voice(note.channel, step - shift)
    (velocity,) = data_bytes((note.velocity,))
    loudness = 4 * max(1, velocity // 2) + commands.OCTAVE_SHIFTS.index(shift)
    tick = note.tick
    while note.end - tick > commands.MAX_TICKS:
        yield _Timed(tick, _Rank.ORDINARY, note.channel, bytes((status, commands.MAX_TICKS, loudness)))
        tick += commands.MAX_TICKS - 1
    yield _Timed(tick, _Rank.ORDINARY, note.channel, bytes((status, note.end - tick, loudness)))


def _with_voice(channel: int, six_bits: int) -> int:
    return 64 * (channel % MLD_TRACK_CHANNELS) + six_bits


def _voice_command(channel: int, code: int, value: int) -> bytes:
    if not 0 <= value < 64:
        raise EncodeError(f"the value {value} does not fit the MLD command {code:02X}")
    return _command(code, _with_voice(channel, value))


def _patch_change(change: PatchChange) -> Iterator[_Timed]:
    tick, channel, patch, _ = change
    if _needs_channel_kind(change):
        kind = commands.DRUM_KIND if patch.drum else 0
        yield _Timed(tick, _Rank.SET_UP, _FIRST_TRACK, _command(commands.CHANNEL_KIND, 8 * channel + kind))
    half, program = divmod(0 if patch.drum else patch.program, 64)
    yield _Timed(tick, _Rank.ORDINARY, channel, _voice_command(channel, commands.BANK, commands.GM_BANK + half))
    yield _Timed(tick, _Rank.ORDINARY, channel, _voice_command(channel, commands.PROGRAM, program))


def _needs_channel_kind(change: PatchChange) -> bool:
    if change.previous:
        return change.previous.drum != change.patch.drum
    if change.tick:  # After the start point of a loop, the channel may be of either kind.
        return True
    return change.patch.drum or change.channel == DRUM_CHANNEL  # Players differ on what channel 10 starts as.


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
