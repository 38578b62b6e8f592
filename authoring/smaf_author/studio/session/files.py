"""The files that the page has handed over, the sounds in them, and games with some of those replaced."""

import json
from typing import NamedTuple

from smaf_author.inputs import sources
from smaf_author.inputs.games import Game
from smaf_author.inputs.safe_names import safe
from smaf_author.operations import replacing
from smaf_author.outputs import descriptors
from smaf_author.pipeline.result import Replacement
from smaf_author.request.options import checked
from smaf_author.request.progress import Progress
from smaf_author.studio.session.answers import Json, MissingFileError, field
from smaf_author.studio.session.recent import Recent
from smaf_author.studio.session.wording import findings_of, worded
from smaf_formats import codec
from smaf_formats.display import one_line
from smaf_formats.errors import InputError

_LONGEST_NAME, _MOST_CHANGES = 200, 200


class Entry(NamedTuple):
    name: str
    data: bytes
    format: str
    title: str = ""
    duration_ms: float | None = None
    game_name: str | None = None
    """Of the file that it has to be extracted from."""

    @property
    def label(self) -> str:
        """A tune of a collection goes by its title, since the names all begin alike."""
        is_titled = self.game_name and self.format == "rtttl" and self.title.strip()
        return f"{safe(self.title)}.rtttl" if is_titled else self.name


class Change(NamedTuple):
    sound_name: str
    song: Entry
    result: Replacement


class File(NamedTuple):
    name: str
    data: bytes
    entries: tuple[Entry, ...] = ()
    game: Game | None = None
    changes: tuple[Change, ...] = ()

    def entry(self, index: int) -> Entry:
        if index not in range(len(self.entries)):
            raise InputError(f"{self.name} has no such sound; choose one from the list")
        return self.entries[index]

    def listing(self) -> Json:
        sounds = [
            {"name": each.label, "size_bytes": len(each.data), "format": each.format, "title": one_line(each.title)}
            | {"duration_ms": each.duration_ms}
            for each in self.entries
        ]
        game = self.game
        notes = (
            [*game.skipped, *(f"{each.name}: {line}" for each in game.sounds for line in each.problems)] if game else []
        )
        changes = [
            {
                "facts": result.summary,
                "findings": findings_of(result.conversion),
                "remarks": [*map(worded, result.remarks)],
            }
            for _, _, result in self.changes
        ]
        is_game = bool(game) and any(each.format != "rtttl" for each in self.entries)
        return {"is_game": is_game, "sounds": sounds, "notes": list(map(worded, notes)), "changes": changes}


def plain_name(name: str) -> str:
    """A file's name as a label, without its folders."""
    return one_line(name.replace("\\", "/").rpartition("/")[2])[-_LONGEST_NAME:].strip() or "song"


def file_of(name: str, data: bytes) -> File:
    """A game's descriptor, or its scratchpad, may have no entries. A recording is not decoded before it is needed."""
    if descriptors.is_descriptor(name):
        return File(name, data)
    if codec.is_audio(data):
        return File(name, data, (Entry(name, data, "recording"),))
    game = Game(data, name)
    if len(game.sounds) > 1 or any(sound.layers for sound in game.sounds) or name.lower().endswith(".sp"):
        entries = (Entry(s.name, s.data, s.format, s.title, s.duration_ms, name) for s in game.sounds)
        return File(name, data, tuple(entries), game)
    if name.lower().endswith(".jar") and codec.is_archive(data):
        return File(name, data, (), game)
    song = sources.read_song(data)
    return File(name, data, (Entry(name, data, song.format, song.title, song.duration_ms),))


class Files:
    """The page names a file by an id of its own making, with the replacements that it has made in it."""

    def __init__(self, room_bytes: int) -> None:
        self._handed: Recent[bytes] = Recent(room_bytes, len)
        self._read: Recent[File] = Recent(room_bytes, lambda file: len(file.data) * (2 + len(file.changes)))

    def put(self, file_id: str, data: bytes) -> None:
        self._handed.get(file_id, lambda: data)

    def raw(self, named: object) -> File:
        def missing() -> bytes:
            raise MissingFileError(file_id)

        file_id = field(named, "id", str)
        return File(plain_name(field(named, "name", str)), self._handed.get(file_id, missing))

    def read(self, named: Json, progress: Progress) -> File:
        changes = field(named, "changes", list, [])
        if len(changes) > _MOST_CHANGES:
            raise InputError(f"a game takes {_MOST_CHANGES} replacements at a time; download it, and open that")

        def made() -> File:
            if not changes:
                return file_of(*self.raw(named)[:2])
            before = self.read(named | {"changes": changes[:-1]}, progress)
            song = self.read(field(changes[-1], "song", dict) | {"changes": []}, progress)
            return _with_replacement(before, field(changes[-1], "index", int), song, progress)

        return self._read.get(json.dumps([named.get("id"), named.get("name"), changes]), made)


def _with_replacement(file: File, index: int, song: File, progress: Progress) -> File:
    name = file.entry(index).name
    if file.game is None:
        raise InputError(f"{file.name} is no game; open the new song by itself")
    if len(song.entries) != 1:
        raise InputError(f"{song.name} is not one song; drop a single song on the sound")
    sound, request = file.game.sounds[index], checked({})
    new_song = replacing.song_for(sound, song.entries[0].data, request, progress)
    result = replacing.replaced(file.game, sound, new_song, request, None, progress)
    return file_of(file.name, result.data)._replace(changes=(*file.changes, Change(name, song.entries[0], result)))
