"""The road from a song to verified bytes: edit, fit, level, write, read back."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from smaf_author import sources
from smaf_author.edits import edited
from smaf_author.options import Request, check_for_target
from smaf_author.progress import SILENT, Progress
from smaf_author.verification.as_bytes import check_bytes, read_back
from smaf_author.verification.as_events import check_events
from smaf_formats import codec
from smaf_formats.editing import at_level, level_kind, top_level
from smaf_formats.errors import FitError, OptionError
from smaf_formats.events import GLOBAL, Control, Ctl
from smaf_formats.parts import phrase_files, together
from smaf_formats.song import Severity, Song
from smaf_formats.targets import Target
from smaf_formats.tones import Bank
from smaf_rules.findings import Finding
from smaf_rules.fitting import fit
from smaf_rules.rule import Settings

if TYPE_CHECKING:
    from smaf_author.hearing import Hearing


@dataclass(frozen=True)
class Conversion:
    """The result of `convert`."""

    files: tuple[bytes, ...] = field(repr=False)
    """The ringtone. There are several only with `split`."""
    target: str
    song: Song = field(repr=False)
    """As it was fitted to the target."""
    findings: tuple[Finding, ...] = field(repr=False)
    source_notes: int
    """Counted after the edits, so an excerpt can keep all its notes."""
    kept_notes: int
    volume: int | None
    checks: tuple[tuple[str, str], ...]
    """Each step of verification with what it found. Empty if verification was turned off."""
    paths: tuple[Path, ...] = ()

    @property
    def data(self) -> bytes:
        """The ringtone, where it is one file."""
        if len(self.files) > 1:
            raise OptionError(f"this conversion has {len(self.files)} files; use its 'files'")
        return self.files[0]

    @property
    def verified(self) -> bool:
        return bool(self.checks)


class Prepared(NamedTuple):
    """A song as the rules leave it. Linting ends here."""

    song: Song
    findings: list[Finding]
    settings: Settings
    bank: Bank | None
    edited: Song


def prepare(source: Song, target: Target, request: Request) -> Prepared:
    check_for_target(request, target)
    settings = request.settings
    song = edited(source, request.edits, target, settings)
    bank = sources.read_bank(request.voices) if request.voices else None
    if bank or request.embed_voices:
        from smaf_author import embedding

        if bank:
            song = embedding.with_user_voices(song, bank, target)
        if request.embed_voices:
            settings = settings._replace(embed=partial(embedding.with_built_in_voices, target=target))
    fitted, findings = fit(song, target, settings, source)
    return Prepared(fitted, findings, settings._replace(embed=None), bank, song)


class Converter:
    """One conversion. It remembers the last render, so that levelling, verification and a preview can share it."""

    def __init__(self, source: Song, target: Target, request: Request, progress: Progress = SILENT) -> None:
        self.source, self.target, self.request = source, target, request
        self.prepared = prepare(source, target, request)
        self.keep_audio = False
        self._progress = progress
        self._written: tuple[Song, list[bytes], list[Song]] | None = None
        self._hearing: Hearing | None = None

    def _write(self, song: Song) -> tuple[list[bytes], list[Song]]:
        """The files, and what they read back as."""
        if self._written is None or self._written[0] is not song:
            files = codec.write_files(song, self.prepared.settings.compress)
            self._written = (song, files, list(map(read_back, files)))
        return self._written[1:]

    def written(self, song: Song) -> Song:
        return together(self._write(song)[1])

    def hear(self, song: Song) -> "Hearing":
        """Play what a song's bytes read back as."""
        from smaf_author.hearing import hear

        written = self.written(song)
        if self._hearing is None or self._hearing.song != written:
            self._hearing = hear(written, self.prepared.bank, self._progress, self._hearing, self.keep_audio)
        return self._hearing

    def run(self) -> Conversion:
        song, findings, settings, _, edited_song = self.prepared
        findings = list(findings)
        _refuse_if_unfit(findings, self.request.strict)
        song = self._levelled(song)
        budget = None if "size" in settings.ignore else settings.max_size_bytes
        if budget and max(map(len, self._write(song)[0])) > budget:  # The new volumes can take a few more bytes.
            song, more = fit(song, self.target, settings, self.source)
            findings += [finding for finding in more if finding.rule == "size"]
            _refuse_if_unfit(findings, self.request.strict)
        checks = self._verify(song, findings) if self.request.verify else ()
        return Conversion(
            files=tuple(self._write(song)[0]),
            target=self.target.name,
            song=song,
            findings=tuple(findings),
            source_notes=len(edited_song.notes),
            kept_notes=len({note.id for note in song.notes}),
            volume=top_level(song) if self.target.name != "midi" else self.request.volume,
            checks=checks,
        )

    def _levelled(self, song: Song) -> Song:
        from smaf_author import loudness

        volume = self.request.volume
        if volume is not None:
            if level_kind(song) is Ctl.MASTER_VOLUME and not top_level(song):
                song = song.with_controls([Control(0, GLOBAL, Ctl.MASTER_VOLUME, 127), *song.controls])
            return at_level(song, volume)
        # The author of a finished ringtone may have set its volume by ear, on a handset.
        keeps_own = self.source.format == self.target.name and not self.request.embed_voices and not self.request.voices
        if self.target.name == "midi" or keeps_own or "level" in self.prepared.settings.ignore:
            return song
        return loudness.levelled(song, self.hear)

    def _verify(self, song: Song, findings: list[Finding]) -> tuple[tuple[str, str], ...]:
        from smaf_author import loudness
        from smaf_author.verification.as_sound import check_sound

        settings = self.prepared.settings
        files, written = self._write(song)
        parts = phrase_files(song) if self.target.name == "phrase" else [song]
        for part in written:
            check_bytes(part, self.target, settings)
        events = [check_events(*pair) for pair in zip(parts, written, strict=True)]
        hearing = self.hear(song)
        sound, heard = check_sound(together(parts), hearing, self.prepared.bank)
        if self.target.name != "midi":
            heard += loudness.findings(hearing)
            findings += [finding for finding in heard if finding.rule not in settings.ignore]
        held = "sizes and CRC hold" if written[0].origin.crc_ok else "sizes hold"
        return (
            ("bytes", f"{sum(map(len, files)):,} bytes read back; {held}, and linting gives no error"),
            ("events", "; ".join(events)),
            ("sound", f"{sound}, with a peak of {loudness.decibels(hearing.peak):.1f} dB"),
        )


def _refuse_if_unfit(findings: list[Finding], strict: bool) -> None:
    for finding in findings:
        if finding.severity is Severity.ERROR and finding.fix is None:
            advice = "raise --max-size" if finding.rule == "size" else "'smaf-author lint' tells more"
            raise FitError(f"{finding.message} ({finding.rule}); {advice}")
    if strict and (audible := [finding for finding in findings if finding.audible]):
        first, rules = audible[0], ", ".join(dict.fromkeys(finding.rule for finding in audible))
        raise FitError(
            f"--strict allows no audible fix, and {first.message} ({rules}); change the song or drop --strict"
        )
