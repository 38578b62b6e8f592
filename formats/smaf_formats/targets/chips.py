"""What makes the sound: modes, keys, banks, laws and memory.

One chip behaves differently under each of its sequencers, so an entry is a chip as one kind of file drives it.
"""

from typing import NamedTuple

from smaf_formats.model.events import DRUM_BANK, MELODY_BANK, Ctl, Patch

ROM_WAVE_COUNT = 7
GM2_DRUM_BANK, GM2_MELODY_BANK = 0x78, 0x79


class Mode(NamedTuple):
    name: str
    fm_voices: int
    wavetable_voices: int
    streams: int
    operators: int


class Banks(NamedTuple):
    """The bank MSB that selects the built-in voices. Melody outside channel 10 is always in bank 0."""

    melody_on_ten: int = 0
    drums_on_ten: int = DRUM_BANK
    drums_elsewhere: int | None = DRUM_BANK
    """None where only channel 10 can play drums."""


class EventRate(NamedTuple):
    """In the bytes of the MA-5 authoring guideline 6.3."""

    peak_bytes_per_second: int = 1000
    average_bytes_per_second: int = 500


class ToneSlots(NamedTuple):
    """How many of a file's own tones can be registered, and where."""

    melodic: int
    drums: int
    wavetable: int
    """Of both kinds together."""
    user_banks: range
    memory_bytes: int


class Chip(NamedTuple):
    modes: tuple[Mode, ...]
    """From the best-sounding to the one with the most voices."""

    # Keys and banks
    melodic_keys: range = range(115)
    folds_high_keys: bool = False
    """Whether a key above them sounds an octave lower. Else it sounds at the chip's highest pitch."""
    drum_keys: range = range(111)
    """Those that a drum channel takes at all, for the kit, a file's own tones or streams."""
    kit_keys: range = range(24, 85)
    """Those that sound on every player of the format, and so are safe to write."""
    sounding_kit_keys: range = range(24, 85)
    """Those that sound on this chip."""
    built_in_operators: int = 2
    """The most that its built-in FM voices have, in a mode that allows it."""
    banks: Banks = Banks()
    max_programs: int | None = None
    has_vibrator_program: bool = False
    bright_programs: tuple[int, int, int] = (4, 85, 80)
    """Struck, held low and held high. On Yamaha's player these give most through a small speaker for their peak."""

    # Laws
    master_volume: int = 127
    """In force until a file sets its own."""
    max_gain: int = 127
    """A second master volume, likewise."""
    note_on_volume: Ctl = Ctl.MAX_GAIN
    """The one of the two that is read as a note begins, and that samples get more of. The other acts at once."""
    velocity_db: int = 40
    """A note's gain is this many dB times log10(velocity / 127)."""
    muted_velocity: int = 0
    level_step: int = 1
    """So many values of a channel's volume times its expression all sound as the highest of them."""
    velocity_step: int = 1
    """Likewise."""
    max_bend_semitones: int = 24
    boosts_samples: bool = True
    has_sample_ceiling: bool = True
    velocity_follows_ceiling: bool = False
    """Whether a sample's velocity still counts in full where its boost has met the ceiling."""
    pans_streams: bool = True
    headroom_db: float = 0
    """How much more room for peaks Yamaha's players need with its files than with MA-3 scores."""
    ringtone_gain_db: float = 0.7
    """Of all that room, what an arranged song can do without and clip no more than shipped ones on those players."""

    # Voices and memory
    tone_slots: ToneSlots | None = None
    has_built_in_voices: bool = True
    """Without them, a piano plays for every voice that a file lacks."""
    has_voice_per_channel: bool = False
    has_wave_memory: bool = False
    one_shot_holds_last_sample: bool = True
    has_al_channel: bool = False
    mode_is_built_in: bool = False
    """Whether the handset's maker has fixed the mode, so that only the first can be relied on."""
    drums_count_as_fm: bool = False
    """SP-MIDI compares the notes of all channels, drums too, with the number of FM voices."""
    streams_take_wavetable_voices: bool = False

    # What its sequencer cannot follow
    event_rate: EventRate | None = None
    longest_play_ms: int | None = None
    needs_time_for_controls: bool = False
    """Whether volume, pan and damper events need room around them (MA-5 authoring guideline 3.3 and 6.1)."""
    mono_is_fixed_once_playing: bool = False
    mono_needs_spare_voices: bool = False
    """Whether a song with a mono channel is refused if it ever runs out of voices."""

    def keys_for(self, patch: Patch) -> range:
        return self.drum_keys if patch.drum else self.melodic_keys

    @property
    def master_acts_at_once(self) -> bool:
        return self.note_on_volume is not Ctl.MASTER_VOLUME


_MA3_MODES = (Mode("fm16", 16, 8, 2, 4), Mode("fm32", 32, 8, 2, 2))

MA3_SCORE_CHIP = Chip(
    modes=_MA3_MODES,
    # Real files that rely on the built-in melodic voices select bank 0, which on channel 10 would mean drums.
    banks=Banks(melody_on_ten=MELODY_BANK),
    master_volume=45,
    note_on_volume=Ctl.MASTER_VOLUME,
    velocity_db=20,
    muted_velocity=1,
    one_shot_holds_last_sample=False,
    tone_slots=ToneSlots(melodic=128, drums=127, wavetable=32, user_banks=range(10), memory_bytes=8176),
    has_wave_memory=True,
    streams_take_wavetable_voices=True,
    event_rate=EventRate(),
    mono_is_fixed_once_playing=True,
)
MA3_PHRASE_CHIP = Chip(modes=(Mode("fm16", 16, 0, 0, 4),), max_bend_semitones=2, has_voice_per_channel=True)
MA3_MIDI_CHIP = Chip(
    modes=_MA3_MODES,
    kit_keys=range(35, 82),
    banks=Banks(melody_on_ten=GM2_MELODY_BANK, drums_on_ten=0, drums_elsewhere=GM2_DRUM_BANK),
    has_vibrator_program=True,
    built_in_operators=4,
    max_gain=76,
    velocity_db=40,  # The specification says 20, and both of Yamaha's players have 40.
    muted_velocity=1,
    mode_is_built_in=True,
    drums_count_as_fm=True,
    longest_play_ms=2**21,
)
MA2_CHIP = Chip(
    modes=(Mode("fm16", 16, 0, 1, 4),),
    note_on_volume=Ctl.MASTER_VOLUME,
    boosts_samples=False,
    pans_streams=False,
    headroom_db=3,
    ringtone_gain_db=2,
    has_built_in_voices=False,
    has_voice_per_channel=True,
)

_MA5_MODES = (Mode("fm16", 16, 16, 2, 4), Mode("fm32", 32, 16, 2, 2), Mode("all64", 32, 32, 0, 2))

MA5_SCORE_CHIP = MA3_SCORE_CHIP._replace(
    modes=_MA5_MODES,
    master_volume=100,
    velocity_db=40,
    muted_velocity=0,
    level_step=4,
    velocity_step=4,
    has_sample_ceiling=False,
    headroom_db=2.25,
    ringtone_gain_db=2.25,
    one_shot_holds_last_sample=True,
    has_al_channel=True,
    streams_take_wavetable_voices=False,
)
MA5_PHRASE_CHIP = MA3_PHRASE_CHIP._replace(
    modes=(Mode("fm16", 16, 16, 0, 4),),
    kit_keys=range(35, 82),
    velocity_step=4,
    has_sample_ceiling=False,
)
MA5_MLD_CHIP = Chip(
    modes=_MA5_MODES,
    melodic_keys=range(21, 115),
    folds_high_keys=True,
    kit_keys=range(35, 82),
    sounding_kit_keys=range(35, 82),
    max_programs=127,
    master_volume=100,
    max_gain=64,
    velocity_follows_ceiling=True,
    ringtone_gain_db=0,
    bright_programs=(4, 80, 80),  # The MA-7 player's program 85 is 7 dB above the MA-3's, and would clip.
    has_wave_memory=True,
    has_al_channel=True,
    event_rate=EventRate(),
    needs_time_for_controls=True,
    mono_needs_spare_voices=True,
)

# Estimates, for files that are played but never written.
LATER_CHIP = Chip(
    modes=(Mode("poly", 32, 32, 2, 4),), master_volume=76, note_on_volume=Ctl.MASTER_VOLUME, velocity_db=20
)

RECORDING_CHIP = LATER_CHIP._replace(master_volume=127)

GENERAL_MIDI_MODULE = Chip(
    modes=(Mode("poly", 128, 64, 2, 4),),
    melodic_keys=range(128),
    drum_keys=range(128),
    banks=Banks(melody_on_ten=GM2_MELODY_BANK, drums_on_ten=0, drums_elsewhere=None),
    max_gain=64,  # As high as it goes before loud drums meet their ceiling, which a sound module does not have.
    max_bend_semitones=127,
)
"""What a target without a chip is taken to be played on."""
