"""Bytes to a Song, recognised by content, and a fitted Song to bytes, through the codecs that the formats name."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from smaf_formats.binary import limits
from smaf_formats.display import counted
from smaf_formats.editing.file_sets import file_parts
from smaf_formats.errors import InputError, OptionError
from smaf_formats.extents import Extent, extents
from smaf_formats.model.song import Flaw, Severity, Song
from smaf_formats.targets.formats import Codec
from smaf_formats.targets.table import NATIVE_TARGETS
from smaf_formats.targets.target import Target

_HEAD_BYTES = 8192
_UNICODE_MARKS = (b"\xff\xfe", b"\xfe\xff")
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]|\A#!AMR")
"""Control characters, but for those of layout and of Japanese text. A pause in an AMR file is printable throughout."""
_STRANGERS = (
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|script|!--)", "a web page; download the song again"),
    (rb"PK\x03\x04|\x1f\x8b|Rar!|7z\xbc\xaf|..-lh.-", "a compressed archive; unpack it first"),
    (rb"FMM3|VOM5|FM  \0", "a voice bank; use it with --voices, or list it with 'voices list'"),
)
_CODECS = {target.format.codec.magic: target.format.codec for target in NATIVE_TARGETS.values() if target.format.codec}


def may_be_audio(data: bytes) -> bool:
    """From the first bytes, without loading FFmpeg. It would take some texts for playlists, or for films."""
    head = data[:_HEAD_BYTES]
    if head[:4] in _CODECS or head.startswith(_UNICODE_MARKS) or _stranger(head):
        return False
    return bool(_NOT_TEXT.search(head))


def is_audio(data: bytes, path: Path | None = None) -> bool:
    """`data` is the file, or the start of the one at `path`."""
    if not may_be_audio(data):
        return False
    from smaf_formats.recordings import probing
    from smaf_formats.smf import framing

    kind = probing.sound_format(path or data)
    if kind in probing.BARE_FRAMES:  # These are also found among other bytes, and there a MIDI file comes first.
        return framing.find_header(data[probing.after_id3(probing.as_file(data)) :]) is None
    return kind is not None


def why_no_song(head: bytes, path: Path) -> str | None:
    """From a file and its first bytes. None if it is of a kind that can be read."""
    try:
        if not is_audio(head, path):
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
    further = _further_songs(data)
    if not further:
        return reader(data, encoding)
    song = reader(data[: further[0].offset], encoding)
    message = f"{counted(len(further), 'more song')} follow{'s' * (len(further) == 1)} the first"
    fix = "left out; 'smaf-author extract' saves each"
    flaw = Flaw("container", Severity.WARNING, message, further[0].offset, fix=fix, audible=True)
    return replace(song, flaws=(*song.flaws, flaw), origin=song.origin._replace(size_bytes=len(data)))


def _further_songs(data: bytes) -> list[Extent]:
    """The first may be too damaged to have an extent."""
    found = list(extents(data))
    is_damaged = data[:4] in _CODECS and bool(found) and found[0].offset > 0
    return found if is_damaged else found[1:]


def _stranger(data: bytes) -> str | None:
    return next((verdict for pattern, verdict in _STRANGERS if re.match(pattern, data, re.DOTALL)), None)


def _codec_of(data: bytes) -> Codec:
    if data[:4] in _CODECS:
        return _CODECS[data[:4]]
    if verdict := _stranger(data):
        raise InputError(f"this is not a MIDI file or a ringtone but {verdict}")
    from smaf_formats.smf import framing

    offset = framing.find_header(data)  # Only MIDI files are met with a wrapper or foreign bytes in front.
    if offset is None:
        why = ": it has no sound track, or cannot be decoded" if may_be_audio(data) else ""
        raise InputError(f"this is not a MIDI, SMAF, MLD or audio file{why}; check that it is the file you meant")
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
