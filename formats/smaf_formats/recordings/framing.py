"""The kinds of recording that games hold, and how long they are, by their headers and frames alone."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_MAGICS = {
    "wav": rb"RIFF....WAVE",
    "amr": rb"#!AMR(-WB)?\n",
    "mp3": rb"ID3[\2-\4]\0|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]",
    "ogg": rb"OggS\0",
    "flac": rb"fLaC[\0\x80]",
    "m4a": rb"....ftypM4A",
}
KINDS = tuple(_MAGICS)
AMR_SPEECH_BYTES = {"amrnb": (12, 13, 15, 17, 19, 20, 26, 31), "amrwb": (17, 23, 32, 36, 40, 46, 50, 58, 60)}
"""By a frame's type. The next type describes the background noise, and the last two stand for no data."""
AMR_NOISE_BYTES, AMR_NO_DATA, AMR_FRAME_MS = 5, (14, 15), 20
_AMR_FIXED_BITS, _AMR_GOOD = 0x87, 0x04
_MP3_KBIT = {
    True: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    False: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
"""Of layer III, by whether it is MPEG-1."""
_FEWEST_FRAMES, _MOST_FRAMES, _MOST_CHUNKS = 3, 200_000, 40
_NEXT_SOUND = re.compile(rb"#!AMR|MThd|MMMD|RIFF")


class Framed(NamedTuple):
    size_bytes: int
    duration_ms: float


def kind_of(data: bytes) -> str | None:
    kind = next((kind for kind, magic in _MAGICS.items() if re.match(magic, data, re.DOTALL)), None)
    return None if kind == "mp3" and not data.startswith(b"ID3") and not mp3_at(data, 0) else kind


def _number(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 4], "little")


def _chunks(data: bytes, offset: int) -> Iterator[tuple[bytes, int, int]]:
    """Of the WAV file at `offset`: each one's name, and the start and the stated end of its body."""
    place = offset + 12
    for _ in range(_MOST_CHUNKS):
        size = _number(data, place + 4)
        yield data[place : place + 4], place + 8, place + 8 + size
        place += 8 + size + size % 2


def wav_at(data: bytes, offset: int) -> Framed | None:
    """It ends with its samples, or with the chunks after them if its stated length agrees with those."""
    stated_end = offset + 8 + _number(data, offset + 4)
    bytes_a_second, found = 0, None
    for name, start, end in _chunks(data, offset):
        size = end - start
        if end > len(data) or not re.fullmatch(rb"[ -~]{4}", name):
            break
        if name == b"fmt " and size >= 14:
            bytes_a_second = _number(data, start + 8)
        elif name == b"data" and bytes_a_second and not found:
            found = Framed(end - offset, 1000 * size / bytes_a_second)
        if found and stated_end in (end, end + size % 2) and stated_end <= len(data):
            return found._replace(size_bytes=stated_end - offset)
    return found


def amr_at(data: bytes, offset: int) -> Framed | None:
    """It states no length. It ends where the bytes are no frame, at a change of bit rate, or at another sound."""
    sizes = AMR_SPEECH_BYTES["amrwb" if data.startswith(b"#!AMR-WB", offset) else "amrnb"]
    place, frames, mode = data.index(b"\n", offset) + 1, 0, None
    while place < len(data) and data[place] & _AMR_FIXED_BITS == _AMR_GOOD and frames < _MOST_FRAMES:
        kind = data[place] >> 3
        if kind < len(sizes) and mode in (None, kind):
            mode, end = kind, place + 1 + sizes[kind]
        elif kind == len(sizes) or kind in AMR_NO_DATA:
            end = place + 1 + AMR_NOISE_BYTES * (kind == len(sizes))
        else:
            break
        if end > len(data) or ((other := _NEXT_SOUND.search(data, place, end + 4)) and other.start() < end):
            break
        place, frames = end, frames + 1
    return Framed(place - offset, frames * AMR_FRAME_MS) if mode is not None and frames >= _FEWEST_FRAMES else None


def mp3_at(data: bytes, offset: int) -> Framed | None:
    place, frames, duration_ms = offset, 0, 0.0
    if data.startswith(b"ID3", offset):
        place += 10 + sum(byte << 7 * index for index, byte in enumerate(reversed(data[offset + 6 : offset + 10])))
    while (
        re.fullmatch(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].", data[place : place + 3], re.DOTALL) and frames < _MOST_FRAMES
    ):
        version, bits = data[place + 1] >> 3 & 3, data[place + 2]
        if bits >> 4 in (0, 15) or bits >> 2 & 3 == 3:
            break
        rate_hz = (44100, 48000, 32000)[bits >> 2 & 3] // {3: 1, 2: 2, 0: 4}[version]
        samples = 1152 if version == 3 else 576
        place += samples * 125 * _MP3_KBIT[version == 3][(bits >> 4) - 1] // rate_hz + (bits >> 1 & 1)
        frames, duration_ms = frames + 1, duration_ms + 1000 * samples / rate_hz
    return Framed(place - offset, duration_ms) if frames >= _FEWEST_FRAMES else None


FRAMERS = {"wav": wav_at, "amr": amr_at, "mp3": mp3_at}


class SamplerChunk(NamedTuple):
    key: float
    loop_s: tuple[float, float] | None


def sampler_chunk(data: bytes) -> SamplerChunk | None:
    """What a WAV file says of itself as an instrument."""
    if kind_of(data) != "wav":
        return None
    rate_hz, found = 0, b""
    for name, start, end in _chunks(data, 0):
        if name == b"fmt ":
            rate_hz = _number(data, start + 4)
        elif name == b"smpl":
            found = data[start : min(end, start + 60)]
    if not rate_hz or _number(found, 12) not in range(1, 128):
        return None
    first, last = _number(found, 44), _number(found, 48)
    loop_s = (first / rate_hz, (last + 1) / rate_hz) if _number(found, 28) and first < last else None
    return SamplerChunk(_number(found, 12) + _number(found, 16) / 2**32, loop_s)
