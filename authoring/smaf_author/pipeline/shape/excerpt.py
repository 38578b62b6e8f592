"""Which part of a song `--best` takes."""

from itertools import islice
from math import inf
from typing import NamedTuple

from smaf_author.pipeline.shape.shaped import OTHER_PARTS, about_excerpt, remark
from smaf_author.request.options import Edits
from smaf_formats.display import clock
from smaf_formats.editing.marks import marked_span, without_points
from smaf_formats.model.song import Song
from smaf_rules.analysis.best_part import LENGTH_TOLERANCE, Chooser
from smaf_rules.analysis.clues import Clue
from smaf_rules.analysis.melody import Tune
from smaf_rules.analysis.silence import Part, Sounding
from smaf_rules.engine.findings import Finding

_LEAST_LOOP_SHARE = 0.4
"""Of the length that was asked for. A shorter loop does not stand for its song."""


class Excerpt(NamedTuple):
    part: Part
    about_the_cut: Finding | None = None
    """None where it is the whole."""
    others: tuple[Part, ...] = ()


def chosen(song: Song, tune: Tune, edits: Edits, most_ms: float | None) -> Excerpt | None:
    """None where nothing is to be chosen. `most_ms` is as much of the song as is known to fit the size limit."""
    if edits.best_ms is None or edits.has_own_end:
        return None
    length_ms, fits_size = edits.best_ms * edits.speed, most_ms is not None
    whole = _whole(song, edits, length_ms)
    if edits.longest_ms:
        most_ms = min(most_ms or inf, edits.longest_ms * edits.speed)
    if most_ms is not None:
        length_ms = min(length_ms, most_ms / (1 + LENGTH_TOLERANCE / 2))
    longest_ms = min((1 + LENGTH_TOLERANCE) * length_ms, most_ms or inf)
    sounding = Sounding(song)
    heard = sounding.within(whole)
    if edits.start:
        heard = heard._replace(start_ms=whole.start_ms)
    if heard.end_ms - heard.start_ms <= longest_ms or not song.notes:
        flags = f"--start {clock(heard.start_ms)} --end {clock(heard.end_ms)}"
        return Excerpt(
            heard, None if heard == whole else remark("a long silence at its start or end is left out", flags)
        )
    chooser = Chooser(song, tune, heard, sounding)
    if edits.start:
        part = sounding.within(chooser.part_from(heard.start_ms, length_ms, longest_ms))._replace(
            start_ms=heard.start_ms
        )
        return Excerpt(part, about_excerpt(*part, Clue.MUSIC, fits_size))
    best, *others = islice(chooser.best_parts(length_ms, longest_ms), 1 + OTHER_PARTS)
    return Excerpt(best.part, about_excerpt(*best.part, best.clue, fits_size), tuple(other.part for other in others))


def _whole(song: Song, edits: Edits, length_ms: float) -> Part:
    """What there is to choose from."""
    span = marked_span(without_points(song) if edits.loop == "none" else song)
    if song.loop and edits.loop == "only":
        loop_ms = song.timeline.ms(song.loop.end) - song.timeline.ms(song.loop.start)
        span = song.loop if loop_ms >= _LEAST_LOOP_SHARE * length_ms else span
    first_ms, last_ms = (round(song.timeline.ms(tick)) for tick in span)
    return Part(round(edits.start.ms(song.timeline)) if edits.start else first_ms, last_ms)
