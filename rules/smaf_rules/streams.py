"""Recorded sound that plays beside the synthesizer."""

from array import array
from collections.abc import Iterator
from dataclasses import replace

from smaf_formats import waves
from smaf_formats.events import GLOBAL, STREAM_CONTROLS, STREAM_KEYS, Control, Ctl, Note, Span
from smaf_formats.limits import MAX_AUDIO_SECONDS
from smaf_formats.song import SHORTEST_PLAY_MS, Song
from smaf_formats.targets import STREAM_IDS, STREAM_RATES_8_BIT_HZ
from smaf_formats.text import counted
from smaf_formats.tones import Coding, Wave
from smaf_rules.rule import ERROR, EVERY_TARGET, NOTE, WARNING, Context, rule, without, without_controls
from smaf_synth.allocator import Hold, peak_voices, span_at

_MOST_AT_ONCE = 2
_PADDED_MS = 30


@rule("stream", ERROR, EVERY_TARGET)
def stream(song: Song, context: Context) -> Song:
    """A stream has a wrong rate, number or length, or is used in a way that the chip ignores.

    Streams are numbered 1 to 32 and last over 20 ms. ADPCM runs at 4,000 to 24,000 Hz (in MLD 16,000) and 8-bit PCM at
    up to 12,000 Hz. Those are errors. Warnings are: more streams at once than the file reserves, a pair that is invalid
    or made while its streams play, a wave pan during a note, and a target that holds no streams.

    Fix: the wave is resampled, padded or coded anew, and enough streams are reserved. Stereo becomes a panned pair.
    In MLD, a wave over 65,527 bytes is cut into pieces that follow each other.

    Source: SMAF/MA-3 guideline 2.1.6.6, 2.1.7.6 and 3.2.8; MA-5 authoring guideline 3.9 and 4.
    """
    target = context.target
    if not song.streams:
        kept_reserve = min(_MOST_AT_ONCE, song.stream_reserve or 0) if context.finished and target.name == "ma3" else 0
        song = without_controls(song, [control for control in song.controls if control.kind in STREAM_CONTROLS])
        return replace(song, stream_reserve=kept_reserve)
    if not target.stream_rates_hz:
        message = f"the song has {counted(len(song.streams), 'stream')}, which {target.label} cannot hold"
        context.report(message, "left out; 'inspect --extract' saves them as WAV", severity=WARNING, audible=True)
        silent = [note for note in song.notes if note.stream_id and target.name != "midi"]
        return replace(without(song, silent), streams=(), stream_reserve=0)
    song = _with_sound_controls(song, context)
    song = _only_playable(song, context)
    song = _as_mono_pairs(song, context)
    if Ctl.STREAM_PAIR not in target.controls:
        song = _pairs_as_notes(song)
    for wave in song.streams:
        song = _recoded(song, wave, context)
    started = [Hold(note.tick, note.end, 0) for note, _ in _starts(song)]
    at_once = min(_MOST_AT_ONCE, max(1, peak_voices(started)))
    if song.stream_reserve is not None and song.stream_reserve < at_once and song.format in ("ma3", "mld"):
        message = f"{counted(at_once, 'stream')} may play at once, and the file reserves {song.stream_reserve}"
        context.report(message, f"{at_once} reserved", severity=WARNING)
    stated = min(_MOST_AT_ONCE, song.stream_reserve or 0) if context.finished else 0
    return replace(song, stream_reserve=max(at_once, stated))


def _starts(song: Song) -> Iterator[tuple[Note, int]]:
    """Each stream note with every stream that it starts: its own, then its partner's."""
    changes = [c for c in reversed(song.controls) if c.kind in (Ctl.STREAM_PAIR, Ctl.STREAM_UNPAIR)]
    partners: dict[int, int] = {}
    for note in song.notes:
        if number := note.stream_id:
            while changes and changes[-1].tick <= note.tick:
                change = changes.pop()
                partners = {a: b for a, b in partners.items() if a not in (change.stream, change.value)}
                if change.kind == Ctl.STREAM_PAIR:
                    partners |= {change.stream: change.value, change.value: change.stream}
            yield note, number
            if number in partners:
                yield note, partners[number]


def _with_sound_controls(song: Song, context: Context) -> Song:
    playing: dict[int, list[Span]] = {}
    for note in song.notes:
        if note.stream_id:
            playing.setdefault(note.stream_id, []).append(Span(note.tick + 1, note.end))
    invalid: list[Control] = []
    late_pairs: list[Control] = []
    late_pans: list[Control] = []
    for control in song.controls:
        is_pair = control.kind in (Ctl.STREAM_PAIR, Ctl.STREAM_UNPAIR)
        if is_pair or control.kind == Ctl.WAVE_PAN:
            numbers = {control.stream, control.value} if is_pair else {control.stream}
            if len(numbers) < 1 + is_pair or not numbers <= set(STREAM_IDS):
                invalid.append(control)
            elif any(span_at(playing.get(number, []), control.tick) for number in numbers):
                (late_pairs if is_pair else late_pans).append(control)
    context.report_controls(invalid, "a stream message names no valid streams", "dropped", severity=WARNING)
    context.report_controls(late_pairs, "a pair is changed while its stream plays", "dropped", severity=WARNING)
    context.report_controls(
        late_pans, "a wave pan comes during its stream, and acts from the next note", severity=WARNING
    )
    return without_controls(song, invalid + late_pairs)


def _only_playable(song: Song, context: Context) -> Song:
    used = {number for _, number in _starts(song)}
    kept = []
    for wave in song.streams:
        if wave.id not in STREAM_IDS:
            context.report(f"the stream number {wave.id} is outside 1 to 32", "dropped")
        elif not wave.rate_hz:
            context.report(f"stream {wave.id} has a rate of 0 Hz", "dropped")
        elif wave.id in used or context.finished:
            kept.append(wave)
        else:
            message = f"no note starts stream {wave.id}, which needs key {STREAM_KEYS[wave.id - 1]} on a drum channel"
            context.report(message, "left out", severity=WARNING if song.format == "midi" else NOTE)
    return replace(song, streams=tuple(kept))


def _free_numbers(song: Song) -> list[int]:
    taken = {wave.id for wave in song.streams} | {note.stream_id for note in song.notes}
    return [number for number in STREAM_IDS if number not in taken]


def _as_mono_pairs(song: Song, context: Context) -> Song:
    streams, controls, free = [], [], _free_numbers(song)
    for wave in song.streams:
        if wave.channels == 1:
            streams.append(wave)
            continue
        left, right = waves.split_stereo(wave)
        if free:
            right = right._replace(id=free.pop(0))
            streams += [left, right]
            controls += [
                Control(0, GLOBAL, Ctl.STREAM_PAIR, right.id, left.id),
                Control(0, GLOBAL, Ctl.WAVE_PAN, 0, left.id),
                Control(0, GLOBAL, Ctl.WAVE_PAN, 127, right.id),
            ]
        else:
            streams.append(left)
        fix = f"it becomes a pair with stream {right.id}" if right.id != left.id else "only its left side is kept"
        context.report(f"stream {wave.id} is stereo", fix, severity=NOTE, audible=right.id == left.id)
    return replace(song.with_controls([*controls, *song.controls]), streams=tuple(streams))


def _pairs_as_notes(song: Song) -> Song:
    partners = [
        note._replace(key=STREAM_KEYS[number - 1]) for note, number in _starts(song) if number != note.stream_id
    ]
    pairings = [control for control in song.controls if control.kind in (Ctl.STREAM_PAIR, Ctl.STREAM_UNPAIR)]
    return without_controls(song.with_notes([*song.notes, *partners]), pairings)


def _recoded(song: Song, wave: Wave, context: Context) -> Song:
    target = context.target
    eight_bits = wave.coding in (Coding.OFFSET_8, Coding.SIGNED_8) and target.name == "ma3"
    rates = STREAM_RATES_8_BIT_HZ if eight_bits else target.stream_rates_hz
    severity = ERROR if context.finished else NOTE
    rate_hz = max(target.stream_rates_hz[0], min(target.stream_rates_hz[-1], wave.rate_hz))
    too_short = wave.length_ms <= SHORTEST_PLAY_MS
    if wave.rate_hz not in rates:
        message = f"stream {wave.id} runs at {wave.rate_hz:,} Hz, outside {rates[0]:,} to {rates[-1]:,}"
        context.report(message, f"coded as ADPCM at {rate_hz:,} Hz", severity=severity, audible=rate_hz < wave.rate_hz)
    elif too_short:
        context.report(f"stream {wave.id} lasts {wave.length_ms:.0f} ms; it needs over 20", "padded with silence")
    elif wave.coding is not Coding.ADPCM and not eight_bits:
        context.report(f"stream {wave.id} is PCM", "coded as 4-bit ADPCM", severity=severity)
    elif len(wave.data) <= target.max_stream_bytes:
        return song
    samples = waves.decode(wave)[0][: wave.rate_hz * MAX_AUDIO_SECONDS]
    samples = waves.resample(samples, wave.rate_hz, rate_hz)
    samples = samples + array("h", [0] * max(0, rate_hz * _PADDED_MS // 1000 - len(samples)))
    return _in_pieces(song, wave.id, samples, rate_hz, context)


def _in_pieces(song: Song, number: int, samples: "array[int]", rate_hz: int, context: Context) -> Song:
    """The coded wave in its place, as several streams of whole seconds if one cannot hold it."""
    seconds = 2 * context.target.max_stream_bytes // rate_hz
    size = len(samples) if len(samples) <= 2 * context.target.max_stream_bytes else seconds * rate_hz
    pieces = [samples[start : start + size] for start in range(0, len(samples), size)]
    pieces = [piece for piece in pieces if len(piece) * 1000 > rate_hz * SHORTEST_PLAY_MS]
    numbers = [number, *_free_numbers(song)][: len(pieces)]
    coded = [waves.encode(n, piece, Coding.ADPCM, rate_hz) for n, piece in zip(numbers, pieces, strict=False)]
    song = replace(song, streams=(*(coded[0] if wave.id == number else wave for wave in song.streams), *coded[1:]))
    if size == len(samples):
        return song
    message = f"stream {number} is over the {context.target.max_stream_bytes:,} bytes that one MLD message holds"
    lost = len(coded) < len(pieces)
    fix = f"cut into {len(coded)} pieces" + (f", and ended after {len(coded) * seconds} s" if lost else "")
    context.report(message, fix, severity=WARNING if lost else NOTE, audible=lost)
    timeline = song.timeline
    notes = [note for note in song.notes if note.stream_id != number]
    for note in song.notes:
        if note.stream_id == number:
            edges = [timeline.tick_at(timeline.ms(note.tick) + 1000 * seconds * n) for n in range(len(coded) + 1)]
            notes += [
                note._replace(tick=start, length=min(end, note.end) - start, key=STREAM_KEYS[wave.id - 1])
                for wave, start, end in zip(coded, edges, edges[1:], strict=False)
                if start < note.end or start == note.tick
            ]
    pans = [
        c._replace(stream=n)
        for c in song.controls
        if c.kind == Ctl.WAVE_PAN and c.stream == number
        for n in numbers[1:]
    ]
    return song.with_notes(notes).with_controls([*song.controls, *pans])
