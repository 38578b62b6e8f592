"""A font's presets, and the sample that one of them plays on a key. No more of the file is read than that."""

from collections.abc import Iterator
from itertools import islice, pairwise
from struct import Struct
from typing import IO, Any, NamedTuple, NoReturn

from smaf_formats.binary import limits
from smaf_formats.errors import InputError
from smaf_formats.soundfont import layout
from smaf_formats.soundfont.layout import Gen, Sample, Zone

_Settings = dict[int, int]
_MOST_CHUNKS, _MOST_ZONES_TRIED, _LONGEST_SAMPLE_S = 200, 100_000, 20
_RATES_HZ = range(400, 400_000)
_VELOCITY, _ATTENUATION, _COARSE = 100, 48, 32_768
_FADED_CB = 400
_IN_ROM, _COMPRESSED = 0x8000, 0x10
_ADDED = (Gen.ATTACK, Gen.HOLD, Gen.DECAY, Gen.SUSTAIN, Gen.RELEASE, Gen.SEMITONES, Gen.CENTS, _ATTENUATION)
"""A preset's values of these are added to its instrument's."""
_DEFAULTS: _Settings = dict.fromkeys((Gen.ATTACK, Gen.HOLD, Gen.DECAY, Gen.RELEASE), -12_000)


class PresetName(NamedTuple):
    bank: int
    program: int
    name: str
    place: int

    @property
    def number(self) -> str:
        """As it is typed."""
        return f"{self.bank}/{self.program}".removeprefix("0/")


def is_font(head: bytes) -> bool:
    return head.startswith(b"RIFF") and head[8:12] == b"sfbk"


def _damaged(problem: str) -> NoReturn:
    raise InputError(f"the SoundFont is damaged: {problem}; look for another copy")


class Font:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, size_bytes = file, file.seek(0, 2)
        self._chunks: dict[bytes, tuple[int, int]] = {}
        place = 12
        for _ in range(_MOST_CHUNKS):
            head = self._bytes(place, 8)
            if len(head) < 8:
                break
            name, size = head[:4], int.from_bytes(head[4:], "little")
            if place + 8 + size > size_bytes and name != b"LIST":
                _damaged("it breaks off")
            self._chunks[name] = place + 8, size
            place += 12 if name == b"LIST" else 8 + size + size % 2
        self._presets = self._records(b"phdr", layout.PRESET)
        names = (
            PresetName(bank, program, name.partition(b"\0")[0].decode("latin-1").strip(), place)
            for place, (name, program, bank, _) in enumerate(self._presets[:-1])
        )
        self.presets = sorted(names)
        if not self.presets:
            _damaged("it has no preset")

    def _bytes(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def _records(self, name: bytes, record: Struct) -> list[tuple[Any, ...]]:
        if name not in self._chunks:
            _damaged(f"it has no chunk {name.decode()}")
        offset, size = self._chunks[name]
        limits.check_size(size, "the SoundFont's list of presets and samples", "use a smaller font, or another copy")
        return list(record.iter_unpack(self._bytes(offset, size - size % record.size)))

    def preset(self, wanted: str | None) -> PresetName:
        """By its number, by bank/number, or by its name or a part of that."""
        text = (wanted or "").strip().casefold().removeprefix("0/")
        for found in (
            self.presets if not text and len(self.presets) == 1 else [],
            [each for each in self.presets if text in (each.number, each.name.casefold())][:1],
            [each for each in self.presets if text and not text.isdigit() and text in each.name.casefold()],
        ):
            if len(found) == 1:
                return found[0]
        examples = ", ".join(f"{each.number} ({each.name})" for each in (found or self.presets)[:3])
        problem = "it has several presets"
        if text:
            problem = f"several presets match '{wanted}'" if found else f"it has no preset '{wanted}'"
        raise InputError(f"{problem}; name one after a colon, such as {examples}; 'smaf-author voices list' shows them")

    def zone(self, preset: PresetName, key: int) -> Zone:
        """The main layer on that key, or else on the nearest. Its pitch is its sample's key, SEMITONES and CENTS."""
        try:
            zones = list(islice(self._zones(preset), _MOST_ZONES_TRIED))
            if not zones:
                raise InputError(f"the preset {preset.name} plays no sample; choose another")
            keys, settings = min(zones, key=lambda each: (_off(each[0], key), _rank_as_a_layer(each[1])))
            return self._with_sample(keys, settings)
        except IndexError:
            _damaged("a preset points to what is not there")

    def _zones(self, preset: PresetName) -> Iterator[tuple[range, _Settings]]:
        firsts = [first for *_, first in self._records(b"inst", layout.INSTRUMENT)]
        if firsts != sorted(firsts):
            _damaged("its instruments are out of order")
        of_instruments = self._records(b"ibag", layout.ZONE), self._records(b"igen", layout.GENERATOR)
        of_presets = self._records(b"pbag", layout.ZONE), self._records(b"pgen", layout.GENERATOR)
        bags = range(self._presets[preset.place][3], self._presets[preset.place + 1][3])
        known: dict[int, list[_Settings]] = {}
        for outer in _settings(bags, *of_presets, Gen.INSTRUMENT)[:_MOST_CHUNKS]:
            number = outer[Gen.INSTRUMENT] & 0xFFFF
            if number not in known:
                known[number] = _settings(range(firsts[number], firsts[number + 1]), *of_instruments, Gen.SAMPLE)
            for inner in known[number]:
                one, other = _range(outer, Gen.KEYS), _range(inner, Gen.KEYS)
                if keys := range(max(one.start, other.start), min(one.stop, other.stop)):
                    sums = {kind: inner.get(kind, _DEFAULTS.get(kind, 0)) + outer.get(kind, 0) for kind in _ADDED}
                    yield keys, inner | sums

    def _with_sample(self, keys: range, settings: _Settings) -> Zone:
        header = self._records(b"shdr", layout.SAMPLE)[settings[Gen.SAMPLE] & 0xFFFF]
        _, start, end, loop_start, loop_end, rate_hz, key, cents, _, kind = header
        if kind & (_IN_ROM | _COMPRESSED):
            raise InputError("the SoundFont's samples are compressed, or in a sound card; save it as a plain .sf2")
        start, end, loop_start, loop_end = (
            point + settings.get(fine, 0) + _COARSE * settings.get(coarse, 0)
            for point, fine, coarse in (
                (start, Gen.START, Gen.START_COARSE),
                (end, Gen.END, Gen.END_COARSE),
                (loop_start, Gen.LOOP_START, Gen.LOOP_START_COARSE),
                (loop_end, Gen.LOOP_END, Gen.LOOP_END_COARSE),
            )
        )
        offset, size = self._chunks.get(b"smpl", (0, 0))
        if not 0 <= start < end <= size // 2 or rate_hz not in _RATES_HZ:
            _damaged("a sample lies outside the file, or has no rate")
        end = min(end, start + _LONGEST_SAMPLE_S * rate_hz)
        is_looped = settings.get(Gen.LOOPS, 0) & 1 and start <= loop_start < loop_end <= end
        root = settings.get(Gen.ROOT_KEY, -1)
        sample = Sample(
            self._bytes(offset + 2 * start, 2 * (end - start)),
            rate_hz,
            root if root in range(128) else key if key < 128 else 60,
            (loop_start - start, loop_end - start) if is_looped else None,
        )
        return Zone(keys, sample, settings | {Gen.CENTS: settings[Gen.CENTS] + cents})


def _settings(
    bags: range, zones: list[tuple[Any, ...]], generators: list[tuple[Any, ...]], last: Gen
) -> list[_Settings]:
    """Of each zone that plays at a usual velocity. A first one that names nothing to play holds for them all."""
    places = [zones[bag][0] for bag in range(bags.start, bags.stop + 1)]
    if places != sorted(places):
        _damaged("its zones are out of order")
    found: list[_Settings] = [dict(generators[first:stop]) for first, stop in pairwise(places)]
    found = [{kind: value for kind, value in each.items() if kind <= Gen.ROOT_KEY} for each in found]
    shared = found[0] if found and last not in found[0] else {}
    own = (shared | each for each in found if last in each)
    return [each for each in own if _VELOCITY in _range(each, Gen.VELOCITIES)]


def _range(settings: _Settings, kind: Gen) -> range:
    value = settings.get(kind, 127 << 8)
    return range(value & 0xFF, (value >> 8 & 0xFF) + 1)


def _off(keys: range, key: int) -> int:
    return max(0, keys[0] - key, key - keys[-1])


def _rank_as_a_layer(settings: _Settings) -> tuple[bool, int]:
    """One that lasts is the body of the sound, and another its chiff or click."""
    lasts = settings.get(Gen.LOOPS, 0) & 1 and settings[Gen.SUSTAIN] < _FADED_CB
    return not lasts, settings[_ATTENUATION]
