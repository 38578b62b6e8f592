"""From the banks and kits of the source to those of the target."""

from collections import Counter, defaultdict
from dataclasses import replace

from smaf_formats.editing import Series
from smaf_formats.events import (
    AUDIO_TRACK,
    BUILT_IN_KIT,
    CHANNELS,
    DEFAULTS,
    DRUM_BANK,
    DRUM_CHANNEL,
    MELODY_BANK,
    PITCHED_DRUM_BANK,
    USER_KIT,
    Ctl,
    Note,
    Patch,
)
from smaf_formats.general_midi import PROGRAM_NAMES, VIBRATOR
from smaf_formats.parts import renumbered
from smaf_formats.song import Song
from smaf_formats.targets import Target
from smaf_formats.tones import FmVoice
from smaf_rules.rule import EVERY_TARGET, NOTE, WARNING, Context, rule, with_ends, without

_GM2_DRUMS, _GM2_MELODY = 0x78, 0x79
_FOREIGN_BANKS = (64, 126, 127)
"""XG's effects and the MT-32 map of GS, whose programs are other instruments altogether."""
_FIRST_EFFECT = 120
_FIRST_OTHER_KIT = 8


def _built_in(note: Note, target: Target) -> Patch:
    patch, on_ten = note.patch, note.channel == DRUM_CHANNEL
    if target.name in ("ma3-smf", "midi"):
        if patch.drum:
            return Patch(0, True, 0 if on_ten or target.name == "midi" else _GM2_DRUMS)
        return Patch(patch.program, False, _GM2_MELODY if on_ten else 0)
    if patch.drum:
        return AUDIO_TRACK if target.name == "mld" and note.stream_id else BUILT_IN_KIT
    # Real files that rely on the built-in melodic voices select bank 0, which on channel 10 would mean drums.
    return Patch(patch.program, False, MELODY_BANK if on_ten and target.name == "ma3" else 0)


@rule("bank-remap", NOTE, EVERY_TARGET)
def bank_remap(song: Song, context: Context) -> Song:
    """The song uses a bank or drum kit that the target lacks.

    Handsets have the 128 General MIDI voices and one drum kit, under bank numbers of their own. GS, XG and GM2 banks
    first decide what is drums and what is melody. It is a warning where the sound changes plainly: another kit, a sound
    effect, or a user bank with no tone. A bank select with no program change after it does nothing.

    Fix: the General MIDI voice of the same program, or the standard kit. For `midi`, drums move to channel 10. Notes
    for the SP-MIDI vibrator are dropped where they would ring a telephone bell instead.

    Source: SMAF/MA-3 guideline 2.1.7.4.1; MA-3 SMF specification 3.4; MA-5 authoring guideline 2.6, 3.3.1 and 3.4.
    """
    target = context.target
    song = _unpitched_drums(song)
    if target.name == "midi":
        song = _drums_on_ten(song, context)
    own = {tone.patch for tone in song.bank.tones}
    kept = (own if target.holds_tones else set()) | ({VIBRATOR} if target.name == "ma3-smf" else set())
    groups: dict[tuple[int, Patch, Patch], list[Note]] = defaultdict(list)
    choices: dict[tuple[int, Patch, int], Patch] = {}
    notes = []
    for note in song.notes:
        patch = note.patch
        index = (note.channel, patch, note.key if patch.drum else 0)
        chosen = choices.get(index) or choices.setdefault(index, patch if patch in kept else _built_in(note, target))
        if chosen != patch:
            groups[note.channel, patch, chosen].append(note)
            note = Note(*note[:5], chosen, note.id)
        if patch != VIBRATOR or patch in kept:
            notes.append(note)
    for (_, patch, chosen), group in groups.items():
        if patch not in own and AUDIO_TRACK not in (patch, chosen):
            _report(patch, group, context)
    song = replace(song, notes=tuple(notes)) if groups else song
    return _one_kind_at_a_time(song, context) if target.name == "mld" else song


@rule("program-change", NOTE, EVERY_TARGET)
def program_change(song: Song, _: Context) -> Song:
    """A channel plays before it has had a program change.

    It sounds as a piano, which may not be what was meant. Yamaha asks for a bank select and a program change at the
    head of each channel. Channel 10 is drums without one.

    Fix: the bank and program 0 are written at the start.

    Source: MA-5 authoring guideline 3.4; SMAF/MA-3 guideline 2.1.7.3.
    """
    return song  # The reader finds it, and every writer selects each channel's instrument.


def _report(patch: Patch, notes: list[Note], context: Context) -> None:
    label, bank = context.target.label, f"bank {patch.bank_msb}/{patch.bank_lsb}"
    if patch == VIBRATOR:
        context.report("notes drive the SP-MIDI vibrator", "dropped; --vibrate does this for a channel", notes=notes)
    elif patch.drum:
        changes = patch.program >= _FIRST_OTHER_KIT or patch.bank_msb == _FOREIGN_BANKS[1]
        if patch.program or patch.bank_lsb or patch.bank_msb not in (0, DRUM_BANK):
            message = f"{label} has no drum kit {patch.program} in {bank}"
            context.report(
                message, "the standard kit plays", severity=WARNING if changes else NOTE, audible=changes, notes=notes
            )
    elif patch.bank_lsb or patch.bank_msb not in (0, MELODY_BANK):
        variation = patch.bank_lsb or patch.bank_msb not in (_GM2_MELODY, _GM2_MELODY + 1)
        user_bank = patch.bank_msb == MELODY_BANK and context.locator.source.format != "ma2"
        changes = bool(variation and patch.program >= _FIRST_EFFECT) or patch.bank_msb in _FOREIGN_BANKS or user_bank
        message = f"{label} has no voice for program {patch.program} in {bank}"
        fix = f"the General MIDI voice plays ({PROGRAM_NAMES[patch.program]})"
        context.report(message, fix, severity=WARNING if changes else NOTE, audible=changes, notes=notes)


def _unpitched_drums(song: Song) -> Song:
    """MA-1/2 drums as keys of a kit. Their tones keep the pitch at which they were struck most."""
    pitches: dict[Patch, Counter[int]] = defaultdict(Counter)
    for note in song.notes:
        if note.patch.bank_msb == PITCHED_DRUM_BANK:
            pitches[note.patch][note.key] += 1
    if not pitches:
        return song
    kit = (
        Patch(USER_KIT, True, DRUM_BANK, 0) if any(tone.patch in pitches for tone in song.bank.tones) else BUILT_IN_KIT
    )
    tones = [
        tone._replace(
            patch=kit, key=tone.patch.program, voice=tone.voice._replace(pitch=pitches[tone.patch].most_common(1)[0][0])
        )
        if tone.patch in pitches and isinstance(tone.voice, FmVoice)
        else tone
        for tone in song.bank.tones
    ]
    notes = [note._replace(key=note.drum_key, patch=kit) if note.patch in pitches else note for note in song.notes]
    return replace(song, notes=tuple(notes), bank=song.bank._replace(tones=tuple(tones)))


def _drums_on_ten(song: Song, context: Context) -> Song:
    """General MIDI has drums on channel 10 and nowhere else."""
    song = without(song, [note for note in song.notes if note.patch == AUDIO_TRACK])
    drums = Counter(note.channel for note in song.notes if note.patch.drum)
    melodic = {note.channel for note in song.notes if not note.patch.drum}
    if drums.keys() <= {DRUM_CHANNEL} and DRUM_CHANNEL not in melodic:
        return song
    strays = [note for note in song.notes if note.patch.drum != (note.channel == DRUM_CHANNEL)]
    context.report_notes(strays, "General MIDI keeps channel 10 for drums, and for drums only", "moved")
    pure = [channel for channel, _ in drums.most_common() if channel not in melodic]
    homes = {channel: channel for channel in melodic}
    free = [channel for channel in range(CHANNELS) if channel not in melodic and channel != DRUM_CHANNEL]
    if DRUM_CHANNEL in melodic and free:
        homes[DRUM_CHANNEL] = free[0]
    leader = pure[0] if pure else None
    volumes = {c: Series(song.controls, c, Ctl.VOLUME, DEFAULTS[Ctl.VOLUME]) for c in drums}
    moved = []
    for note in song.notes:
        if note.patch.drum:  # Its own channel's volume is left behind, so its velocity makes up for that.
            there = DEFAULTS[Ctl.VOLUME] if leader is None else volumes[leader].at(note.tick)
            velocity = note.velocity * volumes[note.channel].at(note.tick) // there if there else note.velocity
            moved.append(note._replace(channel=DRUM_CHANNEL, velocity=max(1, min(127, velocity))))
    if leader is not None and DRUM_CHANNEL not in homes.values():
        homes[leader] = DRUM_CHANNEL
    song = renumbered(song.with_notes(note for note in song.notes if not note.patch.drum), homes)
    return song.with_notes([*song.notes, *moved])


def _one_kind_at_a_time(song: Song, context: Context) -> Song:
    """An MLD channel is either drums or melody at any one time, for the notes that are still sounding too."""
    kinds = {(note.channel, note.patch.drum) for note in song.notes if note.patch != AUDIO_TRACK}
    mixed = {channel for channel, drum in kinds if drum and (channel, False) in kinds}
    sounding: dict[int, list[int]] = defaultdict(list)
    ends: dict[int, int] = {}
    for index, note in enumerate(song.notes if mixed else ()):
        if note.channel in mixed and note.patch != AUDIO_TRACK:
            earlier = sounding[note.channel]
            if earlier and song.notes[earlier[0]].patch.drum != note.patch.drum:
                ends |= {other: note.tick for other in earlier if song.notes[other].end > note.tick}
                earlier.clear()
            earlier.append(index)
    message = "a note still sounds when its channel changes between drums and melody"
    context.report_notes([song.notes[index] for index in ends], message, "it ends there", audible=True)
    return with_ends(song, ends)
