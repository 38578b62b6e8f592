"""A song in lanes as an MA-2 file, in the form that real files have. `handy_phone` has the layout."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from smaf_formats.binary.cursor import chunk
from smaf_formats.errors import EncodeError
from smaf_formats.model.events import AUDIO_TRACK, CHANNELS, PITCHED_DRUM_BANK, Control, Ctl, Note, Patch, control_name
from smaf_formats.model.playing_order import PatchChange, in_playing_order
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import Coding, FmVoice
from smaf_formats.smaf import container, contents, handy_phone, handy_writing
from smaf_formats.smaf import handy_events as handy
from smaf_formats.smaf.handy_writing import Timed
from smaf_formats.targets.formats import MA2_TRACK_CHANNELS
from smaf_formats.yamaha import tone_records

_TICK_MS = 4
_TIMEBASES = b"\x02\x02"
_HANDY_SEQUENCE = b"\x00\x00"
_END = bytes(4)
_MELODIC, _RHYTHM = 0b10, 0b11
_WIDE_SLOTS = (0, 1, 2, 3, 8, 9, 10, 11)
"""A four-operator voice takes one of these and the fourth after it."""
_ADPCM_TYPE = 0x10
_CODES: dict[int, int] = {kind: code for code, kind in handy_phone.CONTROLS.items()}


def write(song: Song) -> bytes:
    if song.timeline != Timeline.clock(_TICK_MS):
        raise EncodeError("SMAF/MA-2 needs a song in ticks of 4 ms")
    notes = tuple(note for note in song.notes if note.patch != AUDIO_TRACK)
    banks = _banks(notes)
    by_track: dict[int, list[Timed]] = defaultdict(list)
    for channel, event in _events(song, notes, banks):
        by_track[channel // MA2_TRACK_CHANNELS].append(event)
    count = max(by_track, default=-1) + 1
    end = max([song.end, *(tick for events in by_track.values() for tick, _ in events)])
    drum_channels = {note.channel for note in notes if note.patch.drum}
    body = contents.write_options(song.metadata, count)
    for number in range(count):
        points, events = _sequence(by_track[number], song, end)
        track = _HANDY_SEQUENCE + _TIMEBASES + _status(song, number, drum_channels) + chunk(b"MspI", points)
        if not number:
            track += chunk(b"Mtsu", b"".join(_voices(song, banks)))
        body += chunk(b"MTR" + bytes((number + 1,)), track + chunk(b"Mtsq", events))
    return container.wrap(body + _audio_track(song, end))


def _banks(notes: tuple[Note, ...]) -> dict[Patch, int]:
    """A bank only tells apart the voices of one program."""
    taken: Counter[tuple[bool, int]] = Counter()
    banks = {}
    for patch in dict.fromkeys(note.patch for note in notes):
        banks[patch] = PITCHED_DRUM_BANK * patch.drum + taken[patch.drum, patch.program]
        taken[patch.drum, patch.program] += 1
    return banks


def _voices(song: Song, banks: dict[Patch, int]) -> Iterator[bytes]:
    known = song.bank.by_address()
    tones = [known[patch, 0] for patch in banks if (patch, 0) in known]
    free = list(range(CHANNELS))
    for tone in sorted(tones, key=lambda tone: not tone.needs_four_operators):
        slot = next((slot for slot in free if slot in _WIDE_SLOTS or not tone.needs_four_operators), None)
        if slot is None or not isinstance(tone.voice, FmVoice):
            raise EncodeError("SMAF/MA-2 holds only FM voices, in 16 slots")
        free.remove(slot)
        if tone.needs_four_operators:
            free.remove(slot + 4)
        head = handy_phone.MA2_VOICE + bytes((slot, banks[tone.patch], tone.patch.program))
        yield chunk(b"\xff\xf0", head + tone_records.write_ma2(tone.voice) + b"\xf7", 1)


def _status(song: Song, track: int, drum_channels: set[int]) -> bytes:
    nibbles = 0
    for channel in range(track * MA2_TRACK_CHANNELS, (track + 1) * MA2_TRACK_CHANNELS):
        status = song.status[channel]
        flags = handy_phone.KEY_CONTROL * bool(status.key_control) | handy_phone.VIBRATION * status.vibration
        nibbles = nibbles << 4 | flags | (_RHYTHM if channel in drum_channels else _MELODIC)
    return nibbles.to_bytes(2)


def _events(song: Song, notes: tuple[Note, ...], banks: dict[Patch, int]) -> Iterator[tuple[int, Timed]]:
    """Each with its channel."""
    octaves = handy_writing.Octaves()
    octaves.unstated = set(range(CHANNELS))
    restate_at = song.repeat_start
    for event in in_playing_order(song, notes):
        channel = event.channel
        if isinstance(event, Note):
            if 0 < restate_at <= event.tick:
                octaves.unstated, restate_at = set(range(CHANNELS)), 0
            yield from ((channel, timed) for timed in octaves.events(event))
        elif isinstance(event, PatchChange):
            if event.previous is None or banks[event.previous] != banks[event.patch]:
                yield channel, (event.tick, handy_writing.control(channel, handy.BANK, banks[event.patch]))
            yield channel, (event.tick, handy_writing.control(channel, handy.PROGRAM, event.patch.program))
        elif event.kind != Ctl.MONO:
            yield channel, (event.tick, _control(event))


def _control(control: Control) -> bytes:
    if control.kind not in _CODES:
        raise EncodeError(f"SMAF/MA-2 cannot hold this {control_name(control.kind)} event")
    return handy_writing.control(control.channel, _CODES[control.kind], control.value)


def _sequence(events: list[Timed], song: Song, end: int) -> tuple[bytes, bytes]:
    """The start and stop points, and the sequence. A NOP carries the time up to each point."""
    body, offsets, now = b"", [], 0
    for point in song.span:
        if point:
            body += handy_writing.sequence(
                [*(each for each in events if now <= each[0] < point), (point, handy.NOP)], now
            )
        offsets.append(len(body).to_bytes(4))
        now = point
    rest = [event for event in events if event[0] >= now]
    if rest or end > now:
        body += handy_writing.sequence([*rest, (end, handy.NOP)], now)
    return b"st:%b,sp:%b," % tuple(offsets), body + _END


def _audio_track(song: Song, end: int) -> bytes:
    if not song.streams:
        return b""
    rate_hz = song.streams[0].rate_hz
    forms = {(wave.coding, wave.rate_hz, wave.channels) for wave in song.streams}
    if forms != {(Coding.ADPCM, rate_hz, 1)} or rate_hz not in handy_phone.AUDIO_RATES_HZ:
        raise EncodeError("SMAF/MA-2 needs its recordings as mono ADPCM, all at 4,000 Hz or all at 8,000")
    events: list[Timed] = []
    volume = None
    for note in song.notes:
        if note.patch == AUDIO_TRACK and note.stream_id:
            if note.velocity != volume or song.repeat_start:
                volume = note.velocity
                events.append((note.tick, handy_writing.control(0, handy.CHANNEL_VOLUME, volume)))
            events.append((note.tick, bytes((note.stream_id,)) + handy.write_number(note.length)))
    points, sequence = _sequence(events, song, end)
    head = _HANDY_SEQUENCE + bytes((_ADPCM_TYPE | handy_phone.AUDIO_RATES_HZ.index(rate_hz), 0)) + _TIMEBASES
    waves = b"".join(chunk(b"Awa" + bytes((wave.id,)), wave.data) for wave in song.streams)
    return chunk(b"ATR\0", head + chunk(b"AspI", points) + chunk(b"Atsq", sequence) + waves)
