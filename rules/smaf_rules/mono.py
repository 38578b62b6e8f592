"""Rules on channels that play one note at a time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from smaf_formats.events import Control, Ctl, Note, Span
from smaf_formats.general_midi import note_name
from smaf_formats.song import Song
from smaf_rules.rule import NOTE, WARNING, Context, rule, with_ends, without, without_controls
from smaf_synth.allocator import Hold, overloads, span_at, switched_on

_SIMULTANEOUS_US = 1500


def _without_chords(song: Song, single: Callable[[Note], bool], where: str, context: Context) -> Song:
    us = song.timeline.us
    latest: dict[int, Note] = {}
    dropped = []
    for note in filter(single, song.notes):
        earlier = latest.get(note.channel)
        if earlier and us(note.tick) - us(earlier.tick) <= _SIMULTANEOUS_US:
            dropped.append(earlier)
        latest[note.channel] = note
    context.report_notes(
        dropped, lambda note: f"{note_name(note)} starts with another note on {where}", "the last is kept", audible=True
    )
    return without(song, dropped)


@rule("mono-mode", WARNING, ("ma3", "mld", "ma3-smf"), optional_for=())
def mono_mode(song: Song, context: Context) -> Song:
    """Mono mode is used in a way that the chip forbids.

    The mode must not change during a note, and in `ma3` not at all once the channel has played. The program must not
    change during a mono note. Notes within 1.5 ms of each other count as a chord. Drum channels ignore mono mode. MLD's
    message for going back to poly mode is not publicly known.

    Fix: of a chord the last note is kept. A change during a note is dropped, and a channel that cannot change mode
    stays polyphonic, so that no note is lost. A note ends where the program changes.

    Source: SMAF/MA-3 guideline 2.1.7.4.12 and 3.2.7.4.13; MA-5 authoring guideline 3.3.9, 3.3.10 and 3.4.
    """
    switches: dict[int, list[Control]] = defaultdict(list)
    for control in song.controls:
        if control.kind == Ctl.MONO:
            switches[control.channel].append(control)
    if not switches:
        return song
    kept = [
        switch
        for channel, controls in switches.items()
        for switch in _allowed_switches(controls, song, channel, context)
    ]
    song = without_controls(song, (control for controls in switches.values() for control in controls))
    song = song.with_controls([*kept, *song.controls])
    spans = switched_on(song, Ctl.MONO)

    def single(note: Note) -> bool:
        return not note.patch.drum and span_at(spans.get(note.channel, []), note.tick) is not None

    song = _without_chords(song, single, "a mono channel", context)
    latest: dict[int, int] = {}
    ends = {}
    for index, note in enumerate(song.notes):
        if single(note):
            earlier = song.notes[latest.get(note.channel, index)]
            if earlier.patch != note.patch and earlier.end > note.tick:
                ends[latest[note.channel]] = note.tick
            latest[note.channel] = index
    message = "the program changes during a note on a mono channel"
    context.report_notes([song.notes[index] for index in ends], message, "the note ends there")
    return with_ends(song, ends)


def _toggles(controls: list[Control]) -> list[Control]:
    """The switches that change the mode."""
    changes: list[Control] = []
    for control in {control.tick: control for control in controls}.values():
        if control.value != (changes[-1].value if changes else 0):
            changes.append(control)
    return changes


def _allowed_switches(controls: list[Control], song: Song, channel: int, context: Context) -> list[Control]:
    notes = [note for note in song.notes if note.channel == channel]
    changes = _toggles(controls)
    if not changes or not notes:
        return []
    if all(note.patch.drum for note in notes):
        context.report_controls(changes[:1], "a drum channel ignores mono mode", "dropped")
        return []
    opening = [change._replace(tick=0) for change in changes if change.tick <= notes[0].tick]
    later = [change for change in changes if notes[0].tick < change.tick <= notes[-1].tick]
    name = context.target.name
    if name != "ma3":
        later = [change for change in changes if change.tick > notes[0].tick]
        sounding = [Span(*span[:2]) for span in overloads([Hold(note.tick + 1, note.end, 0) for note in notes], 0)]
        during = [change for change in later if span_at(sounding, change.tick)]
        context.report_controls(during, "the mode changes during a note", "the change is dropped", audible=True)
        later = [change for change in later if not span_at(sounding, change.tick) and change.tick <= notes[-1].tick]
    else:
        early = [change for change in changes if song.notes[0].tick < change.tick <= notes[0].tick]
        context.report_controls(early, "the mode is set after the music has begun", "moved to the start", severity=NOTE)
        unheard = [change for change in changes if change.tick > notes[-1].tick]
        context.report_controls(
            unheard, "the mode changes after the channel has begun to play", "the change is dropped"
        )
    changes = _toggles([*opening, *later])
    if name == "ma3" and later:
        problem = "the mode changes after the channel has begun to play"
    elif name == "mld" and not all(change.value for change in changes):
        problem = "the channel goes back to poly mode, and MLD's message for that is not known"
    else:
        return changes
    context.report_controls(later[-1:], problem, "the channel stays polyphonic", audible=True)
    return []


@rule("al-channel", WARNING, ("mld",), optional_for=())
def al_channel(song: Song, context: Context) -> Song:
    """The AL channel is named late or twice, has chords, or is used in ALL64 mode.

    The MA-5 has one monophonic channel with a filter. It must be named at time 0, takes one FM and one wavetable voice,
    and does not exist in ALL64 mode. The byte form of the designation in MLD is not publicly known, so it is left out
    with a note, and the channel plays unfiltered.

    Fix: the first designation counts, and of a chord the last note is kept.

    Source: MA-5 authoring guideline 2.3.2, 3.7.1 and 5.
    """
    channel = song.al_channel
    if channel is None:
        return song
    if song.mode == "all64":
        context.report("ALL64 mode has no AL channel", "left out", channel=channel)
    else:
        song = _without_chords(song, lambda note: note.channel == channel, "the AL channel", context)
        message = "the MLD form of the AL channel designation is not known"
        context.report(message, "left out", severity=NOTE, channel=channel)
    return replace(song, al_channel=None)
