"""Note-ons and note-offs into notes with lengths."""

from collections import deque
from collections.abc import Iterator

from smaf_formats.model.events import Note

Stroke = Note | int
"""A note-on as a note without length, or the tick of a note-off."""


def pair(strokes: list[Stroke]) -> Iterator[tuple[Note, int | None]]:
    """Each note of one channel and key with its end, or None if nothing releases it.

    Where every note has a note-off of its own they pair first in, first out. Where note-offs are missing, each ends
    all that sounds, as on a synthesizer; otherwise one lost note-off would stretch every later note of that key.
    """
    waiting = 0
    for stroke in strokes:
        waiting = max(0, waiting - 1) if isinstance(stroke, int) else waiting + 1
    sounding: deque[Note] = deque()
    for stroke in strokes:
        if not isinstance(stroke, int):
            sounding.append(stroke)
        elif sounding:
            first = sounding.popleft()
            yield first, stroke
            while waiting and sounding and (sounding[0].tick < stroke or first.tick == stroke):
                yield sounding.popleft(), stroke
    for note in sounding:
        yield note, None
