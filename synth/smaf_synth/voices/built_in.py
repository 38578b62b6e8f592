"""Our stand-ins for a handset's built-in voices. Parsing TOML is slow, so only the voices that a song uses are read."""

import re
import tomllib
from functools import cache
from pathlib import Path

from smaf_formats.banks import toml_form
from smaf_formats.model.general_midi import DRUM_NAMES
from smaf_formats.model.tones import Bank, Tone

_FOLDER = Path(__file__).parent
PEAKS_PATH = _FOLDER / "peaks.toml"
_FAMILY_SIZE = 8
_TABLE = b"[[voice]]"


@cache
def _tone(pattern: str, field: str, number: int) -> Tone:
    (path,) = _FOLDER.glob(pattern)
    head, *tables = path.read_bytes().split(_TABLE)
    wanted = re.compile(rf"^{field} = {number}\b".encode(), re.MULTILINE)
    return toml_form.read(head + _TABLE + next(filter(wanted.search, tables)), path).tones[0]


def program(number: int) -> Tone:
    return _tone(f"{number // _FAMILY_SIZE * _FAMILY_SIZE:03}-*.toml", "program", number)


def drum(key: int) -> Tone | None:
    return _tone("drums.toml", "key", key) if key in DRUM_NAMES else None


@cache
def peak_excesses_db() -> list[float]:
    """How far each of the phone's programs peaks above its two-operator stand-in, whose waveform is another."""
    return list(tomllib.loads(PEAKS_PATH.read_text(encoding="utf-8"))["excess_db"])


def bank() -> Bank:
    return Bank((*map(program, range(128)), *filter(None, map(drum, DRUM_NAMES))))


def files() -> list[Path]:
    return [*sorted(_FOLDER.glob("[0-9]*.toml")), _FOLDER / "drums.toml"]
