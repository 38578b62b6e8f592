"""The smaller points of the MA-5 authoring guideline."""

from bisect import bisect_left
from itertools import accumulate, groupby, pairwise

from smaf_formats.events import DEFAULTS, GLOBAL, Control, Ctl, control_name
from smaf_formats.general_midi import note_name
from smaf_formats.parts import by_channel, renumbered
from smaf_formats.song import Song
from smaf_formats.targets import CHIP_DRUM_KEYS, MLD_TRACK_CHANNELS
from smaf_formats.text import counted
from smaf_rules import curves
from smaf_rules.rule import NOTE, Context, rule, without_controls
from smaf_synth.allocator import Hold, overloads, switched_on

_SETTLING_MS = 22
_STEEP_CHANGE = 32
"""An estimate: the guideline says only that intense changes are the risk."""
_DAMPER_LEAD_MS = 10
_SHORTEST_PULSE_MS, _LONGEST_PULSE_MS = 50, 5000
"""Estimates of what a motor can follow, and of when it merely drones."""


def _moved(song: Song, ticks: dict[int, int]) -> Song:
    """With new ticks for some controls, named by their identity."""
    return (
        song.with_controls(c._replace(tick=ticks[id(c)]) if id(c) in ticks else c for c in song.controls)
        if ticks
        else song
    )


@rule("track-split", NOTE, ("mld",), optional_for=())
def track_split(song: Song, context: Context) -> Song:
    """The channels need more MLD tracks than their number calls for.

    Channels 1 to 4, 5 to 8, 9 to 12 and 13 to 16 go to four tracks, and no track may be skipped. A song with only
    channel 10 therefore carries two empty tracks.

    Fix: none by default, so that channel numbers stay. `--pack-channels` renumbers the channels from 1.

    Source: MA-5 authoring guideline 2.2.
    """
    channels = song.channels
    if not channels:
        return song
    tracks = channels[-1] // MLD_TRACK_CHANNELS + 1
    empty = tracks - len({channel // MLD_TRACK_CHANNELS for channel in channels})
    packed = -(-len(channels) // MLD_TRACK_CHANNELS)
    message = f"the song has {counted(len(channels), 'channel')} in {counted(tracks, 'track')}, {empty} of them empty"
    if context.settings.pack_channels and channels[-1] >= len(channels):
        context.report(message, f"the channels are renumbered into {counted(packed, 'track')}")
        return renumbered(song, {channel: number for number, channel in enumerate(channels)})
    if packed < tracks:
        context.report(f"{message}; --pack-channels would need {packed}")
    return song


@rule("volume-before-note", NOTE, ("mld",))
def volume_before_note(song: Song, context: Context) -> Song:
    """A steep change of volume or pan comes under 22 ms before a note.

    The chip needs that long to settle, and the note's attack may be lost or noisy. A change of 32 or more counts as
    steep. At the very start of a song only turning the volume down matters.

    Fix: the change moves earlier, where the channel is silent and there is time.

    Source: MA-5 authoring guideline 6.1.
    """
    timeline = song.timeline
    parts = by_channel(song.notes) | {GLOBAL: list(song.notes)}
    ticks: dict[int, int] = {}
    moved, stuck = [], []
    for (channel, kind), controls in curves.series(song).items():
        if kind not in (Ctl.VOLUME, Ctl.PAN, Ctl.EXPRESSION, Ctl.MASTER_VOLUME) or not parts.get(channel):
            continue
        starts = [note.tick for note in parts[channel]]
        silent_from = [0, *accumulate((note.end for note in parts[channel]), max)]
        previous = Control(-1, channel, kind, DEFAULTS.get(kind, context.target.master_volume))
        for _, group in groupby(controls, key=lambda control: control.tick):
            *replaced, control = group
            index, change = bisect_left(starts, control.tick), control.value - previous.value
            steep = abs(change) >= _STEEP_CHANGE and (control.tick or (change < 0 and kind != Ctl.PAN))
            if (
                steep
                and index < len(starts)
                and timeline.us(starts[index]) - timeline.us(control.tick) < 1000 * _SETTLING_MS
            ):
                earlier = timeline.before(starts[index], _SETTLING_MS)
                has_time = timeline.ms(starts[index]) >= _SETTLING_MS and not earlier < song.span.start <= control.tick
                if has_time and earlier >= silent_from[index] and earlier > previous.tick:
                    ticks |= {id(other): earlier for other in (*replaced, control)}
                    moved.append(control)
                else:
                    stuck.append(control)
            previous = control

    def describe(control: Control) -> str:
        return f"{control_name(control.kind)} jumps to {control.value} under {_SETTLING_MS} ms before a note"

    context.report_controls(moved, describe, "moved earlier")
    context.report_controls(stuck, describe)
    return _moved(song, ticks)


@rule("damper-timing", NOTE, ("mld",))
def damper_timing(song: Song, context: Context) -> Song:
    """The damper is pressed under 10 ms before a note-off.

    The chip cannot process the two together, so the note may not be held.

    Fix: the damper moves earlier. Where it was lifted just before, the pedal is being changed, and it stays.

    Source: MA-5 authoring guideline 3.3.6.
    """
    timeline = song.timeline
    dampers = switched_on(song, Ctl.DAMPER)
    parts = by_channel(song.notes) if dampers else {}
    earlier = {}
    for channel, spans in dampers.items():
        ends = sorted(note.end for note in parts[channel] if not note.patch.drum)
        for lifted, span in zip([-1, *(span.end for span in spans)], spans, strict=False):
            index = bisect_left(ends, span.start)
            if index < len(ends) and timeline.us(ends[index]) - timeline.us(span.start) < 1000 * _DAMPER_LEAD_MS:
                tick = timeline.before(ends[index], _DAMPER_LEAD_MS)
                if lifted < tick < span.start:
                    earlier[channel, span.start] = tick
    late = [c for c in song.controls if c.kind == Ctl.DAMPER and c.value >= 64 and (c.channel, c.tick) in earlier]
    context.report_controls(
        late, f"the damper is pressed under {_DAMPER_LEAD_MS} ms before a note-off", "moved earlier"
    )
    return _moved(song, {id(control): earlier[control.channel, control.tick] for control in late})


@rule("duplicate-pan", NOTE, ("mld",))
def duplicate_pan(song: Song, context: Context) -> Song:
    """A channel has two pan events at one time.

    The chip takes the second for a glitch and ignores it.

    Fix: the last is kept, as a sequencer would play it.

    Source: MA-5 authoring guideline 3.3.4.
    """
    pans = (controls for (_, kind), controls in curves.series(song).items() if kind == Ctl.PAN)
    replaced = [first for controls in pans for first, second in pairwise(controls) if first.tick == second.tick]
    context.report_controls(replaced, "two pan events come at one time", "the last is kept")
    return without_controls(song, replaced)


@rule("led-vibration", NOTE, ("ma3", "mld"))
def led_vibration(song: Song, context: Context) -> Song:
    """The notes of a channel that drives the LED or the vibration motor do not suit it.

    Keys out of range drive neither. A motor does not follow notes under about 50 ms, and notes that run on for over
    5 seconds without a break give no rhythm. Both figures are estimates.

    Fix: none. Choose a channel with clear, separate notes, such as one drum.

    Source: MA-5 authoring guideline 3.7.2 and 6.5; SMAF/MA-3 guideline 2.1.4.
    """
    ms = song.timeline.ms
    linked = [channel for channel, status in enumerate(song.status) if status.led or status.vibration]
    parts = by_channel(song.notes) if linked else {}
    for channel in linked:
        notes, motor = parts[channel], song.status[channel].vibration
        what = "the vibration" if motor else "the LED"
        if not notes:
            context.report(f"the channel drives {what} but has no notes", channel=channel)
        outside = [n for n in notes if n.key not in (CHIP_DRUM_KEYS if n.patch.drum else context.target.melodic_keys)]
        context.report_notes(outside, lambda note: f"{note_name(note)} is out of range and drives no LED or motor")
        short = [note for note in notes if motor and ms(note.end) - ms(note.tick) < _SHORTEST_PULSE_MS]
        context.report_notes(short, f"a note under {_SHORTEST_PULSE_MS} ms is too short for the vibration motor")
        for run in overloads([Hold(note.tick, note.end + 1, 0) for note in notes], 0):
            if (length_ms := ms(run.end - 1) - ms(run.start)) > _LONGEST_PULSE_MS:
                message = f"{what} stays on for {length_ms / 1000:.1f} s without a break"
                context.report(message, ticks=(run.start,), channel=channel)
    return song
