"""How our sound and our files compare with a reference player.

python -m benchmarks.players PLAYER CORPUS [--cache FOLDER] [--seconds N] [--verbose] [PART...]

PLAYER is a command, as player_command.py describes. CORPUS has real ringtones in smaf/ and songs in midi/songs/,
and games/phrases/ lies beside it.
"""

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import log2, log10
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

import smaf_author
from benchmarks.player_command import ReferencePlayer, Sound
from benchmarks.sound_measures import clipped_share, gap_and_distance_db, measure_note, measuring_song, notes_of
from smaf_formats import codec
from smaf_formats.model.events import Patch
from smaf_formats.model.general_midi import DRUM_NAMES
from smaf_formats.targets.table import MA3

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_REAL_FILE_SECONDS = 20
_MA7_SECONDS = 12  # That player runs under an emulator, far slower than the others.
_WHOLE_SECONDS = 3600
_TOP_VOLUME = 127
_UNCLIPPED_VOLUME = 80


class Bench(NamedTuple):
    player: ReferencePlayer
    corpus: Path
    seconds: float
    verbose: bool

    def each(self, measure: Callable[["Bench", _Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(partial(measure, self), items))
        if self.verbose:
            print(*results, sep="\n")
        return results

    def heard(self, chip: str, *files: bytes, seconds: float | None = None, volume: int | None = None) -> Sound:
        sound = self.player.play(chip, *files, seconds=seconds or self.seconds, volume=volume)
        if sound is None:
            raise SystemExit(f"the {chip} player refused a file")
        return sound


def spread(values: Iterable[float], unit: str = "dB") -> str:
    median, ninth, worst = np.percentile(np.abs(list(values)), (50, 90, 100))
    return f"{median:.2f} {unit} at the median, {ninth:.2f} at the 90th percentile, {worst:.2f} at worst"


def _real_file(bench: Bench, path: Path) -> tuple[str, float, float]:
    ours = smaf_author.render(path, clip=True)
    on_ma3, on_ma5 = (bench.heard(chip, path.read_bytes(), seconds=_REAL_FILE_SECONDS) for chip in ("ma3", "ma5"))
    return path.name, gap_and_distance_db(ours, on_ma3)[0], gap_and_distance_db(ours, on_ma5)[1]


def real_files(bench: Bench) -> None:
    _, gaps, distances = zip(*bench.each(_real_file, sorted(bench.corpus.glob("smaf/ma3-*.mmf"))), strict=True)
    print(f"{len(gaps)} real MA-3 files: level gap to the MA-3 player {spread(gaps)}")
    print(f"  distance to the MA-5 player {spread(distances)}")


def _on_the_ma5(bench: Bench, path: Path) -> tuple[str, float]:
    theirs = bench.heard("ma5", path.read_bytes(), seconds=_REAL_FILE_SECONDS)
    return path.name, gap_and_distance_db(smaf_author.render(path, clip=True), theirs)[1]


def other_real_files(bench: Bench, generation: str) -> None:
    distances = [each for _, each in bench.each(_on_the_ma5, sorted(bench.corpus.glob(f"smaf/{generation}-*.mmf")))]
    print(f"{len(distances)} real {generation} files: distance to the MA-5 player {spread(distances)}")


def _version_2(bench: Bench, path: Path) -> tuple[float, float]:
    return gap_and_distance_db(smaf_author.render(path, clip=True), bench.heard("ma5", path.read_bytes()))


def version_2_phrases(bench: Bench) -> None:
    paths = sorted(bench.corpus.parent.glob("games/phrases/ma5_*.spf"))
    gaps, distances = zip(*bench.each(_version_2, paths), strict=True)
    print(f"{len(paths)} version 2 phrases on the MA-5 player: level gap {spread(gaps)}; distance {spread(distances)}")


class Heard(NamedTuple):
    name: str
    volume: int | None
    peak_db: float
    clipped: float
    gap_db: float
    distance_db: float


def _song(bench: Bench, path: Path, chip: str, to: str, loud: bool) -> Heard:
    conversion = smaf_author.convert(path, to=to, loud=loud)
    theirs = bench.heard(chip, *conversion.files)
    gap, distance = gap_and_distance_db(smaf_author.render(conversion, clip=True), theirs)
    return Heard(path.name, conversion.volume, 20 * log10(np.abs(theirs).max()), clipped_share(theirs), gap, distance)


def songs(bench: Bench, to: str, chip: str = "ma3", loud: bool = False) -> None:
    paths = sorted(bench.corpus.glob("midi/songs/*.mid"))
    heard = bench.each(partial(_song, chip=chip, to=to, loud=loud), paths)
    lowest_db = min((song.peak_db for song in heard if song.volume != _TOP_VOLUME), default=0)
    print(f"{len(heard)} songs as {to}{' with --loud' * loud} on the {chip} player:")
    print(f"  at most {max(song.clipped for song in heard):.4%} of a song's samples clip")
    print(f"  the lowest peak of a song that is not at the top volume is {lowest_db:.1f} dB")
    print(f"  level gap {spread(song.gap_db for song in heard)}")
    print(f"  distance {spread(song.distance_db for song in heard)}")


def _mld_over_smaf(bench: Bench, path: Path) -> tuple[str, float]:
    files = (smaf_author.convert(path, to=to).data for to in ("mld", "ma3"))
    sounds = (bench.heard("ma7", data, seconds=_MA7_SECONDS, volume=_UNCLIPPED_VOLUME) for data in files)
    mld, smaf = (np.square(sound, dtype=float).mean() for sound in sounds)
    return path.name, 10 * log10(mld / smaf)


def mld_levels(bench: Bench) -> None:
    paths = sorted([*bench.corpus.glob("midi/songs/*.mid"), *bench.corpus.glob("midi/handset/*.mid")])
    gaps = [gap for _, gap in bench.each(_mld_over_smaf, paths)]
    print(f"{len(gaps)} songs and tones on the ma7 player: MLD against SMAF {spread(gaps)}")


def _voice(bench: Bench, voice: tuple[Patch, list[int]]) -> list[tuple[float, float]]:
    """For each key, the errors in level and in brightness."""
    patch, keys = voice
    data = codec.write(measuring_song(patch, keys, MA3), MA3)
    ours, theirs = (
        [measure_note(note.mean(axis=1)) for note in notes_of(sound, len(keys))]
        for sound in (smaf_author.render(data, clip=True), bench.heard("ma3", data, seconds=_WHOLE_SECONDS))
    )
    return [
        (mine.first_second_db - wanted.first_second_db, log2(mine.centroid_hz / wanted.centroid_hz))
        for mine, wanted in zip(ours, theirs, strict=True)
    ]


def voices(bench: Bench) -> None:
    """The programs at keys between those that they were fitted at."""
    programs = [(Patch(program), [43, 54, 66, 77]) for program in range(128)]
    for name, chosen in (("programs", programs), ("drums", [(Patch(0, True), list(DRUM_NAMES))])):
        levels, brightnesses = zip(*(errors for voice in bench.each(_voice, chosen) for errors in voice), strict=True)
        print(f"{name}: level {spread(levels)}; brightness {spread(brightnesses, 'octaves')}")


PARTS: dict[str, Callable[[Bench], None]] = {
    "real-ma3": real_files,
    "ma3": partial(songs, to="ma3"),
    "ma3-loud": partial(songs, to="ma3", loud=True),
    "phrase": partial(songs, to="phrase"),
    "phrase-loud": partial(songs, to="phrase", loud=True),
    "ma3-smf": partial(songs, to="ma3-smf"),
    "mld": mld_levels,
    "ma2": partial(songs, to="ma2"),
    "ma2-on-ma5": partial(songs, to="ma2", chip="ma5"),
    "ma5": partial(songs, to="ma5", chip="ma5"),
    "real-ma2": partial(other_real_files, generation="ma2"),
    "real-ma5": partial(other_real_files, generation="ma5"),
    "version-2": version_2_phrases,
    "voices": voices,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("player")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--seconds", type=float, default=_WHOLE_SECONDS, help="play no more of each song")
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_intermixed_args()
    bench = Bench(ReferencePlayer(options.player, options.cache), options.corpus, options.seconds, options.verbose)
    for name in options.parts or PARTS:
        PARTS[name](bench)


if __name__ == "__main__":
    main()
