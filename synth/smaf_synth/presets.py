"""Voices and keys as the rows that the kernel reads. Whatever holds still during a note is worked out here, once."""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_formats.model.tones import CARRIERS, MODULATIONS, Bank, FmVoice, Operator, Voice, Wave, WaveVoice
from smaf_formats.targets.chips import ROM_WAVE_COUNT
from smaf_formats.yamaha import waves
from smaf_synth import chip, waveforms
from smaf_synth.allocator import Pool
from smaf_synth.kernel.memory import NONE, OPERATORS, UNCOUNTED_POOL, OperatorSetting, Preset
from smaf_synth.voices.rom_waves import rom_wave

_FEEDBACK_OPERATORS = ((0,), (0,), (0, 2), (0,), (0,), (0, 2), (0,), (0,))
_TABLE_STEPS_PER_HZ = chip.TABLE_POINTS / chip.RATE_HZ
_WAVETABLE_ROOT_KEY = 60


class _Table(NamedTuple):
    offset: int
    samples: NDArray[np.float32]

    @property
    def length(self) -> int:
        return len(self.samples)


def _floats(samples: "array[int]") -> NDArray[np.float32]:
    return np.asarray(samples, dtype=np.float32) / np.float32(32768)


def _setting(op: Operator, table: int, step: float, key_scale: int) -> OperatorSetting:
    """A carrier that nothing modulates."""
    return OperatorSetting(
        table=table,
        is_carrier=True,
        ignores_key_off=op.xof,
        obeys_damper=op.sus,
        vibrato=op.dvb if op.evb else NONE,
        step=step,
        attenuation=chip.TL_STEPS * op.tl,
        attack=chip.steps_per_ms(op.ar, key_scale, op.ksr),
        decay=chip.steps_per_ms(op.dr, key_scale, op.ksr),
        sustain=chip.steps_per_ms(op.sr, key_scale, op.ksr),
        release=chip.steps_per_ms(op.rr, key_scale, op.ksr),
        sustain_level=chip.SILENT_LEVEL if op.sl == 15 else chip.SL_STEPS * op.sl,
        tremolo=chip.TREMOLO_DB[op.dam] / chip.LEVEL_STEP_DB * op.eam,
    )


def _feedback_points(feedback: int) -> float:
    """Halved, because two samples are added."""
    return 2.0 ** (feedback - 6) / 2 * chip.TABLE_POINTS if feedback else 0


class Presets:
    """Collects the presets of one performance, and the tables and samples that they play."""

    def __init__(self) -> None:
        self.rows: list[Preset] = []
        self.settings: list[OperatorSetting] = []
        self.tables = [waveforms.built_in().ravel()]
        self._placed: dict[object, _Table] = {}
        self._size = len(self.tables[0])
        self._timbres: dict[Voice, int] = {}

    def _place(self, name: object, samples: NDArray[np.float32]) -> _Table:
        """Two spare samples follow, which interpolation reads at the very end."""
        self._placed[name] = _Table(self._size, samples)
        self.tables += [samples, np.repeat(samples[-1:] if len(samples) else np.zeros(1, np.float32), 2)]
        self._size += len(samples) + 2
        return self._placed[name]

    def _table_of(self, wave: Wave, channel: int = 0) -> _Table:
        return self._placed.get((wave, channel)) or self._place((wave, channel), _floats(waves.decode(wave)[channel]))

    def reserve_waveforms(self, *banks: Bank) -> None:
        """User waveforms go in front of long samples, since operators keep their table's offset as a float32."""
        for bank in banks:
            for wave in bank.waveforms:
                self._table_of(wave)

    def _add(self, preset: Preset, settings: list[OperatorSetting]) -> int:
        self.rows.append(preset)
        self.settings += settings + [OperatorSetting()] * (OPERATORS - len(settings))
        return len(self.rows) - 1

    def add_voice(self, voice: Voice, bank: Bank, key: float, drum: bool, group: int) -> int:
        timbre = self._timbres.setdefault(voice, len(self._timbres))
        preset = Preset(0, Pool.WAVETABLE, group, timbre, is_drum=drum, lfo_step=chip.LFO_HZ[voice.lfo] / 1000)
        if isinstance(voice, FmVoice):
            preset = preset._replace(operators=voice.operator_count, pool=Pool.FM)
            return self._add(preset, self._fm_operators(voice, bank, key))
        table = self._wave_table(voice, bank)
        end = min(voice.end_point, table.length)
        last = table.samples[min(end, table.length - 1)] if table.length else 0
        preset = preset._replace(
            holds_last=chip.ONE_SHOT_HOLDS_LAST_SAMPLE and last != 0,
            start=min(voice.start, end),
            loop_start=min(voice.loop_point, end),
            loop_end=end,
        )
        step = voice.fs / chip.RATE_HZ * (1 if drum else 2 ** ((key - _WAVETABLE_ROOT_KEY) / 12))
        return self._add(preset, [_setting(voice.envelope, table.offset, step, chip.WAVETABLE_KEY_SCALE)])

    def _wave_table(self, voice: WaveVoice, bank: Bank) -> _Table:
        if voice.rom and voice.wave < ROM_WAVE_COUNT:
            return self._placed.get(voice.wave) or self._place(voice.wave, rom_wave(voice.wave))
        wave = next((wave for wave in bank.waves if wave.id == voice.wave and not voice.rom), None)
        return self._table_of(wave) if wave else self._placed.get(None) or self._place(None, np.zeros(0, np.float32))

    def _fm_operators(self, voice: FmVoice, bank: Bank, key: float) -> list[OperatorSetting]:
        block, number = chip.block_and_number(key)
        unit_hz = chip.RATE_HZ / 2**20
        pitch_hz = number * unit_hz * 2.0 ** (block + 1 - voice.bo)
        octave = min(7, max(0, block + 1 - voice.bo)) if chip.BO_MOVES_KEY_SCALING else block
        key_scale = 2 * octave + (number >= 512)
        height = max(0, 8 * octave - chip.KSL_OFFSETS[min(15, number // 64)])
        user_tables = {wave.id: self._table_of(wave).offset for wave in bank.waveforms}
        rows = []
        for index, op in enumerate(voice.operators[: voice.operator_count]):
            sources = sum(sink == index for _, sink in MODULATIONS[voice.alg])
            per_hz = chip.MULTIPLES[op.multi] * _TABLE_STEPS_PER_HZ
            detune_hz = chip.DETUNE_UNITS[op.dt % 4][key_scale] * unit_hz * (-1 if op.dt >= 4 else 1)
            plain = _setting(op, user_tables.get(op.ws, op.ws * chip.TABLE_POINTS), pitch_hz * per_hz, key_scale)
            rows.append(
                plain._replace(
                    is_modulated=sources > 0,
                    takes_first=sources > 1,
                    is_first=index == 0 and voice.alg == 3,
                    is_carrier=index in CARRIERS[voice.alg],
                    detune=detune_hz * per_hz,
                    attenuation=plain.attenuation + chip.KSL_STEPS[op.ksl] * height,
                    feedback=_feedback_points(op.fb) if index in _FEEDBACK_OPERATORS[voice.alg] else 0,
                )
            )
        return rows

    def add_stream(self, wave: Wave, channel: int) -> int:
        table = self._table_of(wave, channel)
        gate = Operator(rr=chip.STREAM_RELEASE_RATE, sus=0, evb=0)
        pool = UNCOUNTED_POOL if channel else Pool.STREAM
        preset = Preset(0, pool, is_drum=True, is_stream=True, loop_start=table.length, loop_end=table.length)
        return self._add(preset, [_setting(gate, table.offset, wave.rate_hz / chip.RATE_HZ, 0)])
