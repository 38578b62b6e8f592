"""The stage `level`: the master volume, from the render. As loud as is possible without clipping on the chip."""

from collections.abc import Callable, Iterator
from math import log10, sqrt
from statistics import fmean

import numpy as np

from smaf_author.request.progress import SILENT
from smaf_author.sound.rendering import Keep, Rendering, render_song
from smaf_formats.editing.volume import at_level, exact_levels, level_kind, top_level, with_velocities_raised
from smaf_formats.model.song import Severity, Song
from smaf_formats.targets.table import DEFAULT_TARGET
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding
from smaf_synth import chip
from smaf_synth.performance import perform

LOUD_CLIPPED_SHARE = 0.003
_CEILING = 0.99
_STAND_IN_CEILING = 0.8
"""A handset's voices peak otherwise than our stand-ins, so a song that relies on them gets 2 dB of room."""
_FORESEEN_SHARE = 0.75
"""Of its voices' excess in dB, so much showed in a song's peak, over 95 files on the MA-3 player."""
_FIRST_TRY = 63
"""The highest level at which no drum meets its ceiling, so that one render serves for every lower level too."""
_CLOSE_ENOUGH = 0.88
_LIKE_SMAF = 1.2
"""As a share of a level: 3 dB."""
_MOST_RISES = 3
_QUIET_DB = -24


def levelled(song: Song, target: Target, render: Callable[[Song], Rendering], loud: bool) -> Song:
    """`render` plays a song as its file would sound."""
    result = _at_best_level(song, target, render, loud)
    over_ceiling = top_level(result, target) / _FIRST_TRY
    if not target.module.velocity_follows_ceiling or over_ceiling <= 1 or song.streams:
        return result
    # There more gain does nothing for drums, nor for the many voices that are samples on a later chip.
    raised = with_velocities_raised(song, over_ceiling, target.format.grid.value_step)
    if raised != song:
        result = _at_best_level(raised, target, render, loud)
    most = _level_like_smaf(song, raised, loud)
    if top_level(result, target) <= most:
        return result
    return at_level(raised, target, max(level for level in exact_levels(target) if level <= most))


def _level_like_smaf(song: Song, raised: Song, loud: bool) -> float:
    """Above it, the FM voices of `raised` would drown the drums, and be louder than the song is as SMAF."""
    smaf = DEFAULT_TARGET

    def render(candidate: Song) -> Rendering:
        return render_song(candidate, perform(candidate, smaf), SILENT, Keep(histogram=loud))

    def usual_velocity(notes: Song) -> float:
        return fmean(note.velocity for note in notes.notes) / 127

    level = top_level(_at_best_level(song, smaf, render, loud), smaf)
    return max(_FIRST_TRY, _LIKE_SMAF * level * sqrt(usual_velocity(song)) / usual_velocity(raised))


def _at_best_level(song: Song, target: Target, render: Callable[[Song], Rendering], loud: bool) -> Song:
    """Drums and streams stop growing at their ceiling, so it is found by trying: each try aims as if all grew alike."""
    levels = exact_levels(target)
    levels = [*range(1, levels[0]), *levels]
    level, too_loud_from, rises = _highest_level(levels, 1, _FIRST_TRY + 1), 128, 0
    best_level, best = 0, None
    is_linear = level_kind(target) is target.module.note_on_volume and not loud
    while True:
        candidate = at_level(song, target, level)
        rendering = render(candidate)
        ceiling = _STAND_IN_CEILING if rendering.performance.has_stand_ins else _CEILING
        excess_db = _FORESEEN_SHARE * _peak_excess_db(rendering)
        # Lower single peaks say little about how many samples would clip.
        room_db = target.module.headroom_db + (max(0, excess_db) if loud else excess_db)
        ceiling = min(_CEILING, ceiling * 10 ** (-room_db / 20))
        fill = rendering.size_exceeded_by(LOUD_CLIPPED_SHARE if loud else 0) / ceiling
        if fill > 1:
            too_loud_from = level
        else:
            best_level, best = level, candidate
        aimed = _highest_level(levels, chip.volume_gain(level) / fill if fill else 1, too_loud_from)
        if best and (aimed <= best_level or rises == _MOST_RISES or _CLOSE_ENOUGH <= fill <= 1):
            return best
        # Below the first try all grows alike, so a lower level needs no try of its own.
        if aimed < level <= _FIRST_TRY and is_linear:
            return at_level(song, target, aimed)
        if aimed == level:
            return candidate
        rises += aimed > level
        level = aimed


def _peak_excess_db(rendering: Rendering) -> float:
    """Of the handset's voices over our stand-ins. Each counts by the energy that it put into the mix."""
    energies = np.bincount(rendering.notes["preset"], rendering.notes["energy"])
    excess_db = rendering.performance.peak_excess_db
    powers = [10 ** (excess_db.get(preset, 0) / 10) for preset in range(len(energies))]
    return 10 * log10(np.average(powers, weights=energies)) if energies.any() else 0


def _highest_level(levels: list[int], gain: float, below: int) -> int:
    return max((level for level in levels if level < below and chip.volume_gain(level) <= gain), default=1)


def decibels(peak: float) -> float:
    return 20 * log10(peak) if peak > 0 else -999.0


def findings(rendering: Rendering, loud: bool) -> Iterator[Finding]:
    peak_db = decibels(rendering.peak)
    if clipped := [second for second, peak in enumerate(rendering.second_peaks) if peak * rendering.gain > 1]:
        start_ms = rendering.song.timeline.ms(rendering.song.span.start) + 1000 * clipped[0]
        advice = "--loud allows that" if loud else "a lower --volume avoids that"
        message = f"the sound clips, by up to {peak_db:.1f} dB; {advice}"
        yield Finding("level", Severity.NOTE if loud else Severity.WARNING, message, start_ms, count=len(clipped))

    elif peak_db < _QUIET_DB:
        message = f"the song is very quiet, with a peak of {peak_db:.0f} dB; raise its volumes or velocities"
        yield Finding("level", Severity.WARNING, message)
