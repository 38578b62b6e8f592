"""Whatever the user hands over, as a Song or a voice bank."""

import os
from pathlib import Path
from typing import Protocol

from smaf_author.pipeline.options import Request
from smaf_formats import codec
from smaf_formats.binary import limits
from smaf_formats.errors import InputError
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Bank
from smaf_synth.voices.finder import UserVoices


class MidiFile(Protocol):
    """A `mido.MidiFile`."""

    ticks_per_beat: int


Source = str | os.PathLike[str] | bytes | MidiFile | Song


def path_of(source: Source) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def read_song(source: Source, encoding: str | None = None) -> Song:
    if isinstance(source, Song):  # It may have been put together by hand, without ids or out of order.
        song = source.with_notes(source.notes).with_controls(source.controls)
        return song.with_notes(note._replace(id=index) for index, note in enumerate(song.notes))
    if path := path_of(source):
        data = limits.read_bounded(path)
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    elif hasattr(source, "tracks"):
        from smaf_formats.smf.reader import bytes_of

        data = bytes_of(source)
    else:
        raise InputError(f"a {type(source).__name__} is not a song; give a path, bytes, a mido.MidiFile or a Song")
    if codec.is_audio(data):
        from smaf_author.pipeline import recording_streams

        return recording_streams.as_song(path if path and len(data) > limits.MAX_SCORE_BYTES else data)
    return codec.read(data, encoding)


def read_bank(path: Path) -> Bank:
    """Our TOML form, one of Yamaha's, or the tones of a ringtone, told apart by content."""
    from smaf_formats.banks import toml_form, yamaha_forms

    try:
        data = limits.read_bounded(path)
        limits.check_size(len(data))
        if data.startswith(yamaha_forms.MAGICS):
            return yamaha_forms.read(data)
        if codec.is_ringtone(data):
            return codec.read(data).bank
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return toml_form.read(data, path)


def read_user_voices(request: Request) -> UserVoices:
    chosen, phone = (read_bank(path) if path else Bank() for path in (request.voices, request.phone_voices))
    return UserVoices(chosen, phone)
