from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, rule
from smaf_synth.allocator import Hold, overloads

_SHORTEST_PULSE_MS, _LONGEST_PULSE_MS = 50, 5000
"""Estimates of what a motor can follow, and of when it merely drones."""


@rule("led-vibration", NOTE, lambda target: target.format.has_channel_status)
def led_vibration(song: Song, context: Context) -> Song:
    """The notes of a channel that drives the LED or the vibration motor do not suit it.

    Keys out of range drive neither. A motor does not follow notes under about 50 ms, and notes that run on for over
    5 seconds without a break give no rhythm. Both figures are estimates.

    Fix: none. Choose a channel with clear, separate notes, such as one drum.

    Source: MA-5 authoring guideline 3.7.2 and 6.5; SMAF/MA-3 guideline 2.1.4.
    """
    for channel, status in enumerate(song.status):
        if status.led or status.vibration:
            _check_channel(song, channel, status.vibration, context)
    return song


def _check_channel(song: Song, channel: int, has_motor: bool, context: Context) -> None:
    ms = song.timeline.ms
    notes = [note for note in song.notes if note.channel == channel]
    what = "the vibration" if has_motor else "the LED"
    if not notes:
        context.report(f"the channel drives {what} but has no notes", channel=channel)
    outside = [note for note in notes if note.key not in context.chip.keys_for(note.patch)]
    context.report_notes(outside, lambda note: f"{note_name(note)} is out of range and drives no LED or motor")
    if has_motor:
        short = [note for note in notes if ms(note.end) - ms(note.tick) < _SHORTEST_PULSE_MS]
        context.report_notes(short, f"a note under {_SHORTEST_PULSE_MS} ms is too short for the vibration motor")
    # A tick longer, so that notes which touch count as one run.
    for run in overloads([Hold(note.tick, note.end + 1, 0) for note in notes], 0):
        if (length_ms := ms(run.end - 1) - ms(run.start)) > _LONGEST_PULSE_MS:
            message = f"{what} stays on for {length_ms / 1000:.1f} s without a break"
            context.report(message, ticks=(run.start,), channel=channel)
