"""Rules on the voices that a song brings along."""

from collections import Counter
from dataclasses import replace

from smaf_formats.events import DRUM_BANK, MELODY_BANK, Patch
from smaf_formats.general_midi import PROGRAM_NAMES
from smaf_formats.song import Song
from smaf_formats.targets import ROM_WAVE_COUNT, TONE_MEMORY_BYTES
from smaf_formats.text import counted
from smaf_formats.tones import USER_WAVEFORMS, Bank, FmVoice, Tone, WaveVoice, address_of, two_operator_form
from smaf_rules.rule import ERROR, EVERY_TARGET, NOTE, WARNING, Context, rule

_USER_BANKS = range(10)
_MA3_TONES = {False: 128, True: 127}
_MLD_PROGRAMS = 127
_STREAM_MEMORY_BYTES = 1024


def tone_name(tone: Tone) -> str:
    patch = tone.patch
    place = (
        f"drum key {tone.key} of kit {patch.program}"
        if patch.drum
        else f"program {patch.program} of bank {patch.bank_lsb}"
    )
    return f"the tone for {place}" + (f' ("{tone.name}")' if tone.name else "")


def _keeping(song: Song, tones: list[Tone]) -> Song:
    return song if tuple(tones) == song.bank.tones else replace(song, bank=song.bank.keeping(tones))


def _by_use(song: Song) -> list[Tone]:
    """From the most used to the least."""
    uses = Counter(map(address_of, song.notes))
    return sorted(song.bank.tones, key=lambda tone: -uses[tone.address])


@rule("tone", ERROR, EVERY_TARGET)
def tone(song: Song, context: Context) -> Song:
    """A tone that the song brings along cannot be registered or played.

    A four-operator tone in FM32 mode, a bank MSB other than 124 and 125, and a missing wave are errors. A tone that the
    chip ignores (user banks over 9, a second tone at one place), a missing user waveform, and a tone that the target
    cannot hold are warnings. `ma3` holds every kind and `phrase` melodic FM tones. MLD has tones too, but the numbering
    of their banks is not publicly known.

    Fix: the two-operator version is used, the tone moves to a free bank, or the built-in voice plays instead.

    Source: SMAF/MA-3 guideline 2.1.6.3 to 2.1.6.5 and 3.2.6; MA-5 authoring guideline 2.3; SMAF/Phrase specification
    4.4.
    """
    target = context.target
    if not song.bank.tones:
        return replace(song, bank=Bank())
    if not target.holds_tones:
        message = (
            f"the song has {counted(len(song.bank.tones), 'tone')} of its own, which {target.label} output cannot hold"
        )
        context.report(message, "built-in voices play instead", severity=WARNING, audible=True)
        return replace(song, bank=Bank())
    used = set(map(address_of, song.notes))
    kept: dict[tuple[Patch, int], Tone] = {}
    for candidate in song.bank.tones:
        if candidate.address in kept:
            context.report(f"{tone_name(candidate)} is defined twice", "the first is kept", severity=WARNING)
        elif (candidate.address in used or context.finished) and (playable := _playable(candidate, song, context)):
            kept[candidate.address] = playable
    if unused := sum(tone.address not in used for tone in song.bank.tones) * (not context.finished):
        context.report(f"no note uses {counted(unused, 'tone')}", "left out", severity=NOTE)
    song = _keeping(song, list(kept.values()))
    return _in_user_banks(song, context) if target.name == "ma3" else song


def _playable(tone: Tone, song: Song, context: Context) -> Tone | None:
    voice, name = tone.voice, tone_name(tone)
    operators = voice.operators[: voice.operator_count] if isinstance(voice, FmVoice) else ()
    forms = {op.ws for op in operators} & set(USER_WAVEFORMS)
    if context.target.name == "phrase" and (isinstance(voice, WaveVoice) or tone.patch.drum or forms):
        message = f"{name} is not a plain melodic FM tone, as SMAF/Phrase needs"
        context.report(message, "the built-in voice plays instead", severity=WARNING, audible=True)
        return None
    if isinstance(voice, WaveVoice):
        if voice.wave not in (range(ROM_WAVE_COUNT) if voice.rom else {wave.id for wave in song.bank.waves}):
            message = f"{name} plays wave {voice.wave}, which is missing"
            context.report(message, "the built-in voice plays instead", audible=True)
            return None
        return tone._replace(filtered=False)
    for missing in sorted(forms - {wave.id for wave in song.bank.waveforms}):
        context.report(f"{name} uses the user waveform {missing}, which is missing", severity=WARNING)
    if any(op.fb for op in operators[1::2]):
        context.report(f"{name} has feedback on operator 2 or 4, which the chip ignores", severity=NOTE)
    if tone.needs_four_operators and song.mode == "fm32":
        if not tone.two_operator:
            message = f"{name} has four operators, and FM32 mode plays two"
            context.report(message, "reduced to its loudest pair", audible=True)
        voice = two_operator_form(tone)
    return tone._replace(voice=voice, two_operator=None, filtered=False)


def _registrable(patch: Patch) -> bool:
    if patch.drum:
        return patch.bank_msb == DRUM_BANK and not patch.bank_lsb and patch.program in _USER_BANKS
    return patch.bank_msb == MELODY_BANK and patch.bank_lsb in _USER_BANKS


def _in_user_banks(song: Song, context: Context) -> Song:
    taken = {tone.patch for tone in song.bank.tones} | {note.patch for note in song.notes}
    moves: dict[Patch, Patch | None] = {}
    for tone in song.bank.tones:
        patch = tone.patch
        if _registrable(patch) or patch in moves:
            continue
        places = [
            Patch(n, True, DRUM_BANK) if patch.drum else Patch(patch.program, False, MELODY_BANK, n)
            for n in _USER_BANKS[1:]
        ]
        moves[patch] = place = next((place for place in places if place not in taken), None)
        taken.add(place or patch)
        severity = (WARNING if patch.native else ERROR) if context.finished else NOTE
        message = f"{tone_name(tone)} is in bank {patch.bank_msb}/{patch.bank_lsb}, where the MA-3 registers none"
        fix = "moved to a free user bank" if place else "the built-in voice plays instead"
        context.report(message, fix, severity=severity, audible=not place)
    if not moves:
        return song
    tones = [t._replace(patch=new) for t in song.bank.tones if (new := moves.get(t.patch, t.patch))]
    return _keeping(song.with_notes(n._replace(patch=moves.get(n.patch) or n.patch) for n in song.notes), tones)


@rule("voice-count", ERROR, ("ma3", "mld"), optional_for=())
def voice_count(song: Song, context: Context) -> Song:
    """The song has more voices than can be registered.

    An MA-3 file registers up to 128 melodic and 127 drum tones. An MLD song may use 127 programs. Its limit of 128 drum
    keys cannot be reached with one kit.

    Fix: the least used tones give way to built-in voices. In MLD the least used program gives way to its neighbour.

    Source: SMAF/MA-3 guideline 3.2.6.2; MA-5 authoring guideline 6.2.
    """
    if context.target.name == "mld":
        uses = Counter(note.patch for note in song.notes if not note.patch.drum)
        if len(uses) <= _MLD_PROGRAMS:
            return song
        rarest = min(uses, key=lambda patch: (uses[patch], patch.program))
        neighbour = Patch(rarest.program ^ 1)
        fix = f"{PROGRAM_NAMES[neighbour.program]} plays for {PROGRAM_NAMES[rarest.program]}"
        notes = [note for note in song.notes if note.patch == rarest]
        context.report(
            f"the song uses {len(uses)} programs; MLD allows {_MLD_PROGRAMS}", fix, audible=True, notes=notes
        )
        return song.with_notes(note._replace(patch=neighbour) if note.patch == rarest else note for note in song.notes)
    surplus = []
    for drum, limit in _MA3_TONES.items() if len(song.bank.tones) > min(_MA3_TONES.values()) else ():
        tones = [tone for tone in _by_use(song) if tone.patch.drum == drum]
        if len(tones) > limit:
            message = f"the song has {len(tones)} {'drum' if drum else 'melodic'} tones; the MA-3 registers {limit}"
            context.report(message, "built-in voices play for the least used", audible=True)
            surplus += tones[limit:]
    gone = {tone.address for tone in surplus}
    return _keeping(song, [tone for tone in song.bank.tones if tone.address not in gone])


def memory_bytes(bank: Bank, reserved_streams: int) -> int:
    voices = sum(14 if isinstance(t.voice, WaveVoice) else 30 if t.needs_four_operators else 16 for t in bank.tones)
    waves = sum(len(wave.data) + len(wave.data) % 2 for wave in (*bank.waves, *bank.waveforms))
    return voices + waves + _STREAM_MEMORY_BYTES * reserved_streams


@rule("tone-memory", ERROR, ("ma3",), optional_for=())
def tone_memory(song: Song, context: Context) -> Song:
    """Tones and waves need more than the MA-3's 8,176 bytes of memory.

    A two-operator tone takes 16 bytes, a four-operator tone 30, a wavetable tone 14 and its wave, a user waveform
    2,048, and each reserved stream 1,024. Built-in voices take none.

    Fix: built-in voices play for the least used tones. Shorter waves, or a lower sample rate, would keep them.

    Source: no Yamaha document gives the figures. They come from hobbyists' notes, and real files keep to them.
    """
    reserved = min(2, song.stream_reserve or 0)
    needed = memory_bytes(song.bank, reserved)
    if needed <= TONE_MEMORY_BYTES:
        return song
    kept: list[Tone] = []
    for candidate in _by_use(song):
        if memory_bytes(song.bank.keeping([*kept, candidate]), reserved) <= TONE_MEMORY_BYTES:
            kept.append(candidate)
    lost = len(song.bank.tones) - len(kept)
    message = f"tones and waves need {needed:,} bytes of memory; the MA-3 has {TONE_MEMORY_BYTES:,}"
    context.report(message, f"built-in voices play for {counted(lost, 'tone')}", audible=bool(lost))
    addresses = {tone.address for tone in kept}
    return replace(song, bank=song.bank.keeping([tone for tone in song.bank.tones if tone.address in addresses]))
