from operator import attrgetter

from smaf_formats.editing.notes import without, without_controls
from smaf_formats.model.events import Control, Note, control_name
from smaf_formats.model.song import Song
from smaf_formats.targets.chips import EventRate
from smaf_rules.analysis import curves
from smaf_rules.analysis.event_load import load_of, refused_events
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import ERROR, NOTE, WARNING, rule
from smaf_rules.steps.set_up import settled, with_set_up

_MARGIN_STEP_BYTES = 20


@rule("event-density", ERROR, lambda target: target.module.event_rate)
def event_density(song: Song, context: Context) -> Song:
    """The song has more events in a second than the handset can process.

    The limits are 1,000 bytes in any one second and 500 a second on average, counting 6 for a note, 2 for a program
    change, 3 for a controller or bend, and a SysEx at its length. A song counts as at least one second long. Yamaha
    states this for MLD, and the real MA-3 files examined keep to it as well. If only the set-up that conversion adds
    takes the song over, it is a warning.

    Fix: events with no effect are dropped. Then controller and bend curves are thinned, keeping their ends and turns.
    Only then are the least audible notes dropped.

    Source: MA-5 authoring guideline 6.3.
    """
    target, origin = context.target, context.origin
    rate = context.chip.event_rate or EventRate()
    as_written = load_of(with_set_up(song, target, origin))
    if not as_written.exceeds(rate):
        return song
    own = load_of(song, as_written=False)
    idle = curves.without_effect(song, target)
    song, thinned, dropped = _within(with_set_up(without_controls(song, idle), target, origin), rate, context)

    done = {"events with no effect are dropped": idle, "curves are thinned": thinned, "notes are dropped": dropped}
    fix = ", ".join(text for text, events in done.items() if events)
    load, severity = (own, ERROR) if own.exceeds(rate) else (as_written, WARNING)
    changes = (Change.CURVES | Change.LENGTH if thinned else Change.NONE) | (Change.LOSS if dropped else Change.NONE)
    if load.peak_bytes > rate.peak_bytes_per_second:
        message = (
            f"{load.peak_bytes:,} bytes of events fall within one second; the limit is {rate.peak_bytes_per_second:,}"
        )
        context.report(message, fix, severity=severity, changes=changes, ticks=(load.peak_tick,))
    if load.average_bytes > rate.average_bytes_per_second:
        message = (
            f"events average {load.average_bytes:,.1f} bytes a second; the limit is {rate.average_bytes_per_second:,}"
        )
        context.report(message, fix, severity=severity, changes=changes)
    thinned.sort(key=attrgetter("tick"))
    context.report_controls(thinned, lambda c: f"{control_name(c.kind)} events are too dense", "thinned", severity=NOTE)
    context.report_notes(dropped, "there is no room for a note", "dropped", severity=WARNING, changes=Change.LOSS)
    return song


def _within(song: Song, rate: EventRate, context: Context) -> tuple[Song, list[Control], list[Note]]:
    """The song that keeps to the rate, and the controls and notes that it has lost."""
    thinned: list[Control] = []
    dropped: list[Note] = []
    margin_bytes = 0
    while load_of(song).exceeds(rate) and (song.notes or song.controls):
        refused = refused_events(song, rate, margin_bytes)
        controls = [event for event in refused if isinstance(event, Control)]
        notes = [event for event in refused if isinstance(event, Note)]
        song = settled(without(without_controls(song, controls), notes), context.target, context.origin)
        thinned += controls
        dropped += notes
        margin_bytes += _MARGIN_STEP_BYTES  # A dropped note can hand its program change on to another second.
    return song, thinned, dropped
