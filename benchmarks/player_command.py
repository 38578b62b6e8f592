"""Runs a reference player as a black box: files in, sound out.

The command is called as `COMMAND CHIP FILE... -o OUT.wav --seconds N [--volume N]`, where CHIP is ma3, ma5 or ma7. It
writes 48 kHz stereo, and exits with another status than 0 if the player refuses the file.
"""

import hashlib
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from smaf_formats import codec
from smaf_formats.targets.table import PHRASE
from smaf_synth.chip import RATE_HZ

Sound = NDArray[np.float32]

_SILENT_LEAD_MS = {"ma3": 80}
_PHRASE_LEAD_MS = 20
"""Both players begin a phrase one tick later than a score, and end it as much later."""


class ReferencePlayer(NamedTuple):
    command: str
    cache: Path | None = None
    """A folder that keeps each recording, so that a second run need not play it again."""

    def play(self, chip: str, *files: bytes, seconds: float = 3600, volume: int | None = None) -> Sound | None:
        """From the file's time 0. None if it is refused."""
        with tempfile.TemporaryDirectory() as name:
            digest = hashlib.sha256(repr((chip, files, seconds, *filter(None, [volume]))).encode()).hexdigest()
            output = (self.cache or Path(name)) / f"{digest}.wav"
            if not output.exists():
                paths = [Path(name, str(number)) for number in range(len(files))]
                for path, data in zip(paths, files, strict=True):
                    path.write_bytes(data)
                arguments = [chip, *paths, "-o", output, "--seconds", str(seconds)]
                arguments += ["--volume", str(volume)] if volume else []
                result = subprocess.run([*shlex.split(self.command), *arguments], capture_output=True, check=False)
                if b"refused" in result.stderr:
                    return None
                result.check_returncode()
            samples = soundfile.read(output, dtype="float32")[0]
        lead_ms = _SILENT_LEAD_MS.get(chip, 0)
        if codec.read(files[0]).format == PHRASE.name:
            lead_ms += _PHRASE_LEAD_MS
        return samples[lead_ms * RATE_HZ // 1000 :]
