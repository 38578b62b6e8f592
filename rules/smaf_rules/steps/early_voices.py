"""Tones and channel settings as the MA-2 can hold them."""

from dataclasses import replace

from smaf_formats.binary.cursor import Cursor
from smaf_formats.editing.channels import audio_channel
from smaf_formats.model.events import AUDIO_TRACK
from smaf_formats.model.song import ChannelStatus, Song
from smaf_formats.model.tones import CARRIERS, Bank, FmVoice, Operator, Tone, address_of, two_operator_form
from smaf_formats.targets.formats import MA2_TRACK_CHANNELS, OwnTones
from smaf_formats.targets.target import Target
from smaf_formats.yamaha import tone_records
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, WARNING, step

_SILENCE = 15
_SLIGHT_DECAY, _DEEP_DECAY = 2, 5


def _is_early(target: Target) -> bool:
    return target.format.own_tones is OwnTones.EARLY_FM


@step(_is_early, reports_as="tone")
def drop_sampled_tones(song: Song, context: Context) -> Song:
    """Before voices are embedded, so that FM voices take their places."""
    kept = [tone for tone in song.bank.tones if isinstance(tone.voice, FmVoice)]
    lost = song.bank.by_address().keys() - {tone.address for tone in kept}
    message = f"a note has a wavetable tone, which {context.target.label} cannot hold"
    notes = [note for note in song.notes if address_of(note) in lost]
    context.report_notes(notes, message, "an FM voice plays instead", severity=WARNING, changes=Change.INSTRUMENT)
    return replace(song, bank=Bank(tuple(kept)))


@step(_is_early, reports_as="tone")
def simplify_tones(song: Song, context: Context) -> Song:
    used = set(map(address_of, song.notes))
    tones = [_simplified(tone) for tone in song.bank.tones if tone.address in used]
    own = context.locator.source.bank.by_address()
    if own and not context.finished:
        message = f"{context.target.label} has simpler voices: two operators, eight waveforms and one rate less"
        context.report(message, "the song's tones are reduced", severity=WARNING, changes=Change.INSTRUMENT)
    return replace(song, bank=Bank(tuple(tones)))


def _as_recorded(voice: FmVoice) -> FmVoice:
    return tone_records.read_ma2(Cursor(tone_records.write_ma2(voice)))


def _simplified(tone: Tone) -> Tone:
    if isinstance(tone.voice, FmVoice) and _as_recorded(tone.voice) == tone.voice:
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


@step(_is_early)
def settle_audio_channel(song: Song, _: Context) -> Song:
    """A lane may have lost its last note since the arrangement, and the audio track has no controls of its own."""
    score = [note for note in song.notes if note.patch != AUDIO_TRACK]
    channel, playing = audio_channel(score), {note.channel for note in score}
    notes = (note._replace(channel=channel) if note.patch == AUDIO_TRACK else note for note in song.notes)
    return song.with_notes(notes).with_controls(c for c in song.controls if c.channel in playing)


@step(_is_early, reports_as="led-vibration")
def early_status(song: Song, context: Context) -> Song:
    """As in real files, every channel of a track but those of drums follows the handset's key change."""
    if any(status.led for status in song.status):
        context.report(f"{context.target.label} has no LED setting", "left out", severity=NOTE)
    score = [note for note in song.notes if note.patch != AUDIO_TRACK]
    stated = {*(note.channel for note in score), *(control.channel for control in song.controls)}
    tracks = max(stated, default=-1) // MA2_TRACK_CHANNELS + 1
    drums = {note.channel for note in score if note.patch.drum}

    def settled(channel: int, status: ChannelStatus) -> ChannelStatus:
        if channel >= tracks * MA2_TRACK_CHANNELS:
            return ChannelStatus()
        follows = status.key_control
        if follows is None and not context.finished:
            follows = channel not in drums
        return ChannelStatus(vibration=status.vibration, key_control=follows or None)

    return replace(song, status=tuple(settled(*each) for each in enumerate(song.status)))
