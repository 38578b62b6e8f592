"""Everything that a user can ask of a conversion, and the ways in which people write sizes, times and channels."""

import os
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from math import isfinite
from numbers import Integral, Real
from pathlib import Path
from typing import NamedTuple, TypedDict, cast

from smaf_author.request.phone_table import Phone
from smaf_author.request.phones import phone_for
from smaf_formats.binary.text_encodings import check_encoding
from smaf_formats.errors import OptionError
from smaf_formats.model.events import CHANNELS
from smaf_formats.model.general_midi import PROGRAM_NAMES
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.formats import STREAM_IDS
from smaf_rules.engine.settings import Settings
from smaf_rules.engine.stages import rule_named

PathLike = str | os.PathLike[str]
LOOP_CHOICES = ("only", "intro", "none")
AUDIO_CODECS = ("adpcm", "g726")
_LARGEST_GAIN_DB = 60
_SPEEDS = (0.1, 10)
_LONGEST_TIME_S = 1e6


class Options(TypedDict, total=False):
    """The keyword arguments of `convert`, `lint` and `render`. Each is the command line's flag of the same name."""

    mode: str
    ignore: Iterable[str]
    enable: Iterable[str]
    strict: bool
    verify: bool
    encoding: str | None
    compress: bool
    keep_timing: bool
    pack_channels: bool
    split: bool
    max_size: int | str | None
    volume: int | None
    channels: str | Iterable[int] | None
    start: str | float | None
    end: str | float | None
    fade_out: str | float | None
    trim: bool
    transpose: int
    speed: float
    title: str | None
    artist: str | None
    copyright: str | None
    copy_protect: bool | None
    led: str | Iterable[int] | None
    vibrate: str | Iterable[int] | None
    key_control: str | Iterable[int] | None
    voices: PathLike | None
    embed_voices: bool
    streams: Mapping[int, PathLike]
    stream_rate: int | None
    loud: bool
    phone_voices: PathLike | None
    keep_dynamics: bool
    loop: str | None
    loop_start: str | float | None
    loop_end: str | float | None
    programs: Mapping[int, int | str]
    gains: Mapping[int, float]
    audio_codec: str | None
    phone: PathLike | None


class Moment(NamedTuple):
    """A time in seconds, or the start of a bar."""

    seconds: float | None
    bar: int | None

    def ms(self, timeline: Timeline) -> float:
        if self.bar is None:
            return 1000 * (self.seconds or 0)
        if not timeline.metrical:
            raise OptionError("this file has no bars; give the time in seconds or as m:ss")
        return timeline.ms(timeline.bar_tick(self.bar))


class Edits(NamedTuple):
    channels: frozenset[int] | None = None
    start: Moment | None = None
    end: Moment | None = None
    fade_out_ms: float = 0
    trim: bool = False
    transpose: int = 0
    speed: float = 1
    title: str | None = None
    artist: str | None = None
    copyright: str | None = None
    copy_protect: bool | None = None
    led: frozenset[int] | None = None
    vibrate: frozenset[int] | None = None
    key_control: frozenset[int] | None = None
    streams: tuple[tuple[int, Path], ...] = ()
    stream_rate_hz: int | None = None
    loop: str | None = None
    loop_start: Moment | None = None
    loop_end: Moment | None = None
    programs: tuple[tuple[int, int], ...] = ()
    gains_db: tuple[tuple[int, float], ...] = ()


class Request(NamedTuple):
    """Options once they have been checked. Channels count from 0 here."""

    settings: Settings
    edits: Edits
    strict: bool
    verify: bool
    encoding: str | None
    volume: int | None
    voices: Path | None
    embed_voices: bool
    loud: bool
    phone_voices: Path | None
    phone: Phone | None = None

    @property
    def other_inputs(self) -> list[Path]:
        example = self.phone.file if self.phone else None
        return [*filter(None, (self.voices, self.phone_voices, example)), *(path for _, path in self.edits.streams)]

    @property
    def changes_song(self) -> bool:
        settings = self.settings._replace(mode="auto", ignore=frozenset())
        return (
            self.edits != Edits() or settings != Settings() or self.volume is not None or self.embed_voices or self.loud
        )


PATHS = (str, os.PathLike)
_TYPES: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("mode", "encoding", "title", "artist", "copyright", "loop", "audio_codec"), str),
    **dict.fromkeys(("ignore", "enable", "channels", "led", "vibrate", "key_control"), Iterable),
    **dict.fromkeys(("volume", "transpose", "stream_rate"), Integral),
    **dict.fromkeys(("max_size", "start", "end", "fade_out", "loop_start", "loop_end"), (str, Real)),
    **dict.fromkeys(("voices", "phone_voices", "phone"), PATHS),
    **dict.fromkeys(("streams", "programs", "gains"), Mapping),
    "speed": Real,
}
"""The other options are switches, and anything is true or false."""


def check_types(values: Mapping[str, object], kinds: Mapping[str, type | tuple[type, ...]]) -> None:
    for name, value in values.items():
        if value is not None and not isinstance(value, kinds.get(name, object)):
            raise OptionError(f"{name} is {value!r:.40}, of the wrong type; docs/python-api.md gives the right ones")


def checked(options: Options) -> Request:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise OptionError(f"there is no option '{unknown[0]}'; the options are {', '.join(Options.__annotations__)}")
    options = cast("Options", {name: value for name, value in options.items() if value is not None})
    check_types(options, _TYPES)
    if encoding := options.get("encoding"):
        check_encoding(encoding)
    named_phone = options.get("phone")
    phone = None if named_phone is None else phone_for(named_phone)
    settings = Settings(
        mode=options.get("mode", "auto"),
        ignore=_rule_names(options.get("ignore", ())),
        enable=_rule_names(options.get("enable", ())),
        keep_timing=options.get("keep_timing", False),
        pack_channels=options.get("pack_channels", False),
        split=options.get("split", False),
        max_size_bytes=_size_bytes(options.get("max_size")) or (phone.limit_bytes if phone else None),
        text_encodings=phone.encodings if phone else (),
        compress=options.get("compress", False),
        keep_dynamics=options.get("keep_dynamics", False),
        loop=_loop_choice(options),
        stream_rate_hz=options.get("stream_rate"),
        audio_codec=options.get("audio_codec"),
    )
    if settings.audio_codec not in (None, *AUDIO_CODECS):
        raise OptionError(f"--audio-codec is '{settings.audio_codec}'; choose from {', '.join(AUDIO_CODECS)}")
    streams = options.get("streams", {})
    for number, path in streams.items():
        check_types(
            {"a stream's number": number, "a stream's file": path},
            {"a stream's number": Integral, "a stream's file": PATHS},
        )
        check_range("a stream's number", number, STREAM_IDS[0], STREAM_IDS[-1])
    check_range("--volume", options.get("volume"), 0, 127)
    fade = _moment("--fade-out", options.get("fade_out"))
    if fade and fade.bar:
        raise OptionError("--fade-out is a length of time; give it in seconds")
    check_range("--transpose", options.get("transpose"), -127, 127)
    check_range("--speed", options.get("speed"), *_SPEEDS)
    edits = Edits(
        channels=_channels("--channels", options.get("channels")),
        start=_moment("--start", options.get("start")),
        end=_moment("--end", options.get("end")),
        fade_out_ms=1000 * (fade.seconds or 0) if fade else 0,
        trim=options.get("trim", False),
        transpose=int(options.get("transpose", 0)),
        speed=float(options.get("speed", 1)),
        title=options.get("title"),
        artist=options.get("artist"),
        copyright=options.get("copyright"),
        copy_protect=options.get("copy_protect"),
        led=_channels("--led", options.get("led")),
        vibrate=_channels("--vibrate", options.get("vibrate")),
        key_control=_channels("--key-control", options.get("key_control")),
        streams=tuple((number, Path(path)) for number, path in streams.items()),
        stream_rate_hz=options.get("stream_rate"),
        loop=settings.loop,
        loop_start=_moment("--loop-start", options.get("loop_start")),
        loop_end=_moment("--loop-end", options.get("loop_end")),
        programs=tuple((_channel("--program", c), _program(name)) for c, name in options.get("programs", {}).items()),
        gains_db=tuple((_channel("--gain", c), _gain_db(gain)) for c, gain in options.get("gains", {}).items()),
    )
    if options.get("loud") and options.get("volume") is not None:
        raise OptionError("--loud and --volume both set the level; give one of them")
    voices, phone_voices = options.get("voices"), options.get("phone_voices")
    return Request(
        settings,
        edits,
        options.get("strict", False),
        options.get("verify", True),
        encoding or None,
        options.get("volume"),
        Path(voices) if voices else None,
        options.get("embed_voices", False),
        options.get("loud", False),
        Path(phone_voices) if phone_voices else None,
        phone,
    )


def check_range(what: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not (isinstance(value, Real) and lowest <= float(value) <= highest):
        raise OptionError(f"{what} is {value}; give a value from {lowest:,} to {highest:,}")


def _loop_choice(options: Options) -> str | None:
    choice = options.get("loop")
    if choice is not None and choice not in LOOP_CHOICES:
        raise OptionError(f"--loop is '{choice}'; choose from {', '.join(LOOP_CHOICES)}")
    if choice == "none" and (options.get("loop_start") is not None or options.get("loop_end") is not None):
        raise OptionError("--loop none plays the song once, so --loop-start and --loop-end do nothing; leave one out")
    return choice


def _channel(flag: str, number: int) -> int:
    check_range(f"the channel of {flag}", number, 1, CHANNELS)
    return int(number) - 1


def _gain_db(gain_db: float) -> float:
    if gain_db is None:
        raise OptionError("a gain is None; give decibels")
    check_range("--gain", gain_db, -_LARGEST_GAIN_DB, _LARGEST_GAIN_DB)
    return gain_db


def _program(value: int | str) -> int:
    """A number from 0, or an instrument's name."""
    names = [name.lower() for name in PROGRAM_NAMES]
    text = str(value).strip().lower()
    if re.fullmatch(r"[0-9]{1,3}", text) and int(text) < len(names):
        return int(text)
    if text in names:
        return names.index(text)
    close = get_close_matches(text, names, 1)
    advice = f"did you mean '{close[0]}'?" if close else "give 0 to 127, or a name from 'smaf-author voices list'"
    raise OptionError(f"--program names the instrument '{value}'; {advice}")


def _rule_names(names: Iterable[str]) -> frozenset[str]:
    listed = ",".join([names] if isinstance(names, str) else map(str, names)).split(",")
    return frozenset(rule_named(name.strip()).name for name in listed if name.strip())


def _size_bytes(size: int | str | None) -> int | None:
    if size is None:
        return None
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?)\s*([km]?)(?:i?b)?", str(size).strip().lower())
    size_bytes = int(float(found[1]) * {"": 1, "k": 1024, "m": 1024**2}[found[2]]) if found else 0
    if not size_bytes:
        raise OptionError(f"--max-size is '{size}'; give bytes or kilobytes, as in 10000 or 10k")
    return size_bytes


def _moment(flag: str, value: str | float | None) -> Moment | None:
    if value is None:
        return None
    text = str(value).strip().lower()
    if found := re.fullmatch(r"(?:bar|b)[ :]?([1-9]\d{0,5})|([1-9]\d{0,5}) ?(?:bars?|b)", text):
        return Moment(None, int(found[1] or found[2]))
    found = re.fullmatch(r"(?:(\d{1,3}):(?=[0-5]\d(?:\.|$)))?(\d+\.?\d*|\.\d+)s?", text)
    seconds = 60 * int(found[1] or 0) + float(found[2]) if found else -1
    if not (isfinite(seconds) and 0 <= seconds < _LONGEST_TIME_S):
        raise OptionError(f"{flag} is '{value}'; give seconds (12.5), minutes and seconds (1:05) or a bar (bar9)")
    return Moment(seconds, None)


def _channels(flag: str, value: str | Iterable[int] | None) -> frozenset[int] | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else ",".join(map(str, value))
    channels: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,2})(?:-(\d{1,2}))?\s*", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= first <= last <= CHANNELS:
            raise OptionError(f"{flag} is '{text}'; give channels from 1 to 16, as in 1,2,5 or 1-4")
        channels.update(range(first - 1, last))
    return frozenset(channels)
