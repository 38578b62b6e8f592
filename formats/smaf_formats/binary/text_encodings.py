"""Text in files that do not say how it is encoded."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from smaf_formats.errors import OptionError
from smaf_formats.model.song import Flaw, Severity

# Not compiled here, since ranges so wide would slow every start.
_KANA = "[\u3041-\u30ff\u3000-\u3003\u3008-\u3011\uff01-\uff5e]"
_HALF_WIDTH_KANA = "[\uff66-\uff9f]{3}"
_KANJI_RUN = "[\u4e00-\u9fff]+"
_LATIN_LETTER = re.compile("[A-Za-z]")


def check_encoding(name: str) -> None:
    try:
        b"abcd".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise OptionError(f"'{name}' is not a text encoding; try utf-8, cp932 or cp1252") from None


_CANDIDATES = ("cp932", "cp949", "gb18030", "big5", "cp1251", "koi8-r", "cp866", "cp1252")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x80-\x9f][\x80-\xff]|(?<![A-Za-z])[\xb0-\xff][\x80-\xff](?![A-Za-z])")
"""Accents come singly or in pairs, and among plain letters."""
_CLEAR_LEAD = 2.5
"""How many times the runner-up's confidence the detector must have. It gives little to any text as short as a title."""


class Guess(NamedTuple):
    encoding: str
    is_doubtful: bool = False


def guess_encoding(texts: Iterable[bytes]) -> Guess:
    """Judged on all the texts of a file together."""
    texts = [text for text in texts if _decoded(text, "utf-8") is None]
    if not texts:
        return Guess("utf-8")
    # Sequencers cut names to a fixed number of bytes, so a last character may be missing its second half.
    japanese = [text for data in texts if (text := _decoded(data, "cp932") or _decoded(data[:-1], "cp932"))]
    reads_as_japanese = 2 * len(japanese) > len(texts)
    if reads_as_japanese and any(re.search(_KANA, text) for text in japanese):
        return Guess("cp932")
    may_be_japanese = reads_as_japanese and any(map(_looks_japanese, japanese))
    if not may_be_japanese and not any(map(_NOT_WESTERN.search, texts)):
        return Guess("cp1252")
    return _detected(texts, may_be_japanese)


def _detected(texts: list[bytes], may_be_japanese: bool) -> Guess:
    import chardet  # Slow to load, and most titles need no detector.

    data = b" ".join(texts)
    ranked = chardet.detect_all(data, include_encodings=_CANDIDATES, ignore_threshold=True, compat_names=False)
    scores = {each["encoding"]: each["confidence"] for each in ranked if each["encoding"]}
    if not scores:
        return Guess("cp1252", is_doubtful=True)
    best, *others = scores
    is_clear = scores[best] >= _CLEAR_LEAD * max((scores[other] for other in others), default=0)
    # Shift-JIS is the most common by far, and its first bytes below A0 are hardly met in the others.
    if may_be_japanese and any(0x80 < byte < 0xA0 for byte in data) and not (is_clear and scores[best] > 0.05):
        return Guess("cp932")
    if (not is_clear or len(data) <= 2) and re.search(rb"[\x80-\xff]{4}", data) is None:
        return Guess("cp932" if best == "cp932" else "cp1252", is_doubtful=True)
    return Guess(best, not is_clear)


def to_store_in(read_as: str) -> str | None:
    """Chinese would often fit Shift-JIS too, which a Chinese phone does not show."""
    is_chinese = codecs.lookup(read_as).name.startswith(("gb", "big5", "cp950", "hz"))
    return "utf-8" if is_chinese else None


def doubts(guess: Guess, texts: Iterable[str]) -> list[Flaw]:
    """A warning, if one of the texts that a ringtone shows rests on a doubtful guess."""
    text = next((text for text in texts if not text.isascii()), None)
    if text is None or not guess.is_doubtful:
        return []
    message = f'"{text[:60]}" is read as {guess.encoding}, which is a guess; if it is wrong, give --encoding'
    return [Flaw("text-encoding", Severity.WARNING, message)]


def _decoded(text: bytes, encoding: str) -> str | None:
    try:
        return text.decode(encoding)
    except UnicodeDecodeError:
        return None


def _looks_japanese(text: str) -> bool:
    """Western accents and quotes also decode as kanji, but as rare ones, or single ones inside Latin words."""
    inside_latin_word = False
    for run in re.finditer(_KANJI_RUN, text):
        common = any(character.encode("cp932")[0] < 0xA0 for character in run.group())
        neighbours = text[max(0, run.start() - 1) : run.end() + 1]
        has_latin_byte = run.group().encode("cp932")[1] < 0x80  # As in a quote before a letter.
        if common and (len(run.group()) > 1 or not (has_latin_byte and _LATIN_LETTER.search(neighbours))):
            return True
        inside_latin_word |= bool(_LATIN_LETTER.search(neighbours))
    return bool(re.search(_HALF_WIDTH_KANA, text)) and not inside_latin_word


def decode(text: bytes, chosen: str | None, guessed: str) -> str:
    """Files mix encodings, and valid UTF-8 is hardly ever an accident, so it outranks a guess made for the file."""
    if chosen is None and (unicode := _decoded(text, "utf-8")) is not None:
        return unicode.removeprefix("\ufeff")
    return text.decode(chosen or guessed, errors="replace")


def holds(text: str, encoding: str) -> bool:
    """Whether the text comes back from the encoding unchanged."""
    return text.encode(encoding, errors="replace").decode(encoding) == text
