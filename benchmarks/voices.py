"""Measure the built-in voices beside FluidSynth's: attack, decay, brightness and level.

python benchmarks/voices.py                       the agreement over all programs
python benchmarks/voices.py --table               each program
python benchmarks/voices.py --picture out.png 0 19 48 d42     spectrograms of programs and drum keys
"""

import argparse
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from smaf_formats import codec
from smaf_formats.model.events import BUILT_IN_KIT, DRUM_CHANNEL, GLOBAL, Control, Ctl, Note, Patch
from smaf_formats.model.general_midi import DRUM_NAMES, PROGRAM_NAMES, PROGRAM_RANGES
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.table import MA3, MIDI
from smaf_synth.chip import RATE_HZ
from smaf_synth.performance import perform
from smaf_synth.player import Player

SOUND_FONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
HELD_MS, SLOT_MS = 2000, 4000
PITCHED = range(115)
_FRAME_MS = 20

Signal = NDArray[np.float64]


class Features(NamedTuple):
    attack_ms: float
    """Until the level is within 6 dB of its peak."""
    decay_db: float
    """How far the level has fallen after one second."""
    brightness_hz: float
    """The spectrum's centre of gravity up to 12 kHz, over the first half second."""
    level_db: float
    """Of the loudest 100 ms."""


def program_note(program: int) -> Note:
    keys = PROGRAM_RANGES[program]
    return Note(0, HELD_MS, 0, 60 if 60 in keys[3:-3] else keys[len(keys) // 2], 100, Patch(program))


def drum_note(key: int) -> Note:
    return Note(0, 300, DRUM_CHANNEL, key, 100, BUILT_IN_KIT)


def ours(note: Note, mode: str = "fm16") -> Signal:
    song = Song(
        Timeline.clock(1),
        (note,),
        (Control(0, GLOBAL, Ctl.MASTER_VOLUME, 127),),
        note.length + SLOT_MS - HELD_MS,
        "ma3",
        mode,
    )
    return np.concatenate(list(Player(perform(song, MA3)).blocks())).mean(axis=1, dtype=np.float64)


def fluidsynth(notes: list[Note]) -> list[Signal]:
    spaced = [n._replace(tick=i * SLOT_MS, patch=n.patch._replace(bank_msb=0)) for i, n in enumerate(notes)]
    silence = [Control(n.tick + SLOT_MS - 50, n.channel, Ctl.ALL_SOUND_OFF, 0) for n in spaced]
    song = Song(Timeline.clock(1), tuple(spaced), tuple(silence), len(notes) * SLOT_MS)
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "in.mid"), Path(folder, "out.wav")
        midi.write_bytes(codec.write(song, MIDI))
        options = ["-ni", "-q", "-R0", "-C0", "-O", "float", "-r", str(RATE_HZ), "-F"]
        subprocess.run(["fluidsynth", *options, wave, SOUND_FONT, midi], check=True, capture_output=True)
        samples = soundfile.read(wave)[0].mean(axis=1)
    size = SLOT_MS * RATE_HZ // 1000
    return [samples[index * size : (index + 1) * size] for index in range(len(notes))]


def envelope_db(signal: Signal, frame_ms: int = _FRAME_MS) -> Signal:
    size = frame_ms * RATE_HZ // 1000
    return 10 * np.log10((signal[: len(signal) // size * size].reshape(-1, size) ** 2).mean(axis=1) + 1e-14)


def features(signal: Signal) -> Features:
    fine, coarse = envelope_db(signal), envelope_db(signal, 100)
    spectrum = np.abs(np.fft.rfft(signal[: RATE_HZ // 2] * np.hanning(RATE_HZ)[RATE_HZ // 2 :], RATE_HZ))[:12_000]
    weights = spectrum**1.5  # Between magnitude, which noise dominates, and power, which the fundamental does.
    return Features(
        attack_ms=_FRAME_MS * (0.5 + float(np.argmax(fine > fine.max() - 6))),
        decay_db=min(60.0, float(coarse.max() - coarse[9:12].max())),
        brightness_hz=float(weights @ np.arange(len(weights)) / (weights.sum() + 1e-12)),
        level_db=float(coarse.max()),
    )


def compare(table: bool) -> None:
    notes = [program_note(program) for program in PITCHED]
    theirs = np.array([features(signal) for signal in fluidsynth(notes)])
    for mode in ("fm16", "fm32"):
        mine = np.array([features(ours(note, mode)) for note in notes])
        gaps = np.abs(mine - theirs)
        level_gaps = mine[:, 3] - theirs[:, 3]
        print(
            f"{mode}: median difference from FluidSynth over {len(notes)} programs: "
            f"attack {np.median(gaps[:, 0]):.0f} ms, "
            f"decay {np.median(gaps[:, 1]):.1f} dB, "
            f"brightness {np.median(np.abs(np.log2(mine[:, 2] / theirs[:, 2]))):.2f} octaves, "
            f"level {np.median(np.abs(level_gaps - np.median(level_gaps))):.1f} dB"
        )
        for name, a, b in zip(PROGRAM_NAMES, mine, theirs, strict=False) if table else ():
            print(f"  {name:20}", *(f"{x:7.0f} /{y:6.0f}" for x, y in zip(a, b, strict=True)))


def picture(path: Path, names: list[str]) -> None:
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    notes = [drum_note(int(name[1:])) if name[0] == "d" else program_note(int(name)) for name in names]
    rows = -(-len(notes) // 4)
    figure, axes = pyplot.subplots(rows, 8, figsize=(20, 2.2 * rows), squeeze=False, layout="constrained")
    for index, (note, reference) in enumerate(zip(notes, fluidsynth(notes), strict=True)):
        name = DRUM_NAMES[note.key] if note.patch.drum else PROGRAM_NAMES[note.patch.program]
        for side, (who, signal) in enumerate((("ours", ours(note)), ("FluidSynth", reference))):
            shown = signal[: RATE_HZ if note.patch.drum else 5 * RATE_HZ // 2] / (np.abs(signal).max() + 1e-9)
            axis = axes.flat[2 * index + side]
            axis.specgram(shown + 1e-9, NFFT=1024, noverlap=512, Fs=RATE_HZ, vmin=-105, vmax=-25, cmap="magma")
            axis.set(title=f"{name}: {who}", ylim=(0, 16_000 if note.patch.drum else 8000), yticks=[])
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--table", action="store_true")
    parser.add_argument("--picture", nargs="+", metavar="PATH VOICE")
    arguments = parser.parse_args()
    if arguments.picture:
        picture(Path(arguments.picture[0]), arguments.picture[1:])
    else:
        compare(arguments.table)
