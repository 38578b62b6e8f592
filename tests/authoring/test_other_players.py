"""What FluidSynth makes of a source, and of the MIDI files that we write."""

import numpy as np
import pytest

import peers
from peers import fluidsynth, needs_fluidsynth, silent_parts
from smaf_author import convert, lint, load, render
from support import EXAMPLES, each_file, smf

STRUCK = "00 C0 13 00 90 48 64 83 74"
"""An organ note, and then half a second."""
RESET = "F0 05 7E 7F 09 01 F7"
ORDERS = {
    "damper, then off": (f"{STRUCK} B0 40 7F 00 80 48 00", True),
    "off, then damper": (f"{STRUCK} 80 48 00 00 B0 40 7F", False),
    "damper again, then off": (f"00 B0 40 7F {STRUCK} B0 40 00 00 B0 40 7F 00 80 48 00", True),
    "sostenuto, then off": (f"{STRUCK} B0 42 7F 00 80 48 00", True),
    "off, then sostenuto": (f"{STRUCK} 80 48 00 00 B0 42 7F", False),
    "sostenuto, then on": (f"00 B0 42 7F {STRUCK} 80 48 00", False),
    "on, then sostenuto": ("00 C0 13 00 90 48 64 00 B0 42 7F 83 74 80 48 00", True),
    "silence, then reset": (f"00 B0 07 00 00 {RESET} 00 C0 13 00 90 48 64 8F 00 80 48 00", True),
}


def midi(case):
    return smf(ORDERS[case][0] + " 8F 00 FF 2F 00")


def sounds_later(samples, rate):
    return bool(np.abs(samples[int(1.5 * rate) : int(1.7 * rate)]).max() > 0.01)


@pytest.mark.parametrize("to", ["ma3", "mld", "phrase"])
@pytest.mark.parametrize("case", ORDERS)
def test_events_of_one_tick_act_in_the_files_order(case, to):
    assert sounds_later(render(midi(case), to=to), 48_000) == ORDERS[case][1]


@needs_fluidsynth
@pytest.mark.parametrize("case", ORDERS)
def test_fluidsynth_agrees_on_the_source_and_on_our_export(case, tmp_path):
    for data in (midi(case), convert(midi(case), to="midi").data):
        assert sounds_later(fluidsynth(data, tmp_path), peers.RATE) == ORDERS[case][1]


def test_for_mld_a_damper_on_the_tick_of_a_note_off_is_late():
    assert "damper-timing" in [finding.rule for finding in lint(midi("damper, then off"), to="mld")]


@needs_fluidsynth
@pytest.mark.parametrize("to", ["ma2", "phrase", "ma3", "mld"])
def test_every_part_of_an_export_sounds(to, tmp_path):
    exported = convert(convert(EXAMPLES / "morning.mid", to=to).data, to="midi").data
    assert len(load(exported).channels) > 2
    assert silent_parts(exported, tmp_path) == []


@needs_fluidsynth
def test_mono_mode_would_silence_parts(tmp_path):
    assert silent_parts(smf("00 B0 7E 01 00 90 3C 64 00 91 40 64 60 FF 2F 00"), tmp_path) == [2]


@needs_fluidsynth
@each_file("smaf/ma2-sound-1*", "smaf/ma3-c[aehry]*", "mld/ktlink-*-[01].mld")
def test_every_part_of_a_real_ringtone_sounds(path, tmp_path):
    assert silent_parts(convert(path, to="midi", verify=False).data, tmp_path) == []
