"""The numbers behind the report's charts. All times are the source's, in milliseconds."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import Any

from smaf_formats.editing.channels import by_channel
from smaf_formats.model.general_midi import instrument_name
from smaf_formats.model.song import Song
from smaf_formats.targets.target import Target
from smaf_rules.analysis.event_load import event_sizes
from smaf_rules.engine.ledger import Fate, Ledger
from smaf_synth import allocator
from smaf_synth.allocator import Pool

_EDITED_OUT = len(Fate)
"""The fate of a note that the user has left out."""
_MAX_POINTS = 4000
_FINEST_STEP_MS = 20
MAX_NOTES = 60_000
_MOST_CHUNKS = 9

_CHUNK_MEANINGS = {
    "CNTI": "contents info",
    "OPDA": "title and labels",
    "Mtsu": "set-up and tones",
    "MspI": "start and stop points",
    "Mtsq": "sequence",
    "Mtsp": "streams",
    "VOIC": "voices",
    "SEQU": "sequence",
    "titl": "title",
    "copy": "copyright",
}


def piano_roll(source: Song, ledger: Ledger) -> list[dict[str, Any]]:
    """A lane for each channel, with each note's start, length, key and fate."""
    ms, fates = source.timeline.counter(1000), ledger.fates
    return [
        {
            "channel": channel + 1,
            "name": instrument_name(notes[0].patch),
            "notes": [(ms(n.tick), ms(n.end) - ms(n.tick), n.key, int(fates.get(n.id, _EDITED_OUT))) for n in notes],
        }
        for channel, notes in sorted(by_channel(source.notes[:MAX_NOTES]).items())
    ]


def bar_lines(source: Song) -> list[int]:
    timeline = source.timeline
    bars = min(_MAX_POINTS, timeline.bar_beat_tick(source.end)[0]) if timeline.metrical else 0
    return [round(timeline.ms(timeline.bar_tick(bar + 1))) for bar in range(bars)]


def time_map(source: Song, song: Song) -> list[tuple[int, int]]:
    """Pairs of a time in the converted sound and the same moment in the source."""
    ticks = {note.id: note.tick for note in source.notes}
    start_ms = song.timeline.ms(song.span.start)
    pairs = {
        round(song.timeline.ms(note.tick) - start_ms): round(source.timeline.ms(ticks[note.id]))
        for note in song.notes[:: len(song.notes) // 400 + 1]
        if note.id in ticks and not note.stream_id
    }
    return sorted(pairs.items()) or [(0, 0)]


def _peaks(spans: list[tuple[int, int, int]], step_ms: int, count: int) -> list[int]:
    """The greatest total of (start, end, amount) spans within each step."""
    peaks = [0] * count
    ending: list[tuple[int, int]] = []
    total = 0
    waiting = sorted(spans, reverse=True)

    def expire(now: int) -> int:
        ended = 0
        while ending and ending[0][0] <= now:
            ended += heappop(ending)[1]
        return ended

    for index in range(count):
        total -= expire(index * step_ms)
        peaks[index] = total
        while waiting and waiting[-1][0] < (index + 1) * step_ms:
            start, end, amount = waiting.pop()
            total += amount - expire(start)
            heappush(ending, (max(end, start + 1), amount))
            peaks[index] = max(peaks[index], total)
    return peaks


def loads(source: Song, song: Song, target: Target) -> dict[str, Any]:
    """What the source asks of the chip, against what the chip has."""
    ms = source.timeline.counter(1000)
    step_ms = max(_FINEST_STEP_MS, ms(source.end) // _MAX_POINTS + 1)
    count = ms(source.end) // step_ms + 1
    room = allocator.capacities(song, target, allocator.mode_of(song, target))
    taken = allocator.demands(source, target)
    if lanes := target.format.lanes:
        taken[Pool.FM], taken[Pool.WAVETABLE] = allocator.holds(source), []
        room[Pool.FM] = lanes.channels * (max(song.channels, default=0) // lanes.channels + 1)
    charts = [
        {
            "name": name,
            "limit": room[pool] if target.is_device else None,
            "values": _peaks([(ms(hold.start), ms(hold.end), 1) for hold in taken[pool]], step_ms, count),
        }
        for pool, name in ((Pool.FM, "FM voices"), (Pool.WAVETABLE, "Wavetable voices"))
        if taken[pool] or pool is Pool.FM
    ]
    supported = source.with_controls(control for control in source.controls if control.kind in target.format.controls)
    events = [(ms(tick), ms(tick) + 1000, size) for tick, size in event_sizes(supported, as_written=False)]
    rate = target.module.event_rate
    limit = rate.peak_bytes_per_second if rate else None
    charts.append({"name": "Event bytes a second", "limit": limit, "values": _peaks(events, step_ms, count)})
    return {"step_ms": step_ms, "charts": charts}


def byte_shares(written: list[Song]) -> list[tuple[str, int]]:
    """The parts of the files by size, the largest first."""
    sizes: dict[str, int] = defaultdict(int)
    for song in written:
        tracks = 0
        for chunk in song.origin.chunks:
            if chunk.name in _CHUNK_MEANINGS:
                sizes[f"{_CHUNK_MEANINGS[chunk.name]} ({chunk.name})"] += chunk.size_bytes
            elif chunk.name in ("trac", "MTrk"):
                tracks += 1
                sizes[f"track {tracks}"] += chunk.size_bytes
    shares = sorted(sizes.items(), key=lambda share: -share[1])[:_MOST_CHUNKS]
    rest = sum(song.origin.size_bytes for song in written) - sum(size for _, size in shares)
    return [*shares, ("headers and the rest", max(0, rest))]
