"""Our stand-ins for a handset's built-in voices. The TOML files are read by family, as a song needs them."""

from functools import cache
from pathlib import Path

from smaf_formats.banks import toml_form
from smaf_formats.tones import Bank, Tone

_FOLDER = Path(__file__).with_name("voices")
_FAMILY_SIZE = 8


@cache
def _file(pattern: str) -> dict[int, Tone]:
    (path,) = _FOLDER.glob(pattern)
    tones = toml_form.read(path.read_bytes(), path).tones
    return {tone.key if tone.patch.drum else tone.patch.program: tone for tone in tones}


def program(number: int) -> Tone:
    return _file(f"{number // _FAMILY_SIZE * _FAMILY_SIZE:03}-*.toml")[number]


def drum(key: int) -> Tone | None:
    return _file("drums.toml").get(key)


def bank() -> Bank:
    return Bank((*map(program, range(128)), *_file("drums.toml").values()))
