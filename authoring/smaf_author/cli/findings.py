"""Findings as text."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from smaf_author.cli.terminal import styled
from smaf_author.report.finding_groups import TOLD_IN_FULL, Group, grouped, tally
from smaf_formats.display import clock, counted, printable
from smaf_formats.model.song import Severity
from smaf_rules.engine.findings import Finding

_COLOURS = {Severity.ERROR: "red", Severity.WARNING: "yellow", Severity.NOTE: "cyan"}


def _headline(path: Path, finding: Finding) -> str:
    place = styled(f"{path}:{finding.position}" if finding.position else path, bold=True)
    if finding.time_ms is not None:
        place += f" ({clock(finding.time_ms)})"
    if finding.offset is not None:
        place += f" byte {finding.offset}"
    if finding.channel:
        place += f" channel {finding.channel}" + (f" ({finding.instrument})" if finding.instrument else "")
    label = styled(f"{finding.severity}[{finding.rule}]", _COLOURS[finding.severity], bold=True)
    return f"{place}: {label} {printable(finding.message)}"


def _extent(group: Group) -> str:
    channels = group.channels
    on = f" on channels {', '.join(map(str, channels))}" if len(channels) > 1 else ""
    return f"{group.count:,} times{on}" if group.count > 1 else ""


def _fix(finding: Finding) -> str:
    return f"fix{' (audible)' * finding.audible}: {finding.fix}" if finding.fix else ""


def lint_lines(path: Path, findings: Sequence[Finding], verbose: bool) -> Iterator[str]:
    for group in grouped(findings):
        for finding in group.findings if verbose else [group.first]:
            yield from (_headline(path, place) for place in (finding.each() if verbose else [finding]))
            if detail := "; ".join(filter(None, ("" if verbose else _extent(group), _fix(finding)))):
                yield "    " + styled(detail, dim=True)


def summary(findings: Sequence[Finding]) -> str:
    return ", ".join(counted(count, severity) for severity, count in tally(findings).items() if count) or "no findings"


def brief_lines(findings: Sequence[Finding]) -> Iterator[str]:
    """After a conversion: one line for each rule with an audible fix or a warning, and all about shape and size."""
    by_rule: dict[str, list[Group]] = {}
    for group in grouped(filter(_is_worth_a_line, findings)):
        by_rule.setdefault(group.first.rule, []).append(group)
    for rule, groups in by_rule.items():
        if rule in TOLD_IN_FULL:
            yield from (_brief_line(group.first, more=0) for group in groups)
        else:
            first = groups[0].first
            yield _brief_line(first, sum(each.count for each in groups if each.first.severity is first.severity) - 1)


def _is_worth_a_line(finding: Finding) -> bool:
    return finding.audible or finding.severity is not Severity.NOTE or finding.rule in TOLD_IN_FULL


def _brief_line(finding: Finding, more: int) -> str:
    text = f"{finding.message}: {finding.fix}" if finding.fix else finding.message
    if more:
        text += f" (and {more:,} more)"
    return f"  {styled(finding.rule, _COLOURS[finding.severity])}: {printable(text)}"
