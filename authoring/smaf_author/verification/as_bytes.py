"""Step 1: the output reads back without mending, and breaks no rule."""

from smaf_author.verification.failure import fail
from smaf_formats import codec
from smaf_formats.errors import InputError
from smaf_formats.song import Severity, Song
from smaf_formats.targets import Target
from smaf_rules.fitting import fit
from smaf_rules.rule import Settings


def read_back(data: bytes) -> Song:
    try:
        return codec.read(data)
    except InputError as error:
        fail("bytes", f"the output cannot be read back ({error})")


def check_bytes(written: Song, target: Target, settings: Settings) -> None:
    """Nothing had to be mended on reading, and linting gives no error."""
    for flaw in written.flaws:
        if flaw.severity is not Severity.NOTE and flaw.rule in ("container", "smf-damage", "gate-time"):
            fail("bytes", flaw.message)
    plain_midi = (written.format, target.name) == ("midi", "ma3-smf") and "sp-midi" in settings.ignore
    if written.format != target.name and not plain_midi:
        fail("bytes", f"the output reads as {written.format}, not as {target.name}")
    if written.notes or target.name != "midi":
        for finding in fit(written, target, Settings(mode=settings.mode, ignore=settings.ignore)).findings:
            if finding.severity is Severity.ERROR:
                fail("bytes", f"the output breaks the rule {finding.rule} ({finding.message})")
