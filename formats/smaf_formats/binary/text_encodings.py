"""Text in files that do not say how it is encoded."""

import re
from collections.abc import Iterable

from smaf_formats.errors import OptionError

_KANA = re.compile("[\u3041-\u30ff\u3000-\u3003\u3008-\u3011\uff01-\uff5e]")
_HALF_WIDTH_KANA = re.compile("[\uff66-\uff9f]{3}")
_KANJI_RUN = re.compile("[\u4e00-\u9fff]+")
_LATIN_LETTER = re.compile("[A-Za-z]")


def check_encoding(name: str) -> None:
    try:
        b"abcd".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise OptionError(f"'{name}' is not a text encoding; try utf-8, cp932 or cp1252") from None


def guess_encoding(texts: Iterable[bytes]) -> str:
    """UTF-8, Shift-JIS or Western, judged on all the texts of a file together."""
    texts = [text for text in texts if not text.isascii()]
    if all(_decoded(text, "utf-8") is not None for text in texts):
        return "utf-8"
    # Sequencers cut names to a fixed number of bytes, so a last character may be missing its second half.
    japanese = [_decoded(text, "cp932") or _decoded(text[:-1], "cp932") for text in texts]
    readable = [text for text in japanese if text]
    return "cp932" if 2 * len(readable) > len(texts) and any(map(_looks_japanese, readable)) else "cp1252"


def _decoded(text: bytes, encoding: str) -> str | None:
    try:
        return text.decode(encoding)
    except UnicodeDecodeError:
        return None


def _looks_japanese(text: str) -> bool:
    """Western accents and quotes also decode as kanji, but as rare ones, or single ones inside Latin words."""
    if _KANA.search(text):
        return True
    inside_latin_word = False
    for run in _KANJI_RUN.finditer(text):
        common = any(character.encode("cp932")[0] < 0xA0 for character in run.group())
        neighbours = text[max(0, run.start() - 1) : run.end() + 1]
        if common and (len(run.group()) > 1 or not _LATIN_LETTER.search(neighbours)):
            return True
        inside_latin_word |= bool(_LATIN_LETTER.search(neighbours))
    return bool(_HALF_WIDTH_KANA.search(text)) and not inside_latin_word


def decode(text: bytes, chosen: str | None, guessed: str) -> str:
    """Files mix encodings, and valid UTF-8 is hardly ever an accident, so it outranks a guess made for the file."""
    if chosen is None and (unicode := _decoded(text, "utf-8")) is not None:
        return unicode.removeprefix("\ufeff")
    return text.decode(chosen or guessed, errors="replace")


def holds(text: str, encoding: str) -> bool:
    """Whether the text comes back from the encoding unchanged."""
    return text.encode(encoding, errors="replace").decode(encoding) == text
