"""The road from a song to verified bytes.

    edit -> interpret -> arrange -> quantise -> fit -> level -> write -> verify
            `------------ smaf_rules.fit ---------'

Levelling plays the song, so it needs the final notes. It changes only volumes, which leaves the rules' work standing.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from smaf_author.inputs import sources
from smaf_author.pipeline.edit_stage import edited
from smaf_author.pipeline.idle_flags import idle_flags
from smaf_author.pipeline.ignoring import blame_ignored_rule
from smaf_author.pipeline.refusal import refuse_if_unfit
from smaf_author.pipeline.result import Conversion
from smaf_author.request.options import Request
from smaf_author.request.progress import SILENT, Progress
from smaf_author.request.target_choice import check_for_target, with_audio_codec
from smaf_author.verification.against_source import check_source
from smaf_author.verification.as_bytes import check_bytes, read_back
from smaf_author.verification.as_events import check_events
from smaf_formats import codec
from smaf_formats.editing.file_sets import file_parts, together
from smaf_formats.editing.loops import introduction_and_loop
from smaf_formats.editing.volume import at_level, top_level
from smaf_formats.errors import EncodeError, FitError, VerificationError
from smaf_formats.model.song import Song
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding
from smaf_rules.engine.fitting import Fitted, fit, run_stages
from smaf_rules.engine.ledger import account
from smaf_rules.engine.settings import Settings
from smaf_synth.voices.finder import UserVoices

if TYPE_CHECKING:
    from smaf_author.sound.rendering import Rendering

_SILENT_PEAK = 1e-4
_Checks = tuple[tuple[str, str], ...]


class Prepared(NamedTuple):
    """A song as the rules leave it. Linting ends here."""

    edited: Song
    fitted: Fitted
    settings: Settings
    voices: UserVoices


def prepare(source: Song, target: Target, request: Request) -> Prepared:
    target = with_audio_codec(target, request, source)
    check_for_target(request, target)
    settings = request.settings
    song = edited(source, request.edits, target, settings)
    voices = sources.read_user_voices(request)
    has_its_voices = target.shares_format(origin_of(song)) and not request.edits.programs
    embeds = request.embed_voices or not (target.module.has_built_in_voices or has_its_voices)
    if request.voices or embeds:
        from smaf_author.pipeline import embedding

        if request.voices:
            song = embedding.with_user_voices(song, voices.chosen, target)
        if embeds:
            settings = settings._replace(embed=partial(embedding.with_built_in_voices, target=target))
    return Prepared(song, fit(song, target, settings, source), settings._replace(embed=None), voices)


class Converter:
    """One conversion. It remembers the last render, so that levelling, verification and a preview can share it."""

    def __init__(self, source: Song, target: Target, request: Request, progress: Progress = SILENT) -> None:
        self.source, self.target, self.request = source, with_audio_codec(target, request, source), request
        progress.step("Fitting")
        self.prepared = prepare(source, target, request)
        self.fitted = self.prepared.fitted
        self.pieces: list[Song] = []
        """Once it has run: the song, or its introduction and its loop where those are files of their own."""
        self.keep_audio = False
        self._progress = progress
        self._written: tuple[Song, list[bytes], list[Song]] | None = None
        self._rendering: Rendering | None = None

    def _write(self, song: Song) -> tuple[list[bytes], list[Song]]:
        """The files, and what they read back as."""
        if self._written is None or self._written[0] is not song:
            self._progress.step("Writing")
            files = codec.write_files(song, self.target, self.prepared.settings.compress)
            self._written = (song, files, list(map(read_back, files)))
        return self._written[1:]

    def written(self, song: Song) -> Song:
        return together(self._write(song)[1], self.target.format)

    def render(self, song: Song) -> "Rendering":
        """Play what a song's bytes read back as."""
        return self._play(self.written(song))

    def _try_out(self, song: Song) -> "Rendering":
        """A file that states all that its song has need not be written for each level that is tried."""
        states_all = self.target.format.keeps_banks and self.target.format.has_mode
        return self._play(song) if states_all else self.render(song)

    def _play(self, song: Song) -> "Rendering":
        from smaf_author.sound.rendering import Keep, render_song, rescaled
        from smaf_synth.performance import perform

        last = self._rendering
        if last and last.song == song:
            return last
        performance = perform(song, self.target, user=self.prepared.voices)
        last = last and rescaled(last, song, performance)
        self._rendering = None  # So that its samples are freed before the next are made.
        keep = Keep(audio=self.keep_audio, histogram=self.request.loud)
        self._rendering = last or render_song(song, performance, self._progress, keep)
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
        refuse_if_unfit(self.fitted, self.prepared.edited, self.request.strict)
        song = self._within_size(self._levelled(self.fitted.song))
        findings = list(self.fitted.findings)
        self.pieces = self._as_pieces(song, findings)
        checks = self._verify(findings) if self.request.verify else ()
        self._refuse_silence()
        *introduction, files = (tuple(self._write(piece)[0]) for piece in self.pieces)
        counts = self.fitted.ledger.counts
        return Conversion(
            files=files,
            target=self.target.name,
            song=replace(song, format=self.target.format.name),  # To whoever takes it on, it comes from that format.
            findings=tuple(findings),
            source_notes=counts.source,
            kept_notes=counts.kept,
            volume=top_level(song, self.target) if self.target.is_device else self.request.volume,
            checks=checks,
            intro_files=introduction[0] if introduction else (),
            changed_notes=counts.changed,
            dropped_notes=counts.dropped,
            never_played_notes=counts.never_played,
            remarks=tuple(idle_flags(self.source, self.target, self.request, self.prepared.voices)),
        )

    def _levelled(self, song: Song) -> Song:
        from smaf_author.pipeline import levelling

        request, target = self.request, self.target
        if request.volume is not None:
            return at_level(song, target, request.volume)
        # The author of a finished ringtone may have set its volume by ear, on a handset.
        is_changed = request.embed_voices or request.voices or request.loud or request.edits.gains_db
        keeps_own = not is_changed and target.shares_format(origin_of(self.source))
        if keeps_own or not target.is_device or "level" in request.settings.ignore:
            return song
        return levelling.levelled(song, target, self._try_out, request.loud)

    def _within_size(self, song: Song) -> Song:
        """New volumes can take a few more bytes."""
        edited_song, _, settings, _ = self.prepared
        limit_bytes = settings.size_limit_bytes(self.target)
        if not limit_bytes or max(map(len, self._write(song)[0])) <= limit_bytes:
            return song
        smaller, more, _ = run_stages(song, self.target, settings, self.source, again=True)
        if smaller != song:
            claims = self.fitted.claims + [claim for claim in more if claim.finding.rule == "size"]
            ledger, findings = account(edited_song, origin_of(edited_song), smaller, self.target, claims, settings)
            self.fitted = Fitted(smaller, findings, ledger, claims, self.fitted.seen)
            refuse_if_unfit(self.fitted, edited_song, self.request.strict)
        return smaller

    def _as_pieces(self, song: Song, findings: list[Finding]) -> list[Song]:
        """They are cut from the levelled song, so that both have one level and one arrangement."""
        if song.loop is None or self.target.format.has_loop:
            return [song]
        pieces = []
        for piece in introduction_and_loop(song):
            fitted = fit(piece, self.target, self.prepared.settings, self.source, again=True)
            refuse_if_unfit(fitted, piece, self.request.strict)
            findings += [finding for finding in fitted.findings if finding.audible]
            pieces.append(fitted.song)
        return pieces

    def _refuse_silence(self) -> None:
        """The last render is that of the result, or of the same notes at another level."""
        # As MIDI, the notes that started a ringtone's recordings still show a sequencer where they belong.
        is_transcript = not self.target.is_device and bool(self.source.streams or self.source.bank.tones)
        if self._rendering and self._rendering.peak < _SILENT_PEAK and not is_transcript and self.request.volume != 0:
            raise FitError("the result would be silent; raise the song's volumes, or choose another part of it")

    def _verify(self, findings: list[Finding]) -> _Checks:
        self._progress.step("Verifying")
        verdict = check_source(self.prepared.edited, self.fitted.ledger)
        steps = zip(*(self._verify_piece(piece, findings) for piece in self.pieces), strict=True)
        texts = [verdict, *("; ".join(filter(None, step)) for step in steps)]
        return tuple(
            (name, text) for name, text in zip(("source", "bytes", "events", "sound"), texts, strict=True) if text
        )

    def _verify_piece(self, song: Song, findings: list[Finding]) -> tuple[str, str, str]:
        from smaf_author.pipeline import levelling
        from smaf_author.verification.as_sound import check_sound

        target, settings = self.target, self.prepared.settings
        files, written = self._write(song)
        parts = file_parts(song, target.format)
        for part in written:
            check_bytes(part, target, settings)
        held = "sizes and CRC hold" if written[0].origin.crc_ok else "sizes hold"
        as_bytes = f"{sum(map(len, files)):,} bytes read back; {held}, and linting gives no error"
        as_events = "; ".join(check_events(part, read, target) for part, read in zip(parts, written, strict=True))
        if self.request.volume == 0:
            return as_bytes, as_events, ""
        rendering = self.render(song)
        sound, heard = check_sound(together(parts, target.format), target, rendering, self.prepared.voices)
        if target.is_device:
            heard += levelling.findings(rendering, self.request.loud)
            findings += [finding for finding in heard if finding.rule not in settings.ignore]
        return as_bytes, as_events, f"{sound}, with a peak of {levelling.decibels(rendering.peak):.1f} dB"
