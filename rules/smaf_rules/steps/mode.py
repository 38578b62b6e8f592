"""The choice between fewer, richer voices and more, plainer ones."""

from dataclasses import replace

from smaf_formats.model.song import Song
from smaf_formats.targets.chips import Mode
from smaf_rules.analysis.voice_demand import thinning
from smaf_rules.engine.context import Context
from smaf_rules.engine.rule import NOTE, polyphonic_devices, step


@step(polyphonic_devices, reports_as="polyphony")
def choose_mode(song: Song, context: Context) -> Song:
    """The first of the candidates that loses the least."""
    target = context.target
    first, *others = _candidates(song, context)
    best = first
    if others:
        in_first = thinning(song, target, first)
        least = in_first.losses()
        for mode in others:
            if least and (losses := thinning(song, target, mode).losses()) < least:
                best, least = mode, losses
        if best != first:
            worst = max(in_first.shortages, key=lambda shortage: shortage.span.peak - shortage.voices)
            fix = f"{best.name.upper()} mode is used, with two-operator voices"
            context.report(worst.describe(first), fix, severity=NOTE, ticks=(worst.span.start,))
    # Under SP-MIDI the handset's maker has fixed the mode, and the rule `sp-midi` says what follows from that.
    is_lost = not context.format.has_mode and not context.format.has_mip
    if is_lost and best != target.modes[0] and song.mode != best.name:
        message = f"the {target.label} form of the switch to {best.name.upper()} mode is not known"
        context.report(message, "left out; the handset's own mode applies", severity=NOTE)
    return replace(song, mode=best.name)


def _candidates(song: Song, context: Context) -> tuple[Mode, ...]:
    target = context.target
    if chosen := target.mode(context.settings.mode):
        return (chosen,)
    if context.finished and (stated := target.mode(song.mode)):
        return (stated,)
    needs_four = any(tone.needs_four_operators and not tone.two_operator for tone in song.bank.tones)
    if needs_four and context.format.holds_tones:
        return target.modes[:1]
    return target.modes
