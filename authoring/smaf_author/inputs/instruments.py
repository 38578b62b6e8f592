"""The sound that a part is to be played with: a recording, or a preset of a SoundFont."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from math import log2
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_author.request.values import PartSample
from smaf_formats import codec
from smaf_formats.audio.pitch import key_of
from smaf_formats.audio.samples import peak_of
from smaf_formats.binary import limits
from smaf_formats.errors import InputError
from smaf_formats.model.tones import MAX_FS_HZ
from smaf_formats.recordings import framing, reader
from smaf_formats.soundfont.layout import DRUM_KITS, FULL_FALL_DB, Gen
from smaf_formats.soundfont.reader import Font, PresetName, is_font

_LONGEST_S, _SILENCE = 20, 10 ** (-45 / 20)
_LEAD_S = 0.002
_LONGEST_WAVEFORM, _MOST_CYCLES = 2048, 4
"""A file of so few frames and cycles is an oscillator's waveform, and loops whole."""


class Envelope(NamedTuple):
    attack_s: float = 0
    decay_db_a_second: float = 0
    sustain_db: float = 0
    """How far it decays."""
    release_db_a_second: float = 500


class Instrument(NamedTuple):
    name: str
    samples: NDArray[np.float32]
    rate_hz: int
    key: float | None
    """At which it sounds as it is. None where it has no pitch."""
    loop: tuple[int, int] | None = None
    envelope: Envelope = Envelope()
    is_one_shot: bool = False
    """Its maker has said that it ends, however long a note is held."""


@contextmanager
def _opened(path: Path, data: bytes | None) -> Iterator[IO[bytes]]:
    try:
        with io.BytesIO(data) if data is not None else path.open("rb") as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None


def presets_in(path: Path, data: bytes | None = None) -> list[PresetName] | None:
    """None for what is no SoundFont."""
    with _opened(path, data) as file:
        return Font(file).presets if is_font(file.read(12)) else None


def is_a_kit(chosen: PartSample) -> bool:
    with _opened(chosen.path, chosen.data) as file:
        return is_font(file.read(12)) and Font(file).preset(chosen.preset).bank == DRUM_KITS


def instrument_for(chosen: PartSample, usual_key: int) -> Instrument:
    is_drum = chosen.key is not None
    with _opened(chosen.path, chosen.data) as file:
        if is_font(file.read(12)):
            return _of_font(Font(file), chosen.preset, usual_key, is_drum)
        if chosen.preset:
            raise InputError("it is no SoundFont, so it has no presets; leave out the colon and what follows")
        file.seek(0)
        head = file.read(limits.MAX_SCORE_BYTES)
        if not codec.is_audio(head, None if chosen.data else chosen.path):
            raise InputError("it is neither a recording nor a SoundFont; check that it is the file you meant")
        return _of_recording(chosen.path.name, chosen.data or chosen.path, framing.sampler_chunk(head), is_drum)


def _of_recording(name: str, content: Path | bytes, stated: framing.SamplerChunk | None, is_drum: bool) -> Instrument:
    samples, rate_hz, *_ = reader.read(content, MAX_FS_HZ, 1)
    sound = samples[:, 0] - np.median(samples)
    heard = np.flatnonzero(np.abs(sound) > _SILENCE * peak_of(sound))
    if not len(heard):
        raise InputError("it is silent; choose another recording")
    first, last = max(0, int(heard[0]) - round(_LEAD_S * rate_hz)), int(heard[-1]) + 1
    if stated and stated.loop_s:
        start, end = (min(round(seconds * rate_hz), len(sound), _LONGEST_S * rate_hz) for seconds in stated.loop_s)
        if start < end and sound[start:end].any():
            first = min(first, start)
            return Instrument(name, sound[first:end], rate_hz, stated.key, (start - first, end - first))
    trimmed = sound[first:last][: _LONGEST_S * rate_hz]
    key = stated.key if stated else key_of(trimmed, rate_hz)
    period = len(sound) if key is None else rate_hz / (440 * 2 ** ((key - 69) / 12))
    cycles = max(1, int(len(sound) / period + 0.05))
    if cycles <= _MOST_CYCLES and len(sound) <= _LONGEST_WAVEFORM and not stated and not is_drum:
        sound = sound[: round(cycles * period)]
        key = 69 + 12 * log2(cycles * rate_hz / len(sound) / 440)
        return Instrument(name, sound - sound.mean(), rate_hz, key, loop=(0, len(sound)))
    return Instrument(name, trimmed, rate_hz, key)


def _of_font(font: Font, wanted: str | None, key: int, is_drum: bool) -> Instrument:
    preset = font.preset(wanted)
    _, (data, rate_hz, root, loop), settings = font.zone(preset, key)
    sound = np.frombuffer(data, "<i2") / np.float32(32768)
    if not sound.any():
        raise InputError(f"the preset {preset.name} is silent; choose another")
    attack_s, hold_s, decay_s, release_s = (
        2 ** (min(8000, settings[kind]) / 1200) + 1e-3 for kind in (Gen.ATTACK, Gen.HOLD, Gen.DECAY, Gen.RELEASE)
    )
    sustain_db = min(FULL_FALL_DB, max(0, settings[Gen.SUSTAIN] / 10))
    # The chip's envelope has no hold, so its decay is slower by as much, over the part that is heard.
    envelope = Envelope(attack_s, FULL_FALL_DB / (decay_s + 3 * hold_s), sustain_db, FULL_FALL_DB / release_s)
    # The key at which the sample sounds as it is. A drum's zone may not follow the keys.
    above_root = (key - root) * (settings.get(Gen.CENTS_A_KEY, 100) / 100 if is_drum else 1)
    semitones = above_root + settings[Gen.SEMITONES] + settings[Gen.CENTS] / 100
    tuned = max(-24, min(150, key - semitones))
    if is_drum:
        rate_hz = round(rate_hz * 2 ** (max(-24, min(24, semitones)) / 12))
    return Instrument(preset.name, sound.astype(np.float32), rate_hz, tuned, loop, envelope, is_one_shot=not loop)
