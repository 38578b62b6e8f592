"""The road from a song to verified bytes.

    edit -> interpret -> arrange -> quantise -> fit -> level -> write -> verify
            `------------ smaf_rules.fit ---------'

Levelling plays the song, so it needs the final notes. It changes only volumes, which leaves the rules' work standing.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from smaf_author.files import sources
from smaf_author.pipeline.edit_stage import edited
from smaf_author.pipeline.ignoring import blame_ignored_rule
from smaf_author.pipeline.options import Request
from smaf_author.pipeline.result import Conversion
from smaf_author.pipeline.target_choice import check_for_target
from smaf_author.progress import SILENT, Progress
from smaf_author.verification.as_bytes import check_bytes, read_back
from smaf_author.verification.as_events import check_events
from smaf_formats import codec
from smaf_formats.editing.file_sets import file_parts, together
from smaf_formats.editing.volume import at_level, top_level
from smaf_formats.errors import EncodeError, FitError, VerificationError
from smaf_formats.model.song import Severity, Song
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding
from smaf_rules.engine.fitting import fit
from smaf_rules.engine.settings import Settings
from smaf_synth.voices.finder import UserVoices

if TYPE_CHECKING:
    from smaf_author.sound.rendering import Rendering


class Prepared(NamedTuple):
    """A song as the rules leave it. Linting ends here."""

    song: Song
    findings: list[Finding]
    settings: Settings
    voices: UserVoices
    edited: Song


def prepare(source: Song, target: Target, request: Request) -> Prepared:
    check_for_target(request, target)
    settings = request.settings
    song = edited(source, request.edits, target, settings)
    voices = sources.read_user_voices(request)
    if request.voices or request.embed_voices:
        from smaf_author.pipeline import embedding

        if request.voices:
            song = embedding.with_user_voices(song, voices.chosen, target)
        if request.embed_voices:
            settings = settings._replace(embed=partial(embedding.with_built_in_voices, target=target))
    fitted, findings = fit(song, target, settings, source)
    return Prepared(fitted, findings, settings._replace(embed=None), voices, song)


class Converter:
    """One conversion. It remembers the last render, so that levelling, verification and a preview can share it."""

    def __init__(self, source: Song, target: Target, request: Request, progress: Progress = SILENT) -> None:
        self.source, self.target, self.request = source, target, request
        self.prepared = prepare(source, target, request)
        self.keep_audio = False
        self._progress = progress
        self._written: tuple[Song, list[bytes], list[Song]] | None = None
        self._rendering: Rendering | None = None

    def _write(self, song: Song) -> tuple[list[bytes], list[Song]]:
        """The files, and what they read back as."""
        if self._written is None or self._written[0] is not song:
            files = codec.write_files(song, self.target, self.prepared.settings.compress)
            self._written = (song, files, list(map(read_back, files)))
        return self._written[1:]

    def written(self, song: Song) -> Song:
        return together(self._write(song)[1], self.target.format)

    def render(self, song: Song) -> "Rendering":
        """Play what a song's bytes read back as."""
        from smaf_author.sound.rendering import Keep, render_song, rescaled
        from smaf_synth.performance import perform

        written, last = self.written(song), self._rendering
        if last and last.song == written:
            return last
        performance = perform(written, self.target, user=self.prepared.voices)
        last = last and rescaled(last, written, performance)
        self._rendering = None  # So that its samples are freed before the next are made.
        keep = Keep(audio=self.keep_audio, histogram=self.request.loud)
        self._rendering = last or render_song(written, performance, self._progress, keep)
        return self._rendering

    def run(self) -> Conversion:
        try:
            return self._run()
        except (EncodeError, VerificationError):
            if self.request.settings.ignore:
                blame_ignored_rule(self.request.settings.ignore, self.target, self._run_ignoring)
            raise

    def _run_ignoring(self, rules: frozenset[str]) -> Conversion:
        request = self.request._replace(settings=self.request.settings._replace(ignore=rules), strict=False)
        return Converter(self.source, self.target, request)._run()

    def _run(self) -> Conversion:
        song, findings, settings, _, edited_song = self.prepared
        findings = list(findings)
        _refuse_if_unfit(findings, self.request.strict)
        song = self._levelled(song)
        limit_bytes = settings.size_limit_bytes(self.target)
        if limit_bytes and max(map(len, self._write(song)[0])) > limit_bytes:  # New volumes can take a few more bytes.
            song, more = fit(song, self.target, settings, self.source, again=True)
            findings += [finding for finding in more if finding.rule == "size"]
            _refuse_if_unfit(findings, self.request.strict)
        checks = self._verify(song, findings) if self.request.verify else ()
        return Conversion(
            files=tuple(self._write(song)[0]),
            target=self.target.name,
            song=replace(song, format=self.target.format.name),  # To whoever takes it on, it comes from that format.
            findings=tuple(findings),
            source_notes=len(edited_song.notes),
            kept_notes=len({note.id for note in song.notes}),
            volume=top_level(song, self.target) if self.target.is_device else self.request.volume,
            checks=checks,
        )

    def _levelled(self, song: Song) -> Song:
        from smaf_author.pipeline import levelling

        request, target = self.request, self.target
        if request.volume is not None:
            return at_level(song, target, request.volume)
        # The author of a finished ringtone may have set its volume by ear, on a handset.
        is_unchanged = not (request.embed_voices or request.voices or request.loud)
        keeps_own = is_unchanged and target.shares_format(origin_of(self.source))
        if keeps_own or not target.is_device or "level" in request.settings.ignore:
            return song
        return levelling.levelled(song, target, self.render, request.loud)

    def _verify(self, song: Song, findings: list[Finding]) -> tuple[tuple[str, str], ...]:
        from smaf_author.pipeline import levelling
        from smaf_author.verification.as_sound import check_sound

        target, settings = self.target, self.prepared.settings
        files, written = self._write(song)
        parts = file_parts(song, target.format)
        for part in written:
            check_bytes(part, target, settings)
        events = [check_events(part, read, target) for part, read in zip(parts, written, strict=True)]
        rendering = self.render(song)
        sound, heard = check_sound(together(parts, target.format), target, rendering, self.prepared.voices)
        if target.is_device:
            heard += levelling.findings(rendering, self.request.loud)
            findings += [finding for finding in heard if finding.rule not in settings.ignore]
        held = "sizes and CRC hold" if written[0].origin.crc_ok else "sizes hold"
        return (
            ("bytes", f"{sum(map(len, files)):,} bytes read back; {held}, and linting gives no error"),
            ("events", "; ".join(events)),
            ("sound", f"{sound}, with a peak of {levelling.decibels(rendering.peak):.1f} dB"),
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
