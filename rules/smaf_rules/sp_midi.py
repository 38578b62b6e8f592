"""The SP-MIDI message that tells an MA-3 which channels to give up first."""

from dataclasses import replace
from itertools import pairwise

from smaf_formats.general_midi import VIBRATOR
from smaf_formats.song import Song
from smaf_rules import prominence
from smaf_rules.rule import NOTE, WARNING, Context, rule
from smaf_synth.allocator import holds, mode_of, peak_voices


def _voices_needed(song: Song, order: list[int]) -> tuple[tuple[int, int], ...]:
    taken = holds(song)
    ranks = {channel: rank for rank, channel in enumerate(order)}
    levels = [ranks.get(note.channel, len(order)) for note in song.notes]
    return tuple(
        (channel, min(127, peak_voices([hold for hold, level in zip(taken, levels, strict=True) if level <= rank])))
        for rank, channel in enumerate(order)
    )


def _channels(channels: list[int]) -> str:
    return f"channel{'s' * (len(channels) > 1)} {', '.join(str(channel + 1) for channel in sorted(channels))}"


def _fault(song: Song, voices: int) -> str | None:
    """What is wrong with the song's own message."""
    order = [channel for channel, _ in song.mip]
    counts = [count for _, count in song.mip]
    if not song.mip:
        return "the song has no MIP message"
    if len(set(order)) < len(order):
        return "the MIP message names a channel twice"
    if any(later < earlier for earlier, later in pairwise(counts)):
        return "the values of the MIP message fall"
    playing = {channel for channel, count in song.mip if count <= voices}
    if muted := [channel for channel in song.channels if channel not in playing]:
        return f"the MIP message mutes {_channels(muted)}"
    for (channel, count), (_, needed) in zip(song.mip, _voices_needed(song, order), strict=True):
        if count < needed:
            return f"the MIP message gives {count} voices up to channel {channel + 1}, and {needed} are needed"
    return None


@rule("sp-midi", WARNING, ("ma3-smf",), optional_for=())
def sp_midi(song: Song, context: Context) -> Song:
    """The MIP message is missing, falling or wrong, or it mutes channels; or the song uses the vibrator program.

    The message lists the channels by priority, each with the voices needed so far. The MA-3 mutes every channel whose
    figure is over its number of FM voices, and every channel that is not listed. Program 124 of bank 121/6 drives the
    vibrator and makes no sound. That an ordinary MIDI file has no MIP message is only a note.

    Fix: the message is computed, with melody, bass and drums first.

    Source: MA-3 SMF specification 2.1, 3.10.4 and 3.10.5.1.
    """
    vibrating = [note for note in song.notes if note.patch == VIBRATOR]
    context.report_notes(vibrating, "program 124 of bank 121/6 drives the vibrator and makes no sound")
    target = context.target
    # The file cannot state its mode, so it has to play in the first one that has voices for its notes.
    fault = _fault(song, mode_of(replace(song, mode=None), target).fm_voices) if song.notes else None
    if fault is None:
        return song
    roles = prominence.roles(song, prominence.loudness(song))
    drums = {note.channel for note in song.notes if note.patch.drum}
    order = sorted(roles.by_priority, key=lambda c: (c not in (roles.melody, roles.bass), c not in drums))
    mip = _voices_needed(song, order)
    context.report(fault, "a correct one is written", severity=WARNING if song.mip or context.finished else NOTE)
    if muted := [channel for channel, count in mip if count > target.modes[0].fm_voices]:
        context.report(f"a handset built for 16 voices mutes {_channels(muted)}; --mode fm16 thins the song instead")
    return replace(song, mip=mip)
