import unicodedata
from dataclasses import replace

from smaf_formats.binary.text_encodings import holds
from smaf_formats.model.song import Song
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, WARNING, every_target, rule

_SPELLED_OUT = {
    **{"©": "(C)", "®": "(R)", "ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "œ": "oe"},
    **{"\u2013": "-", "\u2014": "-", "\u301c": "\uff5e", "\u2212": "-"},
}


@rule("text-encoding", WARNING, every_target)
def text_encoding(song: Song, context: Context) -> Song:
    """A title, artist or copyright has text that the format cannot hold.

    SMAF and SMAF/Phrase hold any text, written as Latin-1, Shift-JIS or UTF-8, whichever comes first. MLD holds
    Shift-JIS, kept here to 255 bytes. The MA-3's MIDI player is sure only of ASCII, which is a note. Only SMAF and
    SMAF/Phrase have a field for the artist.

    Fix: accents are dropped and other characters become `?`. Long text is cut between characters.

    Source: SMAF/Phrase specification 4.1.2; MA-3 SMF specification 3.10.2.
    """
    metadata = song.metadata
    if metadata.artist and not context.format.texts.has_artist:
        context.report(f"{context.target.label} has no field for the artist", "left out")
        metadata = metadata._replace(artist="")
    metadata = metadata._replace(
        title=_storable("title", metadata.title, context),
        artist=_storable("artist", metadata.artist, context),
        copyright=_storable("copyright", metadata.copyright, context),
    )
    return replace(song, metadata=metadata)


def _storable(name: str, text: str, context: Context) -> str:
    texts, label = context.format.texts, context.target.label
    if not holds(text, texts.encoding):
        composed = unicodedata.normalize("NFC", text[: texts.max_bytes])
        text = "".join(_nearest(character, texts.encoding) for character in composed)
        context.report(f"the {name} has characters that {label} cannot hold", f'it becomes "{text[:80]}"')
    if len(encoded := text.encode(texts.encoding)) > texts.max_bytes:
        context.report(f"the {name} takes {len(encoded):,} bytes; {label} holds {texts.max_bytes:,}", "cut")
        text = encoded[: texts.max_bytes].decode(texts.encoding, errors="ignore")
    if texts.only_ascii_is_safe and not text.isascii():
        context.report(f"the {name} is not ASCII, so a handset may show it wrongly", severity=NOTE)
    return text


def _nearest(character: str, encoding: str) -> str:
    bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    return next(
        (text for text in (character, _SPELLED_OUT.get(character), bare) if text and holds(text, encoding)), "?"
    )
