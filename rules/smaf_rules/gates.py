"""Rules on the lengths of notes."""

from dataclasses import replace

from smaf_formats.events import Ctl, Note
from smaf_formats.general_midi import HELD_DRUMS, note_name
from smaf_formats.smaf.handy_events import MAX_NUMBER
from smaf_formats.song import Song
from smaf_formats.tones import address_of
from smaf_rules.folding import next_strikes
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule, with_ends, without
from smaf_synth.allocator import span_at, switched_on

MERGED = "the two become one"
_DRUM_RING_MS = 100
_RING_MS = {
    **dict.fromkeys(HELD_DRUMS, 60),
    **dict.fromkeys((41, 43, 45, 46, 47, 48, 50, 53, 81, 83), 250),
    **dict.fromkeys((49, 51, 52, 55, 57, 58, 59, 84), 500),
}
"""Estimates of the gate that lets each drum speak, should the handset's drums obey key-off."""
_SHORTEST_LAST_DRUM_MS = 60


@rule("gate-time", NOTE, EVERY_TARGET)
def gate_time(song: Song, context: Context) -> Song:
    """A note is too short to sound, or is never released.

    A gate time of 0 makes no sound. Sequencers often write drums 0 or 1 tick long, while the chip's drums may obey
    key-off. A note that is never released, or that a ringtone gives a gate of 0, is a warning.

    Fix: a gate becomes at least one tick. Drums get 60 to 500 ms to ring, but not past their next stroke or the end of
    a loop, and a stream that is only tapped plays whole. A hanging note is closed at the song's end.

    Source: SMAF/MA-3 guideline 3.2.7.1; SMAF/Phrase specification 4.5.1; MA-5 authoring guideline 3.2.
    """
    target = context.target
    song = _without_mute_notes(song, context)
    if target.name == "midi":
        return song
    ends = _ringing_ends(song, context) if not context.finished else {}
    short = [song.notes[index] for index in ends]
    ms = song.timeline.ms
    context.report_notes(
        short, lambda n: f"{note_name(n)} is held for {ms(n.end) - ms(n.tick):.0f} ms, too short to ring", "lengthened"
    )
    empty = {index: note.tick + 1 for index, note in enumerate(song.notes) if note.length < 1 and index not in ends}
    short = [song.notes[index] for index in empty]
    context.report_notes(short, lambda note: f"{note_name(note)} is shorter than one tick", "lengthened to one tick")
    ends |= empty
    end = max([song.end, *ends.values(), *(note.tick + 1 for note in song.notes[-1:] if not context.finished)])
    if not context.finished:
        late = {index: end for index, note in enumerate(song.notes) if note.end > end}
        message = "a gate runs past the end of the sequence"
        context.report_notes([song.notes[index] for index in late], message, "it ends there")
        ends |= late
    if target.name == "phrase":
        endless = {i: n.tick + MAX_NUMBER for i, n in enumerate(song.notes) if min(n.end, end) - n.tick > MAX_NUMBER}
        message = "a note is longer than the 330 seconds that a phrase can hold"
        context.report_notes([song.notes[i] for i in endless], message, "cut", severity=WARNING, audible=True)
        ends |= endless
    return replace(with_ends(song, ends), end=end)


def _without_mute_notes(song: Song, context: Context) -> Song:
    """Velocity 0 is a silent note in a ringtone, but a note-off in MIDI and in some MLD players."""
    mute = [note for note in song.notes if not note.velocity]
    if context.target.name == "midi":
        context.report_notes(mute, "a note has velocity 0, which MIDI takes as a note-off", "raised to 1")
        return song.with_notes(note._replace(velocity=note.velocity or 1) for note in song.notes) if mute else song
    context.report_notes(mute, "a note has velocity 0 and makes no sound", "dropped")
    return without(song, mute)


def _ringing_ends(song: Song, context: Context) -> dict[int, int]:
    timeline, tones = song.timeline, song.bank.by_address()
    streams = {wave.id: wave for wave in song.streams}
    from_sequencer = song.format == "midi"
    gap = int(context.target.name == "mld")
    strikes = None
    ends = {}
    for index, note in enumerate(song.notes):
        if not note.patch.drum or (tones and not from_sequencer and address_of(note) in tones):
            continue
        start_us = timeline.us(note.tick)
        ring_ms: float = _RING_MS.get(note.key, _DRUM_RING_MS)
        if timeline.us(note.end) - start_us >= 1000 * ring_ms or (note.stream_id and not from_sequencer):
            continue
        stop = song.span.end
        if wave := streams.get(note.stream_id or 0):
            end = timeline.after(note.tick, wave.length_ms)
        else:
            end = timeline.after(note.tick, ring_ms)
            if end > stop and (song.play or timeline.us(stop) - start_us >= 1000 * _SHORTEST_LAST_DRUM_MS):
                end = stop
        strikes = strikes or next_strikes(song)
        strike = strikes[index]
        end = end if strike is None else min(end, strike - gap)
        if end > max(note.end, note.tick):
            ends[index] = end
    return ends


@rule("same-key-overlap", NOTE)
def same_key_overlap(song: Song, context: Context) -> Song:
    """A key is struck again while it still sounds on the same channel.

    The first note-off may then end both notes. In MLD the second note would become a tie and lose its attack, and some
    players do that even when the first note ends on the very tick.

    Fix: the earlier note ends where the next begins, in MLD one tick before. Two that start together become one. On a
    mono channel of `ma3` or `phrase` the overlap is a tie, and stays.

    Source: SMAF/MA-3 guideline 3.2.7.1; MA-5 authoring guideline 3.2.
    """
    name = context.target.name
    tied = switched_on(song, Ctl.MONO) if name == "ma3" or (name == "phrase" and context.finished) else {}
    gap = int(name == "mld")
    notes: list[Note] = []
    latest: dict[tuple[int, int], int] = {}
    doubled: list[Note] = []
    overlapped: list[Note] = []
    touching: list[Note] = []
    for note in song.notes:
        # A stream is one sound, whichever channel starts it.
        index = (-1 if note.patch.drum and note.stream_id else note.channel, note.key)
        position = latest.get(index)
        if position is not None and (earlier := notes[position]).tick + earlier.length + gap > note.tick:
            if earlier.tick == note.tick:
                doubled.append(note)
                notes[position] = earlier._replace(
                    length=max(earlier.length, note.length), velocity=max(earlier.velocity, note.velocity)
                )
                continue
            end = max(earlier.tick + 1, note.tick - gap)
            if end < earlier.end and not span_at(tied.get(note.channel, []), note.tick):
                (overlapped if earlier.end > note.tick else touching).append(note)
                notes[position] = earlier.ending(end)
        latest[index] = len(notes)
        notes.append(note)
    context.report_notes(doubled, lambda note: f"{note_name(note)} is struck twice at once", MERGED)
    context.report_notes(
        overlapped, lambda n: f"{note_name(n)} is struck while it sounds", "the earlier note ends there"
    )
    fix = "the earlier note ends a tick sooner"
    context.report_notes(touching, lambda n: f"{note_name(n)} is struck just as it ends, which some players tie", fix)
    return replace(song, notes=tuple(notes)) if doubled or overlapped or touching else song
