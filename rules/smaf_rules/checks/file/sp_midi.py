from dataclasses import replace
from itertools import pairwise

from smaf_formats.model.general_midi import VIBRATOR
from smaf_formats.model.song import Song
from smaf_rules.analysis import prominence
from smaf_rules.analysis.loudness import loudness
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, WARNING, rule
from smaf_synth.allocator import holds, mode_of, peak_voices

_Mip = tuple[tuple[int, int], ...]


@rule("sp-midi", WARNING, lambda target: target.format.has_mip, can_be_enabled=False)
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
    if not song.notes:
        return song
    target = context.target
    # The file cannot state its mode, so it has to play in the first one that has voices for its notes.
    fault = _malformed(song.mip) or _unsuited(song, mode_of(replace(song, mode=None), target).fm_voices)
    if fault is None:
        return song
    mip = _voices_needed(song, _by_priority(song))
    context.report(fault, "a correct one is written", severity=WARNING if song.mip or context.finished else NOTE)
    fewest = target.modes[0].fm_voices
    if muted := [channel for channel, count in mip if count > fewest]:
        context.report(
            f"a handset built for {fewest} voices mutes {_listed(muted)}; --mode fm16 thins the song instead"
        )
    return replace(song, mip=mip)


def _by_priority(song: Song) -> list[int]:
    roles = prominence.roles(song, loudness(song))
    drums = {note.channel for note in song.notes if note.patch.drum}
    return sorted(roles.by_priority, key=lambda c: (c not in (*roles.leads[:1], roles.bass), c not in drums))


def _voices_needed(song: Song, order: list[int]) -> _Mip:
    """Each channel with the voices that it and all before it take together."""
    taken = holds(song)
    mip = []
    for count, channel in enumerate(order, start=1):
        playing = set(order[:count])
        peak = peak_voices([hold for hold in taken if song.notes[hold.note_index].channel in playing])
        mip.append((channel, min(127, peak)))
    return tuple(mip)


def _listed(channels: list[int]) -> str:
    numbers = ", ".join(str(channel + 1) for channel in sorted(channels))
    return f"channels {numbers}" if len(channels) > 1 else f"channel {numbers}"


def _malformed(mip: _Mip) -> str | None:
    if not mip:
        return "the song has no MIP message"
    if len(dict(mip)) < len(mip):
        return "the MIP message names a channel twice"
    if any(later < earlier for (_, earlier), (_, later) in pairwise(mip)):
        return "the values of the MIP message fall"
    return None


def _unsuited(song: Song, voices: int) -> str | None:
    playing = {channel for channel, count in song.mip if count <= voices}
    if muted := [channel for channel in song.channels if channel not in playing]:
        return f"the MIP message mutes {_listed(muted)}"
    needed = dict(_voices_needed(song, [channel for channel, _ in song.mip]))
    for channel, count in song.mip:
        if count < needed[channel]:
            return f"the MIP message gives {count} voices up to channel {channel + 1}, and {needed[channel]} are needed"
    return None
