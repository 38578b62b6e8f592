"""Step 2: what is read back equals the fitted song."""

from collections import Counter, defaultdict
from collections.abc import Callable

from smaf_author.verification.failure import fail
from smaf_formats.events import Note, control_name
from smaf_formats.song import Song
from smaf_formats.text import clock, counted
from smaf_formats.tones import FmVoice, address_of


def check_events(fitted: Song, written: Song) -> str:
    """The fitted song is at the format's resolution already, so the two must be equal."""
    for what, view in (("starts", _starts), ("ends", _ends)):
        expected, found = view(fitted), view(written)
        for missing, verdict in (
            (expected - found, "is missing or changed"),
            (found - expected, "should not be there"),
        ):
            if missing:
                time_us, channel, key, *_ = min(missing, key=lambda entry: entry[:3])
                fail(
                    "events",
                    f"the note of key {key} on channel {channel + 1} that {what} at {clock(time_us / 1000)} {verdict}",
                )
    if fitted.format == "midi":  # A long closing silence is trimmed on reading, with the controls in it.
        fitted = fitted.with_controls(control for control in fitted.controls if control.tick <= written.end)
    expected_series, found_series = _series(fitted), _series(written)
    for channel, kind, stream in expected_series.keys() | found_series.keys():
        if expected_series[channel, kind, stream] != found_series[channel, kind, stream]:
            fail(
                "events", f"{control_name(kind)}{f' on channel {channel + 1}' * (channel >= 0)} is not as it should be"
            )
    for what, fact in _FACTS.items():
        if fact(fitted) != fact(written):
            fail("events", f"the output has the wrong {what}")
    return f"{counted(len(fitted.notes), 'note')} and {counted(len(fitted.controls), 'control')} read back unchanged"


def _instrument(song: Song) -> Callable[[Note], object]:
    tones = song.bank.by_address()
    waves = {wave.id: wave[1:3] for wave in song.bank.waves}

    def instrument(note: Note) -> object:
        tone = tones.get(address_of(note)) if tones else None
        if tone is None:
            return note.patch.drum or ("program", note.patch.program)
        voice = tone.voice
        if isinstance(voice, FmVoice):
            return voice._replace(
                operators=voice.operators[: voice.operator_count], pitch=voice.pitch * note.patch.drum
            )
        return voice, None if voice.rom else waves.get(voice.wave)

    return instrument


def _starts(song: Song) -> Counter[tuple[int, int, int, int, object]]:
    us, instrument = song.timeline.us, _instrument(song)
    return Counter((us(note.tick), note.channel, note.key, note.velocity, instrument(note)) for note in song.notes)


def _ends(song: Song) -> Counter[tuple[int, int, int, int, object]]:
    """Apart from the starts, since MIDI does not say which of two overlapping notes of one key ends first."""
    us = song.timeline.us
    return Counter((us(note.end), note.channel, note.key, 0, None) for note in song.notes)


def _series(song: Song) -> dict[tuple[int, int, int], dict[int, int]]:
    series: dict[tuple[int, int, int], dict[int, int]] = defaultdict(dict)
    for tick, channel, kind, value, stream in song.controls:
        series[channel, kind, stream][song.timeline.us(tick)] = value
    return series


_FACTS: dict[str, Callable[[Song], object]] = {
    "streams": lambda song: {wave[:5] for wave in song.streams},
    "user waveforms": lambda song: {wave[:3] for wave in song.bank.waveforms},
    "channel status": lambda song: song.status,
    "phrase list": lambda song: song.sections,
    "MIP message": lambda song: song.mip,
    "mode": lambda song: song.mode if song.format == "ma3" else None,
    "start or stop point": lambda song: None if song.format == "midi" else tuple(map(song.timeline.us, song.span)),
}
