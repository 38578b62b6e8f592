from dataclasses import replace

from smaf_formats.editing.notes import next_strikes, with_ends, without
from smaf_formats.model.events import Note
from smaf_formats.model.general_midi import HELD_DRUMS, SUSTAINED_DRUMS, note_name
from smaf_formats.model.song import Song
from smaf_formats.model.tones import Tone, address_of, carriers
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import NOTE, every_target, rule

_DRUM_RING_MS = 100
_RING_MS = {
    **dict.fromkeys(SUSTAINED_DRUMS, 60),
    **dict.fromkeys((41, 43, 45, 46, 47, 48, 50, 53, 81, 83), 250),
    **dict.fromkeys((49, 51, 52, 55, 57, 58, 59, 84), 500),
}
"""Estimates of the gate that lets each drum speak, where its voice obeys key-off."""
_SHORTEST_LAST_DRUM_MS = 60


@rule("gate-time", NOTE, every_target)
def gate_time(song: Song, context: Context) -> Song:
    """A note is too short to sound, or is never released.

    A gate time of 0 makes no sound. Sequencers often write drums 0 or 1 tick long, and 23 of the chip's drums obey
    key-off: keys 24 to 26, 28, 29, 34, 37, 39, 58, 69 to 80, 83 and 84. A note that is never released, or that a
    ringtone gives a gate of 0, is a warning.

    Fix: a gate becomes at least one tick. Drums that obey key-off get 60 to 500 ms to ring, but not past their next
    stroke or the end of a loop, and a stream that is only tapped plays whole. A hanging note is closed at the song's
    end.

    Source: SMAF/MA-3 guideline 3.2.7.1; SMAF/Phrase specification 4.5.1; MA-5 authoring guideline 3.2.
    """
    song = _without_mute_notes(song, context)
    if context.finished or not context.target.is_device:
        return song
    ends = _ringing_ends(song, context)
    ms = song.timeline.ms

    def describe(note: Note) -> str:
        return f"{note_name(note)} is held for {ms(note.end) - ms(note.tick):.0f} ms, too short to ring"

    context.report_notes([song.notes[index] for index in ends], describe, "lengthened", changes=Change.LENGTH)
    return replace(with_ends(song, ends), end=max([song.end, *ends.values()]))


def _without_mute_notes(song: Song, context: Context) -> Song:
    """Velocity 0 is a silent note in a ringtone, but a note-off in MIDI and in some MLD players."""
    mute = [note for note in song.notes if not note.velocity]
    if not mute:
        return song
    if context.target.is_device:
        context.report_notes(mute, "a note has velocity 0 and makes no sound", "dropped", changes=Change.LOSS)
        return without(song, mute)
    context.report_notes(mute, "a note has velocity 0, which MIDI takes as a note-off", "raised to 1")
    return song.with_notes(note._replace(velocity=note.velocity or 1) for note in song.notes)


def _ringing_ends(song: Song, context: Context) -> dict[int, int]:
    tones = song.bank.by_address()
    us = song.timeline.us

    def is_too_short(note: Note) -> bool:
        # A ringtone's author has chosen the gates of its own tones and streams.
        if not context.from_sequencer and (note.stream_id or address_of(note) in tones):
            return False
        # The end of the sequence cuts off even a drum that would ring on by itself.
        is_at_the_end = us(song.end) - us(note.tick) < 1000 * _SHORTEST_LAST_DRUM_MS
        if not is_at_the_end and not _obeys_key_off(note, tones.get(address_of(note)), context):
            return False
        return us(note.end) - us(note.tick) < 1000 * _RING_MS.get(note.key, _DRUM_RING_MS)

    short = [index for index, note in enumerate(song.notes) if note.patch.drum and is_too_short(note)]
    strikes = next_strikes(song) if short else []
    gap = int(context.format.ties_touching_notes)
    ends = {}
    for index in short:
        note = song.notes[index]
        end = _rung_out_at(note, song)
        if (strike := strikes[index]) is not None:
            end = min(end, strike - gap)
        if end > max(note.end, note.tick):
            ends[index] = end
    return ends


def _obeys_key_off(note: Note, tone: Tone | None, context: Context) -> bool:
    if note.stream_id or context.format.lanes:  # In lanes a melodic voice stands in for the drum.
        return True
    if tone is None or not context.format.holds_tones:
        return note.key in HELD_DRUMS
    return not all(operator.xof for operator in carriers(tone.voice))


def _rung_out_at(note: Note, song: Song) -> int:
    timeline, stop = song.timeline, song.span.end
    if wave := next((wave for wave in song.streams if wave.id == note.stream_id), None):
        end = timeline.after(note.tick, wave.length_ms)
        return min(end, stop) if song.end_is_fixed else end
    end = timeline.after(note.tick, _RING_MS.get(note.key, _DRUM_RING_MS))
    # Only a stroke that would hardly be heard makes the song longer, and none makes a loop longer.
    is_heard = timeline.us(stop) - timeline.us(note.tick) >= 1000 * _SHORTEST_LAST_DRUM_MS
    return min(end, stop) if song.play or song.end_is_fixed or is_heard else end
