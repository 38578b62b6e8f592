"""Fit the band gains of the stand-ins for the chip's ROM waves to a reference player.

python -m tools.fit_rom_waves PLAYER

PLAYER is a command, as benchmarks/player_command.py describes. Only levels are taken from it: in 20 bands, at seven
moments.
"""

import sys

import numpy as np
from numpy.typing import NDArray

from benchmarks.player_command import ReferencePlayer, Sound
from smaf_formats import codec
from smaf_formats.model.events import GLOBAL, MELODY_BANK, USER_MELODY_BANK, Control, Ctl, Note, Patch
from smaf_formats.model.song import Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.model.tones import Bank, Operator, Tone, WaveVoice
from smaf_formats.targets.table import MA3
from smaf_synth.chip import RATE_HZ
from smaf_synth.voices.rom_waves import GAINS_PATH, MOMENTS, ROM_WAVES, RomWave, in_bands, shaped

_ROUNDS = 5
"""Bands and moments overlap, so with many more, neighbours would chase each other's errors to extremes."""


def _heard(player: ReferencePlayer, number: int) -> Sound:
    """The wave at one sample a frame and at full level."""
    wave, patch = ROM_WAVES[number], Patch(0, False, MELODY_BANK, USER_MELODY_BANK)
    voice = WaveVoice(Operator(rr=15), RATE_HZ, number, rom=1, loop_point=wave.loop_point, end_point=wave.end_point)
    controls = (Control(0, GLOBAL, Ctl.MASTER_VOLUME, 127), Control(0, 0, Ctl.VOLUME, 127), Control(0, 0, Ctl.PAN, 0))
    song = Song(
        Timeline.clock(4), (Note(25, 50, 0, 60, 127, patch),), controls, 100, bank=Bank((Tone(patch, 0, voice),))
    )
    sound = player.play("ma3", codec.write(song, MA3))
    if sound is None:
        raise SystemExit("the player refused a test file")
    return sound[RATE_HZ // 10 :, 0][: wave.length]


def _levels_db(sound: Sound, wave: RomWave) -> NDArray[np.float64]:
    """By band and moment. Each moment takes the samples that its gain acts on, by how much it does."""
    power = np.array(list(in_bands(sound.astype(np.float64))))[:, : wave.length] ** 2
    shares = np.array(
        [np.interp(np.arange(wave.length) / wave.loop_point, MOMENTS, row) for row in np.eye(len(MOMENTS))]
    )
    return 10 * np.log10(power @ (shares**4).T + 1e-9)


def fitted_gains_db(wave: RomWave, heard: Sound) -> NDArray[np.float64]:
    wanted = _levels_db(heard, wave)
    gains = np.full(wanted.shape, -12.0)
    gains += wanted - _levels_db(shaped(wave, gains), wave)
    for _ in range(_ROUNDS):
        gains += np.clip((wanted - _levels_db(shaped(wave, gains), wave)) / 2, -1.5, 1.5)
    return gains


def main(command: str) -> None:
    lines = ["# Gains in dB that shape the stand-ins of rom_waves.py: a row for each band, a column for each moment."]
    for number, wave in enumerate(ROM_WAVES):
        gains = np.rint(fitted_gains_db(wave, _heard(ReferencePlayer(command), number))).astype(int)
        lines += [f'"{wave.name}" = [', *(f"  {row}," for row in gains.tolist()), "]"]
    GAINS_PATH.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
