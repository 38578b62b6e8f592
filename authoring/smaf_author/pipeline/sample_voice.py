"""An instrument as a wavetable voice, in tune over a part's keys and within so many samples."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_author.inputs.instruments import Envelope, Instrument
from smaf_formats.audio.looping import looped
from smaf_formats.audio.resampling import resampled
from smaf_formats.audio.samples import peak_of, to_16_bits
from smaf_formats.model.tones import (
    FS_STEP_HZ,
    MAX_FS_HZ,
    MIN_FS_HZ,
    WAVETABLE_ROOT_KEY,
    Coding,
    Operator,
    Wave,
    WaveVoice,
)
from smaf_formats.yamaha import waves
from smaf_synth import chip

_Samples = NDArray[np.float32]
_PEAK = 0.85
"""ADPCM overshoots."""
_BRIGHT_ENOUGH_HZ, _DULLEST_HZ, _SHORTEST_S = 16_000, 8000, 0.3
_LONGEST_LOOP_S, _GOOD_LOOP, _SHORTEST_LOOP = 0.25, 200, 48
"""A loop is of whole frames, so a short one is less well in tune."""
_DIED_AWAY_DB, _STEADY_DB, _RIPPLE_DB = 30, 9, 0.5
_LEVELS_A_SECOND, _FOLLOWED_S = 25, 3
_SPARE_FRAMES = 128


class Demand(NamedTuple):
    """What a part asks of its instrument. A drum is played at the instrument's own pitch."""

    instrument: Instrument
    lowest_key: float
    usual_key: float
    highest_key: float
    longest_s: float
    """Of the instrument's own time, which passes faster on a higher key."""
    is_drum: bool

    @property
    def root_key(self) -> float:
        return self.usual_key if self.is_drum or self.instrument.key is None else self.instrument.key

    def rate_at(self, rate_hz: float, key: float) -> float:
        """The rate of the instrument's own time at which `key` plays at `rate_hz`."""
        return float(rate_hz * 2 ** ((self.root_key - key) / 12))

    @property
    def best_rate_hz(self) -> float:
        return min(self.instrument.rate_hz, self.rate_at(MAX_FS_HZ, max(WAVETABLE_ROOT_KEY, self.highest_key)))

    @property
    def wanted_s(self) -> float:
        sound, rate_hz, loop = self.instrument.samples, self.instrument.rate_hz, self.instrument.loop
        least_s = max(_SHORTEST_S, 4 * _GOOD_LOOP / self.best_rate_hz)
        own_s = max(least_s, (2 * loop[1] - loop[0]) / rate_hz) if loop else len(sound) / rate_hz
        return own_s if self.is_drum else min(own_s, max(least_s, self.longest_s))

    @property
    def wanted_frames(self) -> int:
        return ceil(self.wanted_s * self.best_rate_hz) + _SPARE_FRAMES

    @property
    def fewest_clear_frames(self) -> int:
        return min(self.wanted_frames, ceil(min(self.wanted_s, _SHORTEST_S) * _DULLEST_HZ))

    def fs_hz(self, frames: int) -> int:
        """The chip's rate at middle C. A drum gives up its highs before its tail; a pitched sound is looped first."""
        is_pitched = not self.is_drum and self.instrument.key is not None
        least_hz = self.rate_at(_BRIGHT_ENOUGH_HZ if is_pitched else _DULLEST_HZ, self.usual_key)
        whole_hz, shortened_hz = frames / self.wanted_s, frames / min(self.wanted_s, _SHORTEST_S)
        rate_hz = min(self.best_rate_hz, max(whole_hz, min(least_hz, shortened_hz)))
        steps = floor(rate_hz * 2 ** ((WAVETABLE_ROOT_KEY - self.root_key) / 12) / FS_STEP_HZ)
        lowest_key = max(self.lowest_key, self.highest_key - 59)  # The rules give any lower notes a copy.
        least = ceil(MIN_FS_HZ * 2 ** (max(0, WAVETABLE_ROOT_KEY - lowest_key) / 12) / FS_STEP_HZ)
        return round(min(MAX_FS_HZ, FS_STEP_HZ * max(steps, least)))


def voice_for(demand: Demand, frames: int) -> tuple[WaveVoice, Wave]:
    instrument, fs_hz = demand.instrument, demand.fs_hz(frames)
    rate_hz = max(1, round(demand.rate_at(fs_hz, WAVETABLE_ROOT_KEY)))
    sound = _source(instrument, demand.wanted_s)
    sound = resampled(sound[:, None], instrument.rate_hz, rate_hz)[:, 0]
    kept = max(16, min(frames - 8, ceil(demand.wanted_s * rate_hz), len(sound)))
    sound = np.pad(sound, (0, max(0, kept - len(sound))))
    is_whole = kept >= len(sound) - _SPARE_FRAMES and not instrument.loop
    is_outlasted = demand.longest_s > kept / rate_hz + 0.01 and not (is_whole and instrument.is_one_shot)
    steady = _steady_frames(sound[:kept], rate_hz, is_whole)
    key_scale = chip.wavetable_key_scale(fs_hz * 2 ** ((demand.usual_key - WAVETABLE_ROOT_KEY) / 12))
    envelope = _operator(instrument.envelope, key_scale)._replace(xof=demand.is_drum)
    if (instrument.loop or (is_outlasted and not demand.is_drum)) and steady >= 2 * _SHORTEST_LOOP:
        longest = max(min(_GOOD_LOOP, steady // 2), min(round(_LONGEST_LOOP_S * rate_hz), steady // 3))
        sound, loop_point, _ = looped(sound[:steady], rate_hz, longest)
        fall_db_a_second = _lasting_fall(instrument, loop_point / rate_hz)
        # The chip's envelope falls from the start, so the part before the loop is made as steady as the loop is.
        sound *= 10 ** (fall_db_a_second / 20 * np.minimum(np.arange(len(sound)), loop_point) / rate_hz)
        decay = _falling(fall_db_a_second + instrument.envelope.decay_db_a_second, key_scale)
        envelope = envelope._replace(dr=decay, sr=_falling(fall_db_a_second, key_scale))
        envelope = envelope._replace(xof=demand.is_drum and bool(envelope.sr or envelope.sl == 15))
        sound = np.append(sound, sound[loop_point])
    else:
        fade = kept // 4 if kept < len(sound) - _SPARE_FRAMES else min(kept, 16)
        sound = np.append(sound[:kept] * np.minimum(1, np.arange(kept)[::-1] / fade), 0)
        loop_point = kept
        # Under a wave that has ended, an envelope must close: see the rule `wave-dc`.
        envelope = envelope._replace(sr=2 * envelope.xof, sl=envelope.sl * bool(envelope.dr))
    samples = to_16_bits((sound * _PEAK / max(1e-9, peak_of(sound))).astype(np.float32)).tolist()
    voice = WaveVoice(envelope, fs_hz, loop_point=loop_point, end_point=len(sound) - 1)
    return voice, waves.encode(0, samples, Coding.ADPCM)


def _source(instrument: Instrument, length_s: float) -> _Samples:
    """A little more than is wanted, with its own loop written out."""
    sound, count = instrument.samples, ceil((length_s + 0.05) * instrument.rate_hz)
    if instrument.loop is None:
        return sound[:count]
    start, end = instrument.loop
    return np.concatenate([sound[:start], np.resize(sound[start:end], max(0, count - start))])[:count]


def _levels_db(sound: _Samples, step: int) -> _Samples:
    powers = np.square(sound[: len(sound) // step * step]).reshape(-1, step).mean(axis=1)
    return np.asarray(10 * np.log10(powers + 1e-12))


def _lasting_fall(instrument: Instrument, from_s: float) -> float:
    """In decibels a second. It is taken over a long stretch, since a vibrato or a chorus rises and falls too."""
    sound, step = _source(instrument, from_s + _FOLLOWED_S), max(1, instrument.rate_hz // _LEVELS_A_SECOND)
    if instrument.loop is None:
        sound = sound[: _steady_frames(sound, instrument.rate_hz, is_whole=True) or None]
    levels_db = _levels_db(sound[min(round(from_s * instrument.rate_hz), len(sound) // 3) :], step)
    least = _DIED_AWAY_DB * instrument.rate_hz / len(instrument.samples) * instrument.is_one_shot
    if len(levels_db) < 3:
        return least
    step_db = -float(np.polyfit(np.arange(len(levels_db)), levels_db, 1)[0])
    return max(least, _LEVELS_A_SECOND * step_db) if step_db * len(levels_db) > _RIPPLE_DB else least


def _steady_frames(sound: _Samples, rate_hz: int, is_whole: bool) -> int:
    """Up to where a loop can end: before a recording's own release. 0 where it has died away."""
    step = max(1, min(rate_hz // _LEVELS_A_SECOND, len(sound) // 6))
    levels_db = _levels_db(sound, step)
    if not is_whole:
        return len(sound) * bool(levels_db[-1] > levels_db.max() - _DIED_AWAY_DB)
    middle_db = levels_db[len(levels_db) // 2]
    last = np.flatnonzero(levels_db > middle_db - 3)[-1]
    return int(last) * step * bool(middle_db > levels_db.max() - _STEADY_DB)


def _falling(db_a_second: float, key_scale: int) -> int:
    """The nearest of the chip's rates."""
    speeds = np.array([chip.FALL_DB_PER_SECOND * chip.envelope_speed(rate, key_scale, 0) for rate in range(16)])
    return int(np.argmin(np.abs(np.log((speeds + 1) / (db_a_second + 1)))))


def _operator(envelope: Envelope, key_scale: int) -> Operator:
    times_ms = np.array([chip.ATTACK_MS / chip.envelope_speed(rate, key_scale, 0) for rate in range(1, 16)])
    return Operator(
        ar=1 + int(np.argmin(np.abs(np.log(times_ms / max(0.01, 1000 * envelope.attack_s))))),
        dr=_falling(envelope.decay_db_a_second, key_scale),
        sl=min(15, round(envelope.sustain_db / (chip.SL_STEPS * chip.LEVEL_STEP_DB))),
        rr=max(2, min(10, _falling(envelope.release_db_a_second, key_scale))),
    )
