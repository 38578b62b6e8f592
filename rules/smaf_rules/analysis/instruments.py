"""Whether two notes are played by the same sound."""

from enum import Enum, auto

from smaf_formats.editing.chip_behaviour import registered_tones
from smaf_formats.model.events import MELODY_BANK, Note, Patch
from smaf_formats.model.song import Song
from smaf_formats.model.tones import FmVoice, Tone, WaveVoice, address_of
from smaf_formats.targets.chips import GM2_MELODY_BANK
from smaf_formats.targets.target import Target

_XG_EFFECTS, _XG_EFFECT_KITS, _MT32_MAP = 64, 126, 127
_FOREIGN_BANKS = (_XG_EFFECTS, _XG_EFFECT_KITS, _MT32_MAP)
"""Their programs are other instruments altogether."""
_PLAIN_MELODY_BANKS = (GM2_MELODY_BANK, GM2_MELODY_BANK + 1)
_FIRST_EFFECT = 120
_FIRST_OTHER_KIT = 8
_DULLER = 0.9


class Likeness(Enum):
    SAME = auto()
    CLOSE = auto()
    OTHER = auto()


def is_another_sound(patch: Patch) -> bool:
    """On a sound module. Most banks hold variations of the General MIDI voice, which stands in well for them."""
    if patch.drum:
        return patch.program >= _FIRST_OTHER_KIT or patch.bank_msb == _XG_EFFECT_KITS
    is_variation = patch.bank_lsb != 0 or patch.bank_msb not in (0, MELODY_BANK, *_PLAIN_MELODY_BANKS)
    is_user_bank = patch.bank_msb == MELODY_BANK and patch.bank_lsb != 0
    return is_user_bank or patch.bank_msb in _FOREIGN_BANKS or (is_variation and patch.program >= _FIRST_EFFECT)


class Instruments:
    def __init__(self, source: Song, origin: Target, result: Song) -> None:
        self._is_from_module = not origin.is_device
        self._tones = registered_tones(source.bank, origin.module), result.bank.by_address()
        self._streams = [{wave.id: wave for wave in song.streams} for song in (source, result)]
        self._known: dict[tuple[Patch, int, Patch, int], Likeness] = {}

    def likeness(self, before: Note, after: Note) -> Likeness:
        key = (before.patch, before.key * before.patch.drum, after.patch, after.key * after.patch.drum)
        if key not in self._known:
            self._known[key] = self._judge(before, after)
        return self._known[key]

    def _judge(self, before: Note, after: Note) -> Likeness:
        if wave := self._streams[0].get(before.stream_id or 0):
            kept = self._streams[1].get(after.stream_id or 0)
            if kept is None or kept.rate_hz < _DULLER * wave.rate_hz:
                return Likeness.OTHER
            return Likeness.SAME
        if before.patch.drum != after.patch.drum:
            return Likeness.OTHER
        tone, new_tone = self._tones[0].get(address_of(before)), self._tones[1].get(address_of(after))
        if tone:
            return _of_tones(tone, new_tone)
        if before.drum_key != after.drum_key if before.patch.drum else before.patch.program != after.patch.program:
            return Likeness.OTHER
        is_lost = self._is_from_module and before.patch != after.patch and is_another_sound(before.patch)
        return Likeness.OTHER if is_lost else Likeness.SAME


def _of_tones(tone: Tone, new_tone: Tone | None) -> Likeness:
    if new_tone is None or new_tone.filter != tone.filter:
        return Likeness.OTHER
    voice = new_tone.voice
    if isinstance(voice, WaveVoice):
        return Likeness.SAME if voice == tone.voice else Likeness.CLOSE
    forms = [form for form in (tone.voice, tone.two_operator) if isinstance(form, FmVoice)]
    return Likeness.SAME if any(form._replace(pitch=voice.pitch) == voice for form in forms) else Likeness.OTHER
