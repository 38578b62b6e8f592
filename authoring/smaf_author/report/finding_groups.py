"""Repeats of one finding as a group, so that an ordinary song's findings fit on a screen."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from smaf_formats.model.song import Severity
from smaf_rules.engine.findings import Finding

TOLD_IN_FULL = ("shape", "size", "phone")
"""Rules whose numbers are the news, such as which part has an echo."""
_PARTICULARS = re.compile(r'\(.*?\)|".*"|\b\d[\d,.]*')
_RANKS = {severity: rank for rank, severity in enumerate(Severity)}


@dataclass(frozen=True)
class Group:
    findings: list[Finding]

    @property
    def first(self) -> Finding:
        return self.findings[0]

    @property
    def count(self) -> int:
        return sum(finding.count for finding in self.findings)

    @property
    def channels(self) -> list[int]:
        return sorted({finding.channel for finding in self.findings if finding.channel})


def grouped(findings: Iterable[Finding]) -> list[Group]:
    """Findings that differ only in numbers and names. Errors come first; within a group, the earliest does."""
    groups: dict[tuple[object, ...], list[Finding]] = {}
    for finding in findings:
        wording = [finding.message, finding.fix or ""]
        if finding.rule not in TOLD_IN_FULL:
            wording = [" ".join(_PARTICULARS.sub("", text).split()) for text in wording]
        groups.setdefault((finding.rule, finding.severity, *wording), []).append(finding)
    in_order = (Group(sorted(group, key=lambda f: (f.time_ms or 0, f.offset or 0))) for group in groups.values())
    return sorted(in_order, key=lambda group: _RANKS[group.first.severity])


def tally(findings: Iterable[Finding]) -> dict[Severity, int]:
    """How many groups there are of each severity."""
    severities = [group.first.severity for group in grouped(findings)]
    return {severity: severities.count(severity) for severity in Severity}
