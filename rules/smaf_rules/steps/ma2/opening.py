"""The first moment of an MA-2 file."""

from smaf_formats.model.events import AUDIO_TRACK, Note
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, step
from smaf_rules.steps.ma2.scope import has_early_voices

_SETTLING_MS = 4
"""One tick. The MA-5 player's channels glide down from their default volume, and fall 9 dB in that time."""


@step(has_early_voices, reports_as="volume-before-note")
def wait_for_volumes(song: Song, context: Context) -> Song:
    """With no master volume, the whole song's level is in the channels' opening volumes, so they all fall steeply."""
    if context.finished:
        return song
    settled = song.timeline.after(song.span.start, _SETTLING_MS)

    def is_early(note: Note) -> bool:
        return song.span.start <= note.tick < settled < note.end and note.patch != AUDIO_TRACK

    context.report_notes(
        filter(is_early, song.notes),
        "a note begins with the song, before its volume has settled, and would click",
        f"it begins {_SETTLING_MS} ms into the song",
        severity=NOTE,
        changes=Change.DRIFT | Change.LENGTH | Change.LEVEL | Change.PAN,
    )
    return song.with_notes(
        note._replace(tick=settled, length=note.end - settled) if is_early(note) else note for note in song.notes
    )
