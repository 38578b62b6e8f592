"""Bytes to a Song, recognised by content, and a fitted Song to bytes, through the codecs that the formats name."""

import re
from collections.abc import Callable
from pkgutil import resolve_name

from smaf_formats.binary import limits
from smaf_formats.editing.file_sets import file_parts
from smaf_formats.errors import InputError, OptionError
from smaf_formats.model.song import Song
from smaf_formats.targets.formats import Codec
from smaf_formats.targets.table import NATIVE_TARGETS
from smaf_formats.targets.target import Target

_AUDIO_MAGICS = (
    rb"RIFF....(WAVE|AVI )|RF64|riff\x2e\x91|FORM....AIF|\.snd\0|caff|fLaC|OggS|wvpk|#!AMR",
    rb"ID3[\2-\4]|\0{0,4096}\xff[\xe2\xe3\xf2\xf3\xfa-\xfd][\x10-\xef]|\xff[\xf0\xf1\xf8\xf9]",  # MP3 and AAC
    rb"\0...(ftyp(?!avi[fs]|hei|m[is]f1)|moov|mdat|wide)",  # MP4 and its kin, but for their pictures
    rb"\x30\x26\xb2\x75|\x1a\x45\xdf\xa3|FLV\1|\0\0\1\xba",  # WMA, WebM, Flash and MPEG video
)
_AUDIO = re.compile(b"|".join(_AUDIO_MAGICS), re.DOTALL)
_STRANGERS = (
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|script|!--)", "a web page; download the song again"),
    (rb"PK\x03\x04|\x1f\x8b|Rar!|7z\xbc\xaf|..-lh.-", "a compressed archive; unpack it first"),
    (rb"FMM3|VOM5|FM  \0", "a voice bank; use it with --voices, or list it with 'voices list'"),
)
_CODECS = {target.format.codec.magic: target.format.codec for target in NATIVE_TARGETS.values() if target.format.codec}


def is_audio(data: bytes) -> bool:
    return bool(_AUDIO.match(data))


def why_no_song(head: bytes) -> str | None:
    """From the first bytes of a file. None if it is of a kind that can be read."""
    try:
        if not is_audio(head):
            _codec_of(head)
    except InputError as error:
        return str(error).partition(";")[0]
    return None


def is_ringtone(data: bytes) -> bool:
    """Whether it is a score file other than a MIDI file."""
    formats = (target.format for target in NATIVE_TARGETS.values() if not target.format.is_midi_file)
    return any(form.codec and data.startswith(form.codec.magic) for form in formats)


def read(data: bytes, encoding: str | None = None) -> Song:
    """Read a score file. `encoding` overrules what its texts are taken to be in."""
    if not data:
        raise InputError("the file is empty; copy or download it again")
    limits.check_size(len(data))
    reader: Callable[[bytes, str | None], Song] = resolve_name(_codec_of(data).reader)
    return reader(data, encoding)


def _codec_of(data: bytes) -> Codec:
    if data[:4] in _CODECS:
        return _CODECS[data[:4]]
    for pattern, verdict in _STRANGERS:
        if re.match(pattern, data, re.DOTALL):
            raise InputError(f"this is not a MIDI file or a ringtone but {verdict}")
    from smaf_formats.smf import framing

    offset = framing.find_header(data)  # Only MIDI files are met with a wrapper or foreign bytes in front.
    if offset is None:
        raise InputError("this is not a MIDI, SMAF, MLD or audio file; check that it is the file you meant")
    return _CODECS[data[offset : offset + 4]]


def write_files(song: Song, target: Target, compress: bool = False) -> list[bytes]:
    """One file, or where the song has more channels than one holds, the files that play together."""
    return [write(part, target, compress) for part in file_parts(song, target.format)]


def write(song: Song, target: Target, compress: bool = False) -> bytes:
    """Encode a song that has been fitted to the target."""
    codec = target.format.codec
    name = codec and (codec.compressing_writer if compress else codec.writer)
    if not name:
        raise OptionError(f"{target.label} cannot be written{' compressed' if compress else ''}; choose another target")
    writer: Callable[[Song], bytes] = resolve_name(name)
    return writer(song)
