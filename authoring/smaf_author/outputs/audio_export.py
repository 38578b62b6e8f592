"""Sound into audio files."""

import io
import wave
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from smaf_author.outputs.lossy import write_aac, write_mp3
from smaf_author.outputs.safe_writing import Destination, Outputs, writing
from smaf_formats.display import one_line
from smaf_formats.errors import OutputError
from smaf_formats.model.song import Metadata
from smaf_formats.model.tones import Wave
from smaf_formats.samples import peak_of, to_16_bits
from smaf_formats.yamaha import waves
from smaf_synth.player import Samples

_WAV_TAGS = {"title": b"INAM", "artist": b"IART", "copyright": b"ICOP"}
_LONGEST_TAG = 255
_MAX_WAV_FRAMES = 2**30 - 100


class Written(NamedTuple):
    length_ms: float
    peak: float


def save(
    blocks: Iterable[Samples],
    rate_hz: int,
    audio_format: str,
    metadata: Metadata,
    destination: Destination,
    outputs: Outputs,
) -> Written:
    partial = outputs.stage(destination)
    texts = {"title": metadata.title, "artist": metadata.artist, "copyright": metadata.copyright}
    tags = {name: plain for name, text in texts.items() if (plain := one_line(text)[:_LONGEST_TAG])}
    frames, peak = 0, 0.0

    def measured() -> Iterator[Samples]:
        nonlocal frames, peak
        for block in blocks:
            frames, peak = frames + len(block), max(peak, peak_of(block))
            if audio_format == "wav" and frames > _MAX_WAV_FRAMES:
                raise OutputError("the sound is too long for a WAV file; use fewer --loops, or FLAC")
            yield block

    with writing(destination.path), partial.open("w+b") as file:
        if audio_format == "wav":
            write_wav(file, measured(), rate_hz, tags)
        elif audio_format == "mp3":
            write_mp3(file, measured(), rate_hz, tags)
        elif audio_format in ("m4a", "m4r"):
            write_aac(file, measured(), rate_hz, tags)
        else:
            from smaf_author.outputs.flac_and_ogg import write_flac_or_ogg  # Loads libsndfile.

            write_flac_or_ogg(file, measured(), rate_hz, tags, audio_format)

    return Written(1000 * frames / rate_hz, peak)


def write_wav(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, tags: dict[str, str]) -> None:
    """The standard library does this, and loading a coder would be a noticeable part of a preview's time."""
    with wave.open(file, "wb") as output:
        output.setparams((2, 2, rate_hz, 0, "NONE", ""))
        for block in blocks:
            output.writeframesraw(to_16_bits(block).tobytes())
    if tags:
        texts = (_riff_chunk(_WAV_TAGS[name], text.encode() + b"\0") for name, text in tags.items())
        file.seek(0, io.SEEK_END)
        file.write(_riff_chunk(b"LIST", b"INFO" + b"".join(texts)))
        size = file.tell() - 8
        file.seek(4)
        file.write(size.to_bytes(4, "little"))


def _riff_chunk(name: bytes, body: bytes) -> bytes:
    return name + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2)


def wav_bytes(coded: Wave, rate_hz: int) -> bytes:
    """A stream or a tone's wave, sample for sample."""
    frames = np.stack([np.asarray(samples, np.int16)[: coded.frames] for samples in waves.decode(coded)], axis=1)
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as output:
        output.setparams((coded.channels, 2, max(1, rate_hz), 0, "NONE", ""))
        output.writeframes(frames.tobytes())
    return buffer.getvalue()
