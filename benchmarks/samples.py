"""Whether a user's samples play in tune, and hold their notes, on the reference players.

python -m benchmarks.samples PLAYER FONT

PLAYER is a command, as player_command.py describes, and FONT a General MIDI SoundFont.
"""

import argparse
import io
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

import smaf_author
from benchmarks.daw import in_fluidsynth
from benchmarks.player_command import ReferencePlayer, Sound
from smaf_synth.chip import RATE_HZ

KEYS = (48, 55, 60, 67, 72, 79, 84)
PROGRAMS = (0, 19, 24, 40, 48, 52, 56, 65, 71, 73)
HELD_S, STEP_S = 3, 4


def scale(program: int = 0) -> bytes:
    """Three octaves, in held notes."""
    track = mido.MidiTrack([mido.Message("program_change", program=program)])
    for key in KEYS:
        track.append(mido.Message("note_on", note=key, velocity=100, time=1000 * (STEP_S - HELD_S) * (key != KEYS[0])))
        track.append(mido.Message("note_off", note=key, time=1000 * HELD_S))
    file = io.BytesIO()
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=file)
    return file.getvalue()


def sung(hertz: float = 311, seconds: float = 2, rate_hz: int = 44_100) -> Sound:
    """A vowel, with a little vibrato and breath, that swells and ends."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = 2 * np.pi * hertz * time_s + 0.15 * np.sin(2 * np.pi * 5.5 * time_s)
    sound = sum(level * np.sin(number * phase) for number, level in enumerate((1, 0.7, 0.5, 0.15, 0.2, 0.1), 1))
    sound += np.random.default_rng(1).normal(0, 0.01, len(time_s))
    return np.asarray(0.3 * sound * np.minimum(1, np.minimum(time_s / 0.05, (seconds - time_s) / 0.2)))


def _stretch(sound: Sound, start_s: float, end_s: float) -> Sound:
    return np.asarray(sound[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)].mean(axis=1))


def cents_off(sound: Sound) -> list[float]:
    """Of each note: the centre of the power within a tone of its first three harmonics."""
    found = []
    for number, key in enumerate(KEYS):
        heard = _stretch(sound, STEP_S * number + 0.2, STEP_S * number + 1.5)
        power = np.abs(np.fft.rfft(heard * np.hanning(len(heard))))[1:] ** 2
        keys = 69 + 12 * np.log2(np.fft.rfftfreq(len(heard), 1 / RATE_HZ)[1:] / 440)
        cents = 100 * (keys - key - 12 * np.log2([[1], [2], [3]]))
        found.append(float(np.average(cents, weights=(power + 1e-20) * (np.abs(cents) < 200))))
    return found


def falls_db(sound: Sound) -> list[float]:
    """Of each note, from its first second to its end."""
    return [
        float(20 * np.log10(np.std(_stretch(sound, s, s + 1)) / (np.std(_stretch(sound, s + 2.4, s + 2.9)) + 1e-9)))
        for s in range(0, STEP_S * len(KEYS), STEP_S)
    ]


def report(player: ReferencePlayer, name: str, sample: str, source_falls_db: float) -> None:
    line = f"{name:12} falls {source_falls_db:5.1f} dB"
    for chip in ("ma3", "ma5"):
        ringtone = smaf_author.convert(scale(), to=chip, programs={1: sample})
        sound = player.play(chip, ringtone.data, seconds=STEP_S * len(KEYS))
        if sound is None:
            raise SystemExit(f"the {chip} player refused a file")
        falls = falls_db(sound)
        line += (
            f" | {chip}: {max(np.abs(cents_off(sound))):4.1f} cents, falls {min(falls):5.1f} to {max(falls):5.1f} dB"
        )
    print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("player")
    parser.add_argument("font", type=Path)
    arguments = parser.parse_args()
    player = ReferencePlayer(arguments.player, None)
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := Path(folder, "voice.wav"), sung(), 44_100)
        report(player, "voice.wav", str(path), 0)
    for program in PROGRAMS:
        source = in_fluidsynth(scale(program), arguments.font.read_bytes())
        report(player, f"preset {program}", f"{arguments.font}:{program}", float(np.median(falls_db(source))))


if __name__ == "__main__":
    main()
