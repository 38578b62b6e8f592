"""Recordings on the MA-2's audio track, which plays one at a time and all at one rate."""

from dataclasses import replace

from smaf_formats.editing.channels import audio_channel
from smaf_formats.model.events import AUDIO_TRACK, Note
from smaf_formats.model.song import Song
from smaf_formats.yamaha import waves
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, step
from smaf_rules.steps.ma2.scope import has_early_voices


@step(has_early_voices, reports_as="stream")
def share_one_rate(song: Song, context: Context) -> Song:
    rate_hz = max((wave.rate_hz for wave in song.streams), default=0)
    streams = []
    for wave in song.streams:
        if 0 < wave.rate_hz < rate_hz:
            message = f"stream {wave.id} runs at {wave.rate_hz:,} Hz, and the audio track has one rate"
            context.report(message, f"coded anew at {rate_hz:,} Hz", severity=NOTE)
            samples = waves.resample(waves.decode(wave)[0], wave.rate_hz, rate_hz)
            streams.append(waves.encode(wave.id, samples, wave.coding, rate_hz))
        else:
            streams.append(wave)
    return replace(song, streams=tuple(streams))


def one_at_a_time(song: Song, context: Context) -> list[Note]:
    """The notes that start recordings."""
    known = {wave.id for wave in song.streams}
    starters = [note for note in song.notes if note.stream_id]
    playable = list({note.tick: note for note in starters if note.stream_id in known}.values())
    limits = [*(note.tick for note in playable[1:]), song.end]
    lost = sorted(set(starters) - set(playable))
    context.report_notes(lost, "a recording has no wave, or starts with another", "left out", changes=Change.LOSS)
    cut = [note for note, limit in zip(playable, limits, strict=False) if note.end > limit]
    context.report_notes(cut, "the audio track plays one recording at a time", "shortened", changes=Change.LENGTH)
    return [
        note.ending(max(note.tick + 1, min(note.end, limit))) for note, limit in zip(playable, limits, strict=False)
    ]


@step(has_early_voices)
def settle_channel(song: Song, _: Context) -> Song:
    return on_own_channel(song)


def on_own_channel(song: Song) -> Song:
    """Recordings take a channel that no lane has, since the audio track has no controls of its own."""
    score = [note for note in song.notes if note.patch != AUDIO_TRACK]
    channel, playing = audio_channel(score), {note.channel for note in score}
    notes = (note._replace(channel=channel) if note.patch == AUDIO_TRACK else note for note in song.notes)
    return song.with_notes(notes).with_controls(c for c in song.controls if c.channel in playing)
