"""What the voice editor is told: the chip's figures, a part's voices, and the sound of one note."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median_low

from smaf_author.pipeline.result import Converted
from smaf_author.request.progress import SILENT
from smaf_author.sound.playback import Audio
from smaf_author.sound.rendering import Keep, render_song
from smaf_author.studio.session.answers import Json
from smaf_formats.banks.toml_form import table_of, waveform_table
from smaf_formats.editing.own_tones import without_unused_tones
from smaf_formats.model.events import DRUM_BANK, MELODY_BANK, PITCHED_DRUM_BANK, USER_KIT, USER_MELODY_BANK, Note, Patch
from smaf_formats.model.general_midi import DRUM_NAMES, instrument_name
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import (
    CARRIERS,
    MODULATIONS,
    Bank,
    FmVoice,
    Operator,
    Tone,
    address_of,
    addresses_in_a_bank,
    two_operator_form,
)
from smaf_formats.targets.formats import OwnTones
from smaf_formats.targets.table import MA3
from smaf_formats.targets.target import Target
from smaf_synth import chip, waveforms
from smaf_synth.performance import perform
from smaf_synth.voices.finder import FoundVoice, Provider, UserVoices, VoiceFinder

_MIDDLE_KEY_SCALE = 7
"""That of middle C."""
_DRAWN_POINTS = 64
_EDITED = ", edited"
"""In its name, by which it is known again once the rules have simplified it."""
_HELD_MS, _HEARD_MS = 600, 1500


def chip_figures() -> Json:
    """Attack times and speeds of falling are by KSR, and then by rate."""
    speeds = [[chip.envelope_speed(rate, _MIDDLE_KEY_SCALE, ksr) for rate in range(16)] for ksr in (0, 1)]
    return {
        "carriers": CARRIERS,
        "modulations": MODULATIONS,
        "multiples": chip.MULTIPLES,
        "waveforms": waveforms.built_in()[:, :: chip.TABLE_POINTS // _DRAWN_POINTS].astype(float).round(2).tolist(),
        "attack_ms": [[chip.ATTACK_MS / speed if speed else None for speed in row] for row in speeds],
        "fall_db_per_second": [[chip.FALL_DB_PER_SECOND * speed for speed in row] for row in speeds],
        "lfo_hz": chip.LFO_HZ,
        "feedback": chip.FEEDBACK_OPERATORS,
        "level_step_db": chip.TL_STEPS * chip.LEVEL_STEP_DB,
        "sustain_step_db": chip.SL_STEPS * chip.LEVEL_STEP_DB,
        "operator": Operator._field_defaults,
        "voice": FmVoice._field_defaults,
    }


def voices_of(notes: list[Note], song: Song, bank: Bank, target: Target, mode: str | None) -> Iterator[Json]:
    """Of one part, the most played first. Each is under the address at which an edited one takes its place."""
    replaced = bank.by_address()
    finder = VoiceFinder(song, target.module._replace(has_built_in_voices=True), UserVoices(chosen=bank))
    by_address = defaultdict(list)
    for note in notes:
        if not note.stream_id:
            by_address[address_of(note)].append(note)
    for own in sorted(by_address.values(), key=len, reverse=True):
        found = finder.find(own[0])
        if found is None:
            continue
        places = addresses_in_a_bank(found.tone) if found.provider is Provider.SONG else []
        if new := next((replaced[place] for place in places if place in replaced), None):
            found = FoundVoice(new, bank, Provider.USER)
        label = DRUM_NAMES.get(own[0].drum_key, "Drum") if own[0].patch.drum else instrument_name(own[0].patch)
        tone, key = _to_edit(found, song, target, mode), median_low(note.key for note in own)
        if tone.patch.bank_msb == PITCHED_DRUM_BANK and isinstance(tone.voice, FmVoice):  # Its notes have its pitch.
            patch, drum_key = addresses_in_a_bank(tone)[0]
            tone = tone._replace(patch=patch, key=drum_key, voice=tone.voice._replace(pitch=key))
        forms = found.bank.keeping([tone]).waveforms
        table = table_of(
            tone._replace(name=(tone.name or label).removesuffix(_EDITED) + _EDITED), [each.id for each in forms]
        )
        yield {
            "label": tone.name or label,
            "key": key,
            "has_filter": bool(tone.filter),
            "voice": table if isinstance(tone.voice, FmVoice) else None,
            "waveforms": list(map(waveform_table, forms)),
        }


def _to_edit(found: FoundVoice, song: Song, target: Target, mode_name: str | None) -> Tone:
    """In the one form that is heard."""
    tone, mode = found.tone, target.mode(mode_name)
    operators = mode.operators if mode else 4
    if found.is_built_in:
        operators = min(operators, target.module.built_in_operators)
        tone = tone._replace(patch=_free_patch(tone, song))
    voice = two_operator_form(tone) if operators == 2 and tone.two_operator else tone.voice
    return tone._replace(voice=voice, two_operator=None)


def _free_patch(tone: Tone, song: Song) -> Patch:
    """At the address of one of the song's own tones, it would replace that too."""
    if tone.patch.drum:
        patches = [Patch(kit, True, DRUM_BANK, 0) for kit in range(USER_KIT, 128)]
    else:
        patches = [Patch(tone.patch.program, False, MELODY_BANK, lsb) for lsb in range(USER_MELODY_BANK, 128)]
    taken = song.bank.by_address()
    return next((patch for patch in patches if (patch, tone.key) not in taken), patches[0])


def note_sound(bank: Bank, key: int) -> Audio:
    """Of the bank's first voice."""
    tone = bank.tones[0]
    note = Note(0, _HELD_MS, 0, tone.key if tone.patch.drum else key, 100, tone.patch)
    song = Song(Timeline.clock(1), (note,), (), _HEARD_MS, bank=bank.keeping([tone]), mode="fm16")
    return Audio([render_song(song, perform(song, MA3), SILENT, Keep(audio=True))], (), MA3.label, SILENT)


def fate_of(tone: Tone, converted: Converted) -> tuple[str, str]:
    """Whether an edited voice is in the file: the tone of the answer, and its words."""
    target = converted.prepared.target
    if not target.format.holds_tones:
        return "warning", f"{target.label} cannot carry a voice. It plays here, but is not in the file."
    if tone.patch.drum and target.format.own_tones is OwnTones.MELODIC_FM:
        return "warning", f"{target.label} has no drums, so this voice is not in the file."
    if any(each.voice == tone.voice for each in converted.conversion.song.bank.tones):
        return "good", "This voice is embedded in the file."
    if tone.name and any(each.name == tone.name for each in converted.conversion.song.bank.tones):
        return "warning", f"This voice is embedded in a simpler form, since {target.label} cannot hold it as it is."
    if any(each.voice == tone.voice for each in without_unused_tones(converted.prepared.edited).bank.tones):
        return "warning", f"This voice is not in the file. The findings say what {target.label} has no room for."
    return "note", "No note of the result plays this voice, so it is not in the file."
