"""Step 3: the render of what is read back has every note, no hanging one, and the right length."""

from collections import defaultdict
from collections.abc import Iterator

from smaf_author.hearing import Hearing
from smaf_author.verification.failure import fail
from smaf_formats.editing import Series, master_volume
from smaf_formats.events import DEFAULTS, Ctl, Note, Span
from smaf_formats.general_midi import VIBRATOR, note_name
from smaf_formats.song import Severity, Song
from smaf_formats.targets import PLAYERS
from smaf_formats.text import clock, counted
from smaf_formats.tones import CARRIERS, Bank, Coding, FmVoice, address_of
from smaf_rules.findings import Finding
from smaf_synth import chip
from smaf_synth.allocator import held_ends, span_at, switched_on
from smaf_synth.layout import NONE
from smaf_synth.lookup import VoiceFinder
from smaf_synth.performance import length_ms

_INAUDIBLE_GAIN = 1e-5
_QUICK_ATTACK = 11
_SLOW_ATTACK_MS = 200
_LONGEST_RING_MS = 15_000
_SLACK_MS = 2


def check_sound(fitted: Song, hearing: Hearing, bank: Bank | None) -> tuple[str, list[Finding]]:
    """Every note that should be heard put energy into the mix, none hangs, and the length is right."""
    expected_ms = length_ms(fitted)
    rendered_ms = hearing.frames * 1000 // chip.RATE_HZ
    if rendered_ms != expected_ms and (fitted.format != "midi" or rendered_ms > expected_ms):
        fail("sound", f"the output plays for {clock(rendered_ms)}, not {clock(expected_ms)}")
    played = hearing.song.notes
    outcomes = {
        (start, played[index].channel, played[index].key): outcome
        for index, (start, *outcome) in zip(
            hearing.performance.note_indices,
            hearing.notes[["start", "energy", "stolen_at", "released_at", "ended_at"]].tolist(),
            strict=True,
        )
    }
    ms = fitted.timeline.counter(1000)
    origin_ms = ms(fitted.span.start)
    dampered = switched_on(fitted, Ctl.DAMPER)
    troubles: dict[tuple[str, str], list[Note]] = defaultdict(list)
    heard = 0
    for note, release, must_sound in _audible_notes(fitted, bank):
        start_ms = ms(note.tick) - origin_ms
        if start_ms >= rendered_ms - _SLACK_MS:
            continue
        energy, stolen_at, released_at, ended_at = outcomes.get(
            (start_ms, note.channel, note.key), (0, NONE, 0, rendered_ms)
        )
        heard += energy > 0
        stopped_ms = released_at if released_at != NONE else ended_at if ended_at != NONE else rendered_ms
        endless = ended_at == NONE and rendered_ms - stopped_ms > _LONGEST_RING_MS and note.channel not in dampered
        if stolen_at != NONE:
            troubles["polyphony", "the chip takes a note's voice for a later one"].append(note)
        elif stopped_ms > ms(release) - origin_ms + _SLACK_MS and fitted.format != "midi":
            fail("sound", f"{_place(note, start_ms)} hangs")
        elif endless or (not energy and ended_at != start_ms):  # A mono channel passes over all of a chord but one.
            if must_sound:
                fail("sound", f"{_place(note, start_ms)} {'never stops' if energy else 'makes no sound'}")
            troubles[
                "level", "a note's tone never dies away" if energy else "a note makes no sound with its voice"
            ].append(note)
    findings = [
        Finding(
            rule,
            Severity.WARNING,
            message,
            fitted.timeline.ms(notes[0].tick),
            channel=notes[0].channel + 1,
            count=len(notes),
        )
        for (rule, message), notes in troubles.items()
    ]
    return f"{counted(heard, 'note')} sounded, none hangs, and it plays for {clock(rendered_ms)}", findings


def _place(note: Note, start_ms: int) -> str:
    return f"{note_name(note)} on channel {note.channel + 1} at {clock(start_ms)}"


def _audible_notes(song: Song, bank: Bank | None) -> Iterator[tuple[Note, int, bool]]:
    """Each note that plays at an audible volume, the last tick at which it may be released, and whether silence from
    it would be our fault. It would not be with a voice that the user brought, or a short note on a slow voice."""
    target, finder = PLAYERS[song.format], VoiceFinder(song, bank)
    volumes = [control for control in song.controls if control.kind in (Ctl.VOLUME, Ctl.EXPRESSION)]
    series = {
        c: [Series(volumes, c, kind, DEFAULTS[kind]) for kind in (Ctl.VOLUME, Ctl.EXPRESSION)] for c in song.channels
    }
    master, span = master_volume(song), song.span
    streams = {wave.id: wave for wave in song.streams}
    pedals = {channel: _joined(spans, song) for channel, spans in switched_on(song, Ctl.DAMPER).items()}
    voices = {address: finder.find(note) for address, note in {address_of(n): n for n in song.notes}.items()}
    for note, release in zip(song.notes, held_ends(song), strict=True):
        tick, found = note.tick, voices[address_of(note)]
        level = master.at(tick) * note.velocity / 127**2
        if not span.start <= tick < span.end or note.velocity <= target.muted_velocity or note.patch == VIBRATOR:
            continue
        if wave := streams.get(note.stream_id or 0):
            if level**2 > _INAUDIBLE_GAIN:
                yield note, release, wave.coding is Coding.ADPCM
            continue
        volume, expression = series[note.channel]
        if found is None or (level * volume.at(tick) * expression.at(tick) / 127**2) ** 2 <= _INAUDIBLE_GAIN:
            continue
        if found.is_built_in and note.patch.drum and note.key not in target.kit_keys:
            continue
        if note.channel in pedals and (caught := span_at(pedals[note.channel], release)):
            release = caught.end
        voice = found.tone.voice
        slow = isinstance(voice, FmVoice) and min(voice.operators[n].ar for n in CARRIERS[voice.alg]) < _QUICK_ATTACK
        brief = slow and song.timeline.ms(min(note.end, span.end)) - song.timeline.ms(tick) < _SLOW_ATTACK_MS
        yield note, release, found.is_built_in and not brief


def _joined(spans: list[Span], song: Song) -> list[Span]:
    """A damper that comes down again at once lets nothing go. Each span also catches notes that end just before it."""
    joined: list[Span] = []
    for span in spans:
        start = song.timeline.before(span.start, _SLACK_MS)
        if joined and start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, span.end)
        else:
            joined.append(Span(start, span.end))
    return joined
