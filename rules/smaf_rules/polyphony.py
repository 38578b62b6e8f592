"""More notes than voices: the choice of mode, and which notes give way."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from smaf_formats.events import Ctl
from smaf_formats.general_midi import FADING_PROGRAMS, note_name
from smaf_formats.song import Song
from smaf_formats.targets import Mode, Target
from smaf_rules import prominence
from smaf_rules.folding import damper_into_gates
from smaf_rules.rule import ERROR, NOTE, WARNING, Context, rule, with_ends
from smaf_synth.allocator import Hold, Overload, Pool, capacities, demands, overloads

_POOL_NOUNS = {Pool.FM: "notes", Pool.WAVETABLE: "wavetable notes", Pool.STREAM: "streams"}
_TOLERATED_CUTS = 0.01
"""The share of notes that may lose over half their length before the four-operator voices are given up."""
_BARELY_HEARD_MS = 30
_FADING_MS, _HOLDING_MS = 250, 2000
"""After this long a struck note, or a held one, is half as much missed."""
_PROTECTED, _DOUBLED, _DROPPED = 200.0, 0.3, 20.0
"""How many times more a note is missed: melody or bass, a key that another part plays too, one not yet heard."""


class _Thinned(NamedTuple):
    mode: Mode
    song: Song
    """With the damper folded into gates where that was needed; `ends` are indices into its notes."""
    ends: dict[int, int]
    spans: list[tuple[Pool, int, Overload]]

    def losses(self) -> int:
        """The notes that matter and are lost: any dropped that nothing doubles, and too many that are half lost."""
        notes = self.song.notes
        strikes = Counter((note.tick, note.key, note.patch.drum) for note in notes) if self.ends else Counter()
        dropped = doubled = cut = 0
        for index, end in self.ends.items():
            note = notes[index]
            if end == note.tick:
                strikes[note.tick, note.key, note.patch.drum] -= 1
                is_doubled = strikes[note.tick, note.key, note.patch.drum] > 0
                dropped, doubled = dropped + (not is_doubled), doubled + is_doubled
            elif 2 * (end - note.tick) < note.length and not note.patch.drum:
                cut += 1
        return dropped + max(0, cut + doubled // 2 - int(_TOLERATED_CUTS * len(notes)))


@rule("polyphony", WARNING, ("ma3", "mld", "ma3-smf"), optional_for=())
def polyphony(song: Song, context: Context) -> Song:
    """More notes sound at once than the target has voices.

    FM16 mode has 16 four-operator voices and FM32 has 32 plainer two-operator ones. The main drums take wavetable
    voices: 8 on the MA-3, 16 in MLD, 32 in ALL64. Notes held by the damper count. For `ma3-smf` the drums count
    against the FM voices too, as SP-MIDI has it. A handset would cut the oldest note, whatever it is. With a mono
    channel, Yamaha's MLD tool refuses the song, so there it is an error. For `phrase`, see `phrase-reduction`.

    Fix: `--mode auto` leaves FM16 only if a note that nothing doubles would be dropped, or over 1% of the notes would
    lose half their length (a doubled note that is dropped counts half). Then the least audible notes are shortened or
    dropped, sparing melody and bass.

    Source: MA-3 SMF specification 3.3 and 3.4.1; MA-5 authoring guideline 2.3 and 6.4; SMAF/MA-3 guideline 2.1.7.
    """
    target = context.target
    modes = _candidates(song, context)
    first = best = _thin(song, target, modes[0])
    for mode in modes[1:]:
        if best.losses() and (other := _thin(song, target, mode)).losses() < best.losses():
            best = other
    name = best.mode.name.upper()
    if best is not first:
        pool, voices, span = max(first.spans, key=lambda entry: entry[2].peak - entry[1])
        message = f"{span.peak} {_POOL_NOUNS[pool]} sound at once; {first.mode.name.upper()} plays {voices}"
        context.report(message, f"{name} mode is used, with two-operator voices", severity=NOTE, ticks=(span.start,))
    if target.name == "mld" and best.mode != target.modes[0] and song.mode != best.mode.name:
        message = f"the MLD form of the switch to {name} mode is not known"
        context.report(message, "left out; the handset's own mode applies", severity=NOTE)
    refused = target.name == "mld" and any(control.kind == Ctl.MONO and control.value for control in song.controls)
    for pool, voices, span in best.spans:
        message = f"{span.peak} {_POOL_NOUNS[pool]} sound at once; {name} plays {voices}"
        fix = "the least audible give way"
        context.report(message, fix, severity=ERROR if refused else WARNING, audible=True, ticks=(span.start,))
    notes = best.song.notes
    for fix, gone in (("dropped", True), ("shortened", False)):
        victims = [notes[index] for index, end in best.ends.items() if (end == notes[index].tick) == gone]
        context.report_notes(
            victims, lambda n: f"{note_name(n)} has to give up its voice", fix, severity=NOTE, audible=True
        )
    return replace(with_ends(best.song, best.ends), mode=best.mode.name)


def _candidates(song: Song, context: Context) -> tuple[Mode, ...]:
    target, wanted = context.target, context.settings.mode
    if wanted != "auto":
        return (target.mode(wanted),)
    if context.finished and song.mode:
        return (target.mode(song.mode),)
    if target.holds_tones and any(tone.needs_four_operators and not tone.two_operator for tone in song.bank.tones):
        return target.modes[:1]
    return target.modes


def _thin(song: Song, target: Target, mode: Mode) -> _Thinned:
    room = capacities(song, target, mode)
    taken = demands(song, target)
    spans = [(pool, room[pool], span) for pool in Pool for span in overloads(taken[pool], room[pool])]
    if not spans:
        return _Thinned(mode, song, {}, [])
    # No gate can shorten a note that the damper holds.
    held = (hold for holds in taken.values() for hold in holds if hold.end > song.notes[hold.note_index].end)
    pedalled = {song.notes[hold.note_index].channel for hold in held}
    if pedalled:
        song = damper_into_gates(song, pedalled)
        taken = demands(song, target)
    chooser = _Chooser(song)
    ends: dict[int, int] = {}
    for pool in reversed(Pool):
        holds = [hold._replace(end=ends[hold.note_index]) if hold.note_index in ends else hold for hold in taken[pool]]
        sounding: list[Hold] = []
        for hold in holds:
            sounding = [other for other in (*sounding, hold) if other.end > hold.start]
            if len(sounding) > room[pool]:
                victim = chooser.least_missed(sounding, hold.start)
                sounding.remove(victim)
                ends[victim.note_index] = hold.start
    return _Thinned(mode, song, ends, spans)


class _Chooser:
    def __init__(self, song: Song) -> None:
        self._notes = song.notes
        self._levels = prominence.loudness(song)
        self._roles = prominence.roles(song, self._levels)
        self._ms = song.timeline.ms
        self._starts_ms = [self._ms(note.tick) for note in song.notes]

    def least_missed(self, sounding: list[Hold], now: int) -> Hold:
        notes = [self._notes[hold.note_index] for hold in sounding]
        keys = sorted(note.key for note in notes if not note.patch.drum)
        top = max((note.key for note in notes if note.channel == self._roles.melody), default=None)
        bottom = min((note.key for note in notes if note.channel == self._roles.bass), default=None)
        spared = {(self._roles.melody, top), (self._roles.bass, bottom)}
        now_ms = self._ms(now)
        best, lowest = sounding[0], float("inf")
        for hold, note in zip(sounding, notes, strict=True):
            age_ms = now_ms - self._starts_ms[hold.note_index]
            fades = note.patch.drum or note.patch.program in FADING_PROGRAMS
            cost = self._levels[hold.note_index] * (hold.end - now) / (hold.end - hold.start)
            cost /= 1 + age_ms / (_FADING_MS if fades else _HOLDING_MS)
            if age_ms < _BARELY_HEARD_MS:
                cost *= _DROPPED if hold.start == now else _DROPPED / 2
            if not note.patch.drum:
                doubled = keys.count(note.key) > 1
                if (note.channel, note.key) in spared or (note.key in (keys[0], keys[-1]) and not doubled):
                    cost *= _PROTECTED
                elif doubled:
                    cost *= _DOUBLED
            if cost < lowest:
                best, lowest = hold, cost
        return best
