"""Mistakes of callers and oddities of machines, none of which may be an internal error."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from smaf_author import SmafError, convert, lint, load, render
from smaf_formats.model.events import Ctl
from smaf_formats.model.tones import Bank, Operator, Tone
from support import EXAMPLES, FOUR_OPERATORS, TWO_OPERATORS, USER, control, note, song

WALTZ = EXAMPLES / "waltz.mid"
OPTIONS = """to mode max_size start end fade_out transpose speed channels title ignore enable voices volume streams
    stream_rate led loop loop_start programs gains audio_codec encoding phone_voices"""


@pytest.mark.parametrize("name", OPTIONS.split())
@pytest.mark.parametrize("value", [object(), [object()], {1.5: None}, float("inf"), b"\xff", -(10**30)])
def test_a_wrong_option_is_a_smaf_error(name, value):
    with pytest.raises(SmafError):
        convert(WALTZ, **{name: value})


@pytest.mark.parametrize("function", [convert, lint, load, render])
@pytest.mark.parametrize("source", [None, 5, [1], "a\0b", b""])
def test_a_wrong_source_is_a_smaf_error(function, source):
    with pytest.raises(SmafError):
        function(source)


def with_voice(voice):
    return song(note(patch=USER), bank=Bank((Tone(USER, 0, voice),)))


@pytest.mark.parametrize("function", [convert, render])
@pytest.mark.parametrize(
    "source",
    [
        song(note(channel=500)),
        song(note(key=-900)),
        song(note(velocity=10**6)),
        song(note(), control(0, Ctl.PAN, 10**6)),
        with_voice(TWO_OPERATORS._replace(alg=99)),
        with_voice(TWO_OPERATORS._replace(alg=5)),
        with_voice(FOUR_OPERATORS._replace(operators=(Operator(ws=10**6),) * 4)),
        with_voice(FOUR_OPERATORS._replace(operators=(Operator(),) * 9)),
    ],
)
def test_a_song_out_of_bounds_never_reaches_the_kernel(function, source):
    with pytest.raises(SmafError):
        function(source)


def test_a_song_with_lists_for_tuples_is_taken_all_the_same():
    proper = with_voice(TWO_OPERATORS)
    timeline = replace(proper.timeline, tempos=list(proper.timeline.tempos), meters=list(proper.timeline.meters))
    loose = replace(proper, timeline=timeline, notes=list(proper.notes), bank=Bank(list(proper.bank.tones), [], []))
    assert convert(loose).data == convert(proper).data


@pytest.mark.parametrize(
    "arguments", ["--stream-rate 8000", "--audio-codec adpcm", "--to midi --loud", "--to phrase --led 1"]
)
def test_a_flag_without_effect_is_named(cli, arguments):
    _, out, err = cli(WALTZ, "-o", "result", *arguments.split())
    assert next(word for word in reversed(arguments.split()) if word.startswith("--")) in out + err


def test_a_bank_that_matches_no_note_is_named(cli):
    bank = Path(__file__).parent.parent / "formats" / "bank-version-1.toml"
    assert "--voices" in cli(WALTZ, "-o", "a.mmf", "--voices", bank)[1]


def run(*arguments, prelude="pass", **variables):
    code = f"{prelude}\nfrom smaf_author.cli import main\nmain()"
    environment = {name: value for name, value in (os.environ | variables).items() if value is not None}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_an_odd_environment_is_no_internal_error(cli):
    no_account = "import pwd\npwd.getpwuid = lambda uid: {}[uid]"
    homeless = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "SMAF_AUTHOR_CACHE"])
    result = run(WALTZ, "-o", "a.mmf", prelude=no_account, NUMBA_DISABLE_JIT="1", **homeless)
    assert (result.returncode, Path("a.mmf").read_bytes()) == (0, convert(WALTZ).data)


def test_play_tries_the_next_player(cli, monkeypatch):
    for name, script in {"ffplay": "exit 1", "aplay": "echo > played"}.items():
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    assert (cli("preview", WALTZ, "--end", 1, "--play", "-o", "a.wav")[0], Path("played").exists()) == (0, True)
    Path("aplay").unlink()
    status, _, err = cli("preview", WALTZ, "--end", 1, "--play", "-o", "a.wav")
    assert (status, err.count("\n")) == (2, 1)
