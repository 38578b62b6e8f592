from collections.abc import Callable

from smaf_formats.editing.channels import by_channel
from smaf_formats.editing.controls import all_series, span_at, switched_on, without_kind
from smaf_formats.editing.notes import with_ends, without
from smaf_formats.model.events import Control, Ctl, Note, Span
from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.analysis.chords import chord_surplus, successions
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, polyphonic_devices, rule
from smaf_synth.allocator import Hold, overloads

_LATE = "the mode changes after the channel has begun to play"


@rule("mono-mode", WARNING, polyphonic_devices, can_be_enabled=False)
def mono_mode(song: Song, context: Context) -> Song:
    """Mono mode is used in a way that the chip forbids.

    The mode must not change during a note, and in `ma3` not at all once the channel has played. The program must not
    change during a mono note. Notes within 1.5 ms of each other count as a chord. Drum channels ignore mono mode.

    Fix: of a chord the last note is kept. A change during a note is dropped, and a channel that cannot change mode
    stays polyphonic, so that no note is lost. A note ends where the program changes.

    Source: SMAF/MA-3 guideline 2.1.7.4.12 and 3.2.7.4.13; MA-5 authoring guideline 3.3.9, 3.3.10 and 3.4.
    """
    switches = {channel: controls for (channel, kind), controls in all_series(song).items() if kind == Ctl.MONO}
    if not switches:
        return song
    parts = by_channel(song.notes)
    kept = []
    for channel, controls in switches.items():
        kept += _allowed_switches(_toggles(controls), parts[channel], song, context)
    song = song.with_controls([*kept, *without_kind(song, Ctl.MONO).controls])
    return _one_note_at_a_time(song, context)


def _one_note_at_a_time(song: Song, context: Context) -> Song:
    spans = switched_on(song, Ctl.MONO)

    def is_single(note: Note) -> bool:
        return not note.patch.drum and span_at(spans.get(note.channel, []), note.tick) is not None

    surplus = chord_surplus(song, is_single)
    context.report_notes(
        surplus,
        lambda n: f"{note_name(n)} starts with another note on a mono channel",
        "the last is kept",
        changes=Change.LOSS,
    )
    song = without(song, surplus)
    ends = {
        index: later.tick
        for index, earlier, later in successions(song, is_single)
        if earlier.patch != later.patch and earlier.end > later.tick
    }
    message = "the program changes during a note on a mono channel"
    context.report_notes([song.notes[index] for index in ends], message, "the note ends there", changes=Change.LENGTH)
    song = with_ends(song, ends)
    return _without_outlasting(song, is_single) if context.from_sequencer else song


def _without_outlasting(song: Song, is_single: Callable[[Note], bool]) -> Song:
    """The chip holds a slur for the longer of two gates, where a sound module ends it with the later note."""
    ends: dict[int, int] = {}
    later_ends: dict[int, int] = {}
    for index, note in reversed(list(enumerate(song.notes))):
        if is_single(note):
            if note.end > later_ends.get(note.channel, note.end):
                ends[index] = later_ends[note.channel]
            later_ends[note.channel] = ends.get(index, note.end)
    return with_ends(song, ends)


def _toggles(controls: list[Control]) -> list[Control]:
    """The switches that change the mode."""
    changes: list[Control] = []
    for control in {control.tick: control for control in controls}.values():
        if control.value != (changes[-1].value if changes else 0):
            changes.append(control)
    return changes


def _allowed_switches(changes: list[Control], notes: list[Note], song: Song, context: Context) -> list[Control]:
    if not changes or not notes:
        return []
    if all(note.patch.drum for note in notes):
        context.report_controls(changes[:1], "a drum channel ignores mono mode", "dropped")
        return []
    opening = [change for change in changes if change.tick <= notes[0].tick]
    later = changes[len(opening) :]
    if context.chip.mono_is_fixed_once_playing:
        return _fixed_mode(opening, later, notes[-1].tick, song.notes[0].tick, context)
    return _between_notes(opening, later, notes, context)


def _at_start(changes: list[Control]) -> list[Control]:
    return [change._replace(tick=0) for change in changes]


def _fixed_mode(
    opening: list[Control], later: list[Control], last_note: int, music_start: int, context: Context
) -> list[Control]:
    early = [change for change in opening if change.tick > music_start]
    context.report_controls(early, "the mode is set after the music has begun", "moved to the start", severity=NOTE)
    context.report_controls((change for change in later if change.tick > last_note), _LATE, "the change is dropped")
    if heard := [change for change in later if change.tick <= last_note]:
        context.report_controls(heard[-1:], _LATE, "the channel stays polyphonic", changes=Change.LENGTH)
        return []
    return _toggles(_at_start(opening))


def _between_notes(opening: list[Control], later: list[Control], notes: list[Note], context: Context) -> list[Control]:
    sounding = [Span(run.start, run.end) for run in overloads([Hold(n.tick + 1, n.end, 0) for n in notes], 0)]
    during = [change for change in later if span_at(sounding, change.tick)]
    context.report_controls(during, "the mode changes during a note", "the change is dropped", changes=Change.LENGTH)
    later = [change for change in later if not span_at(sounding, change.tick) and change.tick <= notes[-1].tick]
    return _toggles([*_at_start(opening), *later])
