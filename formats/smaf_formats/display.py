"""Text on its way to a person: users' text made safe, times and counts."""

import unicodedata

_CONTROL_CATEGORIES = frozenset({"Cc", "Cs", "Zl", "Zp"})
_DIRECTION_OVERRIDES = frozenset({"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"})


def is_control(character: str) -> bool:
    return (
        unicodedata.category(character) in _CONTROL_CATEGORIES
        or unicodedata.bidirectional(character) in _DIRECTION_OVERRIDES
    )


def printable(text: str) -> str:
    """Users' text made safe for a terminal: control characters show as escapes and do nothing."""
    return "".join(ascii(character)[1:-1] if is_control(character) else character for character in text)


def clock(time_ms: float) -> str:
    """As m:ss.mmm."""
    minutes, rest = divmod(round(time_ms), 60_000)
    return f"{minutes}:{rest / 1000:06.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def one_line(text: str) -> str:
    """Users' text for a tag or a title: each run of control characters and spaces becomes one space."""
    return " ".join("".join(" " if is_control(character) else character for character in text).split())
