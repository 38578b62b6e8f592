"""Recordings as samples, through FFmpeg's libraries: audio files of most kinds, and the sound of a video."""

import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from smaf_formats.binary import limits
from smaf_formats.display import clock
from smaf_formats.errors import InputError, OptionError
from smaf_formats.model.song import Flaw, Severity
from smaf_formats.resampling import resampled_blocks

_Samples = NDArray[np.float32]
_CONTAINERS = "wav,w64,aiff,au,caf,flac,ogg,mp3,aac,mov,amr,asf,matroska,avi,flv,mpeg,wv"
"""FFmpeg also knows playlists, which could name other files or addresses."""
_GUESSED_LENGTHS = {"mp3", "aac", "amr", "mpeg"}
_TAGS_BETWEEN_FRAMES = (b"ID3", b"TAG", b"APE")
_BLOCK_FRAMES = 1 << 16
_CANCELLED = 0.1
"""The share of its power that a mix-down keeps, below which the sides are taken to be in opposite phase."""
_OGG_HEAD_BYTES, _OGG_FIRST_PAGE = 27, 0x02


class Recording(NamedTuple):
    samples: _Samples
    """Frames by channels, with full scale at 1."""
    rate_hz: int
    cut: bool
    """Whether the file goes on past the limit."""
    title: str
    artist: str
    flaws: tuple[Flaw, ...]


def read(
    source: Path | bytes,
    max_rate_hz: int,
    max_channels: int,
    start_s: float = 0,
    on_progress: Callable[[float, float], None] = lambda *_: None,
) -> Recording:
    """From `start_s` on. Resampled block by block, so that memory follows what is kept and not the file."""
    decoder = _Decoder(max_rate_hz, on_progress)
    parts, position = [], 0
    try:
        for block in decoder.blocks(source):
            first = round(start_s * decoder.rate_hz) - position
            last = first + limits.MAX_AUDIO_SECONDS * decoder.rate_hz
            position += len(block)
            if first < len(block):
                parts.append(np.clip(np.nan_to_num(block[max(0, first) : last]), -8, 8))
            if cut := last < len(block):
                break
    except av.FFmpegError as error:
        raise InputError(f"the audio cannot be decoded ({error.strerror}); save it again as a WAV file") from None
    except OSError as error:
        raise InputError(f"the audio file cannot be read ({error.strerror}); check the path") from None
    if not position:
        raise InputError("the audio cannot be decoded, or holds no sound; check that it is the file you meant")
    if not parts:
        length = clock(1000 * position / decoder.rate_hz)
        raise OptionError(f"--start and --end leave nothing of the recording, which lasts {length}; correct them")
    samples = np.concatenate(parts)
    parts.clear()
    if max_channels == 1 or not decoder.is_stereo:
        samples = _mono(samples, decoder.flaws)
    title, artist = (decoder.tags.get(name, "") for name in ("title", "artist"))
    return Recording(
        samples, decoder.rate_hz, cut, title, artist or decoder.tags.get("author", ""), tuple(decoder.flaws)
    )


def _mono(stereo: _Samples, flaws: list[Flaw]) -> _Samples:
    sides = [stereo[:, 0], stereo[:, 1]]
    middle = (sides[0] + sides[1]) * np.float32(0.5)
    powers = [float(side @ side) for side in sides]
    if float(middle @ middle) >= _CANCELLED * max(powers):
        return middle[:, None]
    flaws.append(
        Flaw("stream", Severity.WARNING, "the recording's sides are in opposite phase", fix="one side is taken")
    )
    return sides[int(np.argmax(powers))][:, None].copy()


class _Decoder:
    """Gives stereo at one rate, although both may change within a file."""

    def __init__(self, max_rate_hz: int, on_progress: Callable[[float, float], None]) -> None:
        self.rate_hz = 0
        self.is_stereo = False
        self.tags: dict[str, str] = {}
        self.flaws: list[Flaw] = []
        self._max_rate_hz = max_rate_hz
        self._on_progress = on_progress
        self._seconds = 0.0

    def blocks(self, source: Path | bytes) -> Iterator[_Samples]:
        frames = (frame for link in _links(source) for frame in self._frames(link))
        for (rate_hz, layout, _), run in groupby(frames, key=lambda f: (f.sample_rate, f.layout.name, f.format.name)):
            self.rate_hz = self.rate_hz or min(rate_hz, self._max_rate_hz)
            is_mono = av.AudioLayout(layout).nb_channels == 1
            self.is_stereo |= not is_mono
            yield from resampled_blocks(_in_stereo(run, rate_hz, is_mono), rate_hz, self.rate_hz)

    def _frames(self, source: Path | bytes) -> Iterator[av.AudioFrame]:
        name = io.BytesIO(source) if isinstance(source, bytes) else f"file:{source}"
        options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file"}
        with av.open(name, "r", options=options, metadata_errors="replace") as container:
            if not container.streams.audio:
                raise InputError("the file has no sound track; check that it is the file you meant")
            stream = container.streams.audio[0]
            tags = {**stream.metadata, **container.metadata}
            self.tags = self.tags or {key.lower(): value for key, value in tags.items()}
            stated_end_s = self._seconds + float((stream.duration or 0) * (stream.time_base or 0))
            try:
                for packet in container.demux(stream):
                    yield from self._decoded(packet, stated_end_s)
            except av.FFmpegError as error:
                self._flag(
                    f"the recording cannot be read past {clock(1000 * self._seconds)} ({error.strerror})",
                    "it ends there",
                )
            knows_its_length = _GUESSED_LENGTHS.isdisjoint(container.format.name.split(","))
            if stated_end_s > self._seconds + 1 and knows_its_length and not self.flaws:
                message = (
                    f"the recording should last {clock(1000 * stated_end_s)}, and holds {clock(1000 * self._seconds)}"
                )
                self._flag(message, "what there is, is taken")

    def _decoded(self, packet: "av.Packet[av.AudioStream]", stated_end_s: float) -> Iterator[av.AudioFrame]:
        try:
            frames = packet.decode()
        except av.FFmpegError:
            if not bytes(packet).startswith(_TAGS_BETWEEN_FRAMES):  # As where two MP3 files were joined.
                self._flag(f"the recording is damaged at {clock(1000 * self._seconds)}", "that part is skipped")
            return
        for frame in frames:
            frame.pts = None  # Times start again where files were joined.
            self._seconds += frame.samples / frame.sample_rate
            yield frame
        self._on_progress(self._seconds, stated_end_s)

    def _flag(self, message: str, fix: str) -> None:
        if all(flaw.fix != fix for flaw in self.flaws):
            self.flaws.append(Flaw("stream", Severity.WARNING, message, fix=fix, audible=True))


def _in_stereo(frames: Iterable[av.AudioFrame], rate_hz: int, is_mono: bool) -> Iterator[_Samples]:
    mixer = av.AudioResampler("flt", "mono" if is_mono else "stereo", rate_hz, frame_size=_BLOCK_FRAMES)
    for frame in chain(frames, [None]):
        for mixed in mixer.resample(frame):
            block = np.asarray(mixed.to_ndarray(), np.float32).reshape(-1, 1 if is_mono else 2)
            yield block.repeat(2, axis=1) if is_mono else block


def _links(source: Path | bytes) -> Iterator[Path | bytes]:
    """Chained Ogg files one by one, since FFmpeg stops where their rates differ. Any other file as it is."""
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        starts, was_first = [0], True
        while (head := file.read(_OGG_HEAD_BYTES)).startswith(b"OggS") and len(head) == _OGG_HEAD_BYTES:
            is_first = bool(head[5] & _OGG_FIRST_PAGE)
            if is_first and not was_first:
                starts.append(file.tell() - len(head))
            was_first = is_first
            file.seek(sum(file.read(head[-1])), io.SEEK_CUR)
        if len(starts) == 1:
            yield source
            return
        for start, end in pairwise([*starts, file.seek(0, io.SEEK_END)]):
            file.seek(start)
            yield file.read(end - start)
