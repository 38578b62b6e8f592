"""How a step of verification fails."""

from typing import NoReturn

from smaf_formats.errors import VerificationError


def fail(step: str, problem: str) -> NoReturn:
    raise VerificationError(
        f"verification failed ({step}): {problem}; no file was written. Please report this, with the song"
    )
