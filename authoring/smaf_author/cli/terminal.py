"""Writing to the terminal. Users' text passes through `printable`, so that it can only ever be text."""

import io
import os
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

import click

from smaf_author.request.progress import Progress
from smaf_formats.display import clock, printable

if TYPE_CHECKING:
    import rich.progress

_PATIENCE_S = 1.0
_VIRTUAL_TERMINAL_PROCESSING = 0x0004
_STATE = {"data": False}


def accept_any_text() -> None:
    """What the console's encoding lacks is shown as an escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def keep_output_for_data(is_kept: bool = True) -> None:
    """Where a result goes to standard output, status text goes to standard error."""
    _STATE["data"] = is_kept


def say(text: str = "", err: bool = False) -> None:
    stream = sys.stderr if err or _STATE["data"] else sys.stdout
    coloured = stream.isatty() and not os.environ.get("NO_COLOR") and _accepts_colour(stream)
    click.echo(text, file=stream, color=coloured)


def _accepts_colour(stream: TextIO) -> bool:
    """Windows' classic console shows colour codes as text until it is told not to, and before Windows 10 it cannot."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno())), ctypes.c_ulong()
        system = ctypes.windll.kernel32
        is_console = system.GetConsoleMode(console, ctypes.byref(mode))
        return bool(is_console and system.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL_PROCESSING))
    return True


def styled(text: object, colour: str | None = None, bold: bool = False, dim: bool = False) -> str:
    return click.style(printable(str(text)), fg=colour, bold=bold or None, dim=dim or None)


def error(message: str, about: object = None) -> None:
    subject = "" if about is None or message.startswith(f"{about}: ") else f"{about}: "
    say(f"{styled('error:', 'red', bold=True)} {printable(subject + message)}", err=True)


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

    def __init__(self, counts_files: bool = False) -> None:
        self._counts_files = counts_files
        self._name, self._done, self._total = "", 0.0, 0.0
        self._started = time.monotonic()
        self._bar: rich.progress.Progress | None = None
        self._timer: threading.Timer | None = None
        self._lock = threading.RLock()

    def compiling(self) -> None:
        self.close()
        say("Compiling the synthesizer; this takes a few seconds, on the first run only.", err=True)

    def step(self, name: str) -> None:
        self._name = name
        self.advance(0, 0)

    def advance(self, done: float, total: float) -> None:
        self._done, self._total = done, total
        with self._lock:
            if self._bar:
                self._update(self._bar)
            elif self._timer is None and sys.stderr.isatty():  # A step that reports nothing is shown all the same.
                self._timer = threading.Timer(max(0.1, self._started + _PATIENCE_S - time.monotonic()), self._show)
                self._timer.daemon = True
                self._timer.start()

    def _show(self) -> None:
        import rich.console
        import rich.progress

        with self._lock:
            if self._timer is threading.current_thread():
                columns = ("{task.description}", rich.progress.BarColumn(), "{task.fields[figures]}")
                console = rich.console.Console(stderr=True)
                self._bar = rich.progress.Progress(
                    *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
                )
                self._bar.add_task("", figures="")
                self._update(self._bar)
                self._bar.start()

    def _update(self, bar: "rich.progress.Progress") -> None:
        task = bar.tasks[0]
        task.total = max(self._total, self._done) if self._total else None
        bar.update(task.id, description=self._name, completed=self._done, figures=self._figures())

    def _figures(self) -> str:
        done, total = self._done, self._total
        if not self._counts_files:
            return f"{min(1, done / total):.0%}" if total else ""
        left_s = (time.monotonic() - self._started) * (total - done) / done if done else 0
        return f"{done:,.0f} of {total:,.0f}" + (f", {clock(1000 * left_s)[:-4]} left" if done else "")

    def close(self) -> None:
        """Take the bar off the screen. The next `advance` brings it back."""
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._bar:
                self._bar.stop()
            self._bar = self._timer = None
