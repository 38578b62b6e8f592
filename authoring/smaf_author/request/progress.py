"""How long work tells the user that it is going on."""


class Progress:
    """Says nothing. The command line has one that draws a bar."""

    def compiling(self) -> None:
        """The synthesizer is about to be compiled, which takes some seconds."""

    def step(self, name: str) -> None:
        """A new piece of work begins, of unknown length."""

    def advance(self, done: float, total: float) -> None:
        """Within the present step."""


SILENT = Progress()
