from collections import Counter
from collections.abc import Callable

from smaf_formats.editing.own_tones import keeping_tones, tones_by_use
from smaf_formats.model.events import Patch
from smaf_formats.model.general_midi import PROGRAM_NAMES
from smaf_formats.model.song import Severity, Song
from smaf_formats.model.tones import Tone, WaveVoice
from smaf_rules.engine.context import Context
from smaf_rules.engine.findings import Change
from smaf_rules.engine.rule import ERROR, WARNING, rule


@rule("voice-count", ERROR, lambda target: target.module.tone_slots or target.module.max_programs, can_be_enabled=False)
def voice_count(song: Song, context: Context) -> Song:
    """The song has more voices than can be registered.

    An MA-3 file registers up to 128 melodic and 127 drum tones. Of wavetable tones Yamaha's MA-3 player takes only the
    first 32, which is a warning. An MLD song may use 127 programs. Its limit of 128 drum keys cannot be reached with
    one kit.

    Fix: the least used tones give way to built-in voices. In MLD the least used program gives way to its neighbour.

    Source: SMAF/MA-3 guideline 3.2.6.2; MA-5 authoring guideline 6.2.
    """
    if max_programs := context.chip.max_programs:
        song = _with_fewer_programs(song, max_programs, context)
    if slots := context.chip.tone_slots:
        song = _with_fewer_tones(song, "melodic", slots.melodic, lambda tone: not tone.patch.drum, context)
        song = _with_fewer_tones(song, "drum", slots.drums, lambda tone: tone.patch.drum, context)
        song = _with_fewer_tones(song, "wavetable", slots.wavetable, _is_wavetable, context, WARNING)
    return song


def _is_wavetable(tone: Tone) -> bool:
    return isinstance(tone.voice, WaveVoice)


def _with_fewer_programs(song: Song, limit: int, context: Context) -> Song:
    uses = Counter(note.patch for note in song.notes if not note.patch.drum)
    if len(uses) <= limit:
        return song
    rarest = min(uses, key=lambda patch: (uses[patch], patch.program))
    neighbour = Patch(rarest.program ^ 1)  # General MIDI sets like instruments in pairs.
    message = f"the song uses {len(uses)} programs; {context.target.label} allows {limit}"
    fix = f"{PROGRAM_NAMES[neighbour.program]} plays for {PROGRAM_NAMES[rarest.program]}"
    context.report(message, fix, changes=Change.INSTRUMENT, notes=[note for note in song.notes if note.patch == rarest])
    return song.with_notes(note.played_by(neighbour) if note.patch == rarest else note for note in song.notes)


def _with_fewer_tones(
    song: Song, kind: str, limit: int, counts: Callable[[Tone], bool], context: Context, severity: Severity = ERROR
) -> Song:
    if sum(map(counts, song.bank.tones)) <= limit:
        return song
    tones = list(filter(counts, tones_by_use(song)))
    message = f"the song has {len(tones)} {kind} tones; the MA-3 registers {limit}"
    context.report(message, "built-in voices play for the least used", severity=severity, changes=Change.INSTRUMENT)
    gone = {tone.address for tone in tones[limit:]}
    return keeping_tones(song, [tone for tone in song.bank.tones if tone.address not in gone])
