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
def _texts(path: Path, field: bytes) -> dict[int, bytes]:
    """Each voice of a file as a bank of its own, by the number in that field."""
    head, *tables = path.read_bytes().split(_TABLE)
    return {int(re.findall(rb"\n%b = (\d+)" % field, table)[0]): head + _TABLE + table for table in tables}


@cache
def _tone(path: Path, field: bytes, number: int) -> Tone:
    return toml_form.read(_texts(path, field)[number], path).tones[0]


def program(number: int) -> Tone:
    return _tone(files()[number // _FAMILY_SIZE], b"program", number)


def drum(key: int) -> Tone | None:
    return _tone(files()[-1], b"key", key) if key in DRUM_NAMES else None


@cache
def peak_excesses_db() -> list[float]:
    """How far each of the phone's programs peaks above its two-operator stand-in, whose waveform is another."""
    return list(tomllib.loads(PEAKS_PATH.read_text(encoding="utf-8"))["excess_db"])


def bank() -> Bank:
    return Bank((*map(program, range(128)), *filter(None, map(drum, DRUM_NAMES))))


@cache
def files() -> tuple[Path, ...]:
    """One for each family of programs, and then the drums."""
    return (*sorted(_FOLDER.glob("[0-9]*.toml")), _FOLDER / "drums.toml")
