"""Bytes to a Song, recognised by content, and a fitted Song to bytes.

Each format is imported when it is met: a run needs one or two, and start-up is much of a short run.
"""

import re

from smaf_formats import limits
from smaf_formats.errors import InputError
from smaf_formats.parts import phrase_files
from smaf_formats.song import Song

_AUDIO = re.compile(rb"RIFF....WAVE|RF64|FORM....AIF|fLaC|OggS|ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]", re.DOTALL)
_STRANGERS = (
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|script|!--)", "a web page; download the song again"),
    (rb"PK\x03\x04|\x1f\x8b|Rar!|7z\xbc\xaf|..-lh.-", "a compressed archive; unpack it first"),
    (rb"FMM3|VOM5|FM  \0", "a voice bank; use it with --voices, or list it with 'voices list'"),
    (rb"....ftyp", "MP4 audio or video; convert it to WAV first"),
)


def is_audio(data: bytes) -> bool:
    return bool(_AUDIO.match(data))


def read(data: bytes, encoding: str | None = None) -> Song:
    """Read a score file. `encoding` overrules what its texts are taken to be in."""
    if not data:
        raise InputError("the file is empty; copy or download it again")
    limits.check_size(len(data))
    if data.startswith(b"MMMD"):
        from smaf_formats.smaf import reader as smaf

        return smaf.read(data, encoding)
    if data.startswith(b"melo"):
        from smaf_formats.mld import reader as mld

        return mld.read(data, encoding)
    for pattern, verdict in _STRANGERS:
        if re.match(pattern, data, re.DOTALL):
            raise InputError(f"this is not a MIDI file or a ringtone but {verdict}")
    from smaf_formats.smf import framing
    from smaf_formats.smf import reader as smf

    header_offset = framing.find_header(data)
    if header_offset is None:
        raise InputError("this is not a MIDI, SMAF, MLD or audio file; check that it is the file you meant")
    return smf.read(data, header_offset, encoding)


def write_files(song: Song, compress: bool = False) -> list[bytes]:
    """One file, or for a phrase of more than four channels, the files that play together."""
    return [write(part, compress) for part in (phrase_files(song) if song.format == "phrase" else [song])]


def write(song: Song, compress: bool = False) -> bytes:
    """Encode a song in the format that it has been fitted to."""
    if song.format == "ma3":
        from smaf_formats.smaf import score

        return score.write_ma3(song, compress)
    if song.format == "phrase":
        from smaf_formats.smaf import phrase

        return phrase.write(song)
    if song.format == "mld":
        from smaf_formats.mld import writer as mld

        return mld.write(song)
    from smaf_formats.smf import writer as smf

    return smf.write_ma3_smf(song) if song.format == "ma3-smf" else smf.write_general_midi(song)
