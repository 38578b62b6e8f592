"""What each device can play, as data. Rules, synth and docs all read this table."""

from typing import NamedTuple

from smaf_formats.events import STREAM_CONTROLS, Ctl


class Mode(NamedTuple):
    name: str
    fm_voices: int
    wavetable_voices: int
    streams: int
    operators: int


class Target(NamedTuple):
    name: str
    label: str
    suffix: str
    modes: tuple[Mode, ...]
    """From the best-sounding to the one with the most voices."""
    controls: frozenset[int]
    master_volume: int
    """In force until a file sets its own."""
    melodic_keys: range = range(115)
    kit_keys: range = range(24, 85)
    velocity_db: int = 40
    """A note's gain is this many dB times log10(velocity / 127)."""
    tick_ms: int | None = None
    """Set where the format counts clock time."""
    max_bend_semitones: int = 24
    value_step: int = 1
    """Velocities and channel controllers come in multiples of this."""
    bend_step: int = 1
    holds_tones: bool = False
    stream_rates_hz: range = range(0)
    """For 4-bit ADPCM. Empty where the format holds no streams."""
    max_stream_bytes: int = 1 << 32
    has_play_range: bool = False
    drums_count_as_fm: bool = False
    """SP-MIDI compares the notes of all channels, drums too, with the number of FM voices."""
    streams_take_wavetable_voices: bool = False
    max_gain: int = 127
    """A second master volume, in force until a file sets its own."""
    muted_velocity: int = 0

    def mode(self, name: str) -> Mode:
        return next(mode for mode in self.modes if mode.name == name)


_EVERYWHERE = frozenset({Ctl.MODULATION, Ctl.VOLUME, Ctl.PAN, Ctl.BEND, Ctl.MONO})
_CHIP = _EVERYWHERE | {Ctl.BEND_RANGE, Ctl.MASTER_VOLUME}
_MA3_PLAYER = _CHIP | {Ctl.EXPRESSION, Ctl.DAMPER}
_MA3_MODES = (Mode("fm16", 16, 8, 2, 4), Mode("fm32", 32, 8, 2, 2))
_NOT_KEPT = {
    Ctl.KEY_PRESSURE,
    Ctl.MODULATION_RANGE,
    Ctl.OTHER_PARAMETER,
    Ctl.SCALE_TUNING,
    Ctl.SYSTEM_EXCLUSIVE,
    Ctl.MAX_GAIN,
}
_SPENT_ON_READING = {111, Ctl.ALL_SOUND_OFF, Ctl.ALL_NOTES_OFF, 124, 125}
"""In a MIDI file these become a loop marker or the ends of notes."""

MA3 = Target(
    name="ma3",
    label="SMAF/MA-3",
    suffix=".mmf",
    modes=_MA3_MODES,
    controls=_MA3_PLAYER | STREAM_CONTROLS | {Ctl.USER_EVENT, Ctl.ALL_SOUND_OFF, Ctl.ALL_NOTES_OFF},
    master_volume=45,
    velocity_db=20,
    tick_ms=4,
    holds_tones=True,
    stream_rates_hz=range(4000, 24001),
    has_play_range=True,
    streams_take_wavetable_voices=True,
)
PHRASE = Target(
    name="phrase",
    label="SMAF/Phrase",
    suffix=".spf",
    modes=(Mode("fm16", 16, 0, 0, 4),),
    controls=_EVERYWHERE | {Ctl.USER_EVENT},
    master_volume=127,
    tick_ms=20,
    max_bend_semitones=2,
    bend_step=128,
    holds_tones=True,
)
MLD = Target(
    name="mld",
    label="MLD",
    suffix=".mld",
    modes=(Mode("fm16", 16, 16, 2, 4), Mode("fm32", 32, 16, 2, 2), Mode("all64", 32, 32, 0, 2)),
    controls=_CHIP | {Ctl.RESONANCE, Ctl.BRIGHTNESS, Ctl.WAVE_PAN},
    master_volume=100,
    melodic_keys=range(21, 115),
    value_step=2,
    bend_step=256,
    stream_rates_hz=range(4000, 16001),
    max_stream_bytes=65_527,
    has_play_range=True,
)
MA3_SMF = Target(
    name="ma3-smf",
    label="MA-3 SMF",
    suffix=".ma3.mid",
    modes=_MA3_MODES,
    controls=_MA3_PLAYER | {Ctl.MAX_GAIN},
    master_volume=127,
    kit_keys=range(35, 82),
    velocity_db=20,
    drums_count_as_fm=True,
    max_gain=76,
    muted_velocity=1,
)
MIDI = Target(
    name="midi",
    label="General MIDI",
    suffix=".mid",
    modes=(Mode("poly", 128, 64, 2, 4),),
    controls=frozenset({*range(128), *Ctl} - STREAM_CONTROLS - _NOT_KEPT - _SPENT_ON_READING - {Ctl.USER_EVENT}),
    master_volume=127,
    melodic_keys=range(128),
    max_bend_semitones=127,
)

TARGETS = {target.name: target for target in (MA3, PHRASE, MLD, MA3_SMF, MIDI)}
DEVICES = ("ma3", "phrase", "mld", "ma3-smf")
MODE_NAMES = ("auto", "fm16", "fm32", "all64")

_LATER_CHIP = MA3._replace(modes=(Mode("poly", 32, 32, 2, 4),), master_volume=76, streams_take_wavetable_voices=False)
PLAYERS = {
    **TARGETS,
    "ma2": _LATER_CHIP._replace(name="ma2", label="SMAF/MA-1/2", master_volume=100),
    "ma5": _LATER_CHIP._replace(name="ma5", label="SMAF/MA-5"),
    "ma7": _LATER_CHIP._replace(name="ma7", label="SMAF/MA-7"),
    "audio": _LATER_CHIP._replace(name="audio", label="audio", master_volume=127),
}
"""Every format that can be read, with the device that plays it. Those that are never written are estimates."""

CHIP_DRUM_KEYS = range(111)
ROM_WAVE_COUNT = 7
PHRASE_FILES = 4
PHRASE_CHANNELS = 4
PHRASE_VOICES = 4
MLD_TICKS_PER_QUARTER = 48
MLD_TEMPOS = range(20, 256)
MLD_TRACK_CHANNELS = 4
MLD_TEXT_BYTES = 255
SMAF_TEXT_BYTES = 0xFFFF
STREAM_IDS = range(1, 33)
STREAM_RATES_8_BIT_HZ = range(4000, 12001)
TONE_MEMORY_BYTES = 8176
