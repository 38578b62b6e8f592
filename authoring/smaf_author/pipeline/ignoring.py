"""`--ignore` on a song that its format can hold only with that rule's fix."""

from collections.abc import Callable

from smaf_author.pipeline.result import Conversion
from smaf_formats.errors import EncodeError, OptionError, VerificationError
from smaf_formats.model.song import Severity
from smaf_formats.targets.target import Target

Attempt = Callable[[frozenset[str]], Conversion]
"""Converts the song with these rules turned off."""
_FAILURES = (EncodeError, VerificationError)


def blame_ignored_rule(ignored: frozenset[str], target: Target, attempt: Attempt) -> None:
    """After a conversion has failed, raise a usage error if a rule that was turned off would have saved it.

    Most songs get by without most rules, so this cannot be said beforehand.
    """
    # If it fails with every rule on as well, the fault is ours and that error stands.
    fixes = [finding for finding in attempt(frozenset()).findings if finding.rule in ignored and finding.fix]
    suspects = list(dict.fromkeys([*(finding.rule for finding in fixes), *sorted(ignored)]))
    rule = suspects[0]
    if len(suspects) > 1:
        rule = next((suspect for suspect in suspects if _fails_without(suspect, attempt)), rule)
    reasons = sorted(
        (finding for finding in fixes if finding.rule == rule), key=lambda f: list(Severity).index(f.severity)
    )
    reason = f"{reasons[0].message}, and " if reasons else ""
    raise OptionError(
        f"--ignore {rule} cannot be used on this song: {reason}without that rule's fixes it cannot be written as "
        f"{target.label}; leave the rule on"
    ) from None


def _fails_without(rule: str, attempt: Attempt) -> bool:
    try:
        attempt(frozenset({rule}))
    except _FAILURES:
        return True
    return False
