"""A song as the one list of events that a writer puts down, with the program changes that its notes need."""

from collections.abc import Iterator
from typing import NamedTuple

from smaf_formats.model.events import GLOBAL, Control, Ctl, Note, Patch
from smaf_formats.model.song import Song


class PatchChange(NamedTuple):
    tick: int
    channel: int
    patch: Patch
    previous: Patch | None
    """None where the whole selection has to be sent."""

    @property
    def selects_bank(self) -> bool:
        return self.previous is None or self.previous._replace(program=self.patch.program) != self.patch


def in_playing_order(song: Song, notes: tuple[Note, ...] | None = None) -> Iterator[PatchChange | Control | Note]:
    """Controls and notes, with the bank and program changes that the notes need.

    Each channel's first instrument is chosen at tick 0. A channel that changes instrument says it again after the
    start point, so that a second time round the loop sounds like the first.
    """
    if notes is None:
        notes = song.notes
    controls = song.controls
    first_patches = {note.channel: note.patch for note in reversed(notes)}
    changing = {note.channel for note in notes if note.patch != first_patches[note.channel]}

    index = 0
    while index < len(controls) and _is_opening_volume(controls[index]):
        yield controls[index]
        index += 1
    for channel, patch in sorted(first_patches.items()):
        yield PatchChange(0, channel, patch, None)

    current: dict[int, Patch | None] = dict(first_patches)
    restate_at = song.repeat_start
    for note in notes:
        while index < len(controls) and controls[index].tick <= note.tick:
            yield controls[index]
            index += 1
        if 0 < restate_at <= note.tick:
            current.update(dict.fromkeys(changing))
            restate_at = 0
        if current[note.channel] != note.patch:
            yield PatchChange(note.tick, note.channel, note.patch, current[note.channel])
            current[note.channel] = note.patch
        yield note
    yield from controls[index:]


def _is_opening_volume(control: Control) -> bool:
    """Real files open with the master volume, before any program change."""
    return control.tick == 0 and control.channel == GLOBAL and control.kind == Ctl.MASTER_VOLUME
