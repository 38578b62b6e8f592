"""Step 3: what is read back equals the fitted song."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from smaf_author.verification.failure import fail
from smaf_formats.display import clock, counted
from smaf_formats.model.events import GLOBAL, Note, Span, control_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Bank, FmVoice, Tone, address_of
from smaf_formats.targets.target import Target

_Edge = tuple[int, int, int, *tuple[object, ...]]
"""The start or the end of a note: its time in microseconds, channel and key, and what else must agree."""


def check_events(fitted: Song, written: Song, target: Target) -> str:
    """The fitted song is at the format's resolution already, so the two must be equal."""
    _compare_notes("starts", _starts(fitted, target), _starts(written, target))
    _compare_notes("ends", _ends(fitted), _ends(written))
    if not target.is_device:  # A long closing silence is trimmed on reading, with the controls in it.
        fitted = replace(fitted, loop=fitted.loop and Span(fitted.loop.start, min(fitted.loop.end, written.end)))
        fitted = fitted.with_controls(control for control in fitted.controls if control.tick <= written.end)
    expected_series, found_series = _series(fitted), _series(written)
    for channel, kind, stream in expected_series.keys() | found_series.keys():
        if expected_series[channel, kind, stream] != found_series[channel, kind, stream]:
            where = "" if channel == GLOBAL else f" on channel {channel + 1}"
            fail("events", f"{control_name(kind)}{where} is not as it should be")
    found = _facts(written, target)
    for what, fact in _facts(fitted, target).items():
        if fact != found[what]:
            fail("events", f"the output has the wrong {what}")
    return f"{counted(len(fitted.notes), 'note')} and {counted(len(fitted.controls), 'control')} read back unchanged"


def _compare_notes(verb: str, expected: list[_Edge], found: list[_Edge]) -> None:
    if expected == found:  # They may also agree in another order.
        return
    missing, strange = Counter(expected) - Counter(found), Counter(found) - Counter(expected)
    for wrong, verdict in ((missing, "is missing or changed"), (strange, "should not be there")):
        if wrong:
            time_us, channel, key = min(edge[:3] for edge in wrong)
            note = f"the note of key {key} on channel {channel + 1}"
            fail("events", f"{note} that {verb} at {clock(time_us / 1000)} {verdict}")


def _instrument(song: Song, target: Target) -> Callable[[Note], object]:
    own = {address: _sound_of(tone, song.bank) for address, tone in song.bank.by_address().items()}

    def instrument(note: Note) -> object:
        if own and (sound := own.get(address_of(note))):
            return sound
        if target.format.keeps_banks:
            return note.patch
        return note.patch.drum or ("program", note.patch.program)

    return instrument


def _sound_of(tone: Tone, bank: Bank) -> object:
    voice = tone.voice
    if isinstance(voice, FmVoice):
        return voice._replace(operators=voice.operators[: voice.operator_count], pitch=voice.pitch * tone.patch.drum)
    waves = {wave.id: (wave.coding, wave.data) for wave in bank.waves}
    return voice, None if voice.rom else waves.get(voice.wave)


def _starts(song: Song, target: Target) -> list[_Edge]:
    us, instrument = song.timeline.us, _instrument(song, target)
    return [(us(note.tick), note.channel, note.key, note.velocity, instrument(note)) for note in song.notes]


def _ends(song: Song) -> list[_Edge]:
    """Apart from the starts, since MIDI does not say which of two overlapping notes of one key ends first."""
    us = song.timeline.us
    return [(us(note.end), note.channel, note.key) for note in song.notes]


def _facts(song: Song, target: Target) -> dict[str, object]:
    facts: dict[str, object] = {
        "streams": {wave._replace(finished=False) for wave in song.streams},
        "user waveforms": {(wave.id, wave.coding, wave.data) for wave in song.bank.waveforms},
        "channel status": song.status,
        "phrase list": song.sections,
        "MIP message": song.mip,
        "title": song.title.strip(),
        "artist": song.metadata.artist,
        "copyright": song.metadata.copyright.strip(),
        "further texts": dict(song.metadata.others),
        "copy status": song.metadata.copy_status,
    }
    if target.format.has_loop:
        facts["loop"] = song.loop and tuple(map(song.timeline.us, song.loop))
    if target.format.has_mode:
        facts["mode"] = song.mode
    if target.is_device:
        facts["start or stop point"] = tuple(map(song.timeline.us, song.span))
    return facts


def _series(song: Song) -> dict[tuple[int, int, int], dict[int, int]]:
    series: dict[tuple[int, int, int], dict[int, int]] = defaultdict(dict)
    for tick, channel, kind, value, stream in song.controls:
        series[channel, kind, stream][song.timeline.us(tick)] = value
    return series
