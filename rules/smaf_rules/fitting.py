"""The order of the rules, and the loop that applies them. `lint` and `convert` both call `fit`."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from smaf_formats.errors import OptionError
from smaf_formats.song import Song
from smaf_formats.targets import Target
from smaf_rules import (
    banks,
    controllers,
    density,
    files,
    gates,
    grid,
    keys,
    level,
    mld_advice,
    mono,
    phrase,
    play_range,
    polyphony,
    set_up,
    size,
    sp_midi,
    streams,
    texts,
    tones,
    wave_dc,
)
from smaf_rules.findings import Finding, Locator
from smaf_rules.rule import Context, Rule, Settings

_Step = Callable[[Song, Target], Song]
"""Work that every song needs and that is no fault of the song."""

_ORDER: tuple[Rule | _Step, ...] = (
    # What plays at all, and with which instrument.
    files.smf_damage,
    files.container,
    files.smf_structure,
    play_range.play_range,
    play_range.phrase_list,
    banks.program_change,
    banks.bank_remap,
    mld_advice.damper_timing,
    mld_advice.duplicate_pan,
    controllers.user_event,
    streams.stream,
    controllers.unsupported_event,
    controllers.bend_range,
    mld_advice.led_vibration,
    keys.note_range,
    keys.drum_key,
    keys.instrument_range,
    # Onto the format's grid, which can bring notes together.
    grid.tempo_range,
    grid.timebase,
    grid.to_resolution,
    gates.gate_time,
    mono.mono_mode,
    gates.same_key_overlap,
    # Within the chip's means.
    phrase.phrase_reduction,
    polyphony.polyphony,
    mono.al_channel,
    tones.tone,
    tones.voice_count,
    wave_dc.wave_dc,
    tones.tone_memory,
    mld_advice.volume_before_note,
    level.level,
    density.event_density,
    density.redundant_event,
    set_up.with_set_up,
    # The file as a whole.
    mld_advice.track_split,
    files.duration,
    sp_midi.sp_midi,
    texts.text_encoding,
    texts.copy_protection,
    size.size,
)
RULES = {step.name: step for step in _ORDER if isinstance(step, Rule)}
_MAX_PASSES = 8


class Fitted(NamedTuple):
    song: Song
    findings: list[Finding]


def rule_named(name: str) -> Rule:
    if name not in RULES:
        close = get_close_matches(name.lower(), RULES, 1, 0.5)
        advice = f"did you mean '{close[0]}'?" if close else "'smaf-author rules' lists them"
        raise OptionError(f"there is no rule '{name}'; {advice}")
    return RULES[name]


def fit(song: Song, target: Target, settings: Settings, source: Song | None = None) -> Fitted:
    """Apply the rules until they change nothing. Places refer to `source`, the song before any edit.

    One rule's fix can give an earlier rule new work, as when a dropped tone leaves a note without its bank.
    """
    locator = Locator(source or song)
    findings = flaw_findings(song, target, settings, locator)
    song = replace(song, flaws=())
    for number in range(_MAX_PASSES):
        fitted, found = _one_pass(song, target, settings, locator)
        settled = fitted == song
        findings += [finding for finding in found if not number or (finding.fix and not settled)]
        if settled:
            break
        song = fitted
    return Fitted(song, findings)


def flaw_findings(song: Song, target: Target, settings: Settings, locator: Locator) -> list[Finding]:
    """What the reader met, under the rule that it belongs to, whichever target that rule is for."""
    contexts = {name: Context(target, settings, locator, RULES[name], song) for name in {f.rule for f in song.flaws}}
    for flaw in song.flaws:
        if flaw.rule not in settings.ignore:
            contexts[flaw.rule].relay(files.for_target(flaw, target))
    return [finding for name in RULES if name in contexts for finding in contexts[name].findings]


def _one_pass(song: Song, target: Target, settings: Settings, locator: Locator) -> Fitted:
    findings = []
    for step in _ORDER:
        if not isinstance(step, Rule):
            song = step(song, target)
        elif step.applies(target, settings):
            context = Context(target, settings, locator, step, song)
            song = step.apply(song, context)
            findings += context.findings
        if step is banks.bank_remap and settings.embed and (target.holds_tones or song.format != target.name):
            song = settings.embed(song)
    return Fitted(replace(song, format=target.name), findings)
