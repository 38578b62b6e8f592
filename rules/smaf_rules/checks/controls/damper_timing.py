from bisect import bisect_right

from smaf_formats.editing.channels import by_channel
from smaf_formats.editing.controls import switched_on, with_controls_moved
from smaf_formats.model.events import PEDAL_DOWN, Ctl, Note, Span
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, rule

_DAMPER_LEAD_MS = 10


@rule("damper-timing", NOTE, lambda target: target.module.needs_time_for_controls)
def damper_timing(song: Song, context: Context) -> Song:
    """The damper is pressed under 10 ms before a note-off.

    The chip cannot process the two together, so the note may not be held.

    Fix: the damper moves earlier. It stays where it was lifted just before, or where it would catch another note.

    Source: MA-5 authoring guideline 3.3.6.
    """
    parts = by_channel(song.notes)
    earlier = {
        channel: _earlier_presses(spans, parts[channel], song.timeline)
        for channel, spans in switched_on(song, Ctl.DAMPER).items()
    }
    presses = [control for control in song.controls if control.kind == Ctl.DAMPER and control.value >= PEDAL_DOWN]
    late = [press for press in presses if press.tick in earlier[press.channel]]
    message = f"the damper is pressed under {_DAMPER_LEAD_MS} ms before a note-off"
    context.report_controls(late, message, "moved earlier", changes=Change.LENGTH)
    return with_controls_moved(song, {id(press): earlier[press.channel][press.tick] for press in late})


def _earlier_presses(spans: list[Span], notes: list[Note], timeline: Timeline) -> dict[int, int]:
    """By the tick of each late press of one channel's damper, the tick that it moves to."""
    ends = sorted(note.end for note in notes if not note.patch.drum)
    earlier = {}
    lifted = -1
    for span in spans:
        index = bisect_right(ends, span.start)
        if index < len(ends) and timeline.us(ends[index]) - timeline.us(span.start) < 1000 * _DAMPER_LEAD_MS:
            tick = timeline.before(ends[index], _DAMPER_LEAD_MS)
            if max(lifted + 1, ends[index - 1] if index else 0) <= tick < span.start:
                earlier[span.start] = tick
        lifted = span.end
    return earlier
