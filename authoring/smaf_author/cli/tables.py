"""Tables on a terminal."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from smaf_author.cli.terminal import say
from smaf_formats.display import printable


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A head that ends in `>` marks a column of numbers."""
    grid = Table(box=None, pad_edge=False)
    for head in heads:
        grid.add_column(head.rstrip(">"), justify="right" if head.endswith(">") else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(grid)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))
