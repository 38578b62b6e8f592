"""Gathers what a report shows and fills the templates. Autoescaping keeps users' text as text."""

from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2

from smaf_author.pipeline.conversion import Converter, Prepared
from smaf_author.pipeline.options import checked
from smaf_author.pipeline.result import Conversion
from smaf_author.progress import SILENT, Progress
from smaf_author.report import charts
from smaf_author.report.finding_groups import grouped, tally
from smaf_author.version import __version__
from smaf_formats import codec
from smaf_formats.display import clock, counted, printable
from smaf_formats.errors import SmafError
from smaf_formats.model.song import Severity, Song
from smaf_formats.targets.table import origin_of
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding, Place
from smaf_rules.engine.ledger import Ledger
from smaf_rules.engine.stages import RULES

if TYPE_CHECKING:
    from smaf_author.sound.playback import Sound

_AUDIO_RATE_HZ = 24_000
_AUDIO_SECONDS = 240
"""Longer songs have only their start in the page, which keeps it to a size that can be sent by mail."""
_PLACES_SHOWN = 40

Chapter = dict[str, Any]


class _Audio(NamedTuple):
    name: str
    base64: str
    time_map: list[tuple[int, int]]


def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("smaf_author.report"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock, "counted": counted, "printable": printable, "thousands": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def html(chapters: list[Chapter]) -> bytes:
    page = templates().get_template("report.html").render(chapters=chapters, rules=RULES, version=__version__)
    return page.encode("utf-8", errors="replace")


def _chapter(name: str, source: Song, song: Song, target: Target, findings: list[Finding], ledger: Ledger) -> Chapter:
    groups = [
        {
            "first": group.first,
            "count": group.count,
            "channels": group.channels,
            "places": sorted(
                (place.time_ms, place.position or "", finding.channel or 0)
                for finding in group.findings
                for place in finding.places[:_PLACES_SHOWN]
                or ([Place(finding.time_ms, None)] if finding.time_ms is not None else [])
            )[:_PLACES_SHOWN],
        }
        for group in grouped(findings)
    ]

    return {
        "name": name,
        "title": song.title or source.title,
        "source": source,
        "source_label": origin_of(source).label,
        "song": song,
        "target": target,
        "groups": groups,
        "tally": tally(findings),
        "counts": ledger.counts,
        "complete": len(source.notes) <= charts.MAX_NOTES,
        "checks": (),
        "audio": [],
        "data": {
            "length_ms": max(1, round(source.timeline.ms(source.end))),
            "lanes": charts.piano_roll(source, ledger),
            "bars": charts.bar_lines(source),
            **charts.loads(source, song, target),
        },
    }


def after_lint(name: str, source: Song, target: Target, prepared: Prepared) -> Chapter:
    song, findings, ledger, _ = prepared.fitted
    chapter = _chapter(name, source, song, target, findings, ledger)
    try:
        written = [source]
        if not target.shares_format(origin_of(source)):
            written = list(map(codec.read, codec.write_files(song, target, prepared.settings.compress)))
    except SmafError:
        written = []
    errors, warnings = (chapter["tally"][severity] for severity in (Severity.ERROR, Severity.WARNING))
    unfit = any(finding.severity is Severity.ERROR and finding.fix is None for finding in findings)
    if errors:
        verdict = ("error", "Cannot be converted" if unfit else "Breaks the rules as it is; conversion fixes that")
    else:
        verdict = ("warning", "Plays, but not quite as written") if warnings else ("good", "Meets the rules")
    return chapter | {"verdict": verdict, "shares": charts.byte_shares(written) if written else []}


def after_conversion(name: str, converter: Converter, conversion: Conversion, progress: Progress) -> Chapter:
    from smaf_author.sound.preview import ONCE, Playing, sound_of, sound_of_conversion

    source, song = converter.source, conversion.song
    chapter = _chapter(name, source, song, converter.target, list(conversion.findings), converter.fitted.ledger)
    audio = []
    if song.notes:
        plain = checked({"voices": converter.request.voices, "phone_voices": converter.request.phone_voices})
        # The source is only played as far as the page will hold it.
        start = replace(source, play=None, end=min(source.end, source.timeline.tick_at(1000 * _AUDIO_SECONDS)))
        sounds = (
            sound_of([start], None, plain, Playing(unconverted=True), progress),
            sound_of_conversion(converter, conversion, ONCE, SILENT),
        )
        with ThreadPoolExecutor() as pool:  # MP3 coding is most of a report's time, and needs no interpreter lock.
            audio = list(pool.map(_audio, ("Source", "Converted"), sounds, ([(0, 0)], charts.time_map(source, song))))
    audible = any(finding.audible for finding in conversion.findings)
    verdict = "Converted and verified" if conversion.verified else "Converted, not verified"
    return chapter | {
        "verdict": ("good" if conversion.verified else "warning", verdict + ", with audible fixes" * audible),
        "checks": conversion.checks,
        "audio": audio,
        "audio_seconds": _AUDIO_SECONDS,
        "shares": charts.byte_shares(list(map(codec.read, conversion.files + conversion.intro_files))),
    }


def _audio(name: str, sound: "Sound", time_map: list[tuple[int, int]]) -> _Audio:
    from smaf_author.files.audio_export import compact_mp3

    seconds = list(islice(sound.playback(_AUDIO_RATE_HZ).blocks, _AUDIO_SECONDS))
    return _Audio(name, b64encode(compact_mp3(seconds, _AUDIO_RATE_HZ, len(seconds))).decode(), time_map)
