"""Tones as the MA-2 can hold them."""

from dataclasses import replace

from smaf_formats.binary.cursor import Cursor
from smaf_formats.editing.own_tones import without_unused_tones
from smaf_formats.model.song import Song
from smaf_formats.model.tones import CARRIERS, Bank, FmVoice, Operator, Tone, address_of, two_operator_form
from smaf_formats.yamaha import tone_records
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, step
from smaf_rules.steps.ma2.scope import has_early_voices

_SLOTS = 16
"""A four-operator voice takes two."""
_SILENCE = 15
_SLIGHT_DECAY, _DEEP_DECAY = 2, 5


@step(has_early_voices, reports_as="tone")
def drop_sampled_tones(song: Song, context: Context) -> Song:
    """Before our voices are embedded, which take their places. So every tone is still the song's or the user's."""
    if song.bank.tones and not context.finished:
        message = f"{context.target.label} has simpler voices: two operators, eight waveforms and one rate less"
        context.report(message, "the song's tones are reduced", severity=WARNING, changes=Change.INSTRUMENT)
    kept = [tone for tone in song.bank.tones if isinstance(tone.voice, FmVoice)]
    lost = song.bank.by_address().keys() - {tone.address for tone in kept}
    message = f"a note has a wavetable tone, which {context.target.label} cannot hold"
    notes = [note for note in song.notes if address_of(note) in lost]
    context.report_notes(notes, message, "an FM voice plays instead", severity=WARNING, changes=Change.INSTRUMENT)
    return replace(song, bank=Bank(tuple(kept)))


@step(has_early_voices, reports_as="tone")
def simplify_tones(song: Song, context: Context) -> Song:
    used = without_unused_tones(song).bank.tones
    has_room = len(used) + sum(tone.needs_four_operators for tone in used) <= _SLOTS
    tones = tuple(_simplified(tone, has_room) for tone in used)
    if context.finished:
        changed = {tone.address for tone in tones if tone not in used}
        message = f"a voice has a setting, such as a release rate of its own, which {context.target.label} cannot hold"
        notes = [note for note in song.notes if address_of(note) in changed]
        context.report_notes(notes, message, "the nearest is written", severity=NOTE, changes=Change.INSTRUMENT)
    return replace(song, bank=Bank(tones))


def _as_recorded(voice: FmVoice) -> FmVoice:
    return tone_records.read_ma2(Cursor(tone_records.write_ma2(voice)))


def _simplified(tone: Tone, may_have_four_operators: bool) -> Tone:
    is_allowed = may_have_four_operators or not tone.needs_four_operators
    if is_allowed and isinstance(tone.voice, FmVoice) and _as_recorded(tone.voice) == tone.voice:
        return tone
    voice = two_operator_form(tone)
    assert isinstance(voice, FmVoice)
    operators = (_with_one_rate(op, index in CARRIERS[voice.alg]) for index, op in enumerate(voice.operators[:2]))
    return Tone(tone.patch, tone.key, _as_recorded(voice._replace(operators=tuple(operators))), tone.name)


def _with_one_rate(op: Operator, is_carrier: bool) -> Operator:
    """The chip has one rate for both the sustain and the release."""
    if op.xof:  # It is to fall as if no key-off came.
        rate = op.dr if op.sl == _SILENCE or not op.sr else op.sr
        return op._replace(sr=rate, rr=rate)
    if not op.sr or not is_carrier or op.rr <= op.sr + 1:
        return op._replace(rr=op.sr or op.rr)
    # A voice that rang on after its key would blur the music, so its two falls become one and it keeps its release.
    if op.sl <= _SLIGHT_DECAY or not op.dr:
        fall = op.sr
    elif op.sl < _DEEP_DECAY:
        fall = min(op.dr, op.sr + 1)
    else:
        fall = max(op.sr, op.dr - 1)
    return op._replace(dr=fall, sl=_SILENCE, sr=0)
