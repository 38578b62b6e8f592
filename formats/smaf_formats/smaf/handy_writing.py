"""Events in the form that MA-2 tracks and SMAF/Phrase share; `handy_events` has the layout."""

from collections.abc import Iterable, Iterator
from operator import itemgetter

from smaf_formats.errors import EncodeError
from smaf_formats.model.events import Note
from smaf_formats.smaf import handy_events as handy

Timed = tuple[int, bytes]
"""A tick and an event."""

_SHORT_CODES = {
    (code, value): form + step
    for form in (handy.SHORT_VOLUME, handy.SHORT_MODULATION)
    for code, values in [handy.SHORT_FORMS[form]]
    for step, value in enumerate(values, start=1)
}


def control(channel: int, code: int, value: int) -> bytes:
    """In its short form, where it has one."""
    if short := _SHORT_CODES.get((code, value)):
        return bytes((0, channel % 4 << 6 | short))
    return bytes((0, channel % 4 << 6 | code, value))


class Octaves:
    """Each channel's octave shift, which is sent only where a note needs another."""

    def __init__(self) -> None:
        self.unstated: set[int] = set()
        """Channels that are to say their shift at their next note."""
        self._shifts: dict[int, int] = {}

    def events(self, note: Note) -> Iterator[Timed]:
        channel = note.channel
        if note.length < 1:
            raise EncodeError("SMAF forbids a gate time of 0")
        octave, step = divmod(note.key - handy.LOWEST_KEY, 12)
        if not 0 <= octave - self._shifts.setdefault(channel, 0) <= 3 or channel in self.unstated:
            self.unstated.discard(channel)
            self._shifts[channel] = max(-handy.MAX_OCTAVE_SHIFT, min(handy.MAX_OCTAVE_SHIFT, octave - 1))
            yield note.tick, control(channel, handy.OCTAVE_SHIFT, handy.octave_shift_byte(self._shifts[channel]))
        field = octave - self._shifts[channel]
        if not 0 <= field <= 3:
            raise EncodeError(f"no octave shift reaches key {note.key}")
        yield note.tick, bytes((64 * (channel % 4) + 16 * field + step + 1,)) + handy.write_number(note.length)


def sequence(events: Iterable[Timed], now: int = 0) -> bytes:
    """In order of tick, with the wait before each. NOPs bridge a wait that is too long."""
    body = bytearray()
    for tick, event in sorted(events, key=itemgetter(0)):
        while tick - now > handy.MAX_NUMBER:
            body += handy.write_number(handy.MAX_NUMBER) + handy.NOP
            now += handy.MAX_NUMBER
        body += handy.write_number(tick - now) + event
        now = tick
    return bytes(body)
