"""One song as several files that play together, and back."""

from collections.abc import Sequence
from dataclasses import replace

from smaf_formats.editing.channels import renumbered
from smaf_formats.model.events import GLOBAL, Control, numbered
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Bank
from smaf_formats.targets.formats import Format


def file_parts(song: Song, form: Format) -> list[Song]:
    """Each file's channels as a song of their own. User events stay with the first."""
    if form.lanes is None:
        return [song]
    width = form.lanes.channels
    parts: list[Song] = []
    for number in sorted({channel // width for channel in song.channels}) or [0]:
        part = renumbered(song, {number * width + index: index for index in range(width)})
        if parts:
            part = part.with_controls(control for control in part.controls if control.channel != GLOBAL)
        parts.append(part)
    return parts


def together(parts: Sequence[Song], form: Format) -> Song:
    """The one song that the files' sequencers play. Each file's own voices get banks apart."""
    if len(parts) == 1 or form.lanes is None:
        return parts[0]
    width = form.lanes.channels
    notes, tones = [], []
    controls: list[Control] = []
    for number, part in enumerate(parts):
        first = number * width
        moved = renumbered(part, {index: first + index for index in range(width)})
        banks = {tone.patch: tone.patch._replace(bank_lsb=tone.patch.bank_lsb + first) for tone in part.bank.tones}
        notes += [note._replace(patch=banks.get(note.patch, note.patch)) for note in moved.notes]
        tones += [tone._replace(patch=banks[tone.patch]) for tone in part.bank.tones]
        controls += moved.controls
    flaws = tuple(flaw for part in parts for flaw in part.flaws)
    whole = replace(parts[0], end=max(part.end for part in parts), bank=Bank(tuple(tones)), flaws=flaws)
    return whole.with_notes(numbered(sorted(notes, key=lambda note: note.tick))).with_controls(controls)
