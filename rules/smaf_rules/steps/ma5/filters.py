"""The filters of AL tones, which play only in an MA-5 file that names its AL channel."""

from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_formats.model.tones import tone_name
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import WARNING, step


@step(reports_as="tone")
def drop_unplayable_filters(song: Song, context: Context) -> Song:
    filtered = [tone for tone in song.bank.tones if tone.filter]
    if not filtered or (context.format.holds_filters and song.al_channel is not None):
        return song
    for tone in filtered:
        message = f"{tone_name(tone)} is an AL tone, whose filter needs the MA-5's AL channel"
        context.report(message, "it plays unfiltered", severity=WARNING, changes=Change.INSTRUMENT)
    return replace(song, bank=song.bank._replace(tones=tuple(tone._replace(filter=b"") for tone in song.bank.tones)))
