"""An audio file out of the loudspeaker."""

import shutil
import subprocess
import sys
import time
import wave
from pathlib import Path

from smaf_author.outputs.audio_formats import format_of
from smaf_formats.errors import OutputError

if sys.platform == "win32":
    import winsound

_DEVICE_DELAY_S = 0.5
_PLAY_COMMANDS = (
    ("afplay",),
    ("ffplay", "-nodisp", "-autoexit", "-loglevel", "error"),
    ("pw-play",),
    ("paplay",),
    ("play", "-q"),
    ("aplay", "-q"),
)


def play_aloud(path: Path) -> None:
    """Through the first of the system's players that can."""
    if sys.platform == "win32" and path.suffix.lower() == ".wav":
        # Ctrl-C ends a sleep, but not a sound that is waited for.
        with path.open("rb") as file, wave.open(file) as sound:
            seconds = sound.getnframes() / sound.getframerate()
        winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_ASYNC)
        time.sleep(seconds + _DEVICE_DELAY_S)
        return
    # aplay would play any other format as noise.
    commands = [c for c in _PLAY_COMMANDS if shutil.which(c[0]) and (c[0] != "aplay" or format_of(path) == "wav")]
    if not commands:
        raise OutputError(f"no audio player was found for --play; install FFmpeg or SoX, or open {path} yourself")
    for command in commands:
        result = subprocess.run([*command, path.resolve()], stdin=subprocess.DEVNULL, capture_output=True, check=False)
        # ffplay exits with 0 even if it has found no sound device.
        if not result.returncode and not (command[0] == "ffplay" and result.stderr):
            return
    tried = ", ".join(command[0] for command in commands)
    raise OutputError(f"{tried} could not play the sound; check the sound device, or open {path} yourself")
