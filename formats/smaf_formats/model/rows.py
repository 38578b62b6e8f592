"""A song is thousands of named tuples, and calling their class for each is much of the time that it takes."""

from collections.abc import Iterable
from functools import partial
from typing import TypeVar

_Row = TypeVar("_Row", bound=tuple[object, ...])


def rows_of(kind: type[_Row], rows: Iterable[tuple[object, ...]]) -> list[_Row]:
    """`[kind(*row) for row in rows]` at a third of the cost. Each row must have every field."""
    return list(map(partial(tuple.__new__, kind), rows))
