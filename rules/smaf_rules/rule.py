"""What a rule is, and what it is given to work with."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from smaf_formats.events import Control, Note
from smaf_formats.general_midi import instrument_name
from smaf_formats.song import Flaw, Severity, Song
from smaf_formats.targets import DEVICES, Target
from smaf_rules.findings import Finding, Locator

ERROR, WARNING, NOTE = Severity.ERROR, Severity.WARNING, Severity.NOTE
EVERY_TARGET = (*DEVICES, "midi")


class Settings(NamedTuple):
    mode: str = "auto"
    ignore: frozenset[str] = frozenset()
    enable: frozenset[str] = frozenset()
    keep_timing: bool = False
    pack_channels: bool = False
    phrase_files: int = 1
    max_size_bytes: int | None = None
    compress: bool = False
    embed: Callable[[Song], Song] | None = None
    """Gives notes their tones, once their banks are settled. The voices belong to the synth, which rules cannot see."""


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Severity
    """The usual one. The documentation says where a finding has another."""
    targets: tuple[str, ...]
    apply: Callable[[Song, "Context"], Song]
    optional_for: tuple[str, ...]
    """The other targets, for which `--enable` turns it on."""

    @property
    def documentation(self) -> str:
        return inspect.cleandoc(self.apply.__doc__ or "")

    @property
    def summary(self) -> str:
        return self.documentation.partition("\n")[0]

    def applies(self, target: Target, settings: Settings) -> bool:
        wanted = target.name in self.targets or (self.name in settings.enable and target.name in self.optional_for)
        return wanted and self.name not in settings.ignore


def rule(
    name: str, severity: Severity, targets: tuple[str, ...] = DEVICES, optional_for: tuple[str, ...] = EVERY_TARGET
) -> Callable[[Callable[[Song, "Context"], Song]], Rule]:
    """Make a rule of a function that reports what it finds and returns the mended song. Its docstring is its manual."""
    return lambda apply: Rule(name, severity, targets, apply, optional_for)


class Context:
    def __init__(self, target: Target, settings: Settings, locator: Locator, current: Rule, song: Song) -> None:
        self.target = target
        self.settings = settings
        self.locator = locator
        self.findings: list[Finding] = []
        self._rule = current
        self._song = song

    @cached_property
    def _first_notes(self) -> dict[int | None, Note]:
        return {note.channel: note for note in reversed(self._song.notes)}

    @property
    def finished(self) -> bool:
        """Whether the song is in the target's own format already, so that its author's choices stand."""
        return self._song.format == self.target.name

    def report(
        self,
        message: str,
        fix: str | None = None,
        *,
        severity: Severity | None = None,
        audible: bool = False,
        ticks: Sequence[int] = (),
        notes: Sequence[Note] = (),
        channel: int | None = None,
        offset: int | None = None,
    ) -> None:
        """One finding, at some ticks or some notes of the song as the rule was given it. The message is the first's."""
        locator = self.locator
        instrument = None
        if notes:
            originals = [locator.original(note) for note in notes]
            source_ticks = [note.tick for note in originals]
            channel, instrument = originals[0].channel, instrument_name(originals[0].patch)
        else:
            source_ticks = [locator.source_tick(self._song, tick) for tick in ticks]
            channel = None if channel is None or channel < 0 else channel
            if channel in self._first_notes:
                original = locator.original(self._first_notes[channel])
                channel, instrument = original.channel, instrument_name(original.patch)
        places = tuple(map(locator.place, source_ticks))
        time_ms, position = places[0] if places else (None, None)
        self.findings.append(
            Finding(
                self._rule.name,
                severity or self._rule.severity,
                message,
                time_ms,
                position,
                None if channel is None else channel + 1,
                offset,
                max(1, len(places)),
                fix,
                audible,
                instrument,
                places,
            )
        )

    def report_notes(
        self,
        notes: Iterable[Note],
        describe: str | Callable[[Note], str],
        fix: str | None = None,
        *,
        severity: Severity | None = None,
        audible: bool = False,
    ) -> None:
        """One finding for each channel."""
        by_channel: dict[int, list[Note]] = defaultdict(list)
        for note in sorted(notes, key=lambda note: note.tick):
            by_channel[self.locator.original(note).channel].append(note)
        for group in by_channel.values():
            message = describe if isinstance(describe, str) else describe(group[0])
            self.report(message, fix, severity=severity, audible=audible, notes=group)

    def report_controls(
        self,
        controls: Iterable[Control],
        describe: str | Callable[[Control], str],
        fix: str | None = None,
        *,
        severity: Severity | None = None,
        audible: bool = False,
    ) -> None:
        """One finding for each channel and kind."""
        groups: dict[tuple[int, int], list[Control]] = defaultdict(list)
        for control in controls:
            groups[control.channel, control.kind].append(control)
        for (channel, _), group in groups.items():
            ticks = [control.tick for control in group]
            message = describe if isinstance(describe, str) else describe(group[0])
            self.report(message, fix, severity=severity, audible=audible, ticks=ticks, channel=channel)

    def relay(self, flaw: Flaw) -> None:
        """Report what a reader met."""
        self.report(
            flaw.message,
            flaw.fix,
            severity=flaw.severity,
            audible=flaw.audible,
            ticks=() if flaw.tick is None else (flaw.tick,),
            channel=flaw.channel,
            offset=flaw.offset,
        )


def without(song: Song, notes: Iterable[Note]) -> Song:
    """The song less these very notes; equal ones stay."""
    gone = set(map(id, notes))
    return song.with_notes(note for note in song.notes if id(note) not in gone) if gone else song


def without_controls(song: Song, controls: Iterable[Control]) -> Song:
    gone = set(map(id, controls))
    return song.with_controls(control for control in song.controls if id(control) not in gone) if gone else song


def with_ends(song: Song, ends: dict[int, int]) -> Song:
    """With new ends for the notes at these indices. A note left with no length is dropped."""
    if not ends:
        return song
    notes = [note.ending(ends[index]) if index in ends else note for index, note in enumerate(song.notes)]
    return song.with_notes(note for index, note in enumerate(notes) if note.length > 0 or index not in ends)
