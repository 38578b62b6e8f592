"""Bringing a song under a size limit, giving up the least first."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from smaf_formats import codec, waves
from smaf_formats.editing import ended_at, excerpt, faded_out
from smaf_formats.errors import EncodeError
from smaf_formats.events import Ctl
from smaf_formats.song import SHORTEST_PLAY_MS, Song
from smaf_formats.text import clock, counted
from smaf_formats.tones import Coding, address_of
from smaf_rules import curves
from smaf_rules.folding import volume_into_volume
from smaf_rules.rule import ERROR, EVERY_TARGET, NOTE, Context, rule, without_controls
from smaf_rules.set_up import settled

_THINNING_STEPS = (1, 2, 3, 4)
"""Importances below which curve points go: the last leaves steps of 8 in 128."""
_FADE_MS = 2000
_FINEST_CUT_MS = 250
_WELL_USED = 0.85
_ROOM_PER_FADE_STEP_BYTES = 160
"""A step of the fade takes up to ten bytes, so a small file gets a coarser one."""
_LEVELLING_MARGIN_BYTES = 48
"""Setting the volume afterwards can cost a few bytes, where Huffman codes or short forms depend on the values."""


@rule("size", ERROR, EVERY_TARGET)
def size(song: Song, context: Context) -> Song:
    """The file is larger than `--max-size` allows.

    Handsets and carriers limit the size of a ringtone, often to 10, 32 or 64 kilobytes. A k is 1,024 bytes. With
    `--split` the limit is for each file.

    Fix: first what cannot be heard is dropped. Then controller curves are thinned and streams get a lower rate. Last,
    the song ends on a bar line with a fade, or on a beat where a bar would waste over 15% of the room.

    Source: the handset's or the carrier's own limit.
    """
    budget = context.settings.max_size_bytes
    if budget is None or not song.notes:
        return song
    target = context.target

    def measure(candidate: Song, compress: bool = context.settings.compress) -> int:
        return max(map(len, codec.write_files(replace(candidate, format=target.name), compress)), default=0)

    try:
        size_bytes = measure(song)
    except EncodeError:  # An earlier rule has more to do in the next pass, or is turned off.
        return song
    if size_bytes <= budget:
        return song
    message = f"the file takes {size_bytes:,} bytes; the limit is {budget:,}"
    if target.name == "ma3" and not context.settings.compress and (packed := measure(song, True)) < size_bytes:
        advice = "fits" if packed <= budget else "would keep more of it"
        context.report(f"with --compress the whole song takes {packed:,} bytes, which {advice}", severity=NOTE)
    room = budget - _LEVELLING_MARGIN_BYTES * (context.settings.compress or target.name == "phrase")
    done = []
    start = song
    song = _without_unused(_without_unplayed(song, context))
    if song != start:
        done.append("what cannot be heard is dropped")
    inaudible = song
    ranked = curves.importance(inaudible)
    for step in _THINNING_STEPS:
        if measure(song) <= room:
            break
        song = settled(without_controls(inaudible, [c for rank, c in ranked if rank < step]), target)
    if thinned := len(inaudible.controls) - len(song.controls):
        done.append(f"curves lose {counted(thinned, 'event')}")
    if song.streams and (excess := measure(song) - room) > 0:
        song = _with_lower_rates(song, excess, room, context)
        done.append(f"streams are resampled to {max(wave.rate_hz for wave in song.streams):,} Hz")
    if measure(song) > room:
        shorter = _cut(song, room, measure, context)
        if shorter is None:
            context.report(f"{message}, which leaves no room even for the first notes")
            return start
        done.append(f"it ends with a fade at {clock(shorter.duration_ms)} of {clock(song.duration_ms)}")
        lost = song.notes[len(shorter.notes) :]
        context.report_notes(lost, "a note comes after the new end", "dropped", severity=NOTE)
        song = shorter
    context.report(message, "; ".join(done), audible=song != inaudible)
    return song


def _without_unplayed(song: Song, context: Context) -> Song:
    """Without what lies outside the start and stop points, and without controls that change only silence."""
    start, end = song.span
    if song.play and (played := [note for note in song.notes if start <= note.tick < end]):
        song = settled(excerpt(song.with_notes(played), song.span), context.target)
    return without_controls(song, curves.unheard(song))


def _without_unused(song: Song) -> Song:
    addresses = set(map(address_of, song.notes))
    partners = {number for c in song.controls if c.kind == Ctl.STREAM_PAIR for number in (c.stream, c.value)}
    longest_ms: dict[int | None, float] = {}
    for note in song.notes if song.streams else ():
        length_ms = song.timeline.ms(note.end) - song.timeline.ms(note.tick)
        longest_ms[note.stream_id] = max(length_ms, longest_ms.get(note.stream_id, 0))
    streams = []
    for wave in song.streams:
        heard_ms = max((ms for n, ms in longest_ms.items() if n == wave.id or {n, wave.id} <= partners), default=0)
        if heard_ms:
            share = (max(heard_ms, SHORTEST_PLAY_MS) + 5) / wave.length_ms
            streams.append(wave._replace(data=wave.data[: int(len(wave.data) * share) + 1]))
    bank = song.bank.keeping([tone for tone in song.bank.tones if tone.address in addresses])
    return replace(song, bank=bank, streams=tuple(streams))


def _with_lower_rates(song: Song, excess: int, room: int, context: Context) -> Song:
    """Streams give up what is needed, but keep half the room, since cutting the song shortens them too."""
    total = sum(len(wave.data) for wave in song.streams)
    share = max(total - excess - 8 * len(song.streams), room // 2) / total
    streams = []
    for wave in song.streams:
        rate_hz = max(context.target.stream_rates_hz[0], int(wave.rate_hz * share))
        if rate_hz < wave.rate_hz:
            wave = waves.encode(
                wave.id, waves.resample(waves.decode(wave)[0], wave.rate_hz, rate_hz), Coding.ADPCM, rate_hz
            )
        streams.append(wave)
    return replace(song, streams=tuple(streams))


def _cut_points(song: Song, context: Context) -> list[list[int]]:
    """Where the song could end, best first: the source's bar lines, its beats, anywhere.

    The song may count milliseconds by now, so each note shows where its bar and beat began.
    """
    source = context.locator.source.timeline
    bars: dict[int, int] = {}
    beats: dict[tuple[int, int], int] = {}
    for note in song.notes:
        tick = context.locator.original(note).tick
        bar, beat, rest = source.bar_beat_tick(tick)
        if (bar, beat) not in beats:
            time_ms = song.timeline.ms(note.tick) - source.ms(tick)
            beats[bar, beat] = min(note.tick, song.timeline.tick_at(time_ms + source.ms(tick - rest)))
            bars.setdefault(bar, min(note.tick, song.timeline.tick_at(time_ms + source.ms(source.bar_tick(bar)))))
    first = max(song.span.start, song.notes[0].tick)
    anywhere = range(0, song.end, max(1, song.timeline.tick_at(_FINEST_CUT_MS)))
    return [sorted({t for t in ticks if first < t < song.end}) for ticks in (bars.values(), beats.values(), anywhere)]


def _cut(song: Song, room: int, measure: Callable[[Song], int], context: Context) -> Song | None:
    def ending_at(tick: int) -> Song:
        shorter = ended_at(song, tick)
        shorter = faded_out(
            replace(shorter, format=context.target.name),
            shorter.span.end,
            min(_FADE_MS, shorter.duration_ms / 4),
            max(6, room // _ROOM_PER_FADE_STEP_BYTES),
        )
        if Ctl.MASTER_VOLUME not in context.target.controls:
            shorter = volume_into_volume(shorter, Ctl.MASTER_VOLUME, Ctl.VOLUME)
        return replace(settled(_without_unused(shorter), context.target), format=song.format)

    best = None
    for ticks in _cut_points(song, context):
        fitting = bisect_left(ticks, True, key=lambda tick: measure(ending_at(tick)) > room)
        if fitting:
            best = ending_at(ticks[fitting - 1])
            if measure(best) >= _WELL_USED * (context.settings.max_size_bytes or room):
                break
    return best
