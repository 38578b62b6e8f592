"""When a fitted song is not to be written."""

from smaf_author.pipeline.result import Prepared
from smaf_formats.errors import FitError
from smaf_formats.model.song import Severity, Song
from smaf_formats.targets.table import names_where
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding
from smaf_rules.fitting.passes import Fitted

_SILENT_PEAK = 1e-4


def refuse_if_unfit(fitted: Fitted, source: Song, target: Target, strict: bool) -> None:
    if _is_recording(source) and not target.format.streams:
        targets = " or ".join(names_where(lambda each: each.format.streams))
        raise FitError(
            "the ringtone is only a recording, which this target cannot hold; "
            f"'smaf-author preview' saves its sound, and --to {targets} keeps it"
        )
    for finding in fitted.findings:
        if finding.severity is Severity.ERROR and finding.fix is None:
            raise FitError(f"{finding.message} ({finding.rule}); {_advice(finding, source)}")
    if not fitted.ledger.counts.kept:
        raise FitError(
            "the song has no notes that would play, so the result would be silent; 'smaf-author lint' tells more"
        )
    if strict:
        refuse_audible_changes(fitted)


def _is_recording(song: Song) -> bool:
    numbers = {wave.id for wave in song.streams}
    return bool(song.notes) and all(note.stream_id in numbers for note in song.notes)


def refuse_if_silent(peak: float, prepared: Prepared) -> None:
    source = prepared.source
    # As MIDI, drums that only the ringtone's own tones can sound still show a sequencer where they belong.
    if peak >= _SILENT_PEAK or (not prepared.target.is_device and source.bank.tones):
        return
    if prepared.edited.origin.font and prepared.fitted.song.notes:  # Its font has only what can be heard.
        return
    if _is_recording(prepared.edited):
        raise FitError("the recording is silent; check that it is the file you meant, or choose another part of it")
    if source.streams and not prepared.fitted.song.streams:
        raise FitError("without its recordings the result would be silent; 'smaf-author preview' saves the sound")
    raise FitError("the result would be silent; raise the song's volumes, or choose another part of it")


def _advice(finding: Finding, source: Song) -> str:
    if finding.rule == "size":
        return "raise --max-size"
    if finding.rule == "duration" and source.streams:
        return "it holds recorded sound, which 'smaf-author inspect --extract' saves"
    return "'smaf-author lint' tells more"


def refuse_audible_changes(fitted: Fitted) -> None:
    """The ledger also knows the changes of steps whose findings `--ignore` hides."""
    audible = [finding for finding in fitted.findings if finding.audible]
    rules = [finding.rule for finding in audible] + [entry.rule or "no rule" for entry in fitted.ledger.audible]
    if rules:
        what = audible[0].message if audible else "a note would sound otherwise"
        named = ", ".join(dict.fromkeys(rules))
        raise FitError(f"--strict allows no audible fix, and {what} ({named}); change the song or drop --strict")
