"""`smaf-author convert`."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from smaf_author.cli import findings, flags, terminal
from smaf_author.cli.terminal import say, styled
from smaf_author.files import batch
from smaf_author.files.batch import Job, Outcome
from smaf_author.files.outputs import Destination, stem_of
from smaf_author.pipeline.options import Request
from smaf_author.pipeline.target_choice import check_for_target, output_target
from smaf_formats.display import counted
from smaf_formats.errors import InputError, OptionError
from smaf_formats.model.song import Severity
from smaf_formats.targets.table import target_of_suffix

_BESIDE = "\0"
"""The value of a flag that was given without its path."""


@click.command(
    cls=flags.Command,
    short_help="Write a verified ringtone. This is the default command.",
    epilog="""\b
Examples:
  smaf-author song.mid --start bar9 --end 0:45 --fade-out 2
  smaf-author song.mid -o ring.mld --max-size 10k --report
  smaf-author songs/ -o ringtones/
  smaf-author voice.wav --max-size 32k
  smaf-author old.mmf --to midi""",
)
@click.argument("inputs", nargs=-1, required=True, type=flags.PATH, metavar="INPUT...")
@click.option(
    "-o",
    "--output",
    type=click.Path(readable=False),
    help="The file to write, whose suffix picks the target; or a folder.",
)
@click.option("--force", is_flag=True, help="Replace a file of the default name that has other contents.")
@click.option("--preview", is_flag=False, flag_value=_BESIDE, metavar="[PATH]", help="Also write the sound.")
@click.option(
    "--report", is_flag=False, flag_value=_BESIDE, metavar="[PATH]", help="Also write a report as one HTML page."
)
@click.option("--verify/--no-verify", default=True, help="Read the file back and play it first. On by default.")
@click.option(
    "-j", "--jobs", type=click.IntRange(1), metavar="N", help="Files at a time. By default one for each core."
)
@click.option("-v", "--verbose", is_flag=True, help="List every finding.")
@flags.clip_flag
@flags.song_flags
def convert(
    inputs: tuple[Path, ...],
    output: str | None,
    force: bool,
    preview: str | None,
    report: str | None,
    jobs: int | None,
    verbose: bool,
    clip: bool,
    to: str | None,
    **values: Any,
) -> int:
    """Convert MIDI files, ringtones or recordings, or folders of them.

    The ringtone is written beside its input, as SMAF/MA-3 unless --to or -o says otherwise.
    """
    if clip and preview is None:
        raise OptionError("--clip acts on a preview; add --preview, or use --loud for a ringtone that may clip")
    work = _plan(inputs, output, to, flags.request_of(values), force, preview, report, clip)
    if len(work) == 1:
        with closing(terminal.Bar("Playing it through")) as bar:
            outcome = batch.run(work[0], bar)
        _tell(outcome, verbose)
        return outcome.exit_status
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    outcomes = []
    with closing(terminal.Bar("Converting")) as bar:
        for outcome in batch.run_all(work, jobs or cores, bar):
            bar.close()
            _tell(outcome, verbose, brief=True)
            outcomes.append(outcome)
            bar.show(len(outcomes), len(work))
    done = [outcome for outcome in outcomes if not outcome.error]
    changed = sum(any(finding.audible for finding in outcome.findings) for outcome in done)
    verb = "converted and verified" if work[0].request.verify else "converted"
    failed = len(work) - len(done)
    say(f"{len(done)} of {counted(len(work), 'file')} {verb}, {changed} with audible fixes; {failed} failed.")
    return max(outcome.exit_status for outcome in outcomes)


def _plan(
    paths: tuple[Path, ...],
    output: str | None,
    to: str | None,
    request: Request,
    force: bool,
    preview: str | None,
    report: str | None,
    clip: bool,
) -> list[Job]:
    found = batch.gather(paths)
    many = len(found) > 1 or found[0].subfolder is not None
    is_folder = output is not None and (many or output.endswith(("/", os.sep)) or os.path.isdir(output))  # noqa: PTH112
    named = Path(output) if output is not None and not is_folder else None
    folder = Path(output) if output is not None and is_folder else None
    if folder and not folder.is_dir() and (folder.exists() or target_of_suffix(folder)):
        raise OptionError(f"-o {folder} names a file, and there are several inputs; name a folder")
    target = output_target(to, named)
    check_for_target(request, target)
    inputs = batch.without_earlier_results(found, target, in_place=folder is None)
    if not inputs:
        raise InputError(
            f"{paths[0]}: the folder holds only {target.format.suffix} files; choose another target with --to"
        )
    if many and {preview, report} - {None, _BESIDE}:
        raise OptionError("--preview and --report take no path with several inputs; put them last, without one")
    if report and Path(report).suffix.lower() in batch.SONG_SUFFIXES:
        raise OptionError(f"--report took {report} as the page's name; put --report after the inputs")
    if named and named.suffix.lower() in batch.AUDIO_SUFFIXES:
        raise OptionError(f"-o {named} names an audio file; use 'smaf-author preview' for sound")
    if preview not in (None, _BESIDE):
        from smaf_author.files.audio_export import check_name

        check_name(Path(preview or ""), batch.PREVIEW_RATE_HZ)

    def extra(value: str | None, base: Path, suffix: str) -> Destination | None:
        if value == _BESIDE:
            return Destination(base.with_name(base.name + suffix), force)
        return None if value is None else Destination(Path(value), True)

    protected = tuple(entry.path for entry in inputs)
    bases = [named.parent / stem_of(named)] if named else batch.output_bases(inputs, folder, target.format.suffix)
    return [
        Job(
            entry.path,
            target,
            request,
            Destination(named, True) if named else Destination(base.with_name(base.name + target.format.suffix), force),
            extra(preview, base, ".preview.wav"),
            extra(report, base, ".report.html"),
            protected,
            make_folder=folder is not None,
            clip=clip,
        )
        for entry, base in zip(inputs, bases, strict=True)
    ]


def _tell(outcome: Outcome, verbose: bool, brief: bool = False) -> None:
    if outcome.error:
        terminal.error(outcome.error, outcome.source)
        return
    files = ", ".join(f"{styled(path, bold=True)} ({size:,} bytes)" for path, size in outcome.written)
    if brief and not verbose:
        rules = dict.fromkeys(finding.rule for finding in outcome.findings if finding.audible)
        say(f"Wrote {files}: {outcome.facts}" + (f"; audible fixes: {', '.join(rules)}" if rules else ""))
        return
    say(f"Wrote {files}")
    say(f"  {outcome.facts}")
    if outcome.title.strip():
        say(f"  Title: {styled(outcome.title)}")
    lines = (
        findings.lint_lines(outcome.source, outcome.findings, True)
        if verbose
        else findings.brief_lines(outcome.findings)
    )
    for line in lines:
        say(line)
    for path, remark in outcome.extras:
        say(f"Wrote {styled(path, bold=True)}: {remark}".removesuffix(": "))
    verdict = styled("Not verified.", "yellow")
    if steps := outcome.verified:
        verdict = styled(f"Verified: {', '.join(steps[:-1])} and {steps[-1]}.", "green")
    unlisted = not verbose and any(finding.severity is not Severity.NOTE for finding in outcome.findings)
    say(verdict + " Add --verbose or --report for every finding." * unlisted)
