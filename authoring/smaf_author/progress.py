"""How long work tells of itself. The library is silent; the command line shows these."""


class Progress:
    def compiling(self) -> None:
        """The synthesizer is about to be compiled, which takes a few seconds."""

    def rendered(self, done_ms: float, total_ms: float) -> None:
        """Another block of sound is ready."""


SILENT = Progress()
