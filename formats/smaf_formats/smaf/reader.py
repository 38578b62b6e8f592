"""A SMAF file of any generation into a Song. The track number tells the generation; the contents type does not."""

from math import gcd

from smaf_formats.cursor import Cursor, chunk_label
from smaf_formats.draft import Draft
from smaf_formats.errors import MalformedError
from smaf_formats.events import Mark, Span
from smaf_formats.smaf import container, contents, handy_phone, phrase, score
from smaf_formats.song import Severity, Song
from smaf_formats.timeline import Timeline

_GENERATIONS = {b"MMMG": "phrase", b"MTR\x07": "ma7", b"MTR\x06": "ma5", b"MTR\x05": "ma3"}
_MA3_TYPES = (0x32, 0x33, 0x42, 0x43, 0x52, 0x53)


def read(data: bytes, encoding: str | None = None) -> Song:
    draft = Draft(len(data), "ma2")
    info = None
    stated_points = None
    tracks: dict[bytes, Cursor] = {}
    for name, body in container.chunks(container.unwrap(data, draft), draft, 1):
        if name == b"CNTI" and info is None and body.remaining >= 5:
            info = contents.read_info(body, draft, encoding)
        elif name == b"OPDA":
            stated_points = contents.read_optional_data(body, draft, encoding)
        elif name == b"MMMG" or name[:3] in (b"MTR", b"ATR"):
            tracks.setdefault(name, body)
        else:
            draft.left_out("container", f"the chunk {chunk_label(name)} holds no music")
    if not tracks:
        raise MalformedError("it has no score, phrase or audio track", min(8, len(data)))
    newest = next((name for name in _GENERATIONS if name in tracks), None)
    if newest is None:
        tick_ms = _read_handy_phone(tracks, draft)
    else:
        draft.format = _GENERATIONS[newest]
        tick_ms = _read_single_track(tracks.pop(newest), draft, stated_points)
        for name in tracks:
            draft.left_out("container", f"the track {chunk_label(name)} is for another chip")
    _check_contents(info, draft)
    draft.chunks.sort(key=lambda chunk: chunk.offset)
    if draft.play == Span(0, draft.end):
        draft.play = None
    return draft.finish(Timeline.clock(tick_ms))


def _read_single_track(track: Cursor, draft: Draft, stated_points: tuple[int, int] | None) -> int:
    if draft.format == "phrase":
        phrase.read(track, draft)
        return phrase.TICK_MS
    units_ms = score.timebases_ms(track.peek(4).ljust(4, b"\2")[2:])
    tick_ms = gcd(*units_ms, phrase.TICK_MS)
    score.read_track(track, draft, tick_ms)
    if stated_points and not draft.play:
        start, stop = (point * units_ms[0] // tick_ms for point in stated_points)
        if start < min(stop, draft.end) and (start or stop < draft.end):
            draft.marks += [Mark(start, "Q00"), Mark(min(stop, draft.end), "Q0F")]
    return tick_ms


def _read_handy_phone(tracks: dict[bytes, Cursor], draft: Draft) -> int:
    if b"MTR\x00" in tracks and any(name[:3] == b"MTR" and 1 <= name[3] <= 4 for name in tracks):
        del tracks[b"MTR\x00"]  # The same song once more, for the MA-1.
    heads = [(name, track.peek(6).ljust(6, b"\2")) for name, track in tracks.items()]
    units_ms = [unit for name, head in heads for unit in score.timebases_ms(head[4 if name[:3] == b"ATR" else 2 :])]
    tick_ms = gcd(*units_ms, phrase.TICK_MS)
    reader = handy_phone.Tracks(draft, tick_ms)
    for name, head in sorted(heads, key=lambda entry: entry[0][:3] == b"ATR"):
        try:
            if name[:3] == b"ATR":
                reader.audio(tracks[name])
            elif head[0] == score.HANDY_PHONE:
                reader.score(name[3], tracks[name])
            else:
                draft.broken(
                    f"{chunk_label(name)} has format type {head[0]:02X}, which needs track 5", tracks[name].offset
                )
                if not draft.notes:
                    score.read_track(tracks[name], draft, tick_ms)
        except MalformedError as error:
            draft.broken(error.problem, error.offset)
    return tick_ms


def _check_contents(info: contents.Contents | None, draft: Draft) -> None:
    if draft.format == "ma3":
        draft.mode = "fm32" if info and info.type & 15 == 3 else "fm16"
    if info is None:
        draft.broken("the file has no contents info (CNTI)", 8)
    elif draft.format == "ma3" and info.type not in _MA3_TYPES:
        by_carrier = 0x30 <= info.type < 0x60 and info.type & 15 >= 2
        message = f"the contents type {info.type:02X} is not 32 or 33, as an MA-3 track needs"
        draft.broken(message, info.offset, Severity.WARNING if by_carrier else Severity.ERROR)
    elif draft.format == "phrase" and info.type != contents.PHRASE_TYPE:
        draft.broken(f"the contents type {info.type:02X} is not F0, as a phrase needs", info.offset)
