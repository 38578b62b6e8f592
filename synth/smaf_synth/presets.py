"""Voices and keys as the rows that the kernel reads. Whatever holds still during a note is worked out here, once."""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smaf_formats import waves
from smaf_formats.targets import ROM_WAVE_COUNT
from smaf_formats.tones import CARRIERS, MODULATIONS, Bank, FmVoice, Operator, Voice, Wave, WaveVoice
from smaf_synth import chip, layout, waveforms
from smaf_synth.allocator import Pool
from smaf_synth.layout import NONE, UNCOUNTED_POOL
from smaf_synth.rom_waves import rom_wave

_FEEDBACK_OPERATORS = ((0,), (0,), (0, 2), (0,), (0,), (0, 2), (0,), (0,))
_TABLE_STEPS_PER_HZ = chip.TABLE_POINTS / chip.RATE_HZ
_WAVETABLE_ROOT_KEY = 60
_UNUSED_OPERATOR = (0,) * len(layout.OPERATOR_PRESET.names or ())

_Row = tuple[float, ...]


class _Table(NamedTuple):
    offset: int
    samples: NDArray[np.float32]

    @property
    def length(self) -> int:
        return len(self.samples)


def _floats(samples: "array[int]") -> NDArray[np.float32]:
    return np.asarray(samples, dtype=np.float32) / np.float32(32768)


def _operator_row(
    op: Operator,
    table: int,
    step: float,
    key_scale: int,
    routing: tuple[bool, bool, bool, bool] = (False, False, False, True),
    detune: float = 0,
    ksl_level: int = 0,
    feedback: int = 0,
) -> _Row:
    return (
        *(table, *routing, op.xof, op.sus, op.dvb if op.evb else NONE),
        *(step, detune, chip.TL_STEPS * op.tl + ksl_level),
        *(chip.steps_per_ms(rate, key_scale, op.ksr) for rate in (op.ar, op.dr, op.sr, op.rr)),
        chip.SILENT_LEVEL if op.sl == 15 else chip.SL_STEPS * op.sl,
        chip.TREMOLO_DB[op.dam] / chip.LEVEL_STEP_DB * op.eam,
        2.0 ** (feedback - 6) / 2 * chip.TABLE_POINTS if feedback else 0,  # Halved: two samples are added.
    )


class Presets:
    """Collects the presets of one performance, and the tables and samples that they play."""

    def __init__(self) -> None:
        self.rows: list[_Row] = []
        self.operator_rows: list[_Row] = []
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

    def _add(self, row: _Row, operator_rows: list[_Row]) -> int:
        self.rows.append(row)
        self.operator_rows += operator_rows + [_UNUSED_OPERATOR] * (layout.OPERATORS - len(operator_rows))
        return len(self.rows) - 1

    def add_voice(self, voice: Voice, bank: Bank, key: float, drum: bool, group: int) -> int:
        timbre = self._timbres.setdefault(voice, len(self._timbres))
        lfo_step = chip.LFO_HZ[voice.lfo] / 1000
        if isinstance(voice, FmVoice):
            row = (voice.operator_count, Pool.FM, group, timbre, drum, False, False, lfo_step, 0, 0, 0)
            return self._add(row, self._fm_operators(voice, bank, key))
        table = self._wave_table(voice, bank)
        end = min(voice.end_point, table.length)
        start, loop_start = min(voice.start, end), min(voice.loop_point, end)
        last = table.samples[min(end, table.length - 1)] if table.length else 0
        holds = chip.ONE_SHOT_HOLDS_LAST_SAMPLE and last != 0
        step = voice.fs / chip.RATE_HZ * (1 if drum else 2 ** ((key - _WAVETABLE_ROOT_KEY) / 12))
        row = (0, Pool.WAVETABLE, group, timbre, drum, False, holds, lfo_step, start, loop_start, end)
        return self._add(row, [_operator_row(voice.envelope, table.offset, step, chip.WAVETABLE_KEY_SCALE)])

    def _wave_table(self, voice: WaveVoice, bank: Bank) -> _Table:
        if voice.rom and voice.wave < ROM_WAVE_COUNT:
            return self._placed.get(voice.wave) or self._place(voice.wave, rom_wave(voice.wave))
        wave = next((wave for wave in bank.waves if wave.id == voice.wave and not voice.rom), None)
        return self._table_of(wave) if wave else self._placed.get(None) or self._place(None, np.zeros(0, np.float32))

    def _fm_operators(self, voice: FmVoice, bank: Bank, key: float) -> list[_Row]:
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
            rows.append(
                _operator_row(
                    op,
                    user_tables.get(op.ws, op.ws * chip.TABLE_POINTS),
                    pitch_hz * per_hz,
                    key_scale,
                    routing=(sources > 0, sources > 1, index == 0 and voice.alg == 3, index in CARRIERS[voice.alg]),
                    detune=detune_hz * per_hz,
                    ksl_level=chip.KSL_STEPS[op.ksl] * height,
                    feedback=op.fb if index in _FEEDBACK_OPERATORS[voice.alg] else 0,
                )
            )
        return rows

    def add_stream(self, wave: Wave, channel: int) -> int:
        table = self._table_of(wave, channel)
        gate = Operator(rr=chip.STREAM_RELEASE_RATE, sus=0, evb=0)
        pool = UNCOUNTED_POOL if channel else Pool.STREAM
        row = (0, pool, 0, NONE, True, True, False, 0, 0, table.length, table.length)
        return self._add(row, [_operator_row(gate, table.offset, wave.rate_hz / chip.RATE_HZ, 0)])
