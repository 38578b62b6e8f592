from dataclasses import replace

from smaf_formats.model.general_midi import note_name
from smaf_formats.model.song import Song
from smaf_rules.analysis.chords import chord_surplus
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, WARNING, rule


@rule("al-channel", WARNING, lambda target: target.module.has_al_channel, can_be_enabled=False)
def al_channel(song: Song, context: Context) -> Song:
    """The AL channel is named late or twice, has chords, or is used in ALL64 mode.

    The MA-5 has one monophonic channel with a filter. It must be named at time 0, takes one FM and one wavetable voice,
    and does not exist in ALL64 mode.

    Fix: `ma5` keeps the designation where the song has an AL tone. The byte form of the designation in MLD is not
    publicly known, so it is left out with a note. The channel plays unfiltered as any other, with its chords.

    Source: MA-5 authoring guideline 2.3.2, 3.7.1 and 5.
    """
    channel = song.al_channel
    if channel is None:
        return song
    has_filters = context.format.holds_filters and any(tone.filter for tone in song.bank.tones)
    if context.format.holds_filters and context.settings.mode != "all64":
        return song if has_filters else replace(song, al_channel=None)
    if context.settings.mode == "all64":
        context.report("ALL64 mode has no AL channel", "left out", channel=channel)
    else:
        surplus = chord_surplus(song, lambda note: note.channel == channel)
        context.report_notes(surplus, lambda n: f"{note_name(n)} starts with another note on the AL channel")
        message = "the MLD form of the AL channel designation is not known"
        context.report(message, "left out, so the channel keeps its chords", severity=NOTE, channel=channel)
    return replace(song, al_channel=None)
