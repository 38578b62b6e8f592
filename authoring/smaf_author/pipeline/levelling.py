"""The stage `level`: the master volume, computed from one render. As loud as is possible without clipping on the chip.

The FM voices grow with the volume. Samples do too, until they meet their ceiling. The kernel keeps the two apart in
the moments that it notes down, so their sum at any other volume is known.
"""

from bisect import bisect_right
from dataclasses import replace
from math import log10, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np

from smaf_author.request.options import Request
from smaf_author.sound.rendering import Rendering
from smaf_formats.editing.volume import at_level, exact_levels, level_kind, with_velocities_raised
from smaf_formats.model.events import Ctl
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target
from smaf_synth import chip

_LOUD_CLIPPED_SHARE = 0.003
"""About the most that ringtones clip which shipped in phones."""
_CEILING = 0.99
"""Our synthesizer and Yamaha's players differ by 0.1 dB on a file's own tones."""
_STAND_IN_CEILING = 0.8
"""A handset's voices peak otherwise than our stand-ins. With these 2 dB of room the MA-3 player all but never clips."""
_FORESEEN_SHARE = 0.75
"""Of its voices' excess in dB, so much showed in a song's peak, over 95 files on the MA-3 player."""
_KNEE_LEVEL = int(127 * 10 ** (-chip.SAMPLE_BOOST_DB / 40))
"""The highest level at which no sample meets its ceiling, so that a render there serves every lower level as it is."""
_MOST_OVER_SAMPLES = 1.2
"""As a share of a level: 3 dB, which is as far as an MLD's FM voices may leave its samples behind."""
_RAISED_ROOM_DB = 1
"""Without it, two of 31 songs whose velocities were raised clipped on the MA-7 player."""
_MOST_CLIPPING_LEVEL = 114
"""Some of that player's voices are 4 dB above ours, and at the top level clip in 1% of the samples."""


class Clipping(NamedTuple):
    share: float = 0
    """Of the samples."""
    room_db: float = 0
    """Beside that for the handset's voices."""


def clipping_for(request: Request, target: Target) -> Clipping:
    if not request.may_clip:
        return Clipping()
    return Clipping(_LOUD_CLIPPED_SHARE, -target.module.ringtone_gain_db if request.ringtone else 0)


def trial_song(song: Song, target: Target) -> Song:
    """What is to be rendered for `levelled`."""
    if not target.format.has_mode:  # Its player chooses.
        song = replace(song, mode=None)
    return at_level(song, target, trial_level(target))


def trial_level(target: Target) -> int:
    if level_kind(target) is Ctl.VOLUME:  # Each channel's volume is rounded, and least so at the top.
        return 127
    return max(level for level in exact_levels(target) if level <= _KNEE_LEVEL)


def levelled(song: Song, target: Target, trial: Rendering, clipping: Clipping) -> Song:
    """Where some samples may clip, `trial` needs its spots."""
    mix = _Mix(trial, target, clipping)
    level = mix.highest_level()
    if not target.module.velocity_follows_ceiling or level <= _KNEE_LEVEL or song.streams:
        return at_level(song, target, level)
    # There more gain does nothing for drums, nor for the many voices that are samples on a later chip. Velocity does.
    raised = with_velocities_raised(song, level / _KNEE_LEVEL, target.format.grid.value_step)
    gain = (_usual_velocity(raised) / _usual_velocity(song)) ** (target.module.velocity_db / 20)
    gain *= 10 ** (_RAISED_ROOM_DB / 20)
    most = max(_KNEE_LEVEL, _MOST_OVER_SAMPLES * mix.highest_level(gain, has_ceiling=False))
    if clipping.share:
        most = min(most, _MOST_CLIPPING_LEVEL)
    return at_level(raised, target, mix.highest_level(gain, most=most))


def _usual_velocity(song: Song) -> float:
    return fmean(note.velocity for note in song.notes)


class _Mix:
    """A trial's sound at every level."""

    def __init__(self, trial: Rendering, target: Target, clipping: Clipping) -> None:
        self._target, self._clipped_share = target, clipping.share
        self._moments = trial.spots if clipping.share else trial.peaks
        self._trial_gain = chip.volume_gain(trial_level(target))
        self._ceiling = _ceiling(trial, target, clipping)
        is_sample = trial.performance.presets["operators"][trial.notes["preset"]] == 0
        self._samples = trial.notes[is_sample & (trial.notes["energy"] > 0)]

    def highest_level(self, gain: float = 1, has_ceiling: bool = True, most: float = 127) -> int:
        """`gain` is one that all notes get beside the level."""
        exact = exact_levels(self._target)
        levels = [level for level in (*range(1, exact[0]), *exact) if level <= most]
        fitting = bisect_right(levels, self._ceiling, key=lambda level: gain * self._size(level, has_ceiling))
        return levels[max(0, fitting - 1)]

    def _size(self, level: int, has_ceiling: bool) -> float:
        growth = chip.volume_gain(level) / self._trial_gain
        sample_growth = self._sample_growth(growth) if has_ceiling else growth
        sizes = np.abs(growth * self._moments["fm"] + sample_growth * self._moments["samples"])
        if not len(sizes):
            return 0
        rank = len(sizes) - 1 - int(self._clipped_share * len(sizes))
        return float(np.partition(sizes, rank)[rank])

    def _sample_growth(self, growth: float) -> float:
        module = self._target.module
        if not (module.boosts_samples and module.has_sample_ceiling and len(self._samples)):
            return growth
        if module.velocity_follows_ceiling:
            return min(growth, 1 / chip.boosted(self._trial_gain))
        # Each stops at a gain of 1. The loud ones, which make the peaks, stop first, so the mean errs on the safe side.
        each = np.minimum(growth, 1 / self._samples["gain"])
        return sqrt(np.average(each**2, weights=self._samples["energy"]))


def _ceiling(trial: Rendering, target: Target, clipping: Clipping) -> float:
    excess_db = _FORESEEN_SHARE * _peak_excess_db(trial)
    if clipping.share:  # Lower single peaks say little about how many samples would clip.
        excess_db = max(0, excess_db)
    usual = _STAND_IN_CEILING if trial.performance.has_stand_ins else _CEILING
    rounding_db = chip.LAW_STEP_DB if level_kind(target) is Ctl.VOLUME else 0
    ceiling = usual * 10 ** (-(target.module.headroom_db + excess_db + clipping.room_db) / 20)
    return float(min(ceiling, _CEILING * 10 ** (-rounding_db / 20)))


def _peak_excess_db(rendering: Rendering) -> float:
    """Of the handset's voices over our stand-ins. Each counts by the energy that it put into the mix."""
    energies = np.bincount(rendering.notes["preset"], rendering.notes["energy"])
    excess_db = rendering.performance.peak_excess_db
    powers = [10 ** (excess_db.get(preset, 0) / 10) for preset in range(len(energies))]
    return 10 * log10(np.average(powers, weights=energies)) if energies.any() else 0
