"""MspI: start point, stop point and phrase list, each as a byte offset into the sequence."""

from collections.abc import Callable, Mapping

from smaf_formats.cursor import Cursor, chunk
from smaf_formats.draft import Draft
from smaf_formats.events import Section, Span
from smaf_formats.song import Flaw, Severity, Song


def read(cursor: Cursor, tick_of_offset: Mapping[int, int], end: int, draft: Draft) -> Span | None:
    """Entries have fixed lengths and no escaping, so a comma inside a number means nothing."""
    points: dict[str, int] = {}
    while cursor.remaining >= 7:
        draft.count_event()
        offset = cursor.offset
        tag = cursor.take(3)[:2].decode("latin-1")
        count = 1 if tag in ("st", "sp") else 2
        if cursor.remaining < 4 * count:
            break
        ticks = [tick_of_offset.get(cursor.uint(4)) for _ in range(count)]
        cursor.split(1)
        found = [tick for tick in ticks if tick is not None]
        if len(found) < count and count == 1:
            draft.broken(f"the {'start' if tag == 'st' else 'stop'} point is not at the head of an event", offset)
        elif len(found) < count:
            message = f"the phrase {tag!a} does not lie at the head of an event"
            draft.flag(Flaw("phrase-list", Severity.WARNING, message, offset, fix="dropped"))
        elif count == 1:
            points[tag] = found[0]
        else:
            draft.sections.append(Section(tag, *found))
    if len(points) == 1:
        draft.broken("start and stop points must come as a pair", cursor.end)
    return Span(points.get("st", 0), points.get("sp", end)) if points else None


def ticks_needed(song: Song) -> list[int]:
    """Where the sequence must have the head of an event."""
    if not (song.play or song.sections):
        return []
    return sorted({*song.span, *(tick for section in song.sections for tick in section[1:])})


def write(song: Song, offset_of_tick: Callable[[int], int]) -> bytes:
    if not ticks_needed(song):
        return b""
    entries = [("st", song.span[:1]), ("sp", song.span[1:]), *((tag, (a, b)) for tag, a, b in song.sections)]
    body = b"".join(
        f"{tag}:".encode("latin-1") + b"".join(offset_of_tick(tick).to_bytes(4) for tick in ticks) + b","
        for tag, ticks in entries
    )
    return chunk(b"MspI", body)
