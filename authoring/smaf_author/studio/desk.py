"""All that the studio holds: the files that it was given or has made, and a workbench for each tab."""

from functools import lru_cache
from itertools import count
from threading import Event

from smaf_author.inputs import sources
from smaf_author.studio import many_sounds
from smaf_author.studio.choices import understood
from smaf_author.studio.files import File, Json, file_of
from smaf_author.studio.listening import as_wav, unconverted
from smaf_author.studio.shelf import Shelf
from smaf_author.studio.turns import SupersededError, Turn
from smaf_author.studio.workbench import Workbench
from smaf_formats.errors import InputError

MAX_UPLOAD_BYTES = 200 << 20
TOO_LARGE = "the file is over the studio's limit of 200 MiB; cut it first, or use the command line"
_MOST_FILE_BYTES = 600 << 20
"""A game of the largest size, its new version, and as much again."""
_MOST_OPEN_SONGS = 8


class Desk:
    def __init__(self) -> None:
        self.files: Shelf[File] = Shelf(_MOST_FILE_BYTES, lambda file: file.held_bytes)
        self.benches: Shelf[Workbench] = Shelf(_MOST_OPEN_SONGS, lambda _: 1)
        self.first_file: int | None = None
        """The one from the command line, which each new tab opens."""
        self._ending = Event()
        self.turn = Turn(self._ending.is_set)
        self._result_numbers = count(1)
        self.listed_sound = lru_cache(1)(self._listed_sound)  # A browser asks for it piece by piece.

    def stop(self) -> None:
        self._ending.set()

    def keep(self, file: File) -> Json:
        return file.listing(self.files.add(file))

    def add(self, name: str, data: bytes) -> Json:
        return self.keep(file_of(name, data))

    def open(self, file_number: int, index: int | None = None, closing: int = 0) -> Json:
        """By default the file's first sound that plays. One that cannot be read leaves the song before it open."""
        file = self.files[file_number]
        if index is None:
            index = next((index for index, entry in enumerate(file.entries) if entry.duration_ms), 0)
        bench = Workbench(file.entry(index), self._ending)
        if closed := self.benches.take(closing):
            closed.stop()
        return bench.about() | {"number": self.benches.add(bench), "file": file.listing(file_number), "index": index}

    def convert(self, bench_number: int, asked: object) -> Json:
        bench = self.benches[bench_number]
        return bench.convert(understood(asked, bench.entry), next(self._result_numbers))

    def bench_with(self, result_number: int) -> Workbench:
        for bench in self.benches:
            if bench.result and bench.result.number == result_number:
                return bench
        raise SupersededError

    def _listed_sound(self, file_number: int, index: int) -> bytes:
        song = sources.read_song(self.files[file_number].entry(index).data, progress=self.turn)
        return as_wav(unconverted(song), self.turn)

    def zip(self, asked: object) -> Json:
        match asked:
            case {"files": [*numbers], "settings": settings} if all(type(number) is int for number in numbers):
                entries = [entry for number in dict.fromkeys(numbers) for entry in self.files[number].entries]
            case _:
                raise InputError("the list of files is not understood; reload the page")
        file, lines = many_sounds.zip_of(entries, settings, self.turn)
        return {"number": self.files.add(file), "name": file.name, "lines": lines}

    def replace(self, file_number: int, index: int, song_number: int) -> Json:
        song = self.files[song_number]
        if len(song.entries) != 1:
            raise InputError(f"{song.name} is not one song; drop a single song on the sound")
        game, about = many_sounds.with_replacement(self.files[file_number], index, song.entries[0], self.turn)
        return about | {"file": self.keep(game)}
