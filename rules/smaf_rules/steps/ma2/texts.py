"""Texts on the MA-2, where they stand in a list with commas between them."""

from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_formats.smaf.contents import options_encoding
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import step
from smaf_rules.steps.ma2.scope import has_early_voices


@step(has_early_voices, reports_as="text-encoding")
def avoid_escapes(song: Song, context: Context) -> Song:
    """No real file escapes anything, so a handset may not undo it."""
    metadata = song.metadata
    encoding = options_encoding(metadata)

    def plain(text: str) -> str:
        safe = (character if b"\\" not in character.encode(encoding, "replace") else "?" for character in text)
        return "".join(safe).replace(",", ";")

    title, artist, rights = map(plain, (metadata.title, metadata.artist, metadata.copyright))
    others = tuple((tag, plain(text)) for tag, text in metadata.others)
    changed = metadata._replace(title=title, artist=artist, copyright=rights, others=others)
    if changed != metadata:
        message = f"a text has a comma or a backslash byte, which {context.target.label} has no safe form for"
        context.report(message, "they become ; and ?", changes=Change.TEXT)
    return replace(song, metadata=changed)
