"""Fit the stand-in voices to the level, envelope and brightness of a reference player's built-in voices.

python -m tools.fit_voices PLAYER [--cache FOLDER] [--operators 2|4] [--trials N] [--only 0 48 d42 ...]

PLAYER is a command, as benchmarks/player_command.py describes. The two-operator forms follow the voices that its MA-3
plays for a SMAF file, and the four-operator forms those that it plays for a MIDI file. The search starts from the TOML
files of the bank and rewrites them. Fit the ROM waves first, since the main drums play them.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.player_command import ReferencePlayer, Sound
from smaf_formats import codec
from smaf_formats.banks import toml_form
from smaf_formats.model.tones import Bank, Tone, Voice, two_operator_form
from smaf_formats.targets.table import MA3, MA3_SMF
from smaf_synth.voices import built_in
from tools.voice_probe import probe_for
from tools.voice_search import Search

_TARGETS = {2: MA3, 4: MA3_SMF}


def _panned(voice: Voice, sound: Sound) -> Voice:
    left, right = sound.std(axis=0)
    return voice._replace(pe=1, panpot=int(np.arctan2(right, left) / (np.pi / 2) * 31 + 0.45))


def fitted(tone: Tone, operators: int, player: ReferencePlayer, trials: int) -> Tone:
    is_second_form = operators == 2 and tone.two_operator is not None
    if operators == 4 and tone.two_operator is None:  # A wavetable drum has one form.
        return tone
    probe = probe_for(tone, _TARGETS[operators])
    sound = player.play("ma3", codec.write(probe.song, probe.target))
    if sound is None:
        raise SystemExit("the player refused a test file")
    start = two_operator_form(tone) if operators == 2 else tone.voice
    if tone.patch.drum:
        start = _panned(start, sound)
    cost, voice = Search(tone, probe, sound).best(start, trials)
    print(f"{tone.name}: {cost:.2f}", flush=True)
    return tone._replace(two_operator=voice) if is_second_form else tone._replace(voice=voice)


def _label(tone: Tone) -> str:
    return f"d{tone.key}" if tone.patch.drum else str(tone.patch.program)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("player")
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--operators", type=int, choices=_TARGETS, default=2)
    parser.add_argument("--trials", type=int, default=300, help="for each of a voice's six descents")
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    player = ReferencePlayer(options.player, options.cache)
    fit_one = partial(fitted, operators=options.operators, player=player, trials=options.trials)
    banks = {path: toml_form.read(path.read_bytes(), path).tones for path in built_in.files()}
    chosen = [tone for tones in banks.values() for tone in tones if not options.only or _label(tone) in options.only]
    with ProcessPoolExecutor() as pool:
        better = dict(zip(chosen, pool.map(fit_one, chosen), strict=True))
    for path, tones in banks.items():
        heading = path.read_text(encoding="utf-8").partition("\n")[0]
        bank = Bank(tuple(better.get(tone, tone) for tone in tones))
        path.write_text(f"{heading}\n{toml_form.write(bank)}", encoding="utf-8")


if __name__ == "__main__":
    main()
