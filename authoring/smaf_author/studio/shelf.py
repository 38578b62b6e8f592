"""Numbered things in memory, of which the least recently used make room for new ones."""

from collections.abc import Callable, Iterator
from itertools import count
from threading import Lock
from typing import Generic, TypeVar

from smaf_formats.errors import InputError

_Thing = TypeVar("_Thing")


class Shelf(Generic[_Thing]):
    def __init__(self, room: int, size_of: Callable[[_Thing], int]) -> None:
        self._room, self._size_of = room, size_of
        self._things: dict[int, tuple[_Thing, int]] = {}
        self._numbers = count(1)
        self._used = 0
        self._lock = Lock()

    def add(self, thing: _Thing) -> int:
        """The newest stays, however large it is."""
        size = self._size_of(thing)
        with self._lock:
            while self._things and self._used + size > self._room:
                self._used -= self._things.pop(next(iter(self._things)))[1]
            number = next(self._numbers)
            self._things[number] = thing, size
            self._used += size
        return number

    def __getitem__(self, number: int) -> _Thing:
        with self._lock:
            if number not in self._things:
                raise InputError("the studio has let this file go, to make room for newer ones; open it again")
            self._things[number] = self._things.pop(number)
            return self._things[number][0]

    def __contains__(self, number: int) -> bool:
        return number in self._things

    def __iter__(self) -> Iterator[_Thing]:
        with self._lock:
            return iter([thing for thing, _ in self._things.values()])

    def take(self, number: int) -> _Thing | None:
        with self._lock:
            thing, size = self._things.pop(number, (None, 0))
            self._used -= size
        return thing
