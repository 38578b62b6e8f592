"""The one file that is open and its latest conversion. Older ones are forgotten, which bounds the memory."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from threading import Lock
from typing import Any

from smaf_author.inputs import sources
from smaf_author.outputs.audio_export import write_wav
from smaf_author.outputs.safe_writing import stem_of
from smaf_author.pipeline.conversion import Converted, convert_song
from smaf_author.pipeline.preview import Playing, sound_of
from smaf_author.report import charts, page
from smaf_author.report.summary import facts
from smaf_author.request.options import checked
from smaf_author.request.progress import Progress
from smaf_author.sound.playback import Sound
from smaf_author.studio.choices import Choices, plain_name, understood
from smaf_formats.display import printable
from smaf_formats.editing.channels import by_channel
from smaf_formats.errors import InputError
from smaf_formats.model.general_midi import instrument_name
from smaf_formats.model.song import Song
from smaf_formats.targets.table import origin_of
from smaf_synth.chip import RATE_HZ
from smaf_synth.player import Samples

Json = dict[str, Any]

LONGEST_SOUND_S = 600


class SupersededError(Exception):
    """A newer request has taken this one's place."""


@dataclass
class _Source:
    number: int
    name: str
    data: bytes
    song: Song
    roll: Json
    sound: bytes | None = None
    """Made when it is first asked for."""
    from_start: dict[float, Song] = field(default_factory=dict)
    """Of a recording: the latest reading that does not begin at its start."""


@dataclass
class _Result:
    number: int
    converted: Converted
    files: dict[str, bytes]
    sound: bytes


class _Turn(Progress):
    """Ends its work at the next sign of progress once it is no longer the latest."""

    def __init__(self, bench: "Workbench") -> None:
        self._bench = bench
        self.number = bench.latest = bench.latest + 1

    def step(self, name: str) -> None:
        self.check()

    def advance(self, done: float, total: float) -> None:
        self.check()

    def check(self) -> None:
        if self._bench.latest != self.number:
            raise SupersededError


def _as_wav(sound: Sound, turn: _Turn | None = None) -> bytes:
    def blocks() -> Iterator[Samples]:
        for block in islice(sound.playback().blocks, LONGEST_SOUND_S):
            yield block
            if turn:
                turn.check()

    buffer = io.BytesIO()
    write_wav(buffer, blocks(), RATE_HZ, tags={})
    return buffer.getvalue()


class Workbench:
    def __init__(self) -> None:
        self.latest = 0
        self._working = Lock()
        self._source: _Source | None = None
        self._result: _Result | None = None

    def stop(self) -> None:
        self.latest += 1

    def open(self, name: str, data: bytes) -> Json:
        """A file that cannot be read leaves the one before it open."""
        turn = _Turn(self)
        with self._working:
            song = sources.read_song(data, progress=turn)
            self._source = _Source(turn.number, plain_name(name), data, song, charts.plain_roll(song))
            self._result = None
        return self.about_source()

    def about_source(self) -> Json:
        if self._source is None:
            return {}
        song, origin = self._source.song, origin_of(self._source.song)
        parts = {} if origin.format.is_recording else by_channel(song.notes)
        return {
            "number": self._source.number,
            "name": self._source.name,
            "label": origin.label,
            "title": song.title,
            "roll": self._source.roll,
            "start_ms": song.timeline.ms(song.span.start),
            "parts": [
                {"channel": channel + 1, "name": instrument_name(notes[0].patch), "is_drums": notes[0].patch.drum}
                for channel, notes in sorted(parts.items())
            ],
        }

    def _opened(self, number: int) -> _Source:
        if self._source is None or self._source.number != number:
            raise InputError("another page has opened another file since; reload this one")
        return self._source

    def _made(self, number: int) -> _Result:
        result = self._result
        if result is None or result.number != number:
            raise SupersededError
        return result

    def convert(self, source_number: int, asked: object) -> Json:
        turn = _Turn(self)
        with self._working:
            turn.check()
            source = self._opened(source_number)
            choices = understood(asked, source.name)
            song = _song_for(source, choices, turn)
            converted = convert_song(song, choices.target, choices.request, turn, keep_audio=True)
            conversion = converted.conversion
            sound, time_map = page.converted_sound(converted)
            suffix = choices.target.format.suffix
            files = {choices.output_name: conversion.data}
            if conversion.intro_files:
                files[f"{stem_of(Path(choices.output_name))}.intro{suffix}"] = conversion.intro_files[0]
            self._result = _Result(turn.number, converted, files, _as_wav(sound, turn))
            return _described(self._result, source, choices) | {"times": time_map}

    def source_sound(self, number: int) -> bytes:
        with self._working:
            source = self._opened(number)
            if source.sound is None:
                source.sound = _as_wav(sound_of([source.song], None, checked({}), Playing(unconverted=True)))
            return source.sound

    def sound(self, number: int) -> bytes:
        return self._made(number).sound

    def ringtone(self, number: int, index: int) -> bytes:
        files = list(self._made(number).files.values())
        if index >= len(files):
            raise SupersededError
        return files[index]

    def report(self, number: int) -> bytes:
        with self._working:
            result = self._made(number)
            name = self._source.name if self._source else ""
            return page.html([page.after_conversion(name, result.converted, result.files)])


def _song_for(source: _Source, choices: Choices, turn: _Turn) -> Song:
    """As the command line would read it."""
    start = choices.request.edits.start
    if not origin_of(source.song).format.is_recording or not start or not start.seconds:
        return source.song
    if start.seconds not in source.from_start:
        source.from_start = {start.seconds: sources.read_for(source.data, choices.request, turn)}
    return source.from_start[start.seconds]


def _described(result: _Result, source: _Source, choices: Choices) -> Json:
    conversion, prepared = result.converted.conversion, result.converted.prepared
    findings = [
        {
            **{name: getattr(group["first"], name) for name in ("rule", "severity", "audible")},
            **{name: printable(getattr(group["first"], name) or "") for name in ("message", "fix")},
            "count": group["count"],
            "places": group["places"],
        }
        for group in page.placed_groups(list(conversion.findings))
    ]
    is_recording = origin_of(source.song).format.is_recording
    return {
        "number": result.number,
        "files": list(result.files),
        "size_bytes": max(map(len, result.files.values())),
        "limit_bytes": choices.request.settings.size_limit_bytes(choices.target),
        "verdict": page.verdict_of(conversion),
        "facts": facts(conversion, choices.target),
        "remarks": conversion.remarks,
        "findings": findings,
        "roll": source.roll if is_recording else charts.roll(prepared),
        "command": choices.command,
    }
