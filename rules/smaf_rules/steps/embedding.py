"""The moment at which `--embed-voices` acts."""

from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import step


@step()
def embed_voices(song: Song, context: Context) -> Song:
    """A format without tones gets them in the first pass only, so that the rule `tone` says once that they are lost."""
    embed = context.settings.embed
    if embed and (context.format.holds_tones or not context.finished):
        return embed(song)
    return song
