"""Audio files as streams: a whole ringtone of one recording, or a wave attached to a song."""

from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from smaf_author.options import Edits
from smaf_formats import audio, codec, waves
from smaf_formats.errors import InputError, OptionError
from smaf_formats.events import AUDIO_TRACK, STREAM_KEYS, Note
from smaf_formats.song import Flaw, Origin, Severity, Song
from smaf_formats.targets import MA3, STREAM_IDS, Target
from smaf_formats.text import clock
from smaf_formats.timeline import Timeline
from smaf_formats.tones import Coding, Wave
from smaf_rules.fitting import fit
from smaf_rules.rule import Settings

_PEAK = 0.9
"""ADPCM overshoots a little, and needs room for that."""
_SILENCE = 10 ** (-50 / 20)
_GATE_STEP_MS = 20
_USUAL_RATES_HZ = (24000, 22050, 20000, 18000, 16000, 14000, 12000, 11025, 10000, 9000, 8000)
_CUT_FADE_MS = 1000
_CUT = Flaw("stream", Severity.WARNING, "the recording is over the limit of 10 minutes", fix="cut there", audible=True)

_Samples = NDArray[np.float32]


def _wave(number: int, samples: _Samples, rate_hz: int) -> Wave:
    return Wave(number, Coding.SIGNED_16, audio.to_16_bits(samples).astype(">i2").tobytes(), rate_hz, samples.shape[1])


def _levelled(samples: _Samples) -> _Samples:
    peak = audio.peak_of(samples)
    return samples * np.float32(_PEAK / peak) if peak else samples


def _playing(wave: Wave, song: Song) -> Song:
    """The song that plays this one wave from end to end."""
    end = ceil(wave.length_ms / _GATE_STEP_MS) * _GATE_STEP_MS
    return replace(song, notes=(Note(0, end, 0, STREAM_KEYS[0], 127, AUDIO_TRACK, 0),), streams=(wave,), end=end)


def as_song(source: Path | bytes) -> Song:
    """In mono, since a stereo pair would double the size, and at no more than the highest rate of any target."""
    recording = audio.read(source, MA3.stream_rates_hz[-1], 1)
    size_bytes = len(source) if isinstance(source, bytes) else source.stat().st_size
    song = Song(Timeline.clock(1), format="audio", flaws=(_CUT,) * recording.cut, origin=Origin(size_bytes))
    samples = recording.samples if audio.peak_of(recording.samples) <= 1 else _levelled(recording.samples)
    return _playing(_wave(1, samples, recording.rate_hz), song)


def prepared(song: Song, edits: Edits, target: Target, settings: Settings) -> Song:
    """A recording's song with the edits made in its samples, levelled, and at the best rate that fits."""
    if not target.stream_rates_hz:
        raise OptionError(f"{target.name} cannot hold a recording; use --to ma3 or --to mld")
    if edits.transpose or edits.speed != 1:
        raise OptionError("--transpose and --speed work on notes; change a recording in an audio editor")
    (wave,) = song.streams
    samples = _excerpt(
        np.asarray(waves.decode(wave)[0], np.float32)[:, None] / np.float32(32768), wave.rate_hz, edits, song.timeline
    )
    seconds = len(samples) / wave.rate_hz
    rates = target.stream_rates_hz
    longest_piece_s = ceil(seconds / len(STREAM_IDS))
    best_hz = max(rates[0], min(wave.rate_hz, rates[-1], 2 * target.max_stream_bytes // longest_piece_s))
    rate_hz, fade_ms, flaws = edits.stream_rate_hz or best_hz, edits.fade_out_ms, song.flaws
    if settings.max_size_bytes and "size" not in settings.ignore:
        frames = 2 * max(0, settings.max_size_bytes - _overhead_bytes(song, seconds, target, settings))
        if frames < seconds * rate_hz:
            message = f"the recording takes {seconds * rate_hz / 2:,.0f} bytes at {rate_hz:,} Hz, over the limit"
            rate_hz = edits.stream_rate_hz or _rate_for(frames / seconds, rates)
            fix = f"resampled to {rate_hz:,} Hz"
            if 0 < frames < seconds * rate_hz:
                fix += f"; it ends with a fade at {clock(1000 * frames / rate_hz)} of {clock(1000 * seconds)}"
                samples = samples[: max(1, frames * wave.rate_hz // rate_hz - 2)]
                fade_ms = max(fade_ms, min(_CUT_FADE_MS, 250 * frames / rate_hz))
            flaws += (Flaw("size", Severity.ERROR, message, fix=fix, audible=True),)
    if fade := min(len(samples), round(fade_ms * wave.rate_hz / 1000)):
        samples[-fade:] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None] ** 2
    samples = samples if rate_hz == wave.rate_hz else soxr.resample(samples, wave.rate_hz, rate_hz)
    return replace(_playing(_wave(1, _levelled(samples), rate_hz), song), flaws=flaws)


def _excerpt(samples: _Samples, rate_hz: int, edits: Edits, timeline: Timeline) -> _Samples:
    first, last = (moment and round(moment.ms(timeline) * rate_hz / 1000) for moment in (edits.start, edits.end))
    length = clock(1000 * len(samples) / rate_hz)
    samples = samples[first:last]
    if not len(samples):
        raise OptionError(f"--start and --end leave nothing of the recording, which lasts {length}; correct them")
    if not edits.trim:
        return samples
    heard = np.flatnonzero(np.abs(samples[:, 0]) > _SILENCE * audio.peak_of(samples))
    return samples[heard[0] : heard[-1] + 1] if len(heard) else samples


def _rate_for(affordable_hz: float, rates: range) -> int:
    """A usual rate where one is near, since players are best tried at those."""
    usual = (rate for rate in _USUAL_RATES_HZ if rate in rates and rate <= affordable_hz)
    return next(usual, max(rates[0], int(affordable_hz) // 100 * 100))


def _overhead_bytes(song: Song, seconds: float, target: Target, settings: Settings) -> int:
    """All but the samples: measured on the same song with a tiny wave, with room for the messages of further pieces."""
    tiny = Wave(1, Coding.ADPCM, bytes(100), target.stream_rates_hz[0])
    longest_ms = ceil(min(1000 * seconds, 2000 * (settings.max_size_bytes or 0) / target.stream_rates_hz[0]))
    shell = replace(song, notes=(song.notes[0].ending(longest_ms + _GATE_STEP_MS),), end=longest_ms + _GATE_STEP_MS)
    fitted = fit(replace(shell, streams=(tiny,)), target, settings._replace(max_size_bytes=None)).song
    pieces = min(len(STREAM_IDS), (settings.max_size_bytes or 0) // (target.max_stream_bytes * 3 // 4))
    return len(codec.write(fitted, settings.compress)) - len(tiny.data) + 8 + 40 * pieces


def attached(song: Song, edits: Edits, target: Target) -> Song:
    """The song with the user's waves as its streams. The stream rule codes them and makes stereo into pairs."""
    streams = {wave.id: wave for wave in song.streams}
    flaws = song.flaws
    for number, path in edits.streams:
        try:
            recording = audio.read(path, edits.stream_rate_hz or (target.stream_rates_hz or MA3.stream_rates_hz)[-1], 2)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        streams[number] = _wave(number, _levelled(recording.samples), recording.rate_hz)
        flaws += (_CUT,) * recording.cut
    return replace(song, streams=tuple(streams.values()), flaws=flaws)
