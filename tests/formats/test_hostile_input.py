"""Readers give a song or our own error, within the limits, whatever the bytes."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

import smaf_author
from smaf_formats import codec
from smaf_formats.banks import yamaha_forms
from smaf_formats.errors import InputError
from smaf_formats.model.events import Mark
from smaf_formats.model.tones import Bank, Tone
from smaf_formats.targets.table import MA3
from support import FOUR_OPERATORS, USER, box, drum, fitted, mmf, mmmd, note, sine_wave, smf, song, written

KINDS = ["ma3", "compressed", "phrase", "mld", "ma3-smf", "midi"]
positions = st.integers(0, 10_000)
alterations = st.lists(st.tuples(positions, st.integers(0, 3), st.binary(max_size=3)), min_size=1, max_size=6)


@cache
def own_file(kind):
    events = [note(200 * index, 150, 60 + index, index % 3, patch=USER) for index in range(9)]
    bank, streams = Bank((Tone(USER, 0, FOUR_OPERATORS),)), (sine_wave(length_ms=25),)
    source = song(
        *events, drum(), drum(key=0), quarter=480, bank=bank, streams=streams, marks=(Mark(200, "Q00"), Mark(400, "PA"))
    )
    return written(source, "ma3", compress=True) if kind == "compressed" else written(source, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_anywhere(kind):
    data = own_file(kind)
    whole = len(codec.read(data).notes)
    for length in range(len(data)):
        with suppress(InputError):
            read = codec.read(data[:length])
            assert read.flaws
            assert len(read.notes) <= whole


@pytest.mark.parametrize("kind", KINDS)
@given(changes=alterations)
def test_an_altered_file(kind, changes):
    data = bytearray(own_file(kind))
    for position, removed, inserted in changes:
        data[position % len(data) : position % len(data) + removed] = inserted
    try:
        read = codec.read(bytes(data))
    except InputError:
        return
    ready = fitted(read).song
    assert len(codec.read(codec.write(ready, MA3)).notes) == len(ready.notes)


@given(st.sampled_from(["FMM3", "VOM5", "FM  ", "WVM3", "WVM5"]), st.binary(max_size=200))
def test_a_bank_of_arbitrary_bytes(name, body):
    with suppress(InputError):
        assert len(yamaha_forms.read(box(name, body)).tones) <= len(body)


def test_a_phrase_that_plays_an_undefined_fifth_voice_can_be_rewritten():
    voices = box("VOIC", *(box("DEVO", f"{program:02X}") for program in (8, 16, 24, 32)))
    events = "".join(f"00 00 30 {voice:02X}  00 29 05  05 FF 00" for voice in range(5))
    data = mmmd(box("CNTI", "00 F0 01 00 00"), box("MMMG", "01 14", voices, box("SEQU", events)))
    assert smaf_author.convert(data, to="phrase").kept_notes == 5


def compressed(length, codes):
    tree = int("1000000000011111111" + "01001", 2).to_bytes(3)
    return mmf(length.to_bytes(4) + tree + codes, head="01 00 02 02")


def mld(track):
    return box("melo", "0003 01 01 01", box("trac", track))


OVER_A_LIMIT = {
    "size": (lambda: smf(bytes(8 * 1024 * 1024)), "8 MiB"),
    "MIDI events": (lambda: smf(b"\0\x90\x3c\x40" + b"\0\x3c\x40" * 2_000_000), "500,000 events"),
    "MIDI tracks": (lambda: smf() + b"MTrk\0\0\0\0" * 1_000_000, "500,000 events"),
    "SMAF events": (lambda: mmf(b"\0\x80\x3c\1" * 2_000_000), "500,000 events"),
    "MLD events": (lambda: mld(b"\0\x0f\1" * 2_000_000), "500,000 events"),
    "MIDI time": (lambda: smf("00 90 3C 40  FF FF FF 7F 3C 00"), "60 minutes"),
    "SMAF time": (lambda: mmf("FF FF 7F 90 3C 40 01"), "60 minutes"),
    "SMAF gate": (lambda: mmf("00 90 3C 40 FF FF 7F  01 FF 2F 00", head="02 00 13 13"), "60 minutes"),
    "MLD time": (lambda: mld("00 FF DC FF" * 10 + "00 0F 01"), "60 minutes"),
    "Huffman claim": (lambda: compressed(0xFFFFFFFF, bytes(10)), "8 MiB"),
    "Huffman of one leaf": (lambda: mmf("007FFFFF 40 00", head="01 00 02 02"), None),
    "Huffman bomb": (lambda: compressed(8_000_000, b"\x24\x92\x49" * 400_000), "500,000 events"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")
@pytest.mark.parametrize("case", OVER_A_LIMIT)
def test_each_limit_holds_under_a_cap_on_memory_and_time(case, tmp_path):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (500 << 20, 500 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))  # Against a hang; benchmarks/ measures the real time.

    make, named = OVER_A_LIMIT[case]
    (tmp_path / "in").write_bytes(make())
    command = [sys.executable, "-m", "smaf_author", tmp_path / "in"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, env=os.environ, check=False)
    assert result.returncode == (2 if named else 1)
    assert (named or "no notes") in result.stderr
    assert result.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
