"""Writing to the terminal. Users' text passes through `printable`, so that it can only ever be text."""

import io
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from smaf_author.progress import Progress
from smaf_formats.display import printable
from smaf_formats.errors import SmafError

if TYPE_CHECKING:
    import rich.progress

_PATIENCE_S = 1.0


def accept_any_text() -> None:
    """What the console's encoding lacks is shown as an escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str = "", err: bool = False) -> None:
    stream = sys.stderr if err else sys.stdout
    coloured = stream.isatty() and not os.environ.get("NO_COLOR")
    click.echo(text, file=stream, color=coloured)


def styled(text: object, colour: str | None = None, bold: bool = False, dim: bool = False) -> str:
    return click.style(printable(str(text)), fg=colour, bold=bold or None, dim=dim or None)


def error(message: str, about: object = None) -> None:
    subject = "" if about is None or message.startswith(f"{about}: ") else f"{about}: "
    say(f"{styled('error:', 'red', bold=True)} {printable(subject + message)}", err=True)


@contextmanager
def about(path: object) -> Iterator[None]:
    """Name the file in any error of ours."""
    try:
        yield
    except SmafError as problem:
        error(str(problem), path)
        raise click.exceptions.Exit(problem.exit_status) from None


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A head that ends in `>` marks a column of numbers."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, pad_edge=False)
    for head in heads:
        grid.add_column(head.rstrip(">"), justify="right" if head.endswith(">") else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(grid)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


class Bar(Progress):
    """A progress bar that appears only on a terminal, and only once the work has taken a second."""

    def __init__(self, description: str) -> None:
        self._description = description
        self._started = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def compiling(self) -> None:
        say("Compiling the synthesizer; this takes a few seconds, on the first run only.", err=True)

    def rendered(self, done_ms: float, total_ms: float) -> None:
        self.show(done_ms, total_ms)

    def show(self, done: float, total: float) -> None:
        if self._bar is None:
            if time.monotonic() - self._started < _PATIENCE_S or not sys.stderr.isatty():
                return
            import rich.console
            import rich.progress

            console = rich.console.Console(stderr=True)
            columns = ("{task.description}", rich.progress.BarColumn(), rich.progress.TaskProgressColumn())
            self._bar = rich.progress.Progress(
                *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._bar.add_task(self._description)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def close(self) -> None:
        """Take the bar off the screen. The next `show` brings it back."""
        if self._bar:
            self._bar.stop()
            self._bar = None
