"""A Song as SMAF/Phrase; `phrase` has the layout."""

from collections.abc import Callable, Iterator

from smaf_formats.binary.cursor import chunk
from smaf_formats.errors import EncodeError
from smaf_formats.model.events import FULL_VELOCITY, Control, Ctl, Note, control_name
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import address_of
from smaf_formats.smaf import container, contents, handy_writing
from smaf_formats.smaf import handy_events as handy
from smaf_formats.smaf import phrase_voices as voices
from smaf_formats.smaf.phrase import CONTROLS, TICK_MS, TRACK
from smaf_formats.targets.formats import PHRASE_2_LANES, PHRASE_DRUM_KEYS, PHRASE_LANES

_CODES: dict[int, int] = {kind: code for code, kind in CONTROLS.items()}
_INFO = b"smaf-author\0"
_UNSHIFTED_KEYS = range(handy.LOWEST_KEY, handy.LOWEST_KEY + 48)

_Selection = tuple[tuple[int, int], ...]
"""The controls that choose a note's voice, with their values."""


def write(song: Song) -> bytes:
    patches, tones = list(dict.fromkeys(note.patch for note in song.notes)), song.bank.by_address()
    if len(patches) > PHRASE_LANES.voices or any(patch.drum for patch in patches):
        raise EncodeError("SMAF/Phrase holds four channels, four voices and no drums")
    definitions = b"".join(voices.write_version_1(patch, tones.get((patch, 0))) for patch in patches)
    return _file(song, 1, definitions, lambda note: ((handy.PROGRAM, patches.index(note.patch)),))


def write_version_2(song: Song) -> bytes:
    tones = song.bank.by_address()
    used = {address: tones[address] for address in map(address_of, song.notes) if address in tones}
    if len(used) > PHRASE_2_LANES.voices or any(n.patch.drum and n.key not in PHRASE_DRUM_KEYS for n in song.notes):
        raise EncodeError("SMAF/Phrase holds 16 voices, and the drums of General MIDI")
    programs = {address: number for number, address in enumerate(used)}
    definitions = list(map(voices.write_wave, song.bank.keeping(list(used.values())).waves))
    for address, tone in used.items():
        place = (
            (voices.OWN_DRUMS, tone.key - voices.KEY_OF_DRUM_0)
            if tone.patch.drum
            else (voices.OWN_VOICES, programs[address])
        )
        definitions.append(voices.write_version_2(*place, tone.voice))

    def selection(note: Note) -> _Selection:
        is_own = address_of(note) in used
        if note.patch.drum:
            return (handy.BANK, voices.OWN_DRUMS if is_own else voices.BUILT_IN_DRUMS), (handy.PROGRAM, 0)
        if is_own:
            return (handy.BANK, voices.OWN_VOICES), (handy.PROGRAM, programs[address_of(note)])
        return (handy.BANK, voices.BUILT_IN_VOICES), (handy.PROGRAM, note.patch.program)

    return _file(song, 2, b"".join(definitions), selection)


def _file(song: Song, version: int, definitions: bytes, selection: Callable[[Note], _Selection]) -> bytes:
    if song.timeline != Timeline.clock(TICK_MS):
        raise EncodeError("SMAF/Phrase needs a song in ticks of 20 ms")
    if any(note.channel >= PHRASE_LANES.channels for note in song.notes):
        raise EncodeError("SMAF/Phrase holds four channels")
    sequence = _sequence(song, selection, has_velocity=version == 2)
    body = bytes((version, TICK_MS)) + chunk(b"INFO", _INFO) + chunk(b"VOIC", definitions) + chunk(b"SEQU", sequence)
    return container.wrap(contents.write(song.metadata, contents.PHRASE_TYPE) + chunk(TRACK, body))


def _sequence(song: Song, selection: Callable[[Note], _Selection], has_velocity: bool) -> bytes:
    selected: dict[int, _Selection] = {}
    for note in song.notes:
        selected.setdefault(note.channel, selection(note))
    events = [(0, handy_writing.control(channel, *each)) for channel, first in selected.items() for each in first]
    events += [(control.tick, _control(control)) for control in song.controls if control.kind != Ctl.MONO]
    events += _note_events(song, selection, selected, has_velocity)
    end = max([song.end, *(tick for tick, _ in events)])
    return handy_writing.sequence([*events, (end, handy.NOP)])  # A phrase has no end event: it ends with its last one.


def _note_events(
    song: Song, selection: Callable[[Note], _Selection], selected: dict[int, _Selection], has_velocity: bool
) -> Iterator[handy_writing.Timed]:
    """Each note, after the voice, the velocity and the octave shift that it needs."""
    octaves = handy_writing.Octaves()
    # A channel that changes one of these says so at its first note too, so that a loop starts right.
    octaves.unstated = {n.channel for n in song.notes if not n.patch.drum and n.key not in _UNSHIFTED_KEYS}
    velocities = dict.fromkeys(song.channels, FULL_VELOCITY) | {
        n.channel: -1 for n in song.notes if n.velocity != FULL_VELOCITY
    }
    for note in song.notes:
        tick, channel = note.tick, note.channel
        if selected[channel] != selection(note):
            selected[channel] = selection(note)
            yield from ((tick, handy_writing.control(channel, *each)) for each in selected[channel])
        if has_velocity and velocities[channel] != note.velocity:
            velocities[channel] = note.velocity
            yield tick, handy_writing.control(channel, handy.VELOCITY, note.velocity)
        if note.patch.drum:
            octave, step = divmod(note.key - PHRASE_DRUM_KEYS.start, 12)
            yield tick, bytes((64 * channel + 16 * octave + step + 1,)) + handy.write_number(note.length)
        else:
            yield from octaves.events(note)


def _control(control: Control) -> bytes:
    if control.kind == Ctl.USER_EVENT and control.value < 16:
        return bytes((0xFF, handy.USER_EVENT | control.value))
    if control.kind not in _CODES or not 0 <= control.channel < PHRASE_LANES.channels:
        raise EncodeError(f"SMAF/Phrase cannot hold this {control_name(control.kind)} event")
    code = _CODES[control.kind]
    value = control.value >> 7 if control.kind == Ctl.BEND else control.value
    return handy_writing.control(control.channel, code, value)
