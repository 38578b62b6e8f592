"""The sound of a ringtone, or of a song once it is converted."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from smaf_author import loudness, sources
from smaf_author.api import lint_target
from smaf_author.conversion import Conversion, Converter
from smaf_author.edits import edited
from smaf_author.hearing import hear, play
from smaf_author.options import Request, check_for_target
from smaf_author.progress import SILENT, Progress
from smaf_formats.editing import at_level
from smaf_formats.errors import FitError, OptionError
from smaf_formats.events import SECTION_NAMES, Span
from smaf_formats.parts import together
from smaf_formats.song import Song
from smaf_formats.targets import MA3, MA3_SMF, MIDI, PHRASE_FILES, PLAYERS, TARGETS, Target
from smaf_formats.tones import Bank
from smaf_rules.findings import Finding, Locator
from smaf_rules.fitting import flaw_findings
from smaf_rules.play_range import marked_span, sections_of
from smaf_synth import chip
from smaf_synth.performance import perform
from smaf_synth.player import Player, Samples

RATES_HZ = range(4000, 192_001)
_MAX_LOOPS = 100


class Sound(NamedTuple):
    blocks: Callable[[], Iterator[Samples]]
    """Plays it once, at the chip's rate."""
    findings: Sequence[Finding]
    label: str

    def stream(self, rate_hz: int, loops: int) -> Iterator[Samples]:
        if rate_hz not in RATES_HZ:
            raise OptionError(f"--rate is {rate_hz}; give a value from {RATES_HZ[0]:,} to {RATES_HZ[-1]:,}")
        if not 1 <= loops <= _MAX_LOOPS:
            raise OptionError(f"--loops is {loops}; give a value from 1 to {_MAX_LOOPS}")
        blocks = chain.from_iterable(self.blocks() for _ in range(loops))
        return blocks if rate_hz == chip.RATE_HZ else _resampled(blocks, rate_hz)


def _resampled(blocks: Iterator[Samples], rate_hz: int) -> Iterator[Samples]:
    import soxr

    resampler = soxr.ResampleStream(chip.RATE_HZ, rate_hz, 2)
    for block in blocks:
        yield resampler.resample_chunk(block)
    yield resampler.resample_chunk(np.zeros((0, 2), np.float32), last=True)


def sound_of(
    songs: Sequence[Song],
    target: Target | None,
    request: Request,
    unconverted: bool = False,
    section: str | None = None,
    progress: Progress = SILENT,
) -> Sound:
    """A ringtone plays as it is, unless another target or an edit is asked for. Anything else is converted first."""
    if len(songs) > 1 and (len(songs) > PHRASE_FILES or any(song.format != "phrase" for song in songs)):
        raise OptionError("only a set of up to four SMAF/Phrase files plays together; preview these one at a time")
    song = together(songs)
    if unconverted and target is MA3_SMF and song.format in ("midi", target.name):
        song = replace(song, format=target.name)  # The chip's own player takes any MIDI file as it is.
    elif unconverted and target and target.name != song.format:
        raise OptionError(f"--source plays the song unconverted, which {target.name} cannot; leave out --to")
    is_ringtone = song.format not in ("midi", "audio")
    if unconverted or (is_ringtone and target in (None, TARGETS.get(song.format)) and not request.changes_song):
        return _as_it_is(song, request, section, progress)
    converter = Converter(song, target or lint_target(None, song), request._replace(verify=False), progress)
    converter.keep_audio = section is None
    return sound_of_conversion(converter, converter.run(), section, progress)


def sound_of_conversion(converter: Converter, conversion: Conversion, section: str | None, progress: Progress) -> Sound:
    label = converter.target.label
    if converter.target is MIDI:
        return Sound(
            _normalised(converter.written(conversion.song), converter.prepared.bank, None, progress), (), label
        )
    if section is not None:
        if converter.target is not MA3:
            raise OptionError(f"{label} has no sections; use --section with --to ma3")
        written = converter.written(conversion.song)
        return Sound(
            _streamed(written, converter.prepared.bank, _section(written, section), progress),
            conversion.findings,
            label,
        )
    hearing = converter.hear(conversion.song)
    return Sound(lambda: hearing.blocks(progress), conversion.findings, label)


def _as_it_is(song: Song, request: Request, section: str | None, progress: Progress) -> Sound:
    player = PLAYERS[song.format]
    check_for_target(request, player)
    findings = flaw_findings(song, player, request.settings, Locator(song))
    if request.changes_song:
        song = edited(song, request.edits, MA3 if song.format == "audio" else MIDI, request.settings)
    if not song.notes:
        raise FitError("the song has no notes, so there is nothing to play; 'smaf-author inspect' shows what it holds")
    if request.settings.mode != "auto":
        song = replace(song, mode=request.settings.mode)
    if song.format == "ma3-smf":  # Its player sends a set-up bar all at once.
        song = replace(song, play=Span(marked_span(song).start, song.end))
    if request.volume is not None:
        song = at_level(song, request.volume)
    bank = sources.read_bank(request.voices) if request.voices else None
    span = None if section is None else _section(song, section)
    return Sound((_normalised if player is MIDI else _streamed)(song, bank, span, progress), findings, player.label)


def _streamed(song: Song, bank: Bank | None, span: Span | None, progress: Progress) -> Callable[[], Iterator[Samples]]:
    performance = perform(song, span, bank)
    return lambda: play(Player(performance), progress)


def _normalised(
    song: Song, bank: Bank | None, span: Span | None, progress: Progress
) -> Callable[[], Iterator[Samples]]:
    """A plain MIDI file has no level of its own, so it is turned down if it would clip."""
    hearing = hear(song, bank, progress, keep_audio=True, span=span)
    quieter = replace(hearing, gain=loudness.CEILING / max(loudness.CEILING, hearing.peak))
    return lambda: quieter.blocks(progress)


def _section(song: Song, name: str) -> Span:
    """As the SMAF/MA-3 guideline's Table 13 has it, a section is cut to the start and stop points."""
    sections = {section.tag: section for section in sections_of(song)}
    tags = {spelling.lower(): tag for tag, full in SECTION_NAMES.items() for spelling in (tag, tag[1], full)}
    section = sections.get(tags.get(name.lower(), ""))
    span = section and Span(max(section.start, song.span.start), min(section.end, song.span.end))
    if not span or span.start >= span.end:
        advice = f"choose from {', '.join(sections)}" if sections else "it has no phrase list"
        raise OptionError(f"the song has no section '{name}' that plays; {advice}")
    return span
