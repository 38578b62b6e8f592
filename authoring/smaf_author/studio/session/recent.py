"""What was lately worked out. Anything here can be worked out again, so it may go at any time."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

_Thing = TypeVar("_Thing")


class Recent(Generic[_Thing]):
    """Beyond its room the least recently used go. Each change swaps one dict, so callers side by side need no lock."""

    def __init__(self, room: int, size_of: Callable[[_Thing], int] = lambda _: 1) -> None:
        self._room, self._size_of = room, size_of
        self._things: dict[Hashable, _Thing] = {}

    def get(self, key: Hashable, make: Callable[[], _Thing]) -> _Thing:
        thing = self._things.get(key)
        if thing is None:
            thing = make()
        things = {other: each for other, each in self._things.items() if other != key} | {key: thing}
        while len(things) > 1 and sum(map(self._size_of, things.values())) > self._room:
            del things[next(iter(things))]
        self._things = things
        return thing
