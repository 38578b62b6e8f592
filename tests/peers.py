"""MIDI files through FluidSynth."""

import io
import shutil
import subprocess
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
RATE = 22_050
needs_fluidsynth = pytest.mark.skipif(
    not (shutil.which("fluidsynth") and SOUND_FONT.exists()), reason="FluidSynth or TimGM6mb.sf2 is not installed"
)
_PART_S = 4


def fluidsynth(data, folder):
    (folder / "peer.mid").write_bytes(data)
    command = ["fluidsynth", "-ni", "-q", "-R0", "-C0", "-g1", "-r", str(RATE), "-O", "float", "-F", "peer.wav"]
    subprocess.run([*command, SOUND_FONT, "peer.mid"], cwd=folder, capture_output=True, check=True)
    return soundfile.read(folder / "peer.wav")[0]


def silent_parts(data, folder):
    """Each channel's telling note is played alone, after every other message that the file sends before it."""
    messages = [each.copy(time=0) for each in mido.MidiFile(file=io.BytesIO(data)) if not each.is_meta]
    best, levels = {}, {}
    for index, each in enumerate(messages):
        if each.type == "control_change" and each.control in (7, 11):
            levels[each.channel, each.control] = each.value
        elif each.type == "note_on" and each.velocity:
            level = each.velocity * levels.get((each.channel, 7), 100) * levels.get((each.channel, 11), 127)
            is_usual = 35 <= each.note <= 81  # A sound font need not cover every key.
            best[each.channel] = max(best.get(each.channel, ()), (is_usual, level, -index))
    track = mido.MidiTrack()
    for _, _, place in best.values():
        track += [*(each for each in messages[:-place] if "note" not in each.type), messages[-place]]
        struck = messages[-place]
        track.append(struck.copy(velocity=0, time=500))
        track.append(mido.Message("control_change", channel=struck.channel, control=120, time=1000 * _PART_S - 500))
    buffer = io.BytesIO()
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=buffer)
    sound = np.abs(fluidsynth(buffer.getvalue(), folder))
    sound = np.pad(sound, ((RATE, RATE), (0, 0)))
    starts = [RATE * (1 + number * _PART_S) for number in range(len(best))]
    rises = [sound[start:][: RATE // 2].max() - sound[start - RATE // 4 : start - 100].max() for start in starts]
    return [channel + 1 for channel, rise in zip(best, rises, strict=True) if rise < 1e-4]
