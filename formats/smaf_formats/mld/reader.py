"""An MLD file into a Song."""

from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from smaf_formats.binary import limits
from smaf_formats.binary.cursor import Cursor, chunk_label
from smaf_formats.binary.draft import Draft
from smaf_formats.errors import MalformedError
from smaf_formats.mld import commands, machine
from smaf_formats.model.events import BUILT_IN_KIT, CHANNELS, DRUM_CHANNEL, GLOBAL, Control, Ctl, Note, Patch, Span
from smaf_formats.model.song import Metadata, Severity, Song
from smaf_formats.model.timeline import MINUTE_US, Tempo, Timeline
from smaf_formats.targets.formats import MLD_FORMAT, MLD_TICKS_PER_QUARTER, MLD_TIMEBASES, MLD_TRACK_CHANNELS

_NOTE = -1
_MAX_TRACKS = CHANNELS // MLD_TRACK_CHANNELS
_OTHER_TEXTS = (b"auth", b"date", b"prot")
_EARLY_PROGRAMS = (0, 9, 16, 24, 13, 74)
"""Banks 0 and 1 have six instruments of their own; these are the nearest General MIDI ones."""


class _Event(NamedTuple):
    tick: int
    track: int
    command: int
    data: bytes
    offset: int


def read(data: bytes, encoding: str | None = None) -> Song:
    draft = Draft(len(data), MLD_FORMAT)
    cursor = Cursor(data, 4)
    size, header_size = cursor.uint(4, "the MLD header"), cursor.uint(2, "the MLD header")
    draft.list_chunk("melo", 0, size, 0)
    if size != len(data) - 8:
        severity = Severity.WARNING if size < len(data) - 8 else Severity.ERROR
        draft.broken(f"the header gives a size of {size:,} bytes, but {len(data) - 8:,} follow it", 4, severity)
    header = cursor.split(header_size)
    declared_tracks = header.take(3, "the MLD header")[2]
    fields = _read_header(header, draft, encoding or "cp932")
    note_bytes = 1 + min(8, int.from_bytes(fields.get(b"note", b"")[:2]))
    extra_bytes = int.from_bytes(fields.get(b"exst", b"")[:2])

    events: list[_Event] = []
    tracks = 0
    while cursor.remaining >= 8:
        offset, name, length = cursor.offset, cursor.take(4), cursor.uint(4)
        draft.list_chunk(chunk_label(name), offset, length, 1)
        if length > cursor.remaining:
            draft.broken(f"{chunk_label(name)} claims {length:,} bytes, but {cursor.remaining:,} are left", offset)
        body = cursor.split(length)
        if name == b"trac" and tracks < _MAX_TRACKS:
            events += _read_track(body, tracks, note_bytes, extra_bytes, draft)
            tracks += 1
        elif name == b"adat":
            machine.unknown_audio(draft)
    if not tracks:
        raise MalformedError("it has no track", cursor.offset)
    if tracks != declared_tracks:
        draft.broken(f"the header counts {declared_tracks} tracks, but the file has {tracks}", 12)
    events.sort(key=itemgetter(0))
    timeline = _read_tempos(events, draft)
    limits.check_play_time(timeline.ms(draft.end))
    _Sequencer(draft).play(events)
    _close_streams(draft, timeline)
    return draft.finish(timeline)


def _read_header(header: Cursor, draft: Draft, encoding: str) -> dict[bytes, bytes]:
    fields: dict[bytes, bytes] = {}
    while header.remaining >= 6:
        offset, name, length = header.offset, header.take(4), header.uint(2)
        draft.list_chunk(chunk_label(name), offset, length, 1)
        fields.setdefault(name, header.split(length).rest())
    for name in (b"sorc", b"titl", b"vers"):
        if name not in fields:
            draft.broken(f"the header has no {name.decode()} field", 13, Severity.WARNING)
    title, rights = (fields.get(name, b"").decode(encoding, errors="replace") for name in (b"titl", b"copy"))
    others = tuple(
        (name.decode(), fields[name].decode(encoding, errors="replace")) for name in _OTHER_TEXTS if fields.get(name)
    )
    draft.metadata = Metadata(title, "", rights, int.from_bytes(fields.get(b"sorc", b"")[:1]) & 1, others)
    return fields


def _read_track(cursor: Cursor, track: int, note_bytes: int, extra_bytes: int, draft: Draft) -> list[_Event]:
    events = []
    tick = 0
    try:
        while True:
            draft.count_event()
            offset = cursor.offset
            wait, status = cursor.take(2, "a track, before its end event")
            tick += wait
            if status % 64 != commands.ESCAPE_KEY:
                events.append(_Event(tick, track, _NOTE, bytes((status,)) + cursor.take(note_bytes), offset))
                continue
            command = cursor.byte()
            data = _command_data(cursor, command, extra_bytes)
            if status != commands.ESCAPE or command < commands.FIRST_ONE_BYTE_COMMAND:
                draft.left_out("unsupported-event", "the file has MFi 4 or reserved messages that are not understood")
            elif command == commands.END:
                break
            elif command == commands.LONG_WAIT:
                tick += 256 * data[0]
            elif command != commands.NOP:
                events.append(_Event(tick, track, command, data, offset))
    except MalformedError as error:
        draft.broken(error.problem, error.offset)
    draft.end = max(draft.end, tick)
    return events


def _command_data(cursor: Cursor, command: int, extra_bytes: int) -> bytes:
    if command >= commands.FIRST_SIZED_COMMAND:
        return cursor.take(cursor.uint(2))
    if command >= commands.FIRST_ONE_BYTE_COMMAND:
        return cursor.take(1)
    return cursor.take(1 + extra_bytes)


def _read_tempos(events: list[_Event], draft: Draft) -> Timeline:
    """The first timebase gives the ticks of a quarter note; a later one only changes how long a tick is."""
    changes = []
    for event in events:
        if event.command & 0xF0 == commands.TEMPO:
            timebase, bpm = MLD_TIMEBASES.get(event.command & 15), event.data[0]
            if timebase is None or not bpm:
                draft.broken(f"the tempo command {event.command:02X} {bpm:02X} is invalid", event.offset)
            else:
                changes.append((event.tick, timebase, bpm))
    if not changes or changes[0][0]:
        changes.insert(0, (0, MLD_TICKS_PER_QUARTER, commands.DEFAULT_TEMPO))
    quarter = changes[0][1]
    return Timeline.build(quarter, [Tempo(t, Fraction(MINUTE_US * quarter, bpm * base)) for t, base, bpm in changes])


class _Sequencer:
    """Follows the merged events of all tracks, keeping each channel's state."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._machine = machine.MachineReader(draft)
        self._channels = [list(range(first, first + MLD_TRACK_CHANNELS)) for first in range(0, CHANNELS, 4)]
        self._drums = [channel == DRUM_CHANNEL for channel in range(CHANNELS)]
        self._banks = [commands.GM_BANK] * CHANNELS
        self._programs = [0] * CHANNELS
        self._sounding: dict[tuple[int, bool, int], int] = {}
        self._cues: dict[int, int] = {}
        self._has_volume: set[int] = set()

    def play(self, events: list[_Event]) -> None:
        draft = self._draft
        for event in events:
            if event.command == _NOTE:
                self._note(event)
            elif event.command == commands.MACHINE:
                try:
                    self._machine.read(event.data, event.tick, self._channels[event.track])
                except MalformedError:
                    draft.broken("a machine-dependent message is too short", event.offset, Severity.WARNING)
            elif event.command & 0xF0 == commands.FIRST_VOICE_COMMAND:
                self._channel_command(event)
            elif event.command & 0xF0 != commands.TEMPO:
                self._global_command(event)
        draft.end = max([draft.end, *(note.end for note in draft.notes)])
        span = Span(self._cues.get(commands.CUE_START, 0), self._cues.get(commands.CUE_END, draft.end))
        draft.play = None if span == (0, draft.end) else span

    def _note(self, event: _Event) -> None:
        draft = self._draft
        status, gate, *more = event.data
        voice, step = divmod(status, 64)
        channel = self._channels[event.track][voice]
        drum = self._drums[channel]
        velocity, shift = divmod(more[0], 4) if more else (63, 0)
        base_key = commands.DRUM_BASE_KEY if drum else commands.MELODIC_BASE_KEY
        key = base_key + step + commands.OCTAVE_SHIFTS[shift]
        index = self._sounding.get((channel, drum, key))
        if index is not None and event.tick < draft.notes[index].end:  # A tie.
            draft.notes[index] = draft.notes[index].ending(event.tick + gate)
        elif gate:
            if channel not in self._has_volume:
                self._has_volume.add(channel)
                draft.controls.insert(0, Control(0, channel, Ctl.VOLUME, commands.DEFAULT_VOLUME))
            self._sounding[channel, drum, key] = len(draft.notes)
            draft.notes.append(Note(event.tick, gate, channel, key, 2 * velocity, self._patch(channel)))

    def _patch(self, channel: int) -> Patch:
        bank, program = self._banks[channel], self._programs[channel]
        if self._drums[channel]:
            return BUILT_IN_KIT
        patch = machine.user_patch(bank, program, drum=False)
        if self._draft.tones and any(tone.patch == patch for tone in self._draft.tones[:256]):
            return patch
        if bank < commands.GM_BANK:
            return Patch(_EARLY_PROGRAMS[program] if program < len(_EARLY_PROGRAMS) else 0)
        return Patch(patch.program)

    def _channel_command(self, event: _Event) -> None:
        voice, value = divmod(event.data[0], 64)
        channel = self._channels[event.track][voice]
        controls = self._draft.controls
        if event.command in commands.SIX_BIT_CONTROLS:
            kind = commands.SIX_BIT_CONTROLS[event.command]
            controls.append(Control(event.tick, channel, kind, 2 * value))
            if kind is Ctl.VOLUME:
                self._has_volume.add(channel)
        elif event.command == commands.PROGRAM:
            self._programs[channel] = value
        elif event.command == commands.BANK:
            self._banks[channel] = value
        elif event.command == commands.BEND:
            controls.append(Control(event.tick, channel, Ctl.BEND, 256 * value))
        elif event.command == commands.BEND_RANGE:
            controls.append(Control(event.tick, channel, Ctl.BEND_RANGE, 100 * value))
        elif event.command == commands.CHANNEL_ASSIGN:
            self._channels[event.track][voice] = value % CHANNELS
        else:
            self._unknown(event)

    def _global_command(self, event: _Event) -> None:
        draft = self._draft
        value = event.data[0] if event.data else 0
        if event.command == commands.MASTER_VOLUME:
            draft.controls.append(Control(event.tick, GLOBAL, Ctl.MASTER_VOLUME, value & 0x7F))
        elif event.command == commands.CHANNEL_KIND:
            channel, kind = divmod(value, 8)
            self._drums[channel % CHANNELS] = kind == commands.DRUM_KIND
        elif event.command == commands.CUE:
            self._cues.setdefault(value, event.tick)
        elif event.command == commands.LOOP:
            draft.left_out("play-range", "loop commands are not followed, so each passage plays once", Severity.WARNING)
        else:
            self._unknown(event)

    def _unknown(self, event: _Event) -> None:
        self._draft.left_out("unsupported-event", f"the meaning of the MLD command {event.command:02X} is not settled")


def _close_streams(draft: Draft, timeline: Timeline) -> None:
    """A stream that nothing stops plays to the end of its data."""
    for index, note in enumerate(draft.notes):
        if note.length == machine.UNTIL_DATA_ENDS:
            wave = draft.streams.get(note.stream_id or 0)
            end = timeline.after(note.tick, wave.length_ms) if wave else note.tick
            draft.notes[index] = note.ending(max(note.tick + 1, min(end, draft.end)))
