"""Which part of the sequence plays: start and stop points, the set-up bar, and the phrase list."""

import re
from dataclasses import replace

from smaf_formats.editing import begun_at, ended_at, excerpt
from smaf_formats.events import SECTION_NAMES, Mark, Section, Span
from smaf_formats.song import SHORTEST_PLAY_MS, Song
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule

_CUES = {"START": 0, "STOP": 1}
_LOOP = {"q00": 0, "q0f": 1, "loopstart": 0, "loopend": 1}
_SECTION_TAGS = {name.lower(): tag for tag, name in SECTION_NAMES.items()}
_TAG = re.compile("P[A-Z]")


def _loop_name(mark: Mark) -> str:
    return re.sub(r"[\s_-]", "", mark.text).lower()


def _ends(song: Song, names: list[str], roles: dict[str, int]) -> tuple[int | None, int | None]:
    """The first mark of each role."""
    found = {roles[name]: mark.tick for mark, name in zip(song.marks[::-1], names[::-1], strict=True) if name in roles}
    return found.get(0), found.get(1)


def _cues(song: Song) -> tuple[int | None, int | None]:
    return _ends(song, [mark.text.strip() for mark in song.marks], _CUES)


def _loop(song: Song) -> tuple[int | None, int | None]:
    return song.play or _ends(song, list(map(_loop_name, song.marks)), _LOOP)


def _within(ends: tuple[int | None, int | None], outer: Span) -> Span | None:
    """None where the two are the wrong way round, or leave nothing to play."""
    start, end = ends
    span = Span(max(outer.start, start or 0), outer.end if end is None else min(end, outer.end))
    return span if span.start < span.end else None


def marked_span(song: Song) -> Span:
    """What will play once the marks are obeyed."""
    whole = Span(0, song.end)
    music = _within(_cues(song), whole) or whole
    return _within(_loop(song), music) or music


def without_range(song: Song) -> Song:
    marks = tuple(mark for mark in song.marks if mark.text.strip() not in _CUES and _loop_name(mark) not in _LOOP)
    return replace(song, marks=marks, play=None)


@rule("play-range", WARNING, EVERY_TARGET)
def play_range(song: Song, context: Context) -> Song:
    """Start and stop points are unpaired, reversed or inside a note, or notes lie outside them.

    A handset plays and repeats only what lies between the two points. They come from the markers Q00 and Q0F or
    loopStart and loopEnd, or from controller 111. The cue points START and STOP, and a set-up bar (one beat of 1/4 at
    tempo 240), mark where the music begins and ends; that alone is a note. In a finished ringtone, notes across or
    outside the points are common, and also only a note.

    Fix: a missing point is put at the song's start or end, and reversed ones are ignored. Set-up moves to the start.
    `phrase` and `ma3-smf` have no such points, so the song is cut to them. `midi` gets the markers Q00 and Q0F.

    Source: SMAF/MA-3 guideline 2.1.5 and 3.2.5.1; MA-3 SMF specification 3.5; MA-5 authoring guideline 3.6.2 and 3.6.3.
    """
    last_end = max((note.end for note in song.notes), default=0)
    if song.duration_ms <= SHORTEST_PLAY_MS and last_end > song.end and not context.finished:
        song = replace(song, end=last_end, play=None)  # MA-2 key tones end at once and rely on their gates.
    if context.target.name == "midi":
        return _as_marks(replace(song, end=max(song.end, last_end)))
    if not song.marks and not song.play:
        return song
    cues, loop = _cues(song), _loop(song)
    names = {mark.text.strip() for mark in song.marks}
    whole = Span(0, song.end)
    music = _checked(cues, whole, "START", "STOP", False, context)
    play = _checked(loop, music, "the start point", "the stop point", bool({"Q00", "Q0F"} & names), context)
    _report_outside(song, music, play, context)
    song = without_range(song)
    if music.start:
        context.report("the music starts after a set-up bar", "set-up moves there", severity=NOTE, ticks=(music.start,))
    if not context.target.has_play_range:
        if play != music:
            message = f"{context.target.label} has no start and stop points"
            context.report(message, "the song is cut to them", severity=NOTE, ticks=(play.start,))
        return song if play == whole else excerpt(song, play)
    song = replace(song, play=None if play == Span(0, music.end) else play)
    if music == whole:
        return song
    if context.target.name == "ma3":  # Its start point skips the lead-in, as in the files of Yamaha's tools.
        return begun_at(ended_at(song, music.end), music.start)
    return excerpt(song, music)


def _checked(
    ends: tuple[int | None, int | None], outer: Span, first: str, second: str, paired: bool, context: Context
) -> Span:
    ticks = [tick for tick in ends if tick is not None]
    span = _within(ends, outer)
    if ticks and span is None:
        context.report(f"{first} does not come before {second}", "both are ignored", ticks=ticks[:1])
    elif len(ticks) == 1 and paired:
        lone, missing = (first, second) if ends[1] is None else (second, first)
        edge = "end" if ends[1] is None else "start"
        context.report(f"{lone} is set without {missing}", f"that is put at the song's {edge}", ticks=ticks)
    return span or outer


def _report_outside(song: Song, music: Span, play: Span, context: Context) -> None:
    if play == (0, song.end):
        return
    severity = WARNING if song.format in ("midi", "ma3-smf") else NOTE
    outside = [note for note in song.notes if not play.start <= note.tick < play.end]
    kept = context.target.has_play_range and all(music.start <= note.tick < music.end for note in outside)
    fix = None if kept else "dropped"
    message = "a note lies outside the start and stop points, and is never played"
    context.report_notes(outside, message, fix, severity=severity, audible=severity is WARNING and not kept)
    crossing = [note for note in song.notes if any(note.tick < point < note.end for point in play)]
    context.report_notes(crossing, "a start or stop point lies inside a note", severity=severity)


def _as_marks(song: Song) -> Song:
    marks = [Mark(section.start, section.tag) for section in song.sections]
    if song.play:
        marks += [Mark(song.span.start, "Q00"), Mark(song.span.end, "Q0F")]
    return replace(song, play=None, sections=(), marks=tuple(sorted([*song.marks, *marks], key=lambda mark: mark.tick)))


def _section_tag(mark: Mark) -> str | None:
    name = mark.text.strip()
    return name if _TAG.fullmatch(name) else _SECTION_TAGS.get(name.lower())


def sections_of(song: Song) -> list[Section]:
    """The song's own, and one from each marker that names a phrase up to the next such marker."""
    tagged = [(tag, mark.tick) for mark in song.marks if (tag := _section_tag(mark))]
    ends = [*(tick for _, tick in tagged[1:]), song.span.end]
    return [*song.sections, *(Section(tag, tick, end) for (tag, tick), end in zip(tagged, ends, strict=False))]


@rule("phrase-list", WARNING, optional_for=())
def phrase_list(song: Song, context: Context) -> Song:
    """A phrase tag is unknown or used twice.

    An MA-3 file can name up to seven sections, which a handset may play alone: PA (A melody), PB (B melody), PE
    (ending), PI (introduction), PK (interlude), PS (sabi) and PR (refrain). In a MIDI file, a marker with the tag or
    that name starts the section and the next such marker ends it. At an unknown tag a handset stops reading the list.

    Fix: unknown tags are dropped, and of two alike the last is kept. Only `ma3` has a phrase list; for other targets
    it is left out with a note.

    Source: SMAF/MA-3 guideline 2.1.5.1 and 3.2.5.2.
    """
    kept: dict[str, Section] = {}
    sections = sections_of(song)
    if sections and context.target.name != "ma3":
        context.report(f"{context.target.label} has no phrase list", "left out", severity=NOTE)
        sections = []
    for section in sections:
        if section.tag not in SECTION_NAMES:
            message = f"the phrase tag {section.tag!a} is not one of {', '.join(SECTION_NAMES)}"
            context.report(message, "dropped", ticks=(section.start,))
        elif not section.start < min(section.end, song.end):
            context.report(f"the phrase {section.tag} is empty", "dropped", severity=NOTE, ticks=(section.start,))
        elif kept.setdefault(section.tag, section) is not section:
            context.report(f"the phrase tag {section.tag} is used again", "the last is kept", ticks=(section.start,))
            kept[section.tag] = section
    return replace(song, sections=tuple(kept.values()), marks=())
