"""SMAF/Phrase: four monophonic channels and four voices in an MMMG chunk (SMAF/Phrase specification 4.2 to 4.5).

MMMG:   version  timebase  INFO  VOIC  SEQU
VOIC:   up to four of   DEVO program   or   EXVO FF F0 size 43 04 01 record F7
SEQU:   the events of `handy_events`, where a program is the number of a voice in VOIC
"""

from collections import defaultdict
from collections.abc import Iterator

from smaf_formats.binary.cursor import Cursor, chunk, data_bytes
from smaf_formats.binary.draft import Draft
from smaf_formats.errors import EncodeError, MalformedError
from smaf_formats.model.events import FULL_VELOCITY, GLOBAL, MELODY_BANK, Control, Ctl, Note, Patch, control_name
from smaf_formats.model.song import Flaw, Severity, Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import FmVoice, Tone
from smaf_formats.smaf import container, contents, handy_writing
from smaf_formats.smaf import handy_events as handy
from smaf_formats.smaf.handy_events import Kind, Record
from smaf_formats.smaf.handy_phone import MA2_VOICE, MA2_VOICE_HEAD_BYTES, add_note, flag_exclusive
from smaf_formats.targets.formats import PHRASE_LANES
from smaf_formats.yamaha import tone_records

TICK_MS = 20
_VERSION = 1
_MA3_VOICE = b"\x43\x04\x01"
_CONTROLS = {handy.VOLUME: Ctl.VOLUME, handy.PAN: Ctl.PAN, handy.MODULATION: Ctl.MODULATION, handy.BEND: Ctl.BEND}
_CODES: dict[int, int] = {kind: code for code, kind in _CONTROLS.items()}

_CHUNK_ORDER = (b"INFO", b"VOIC", b"SEQU")
_INFO = b"smaf-author\0"
_UNSHIFTED_KEYS = range(handy.LOWEST_KEY, handy.LOWEST_KEY + 48)


def read(cursor: Cursor, draft: Draft) -> None:
    offset = cursor.offset
    version, timebase = cursor.take(2, "the phrase header")
    if version != _VERSION:
        draft.broken(f"the phrase has version {version}; only version 1 plays", offset)
    if timebase != TICK_MS:
        draft.broken(f"the phrase has a timebase of {timebase} ms; only 20 ms plays", offset + 1)
    parts = container.parts(cursor, draft, 2, _CHUNK_ORDER)
    voices = _read_voices(parts.get(b"VOIC", Cursor(b"")), draft)
    if list(parts) != [name for name in _CHUNK_ORDER if name in parts]:
        draft.broken("the phrase's chunks are not in the order INFO, VOIC, SEQU", offset, Severity.WARNING)
    _read_sequence(parts.get(b"SEQU", Cursor(b"")), draft, voices)
    draft.controls[:0] = [Control(0, channel, Ctl.MONO, 1) for channel in sorted({n.channel for n in draft.notes})]


def _read_voices(cursor: Cursor, draft: Draft) -> list[Patch]:
    voices: list[Patch] = []
    for name, body in container.chunks(cursor, draft, 3):
        offset = body.offset
        if len(voices) == PHRASE_LANES.voices:
            draft.flag(Flaw("tone", Severity.WARNING, "a fifth voice is ignored", offset, fix="dropped"))
        elif name == b"DEVO" and body.remaining:
            voices.append(Patch(body.byte() & 0x7F))
        elif name == b"EXVO":
            patch = Patch(0, False, MELODY_BANK, 1 + len(voices))
            try:
                draft.tones.append(Tone(patch, 0, _read_extended_voice(body)))
            except MalformedError:
                draft.lost("tone", f"voice {len(voices)} is in an unknown form", offset, "it plays as a piano")
                patch = Patch()
            voices.append(patch)
        else:
            container.pass_over(name, body, draft)
    return voices


def _read_extended_voice(cursor: Cursor) -> FmVoice:
    cursor.take(2)
    payload = handy.read_exclusive(cursor)
    if payload.startswith(_MA3_VOICE):  # The MA-3 record without its first byte, and not in seven bits.
        return tone_records.read_fm(Cursor(b"\0" + payload[len(_MA3_VOICE) :]))
    if payload.startswith(MA2_VOICE):
        return tone_records.read_ma2(Cursor(payload, MA2_VOICE_HEAD_BYTES))
    raise MalformedError("unknown voice", cursor.offset)


def _read_sequence(cursor: Cursor, draft: Draft, voices: list[Patch]) -> None:
    patch_of_program = defaultdict(Patch, enumerate(voices))
    programs, shifts = [0] * PHRASE_LANES.channels, [0] * PHRASE_LANES.channels
    tick = 0
    for record in handy.records(cursor, draft):
        tick += record.wait
        channel = record.channel
        _check_range(record, tick, draft)
        if record.kind is Kind.NOTE:
            key, patch = handy.key_of(record.code, shifts[channel]), patch_of_program[programs[channel]]
            add_note(draft, record, Note(tick, record.value, channel, key, FULL_VELOCITY, patch))
        elif record.kind not in (Kind.CONTROL, Kind.SHORT_CONTROL):
            _read_system_event(record, tick, draft)
        elif record.code == handy.PROGRAM:
            programs[channel] = record.value % PHRASE_LANES.voices
        elif record.code == handy.OCTAVE_SHIFT:
            if (shift := handy.octave_shift(record.value)) is not None:
                shifts[channel] = shift
        else:
            _read_control(record, tick, draft)
    draft.end = max([tick, *(note.end for note in draft.notes)])


def _check_range(record: Record, tick: int, draft: Draft) -> None:
    """The chip plays on past each of these, and the reader does as it does."""
    problem = None
    if record.kind is Kind.NOTE and not 1 <= record.code % 16 <= 12:
        problem = f"a note has the key {record.code % 16}, outside 1 to 12"
    elif record.kind is Kind.SHORT_CONTROL and not 1 <= record.step <= 14:
        problem = f"a short control has the step {record.step}, outside 1 to 14"
    elif record.kind is Kind.CONTROL and record.code == handy.OCTAVE_SHIFT:
        if handy.octave_shift(record.value) is None:
            problem = f"the octave shift {record.value:02X} is outside 4 octaves either way"
    elif record.kind is Kind.CONTROL:
        largest = PHRASE_LANES.voices - 1 if record.code == handy.PROGRAM else 127
        if record.value > largest:
            name = "program" if record.code == handy.PROGRAM else "control value"
            problem = f"the {name} {record.value} is outside 0 to {largest}"
    if problem:
        draft.flag(
            Flaw(
                "container",
                Severity.WARNING,
                problem,
                record.offset,
                tick,
                record.channel,
                "taken as the chip takes it",
            )
        )


def _read_system_event(record: Record, tick: int, draft: Draft) -> None:
    if record.kind is Kind.EXCLUSIVE:
        flag_exclusive(draft, record.payload, record.offset)
    elif record.kind is Kind.END:
        draft.broken("the phrase has an end-of-sequence event, which only a score may have", record.offset)
    elif record.code & 0xF0 == handy.USER_EVENT:
        draft.controls.append(Control(tick, GLOBAL, Ctl.USER_EVENT, record.code & 15))


def _read_control(record: Record, tick: int, draft: Draft) -> None:
    code, value = record.code, record.value & 0x7F
    is_short_bend = code == handy.BEND and record.kind is Kind.SHORT_CONTROL
    if code in (handy.BANK, handy.CHANNEL_VOLUME) or is_short_bend:
        draft.left_out("unsupported-event", "a phrase ignores bank select, channel volume and the short bend")
    elif code == handy.MODULATION and record.kind is Kind.CONTROL:
        message = "modulation is in its long form, which Yamaha's players ignore"
        draft.flag(Flaw("unsupported-event", Severity.WARNING, message, fix="dropped"))
    elif code == handy.BEND:
        draft.controls.append(Control(tick, record.channel, Ctl.BEND, 128 * value))
    elif code in _CONTROLS:
        draft.controls.append(Control(tick, record.channel, _CONTROLS[code], value))
    else:
        draft.broken(f"the control {code:02X} is undefined and stops a phrase", record.offset)


def write(song: Song) -> bytes:
    if song.timeline != Timeline.clock(TICK_MS):
        raise EncodeError("SMAF/Phrase needs a song in ticks of 20 ms")
    voices = list(dict.fromkeys(note.patch for note in song.notes))
    if len(voices) > PHRASE_LANES.voices or any(n.channel >= PHRASE_LANES.channels or n.patch.drum for n in song.notes):
        raise EncodeError("SMAF/Phrase holds four channels, four voices and no drums")
    body = (
        bytes((_VERSION, TICK_MS))
        + chunk(b"INFO", _INFO)
        + chunk(b"VOIC", b"".join(_write_voice(song, patch) for patch in voices))
        + chunk(b"SEQU", _write_sequence(song, voices))
    )
    return container.wrap(contents.write(song.metadata, contents.PHRASE_TYPE) + chunk(b"MMMG", body))


def _write_voice(song: Song, patch: Patch) -> bytes:
    tone = song.bank.by_address().get((patch, 0))
    if tone is None:
        return chunk(b"DEVO", data_bytes((patch.program,)))
    if not isinstance(tone.voice, FmVoice):
        raise EncodeError("SMAF/Phrase cannot hold a wavetable voice")
    voice = tone.voice._replace(operators=tone.voice.operators[: tone.voice.operator_count])
    return chunk(b"EXVO", chunk(b"\xff\xf0", _MA3_VOICE + tone_records.write_voice(voice)[1:] + b"\xf7", 1))


def _write_sequence(song: Song, voices: list[Patch]) -> bytes:
    programs: dict[int, int] = {}
    for note in song.notes:
        programs.setdefault(note.channel, voices.index(note.patch))
    events = [(0, handy_writing.control(channel, handy.PROGRAM, program)) for channel, program in programs.items()]
    events += [(control.tick, _control(control)) for control in song.controls if control.kind != Ctl.MONO]
    events += _note_events(song, voices, programs)
    end = max([song.end, *(tick for tick, _ in events)])
    return handy_writing.sequence([*events, (end, handy.NOP)])  # A phrase has no end event: it ends with its last one.


def _note_events(song: Song, voices: list[Patch], first_programs: dict[int, int]) -> Iterator[handy_writing.Timed]:
    """Each note, after the program change and the octave shift that it needs."""
    programs = dict(first_programs)
    octaves = handy_writing.Octaves()
    # A channel that shifts at all says so at its first note too, so that a loop starts right.
    octaves.unstated = {note.channel for note in song.notes if note.key not in _UNSHIFTED_KEYS}
    for note in song.notes:
        program = voices.index(note.patch)
        if programs[note.channel] != program:
            programs[note.channel] = program
            yield note.tick, handy_writing.control(note.channel, handy.PROGRAM, program)
        yield from octaves.events(note)


def _control(control: Control) -> bytes:
    if control.kind == Ctl.USER_EVENT and control.value < 16:
        return bytes((0xFF, handy.USER_EVENT | control.value))
    if control.kind not in _CODES or not 0 <= control.channel < PHRASE_LANES.channels:
        raise EncodeError(f"SMAF/Phrase cannot hold this {control_name(control.kind)} event")
    code = _CODES[control.kind]
    value = control.value >> 7 if control.kind == Ctl.BEND else control.value
    return handy_writing.control(control.channel, code, value)
