"""`smaf-author lint`."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from smaf_author.cli import findings, flags, terminal
from smaf_author.inputs import sources
from smaf_author.inputs.discovery import gather
from smaf_author.inputs.sources import STANDARD
from smaf_author.outputs.safe_writing import Destination, Outputs, stem_of
from smaf_author.pipeline.idle_flags import idle_flags
from smaf_author.pipeline.preparation import prepare
from smaf_author.request.target_choice import lint_target, wanted_target
from smaf_formats.display import printable
from smaf_formats.errors import SmafError
from smaf_formats.model.song import Severity


@click.command(
    cls=flags.Command,
    short_help="Explain what breaks Yamaha's rules, and what conversion would do.",
    epilog="""\b
Examples:
  smaf-author lint song.mid --to mld
  smaf-author lint ringtone.mmf --strict
  smaf-author lint song.mid -o report.html""",
)
@flags.inputs_argument
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "html"]),
    help="By default text, or as the suffix of -o says.",
)
@click.option(
    "-o", "--output", type=flags.PATH, help="Write to this file. On a terminal, HTML goes to INPUT.report.html."
)
@click.option("--force", is_flag=True, help="Replace a report of the default name that has other contents.")
@click.option("-v", "--verbose", is_flag=True, help="List every place, where repeats are otherwise grouped.")
@flags.song_flags
def lint(
    inputs: tuple[Path, ...],
    form: str | None,
    output: Path | None,
    force: bool,
    verbose: bool,
    to: str | None,
    **values: Any,
) -> int:
    """Check songs against the rules of a target.

    A ringtone is checked as its own format, and a MIDI file as SMAF/MA-3, unless --to says otherwise. The exit status
    is 1 if there is an error.
    """
    request = flags.request_of(values)
    form = form or {".json": "json", ".html": "html"}.get(output.suffix.lower() if output else "", "text")
    failing = (Severity.ERROR, Severity.WARNING) if request.strict else (Severity.ERROR,)
    paths = [entry.path for entry in gather(inputs) if not entry.skip_reason]
    if output == STANDARD:
        output = None
    status, files, chapters = 0, [], []
    lines: list[str] = []
    for path in paths:
        try:
            song = sources.read_for(path, request)
            target = lint_target(wanted_target(to, request), song)
            prepared = prepare(song, target, request)
        except SmafError as error:
            terminal.error(str(error), path)
            status = max(status, error.exit_status)
            continue
        found, counts = prepared.fitted.findings, prepared.fitted.ledger.counts
        status = max(status, int(any(f.severity in failing or (request.strict and f.audible) for f in found)))
        for remark in idle_flags(song, target, request, prepared.voices):
            terminal.say(f"note: {printable(remark)}", err=True)
        if form == "json":
            listed = [place for finding in found for place in (finding.each() if verbose else [finding])]
            files.append(
                {
                    "path": str(path),
                    "target": target.name,
                    "findings": [f.to_json() for f in listed],
                    "notes": counts._asdict(),
                }
            )
            continue
        if form == "text":
            lines += findings.lint_lines(path, found, verbose)
        else:
            from smaf_author.report import page  # Loads jinja2 and the synthesizer.

            chapters.append(page.after_lint(path.name, prepared))
        lines.append(f"{printable(str(path))} as {target.label}: {findings.summary(found)}")
        if counts.kept < counts.source or counts.changed:
            lines[-1] += (
                f"; {counts.kept:,} of {counts.source:,} notes would be kept, {counts.changed:,} of them changed"
            )
    if not lines and not files:
        return status
    text = json.dumps({"files": files}, indent=2) if form == "json" else "\n".join(lines)
    content = f"{click.unstyle(text)}\n".encode()
    destination = output and Destination(output, True)
    if form == "html":
        from smaf_author.report import page  # Loads jinja2 and the synthesizer.

        content = page.html(chapters)
        if not destination and sys.stdout.isatty():  # Nobody wants a page printed on a terminal.
            destination = Destination(paths[0].with_name(f"{stem_of(paths[0])}.report.html"), force)
    if destination:
        with Outputs([*paths, *request.other_inputs]) as outputs:
            outputs.add(destination, content)
        terminal.say(f"{text}\n" * (form == "html") + f"Wrote {printable(str(destination.path))}")
    elif form == "html":
        click.echo(content, nl=False)
    else:
        terminal.say(text)
    return status
