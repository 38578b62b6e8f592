"""Step 4: the render of what is read back has every note, no hanging one, and the right length."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from smaf_author.sound.rendering import Rendering
from smaf_author.verification.failure import fail
from smaf_formats.display import clock, counted
from smaf_formats.editing.controls import Series, span_at, switched_on
from smaf_formats.editing.pedals import held_ends
from smaf_formats.editing.volume import master_volume
from smaf_formats.model.events import DEFAULTS, Ctl, Note, Span
from smaf_formats.model.general_midi import VIBRATOR, note_name
from smaf_formats.model.song import Severity, Song
from smaf_formats.model.tones import Coding, carriers, two_operator_form
from smaf_formats.targets.target import Target
from smaf_rules.engine.findings import Finding
from smaf_synth import chip
from smaf_synth.allocator import muted_channels
from smaf_synth.kernel.memory import NONE
from smaf_synth.performance import length_ms
from smaf_synth.voices.finder import Provider, UserVoices, VoiceFinder

_INAUDIBLE_GAIN = 1e-5
_QUICK_ATTACK = 11
_SLOW_ATTACK_MS = 200
_LONGEST_RING_MS = 15_000
_SLACK_MS = 2


class _Expected(NamedTuple):
    """A note that plays at an audible volume."""

    note: Note
    release: int
    """The last tick at which it may be released."""
    must_sound: bool
    """Whether silence would be our fault. Not so with the user's own voice, or a short note on a slow one."""


class _Outcome(NamedTuple):
    energy: float = 0
    stolen_at: int = NONE
    released_at: int = 0
    ended_at: int = NONE

    def stopped_ms(self, length_ms: int) -> int:
        return next((ms for ms in (self.released_at, self.ended_at) if ms != NONE), length_ms)


def check_sound(fitted: Song, target: Target, rendering: Rendering, user: UserVoices) -> tuple[str, list[Finding]]:
    """Every note that should be heard put energy into the mix, none hangs, and the length is right."""
    rendered_ms = _checked_length_ms(fitted, target, rendering)
    outcomes = _outcomes(rendering)
    ms = fitted.timeline.counter(1000)
    origin_ms = ms(fitted.span.start)
    dampered = switched_on(fitted, Ctl.DAMPER)
    troubles: dict[tuple[str, str], list[Note]] = defaultdict(list)
    heard = 0
    for note, release, must_sound in _expected_notes(fitted, target, user):
        start_ms = ms(note.tick) - origin_ms
        if start_ms >= rendered_ms - _SLACK_MS:
            continue
        outcome = outcomes.get((start_ms, note.channel, note.key), _Outcome(ended_at=rendered_ms))
        heard += outcome.energy > 0
        stopped_ms = outcome.stopped_ms(rendered_ms)
        rings_on = outcome.ended_at == NONE and rendered_ms - stopped_ms > _LONGEST_RING_MS
        # A mono channel plays one note of a chord, and a group of drums one of those struck together.
        was_passed_over = start_ms in (outcome.ended_at, outcome.released_at)
        if outcome.stolen_at != NONE:
            troubles["polyphony", "the chip takes a note's voice for a later one"].append(note)
        elif stopped_ms > ms(release) - origin_ms + _SLACK_MS and target.is_device:
            fail("sound", f"{_place(note, start_ms)} hangs")
        elif (rings_on and note.channel not in dampered) or not (outcome.energy or was_passed_over):
            troubles["level", _trouble_with_voice(note, start_ms, outcome, must_sound)].append(note)
    findings = [_finding(rule, message, notes, fitted) for (rule, message), notes in troubles.items()]
    return f"{counted(heard, 'note')} sounded, none hangs, and it plays for {clock(rendered_ms)}", findings


def _checked_length_ms(fitted: Song, target: Target, rendering: Rendering) -> int:
    expected_ms = length_ms(fitted, target)
    rendered_ms = rendering.frames * 1000 // chip.RATE_HZ
    # A plain MIDI file may come out shorter, since a long closing silence is trimmed on reading.
    if rendered_ms > expected_ms or (rendered_ms < expected_ms and target.is_device):
        fail("sound", f"the output plays for {clock(rendered_ms)}, not {clock(expected_ms)}")
    return rendered_ms


def _outcomes(rendering: Rendering) -> dict[tuple[int, int, int], _Outcome]:
    """By start in milliseconds, channel and key."""
    notes = [rendering.song.notes[index] for index in rendering.performance.note_indices]
    rows = rendering.notes[["start", *_Outcome._fields]].tolist()
    return {(start, note.channel, note.key): _Outcome(*rest) for note, (start, *rest) in zip(notes, rows, strict=True)}


def _trouble_with_voice(note: Note, start_ms: int, outcome: _Outcome, is_our_fault: bool) -> str:
    if is_our_fault:
        fail("sound", f"{_place(note, start_ms)} {'never stops' if outcome.energy else 'makes no sound'}")
    return "a note's tone never dies away" if outcome.energy else "a note makes no sound with its voice"


def _finding(rule: str, message: str, notes: list[Note], song: Song) -> Finding:
    first = notes[0]
    return Finding(
        rule, Severity.WARNING, message, song.timeline.ms(first.tick), channel=first.channel + 1, count=len(notes)
    )


def _place(note: Note, start_ms: int) -> str:
    return f"{note_name(note)} on channel {note.channel + 1} at {clock(start_ms)}"


def _expected_notes(song: Song, target: Target, user: UserVoices) -> Iterator[_Expected]:
    finder = VoiceFinder(song, target.module, user)
    sounds = {(note.patch, note.key): note for note in song.notes}
    needed_ms = {sound: _time_to_speak_ms(note, finder, target) for sound, note in sounds.items()}
    streams = {wave.id: wave for wave in song.streams}
    pedals = {channel: _joined(spans, song) for channel, spans in switched_on(song, Ctl.DAMPER).items()}
    ms, end = song.timeline.ms, song.span.end
    for note, release in _notes_at_audible_volume(song, target):
        if streams and (wave := streams.get(note.stream_id or 0)):
            yield _Expected(note, release, must_sound=wave.coding is Coding.ADPCM)
            continue
        least_ms = needed_ms[note.patch, note.key]
        if least_ms is None:
            continue
        if pedals and (caught := span_at(pedals.get(note.channel, []), release)):
            release = caught.end
        yield _Expected(note, release, must_sound=not least_ms or ms(min(note.end, end)) - ms(note.tick) >= least_ms)


def _notes_at_audible_volume(song: Song, target: Target) -> Iterator[tuple[Note, int]]:
    """Each with the tick at which the damper lets it go."""
    volumes = [control for control in song.controls if control.kind in (Ctl.VOLUME, Ctl.EXPRESSION)]
    series = {
        c: [Series(volumes, c, kind, DEFAULTS[kind]) for kind in (Ctl.VOLUME, Ctl.EXPRESSION)] for c in song.channels
    }
    master, span, muted = master_volume(song, target), song.span, muted_channels(song, target)
    # The kernel steps by milliseconds, so a volume that falls within a note's first one acts from its start.
    timeline = song.timeline
    offsets = {0, int(1000 * timeline.ticks_per_quarter / min(tempo.quarter_us for tempo in timeline.tempos))}

    def level_at(note: Note, tick: int) -> float:
        level = master.at(tick) * note.velocity / 127**2
        if note.stream_id:
            return level
        volume, expression = series[note.channel]
        return level * volume.at(tick) * expression.at(tick) / 127**2

    for note, release in zip(song.notes, _releases(song), strict=True):
        if not span.start <= note.tick < span.end or note.channel in muted:
            continue
        level = min(level_at(note, note.tick + offset) for offset in offsets)
        if level**2 > _INAUDIBLE_GAIN and note.velocity > target.module.muted_velocity and note.patch != VIBRATOR:
            yield note, release


def _releases(song: Song) -> list[int]:
    """A slur on a mono channel goes on in the voice of the note before, for the longer of their gates."""
    ends, mono = held_ends(song), switched_on(song, Ctl.MONO)
    latest: dict[int, int] = {}
    for index, note in enumerate(song.notes if mono else ()):
        if note.channel in mono and not note.patch.drum:
            ends[index] = latest[note.channel] = max(ends[index], latest.get(note.channel, 0))
    return ends


def _time_to_speak_ms(note: Note, finder: VoiceFinder, target: Target) -> float | None:
    """From this length on, its silence is our fault. None where the chip has no sound for it."""
    found = finder.find(note)
    if found is None or (found.is_built_in and note.patch.drum and note.key not in target.module.sounding_kit_keys):
        return None
    if found.provider is not Provider.STAND_IN:
        return inf
    heard = (*carriers(found.tone.voice), *carriers(two_operator_form(found.tone)))
    return _SLOW_ATTACK_MS if min(operator.ar for operator in heard) < _QUICK_ATTACK else 0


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
