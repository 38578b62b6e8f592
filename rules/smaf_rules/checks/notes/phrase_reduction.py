from smaf_formats.editing.notes import with_ends
from smaf_formats.model.events import Note
from smaf_formats.model.song import Song
from smaf_rules.analysis.chords import successions
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, rule
from smaf_rules.steps.monophonic_form import is_in_lanes


@rule("phrase-reduction", WARNING, lambda target: target.format.lanes, can_be_enabled=False)
def phrase_reduction(song: Song, context: Context) -> Song:
    """The song has more notes at once, or more instruments, than a phrase or an MA-2 file holds.

    A phrase has four channels of one note each, four voices, no drum kit and no velocity. Two notes that overlap on a
    channel become a slur, and neither a note wholly inside another nor a change of voice during a note has a
    defined sound. An MA-2 file has 16 such channels and 16 voices, and each drum sound takes one of both.

    Fix: the song is arranged. Melody and bass come first, then the top line of each other part, then inner notes, and
    drums as percussive melodic voices where room is left. A note that the next would cut short moves to a free channel.
    Velocity goes into the channel volume. Notes overlap only where a mono channel asked for a slur. `--channels`
    chooses the parts, and `--split` writes up to four files that play together. For `ma2`, velocity goes into
    expression, and the rarest drums share the channel of a like one.

    Source: SMAF/Phrase specification 2, 4.2.3, 4.4 and 4.5; for the MA-2, real files.
    """
    if not is_in_lanes(song, context):
        return song  # The step that follows arranges it, and reports under this rule.
    ends = {index: later.tick for index, earlier, later in successions(song) if _is_undefined(earlier, later)}
    message = "a note has another wholly inside it, or its voice is changed while it sounds"
    context.report_notes(
        [song.notes[index] for index in ends], message, "it ends there", changes=Change.LENGTH | Change.LOSS
    )
    return with_ends(song, ends)


def _is_undefined(earlier: Note, later: Note) -> bool:
    """Whether the specification leaves open how two successive notes of a channel sound."""
    if earlier.patch != later.patch and earlier.end > later.tick:
        return True
    if earlier.tick == later.tick:
        return earlier.end >= later.end
    return earlier.end > later.end
