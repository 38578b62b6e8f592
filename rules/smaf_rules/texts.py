"""Title, artist, copyright and copy protection."""

import unicodedata
from dataclasses import replace

from smaf_formats.song import Song
from smaf_formats.targets import MLD_TEXT_BYTES, SMAF_TEXT_BYTES
from smaf_formats.text import holds
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule

_SPELLED_OUT = {
    **{"©": "(C)", "®": "(R)", "ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "œ": "oe"},
    **{"\u2013": "-", "\u2014": "-", "\u301c": "\uff5e", "\u2212": "-"},
}


def _nearest(character: str, encoding: str) -> str:
    bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
    return next(
        (text for text in (character, _SPELLED_OUT.get(character), bare) if text and holds(text, encoding)), "?"
    )


@rule("text-encoding", WARNING, EVERY_TARGET)
def text_encoding(song: Song, context: Context) -> Song:
    """A title, artist or copyright has text that the format cannot hold.

    SMAF and SMAF/Phrase hold any text, written as Latin-1, Shift-JIS or UTF-8, whichever comes first. MLD holds
    Shift-JIS, kept here to 255 bytes. The MA-3's MIDI player is sure only of ASCII, which is a note. Only SMAF and
    SMAF/Phrase have a field for the artist.

    Fix: accents are dropped and other characters become `?`. Long text is cut between characters.

    Source: SMAF/Phrase specification 4.1.2; MA-3 SMF specification 3.10.2.
    """
    target = context.target
    encoding, limit = ("cp932", MLD_TEXT_BYTES) if target.name == "mld" else ("utf-8", SMAF_TEXT_BYTES)
    texts = {name: getattr(song.metadata, name) for name in ("title", "artist", "copyright")}
    if texts["artist"] and target.name not in ("ma3", "phrase"):
        context.report(f"{target.label} has no field for the artist", "left out")
        texts["artist"] = ""
    for name, text in texts.items():
        if not holds(text, encoding):
            text = unicodedata.normalize("NFC", text[:limit])
            text = "".join(_nearest(character, encoding) for character in text)
            context.report(f"the {name} has characters that {target.label} cannot hold", f'it becomes "{text[:80]}"')
        if len(encoded := text.encode(encoding)) > limit:
            context.report(f"the {name} takes {len(encoded):,} bytes; {target.label} holds {limit:,}", "cut")
            text = encoded[:limit].decode(encoding, errors="ignore")
        if target.name == "ma3-smf" and not text.isascii():
            context.report(f"the {name} is not ASCII, so a handset may show it wrongly", severity=NOTE)
        texts[name] = text
    return replace(song, metadata=song.metadata._replace(**texts))


@rule("copy-protection", NOTE)
def copy_protection(song: Song, context: Context) -> Song:
    """The file is marked as protected, so a handset may refuse to save it or pass it on.

    SMAF, SMAF/Phrase and MLD have a flag for this, which is carried over from a ringtone that has it. The MA-3's MIDI
    player takes any copyright notice as that flag.

    Fix: none. `--no-copy-protect` clears the flag, and `--copyright ""` removes the notice.

    Source: SMAF/Phrase specification 4.1.1; MA-3 SMF specification 3.10.2.
    """
    if song.metadata.copy_status:
        context.report("the file is copy-protected, so a handset may not save it or pass it on")
    elif song.metadata.copyright and context.target.name == "ma3-smf":
        context.report("the MA-3's player takes the copyright notice to mean that the file is protected")
    return song
