"""Each figure is what Yamaha's MA-7 software player made of the file."""

import numpy as np
import pytest
from pytest import approx

from smaf_author import convert, load, render
from smaf_formats.model.events import Ctl
from support import CASES, drum, level_db, pitch_hz, song

pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="SMAF_CASES is not set")


def case(name):
    return CASES / "mld" / f"{name}.mld"


def midi_case(name):
    return next(CASES.rglob(f"{name}.mid"))


def tracks_of(data):
    """Each track's events with their ticks, by a walk that shares nothing with the reader."""
    offset, tracks = 10 + int.from_bytes(data[8:10]), []
    while offset < len(data):
        offset, tick, events = offset + 8, 0, []
        while not events or events[-1][1][:2] != b"\xff\xdf":
            is_sized = data[offset + 1] == 0xFF and data[offset + 2] >= 0xF0
            size = 5 + int.from_bytes(data[offset + 3 : offset + 5]) if is_sized else 4
            tick += data[offset]
            events.append((tick, data[offset + 1 : offset + size]))
            offset += size
        tracks.append(events)
    return tracks


@pytest.mark.parametrize(
    ("name", "length_ms"),
    [
        ("loop", 2200),
        ("loop-endless", 1500),
        ("loop-twice-more", 4000),
        ("relative-tempo", 2049),
        ("tempo-10", 3125),
        ("tempo-track1", 1000),
        ("two-starts", 700),
    ],
)
def test_lengths_also_after_conversion(name, length_ms):
    assert load(case(name)).duration_ms == approx(length_ms, abs=1)
    if name != "two-starts":
        assert load(convert(case(name), to="mld").data).duration_ms == approx(length_ms, abs=1)


@pytest.mark.parametrize(
    ("name", "over_default_db"), [("gain-0", 11.1), ("gain-24", 0), ("vers-0200", 11.1), ("relative-volume", -12.2)]
)
def test_levels(name, over_default_db):
    heard, plain = (level_db(render(case(each), clip=True), 150, 450) for each in (name, "gain-none"))
    assert heard - plain == approx(over_default_db, abs=1)


def test_voices_pitch_and_silence():
    assert [load(case(name)).notes[0].patch.program for name in ("bank0", "bank-alone")] == [0, 15]
    assert pitch_hz(render(case("fine-bend")), 150, 450) == approx(421, abs=1)
    assert not render(case("bank52")).any()
    assert not render(case("two-starts")).any()
    assert [each.length for each in load(case("velocity0")).notes] == [10]


@pytest.mark.parametrize("name", ["drum-own", "melodic-own"])
@pytest.mark.parametrize("to", ["mld", "ma3"])
def test_own_tones_sound_and_survive(name, to):
    for read in (load(case(name)), load(convert(case(name), to=to).data)):
        assert [tone.address for tone in read.bank.tones] == [
            (each.patch, each.key * each.patch.drum) for each in read.notes
        ]
    assert not np.array_equal(render(case("drum-own")), render(case("drum-builtin")))


def test_every_track_has_an_event_on_both_cues_and_reaches_the_end():
    tracks = tracks_of(convert(midi_case("loop-offbeat"), to="mld").data)
    cues = {tick for tick, data in tracks[0] if data[:2] == b"\xff\xd0"}
    assert (len(cues), len(tracks) > 1, len({track[-1][0] for track in tracks})) == (2, True, 1)
    assert all(cues <= {tick for tick, _ in track[:-1]} for track in tracks)


def test_an_introduction_and_its_loop_are_one_file():
    conversion = convert(midi_case("loop-offbeat"), to="mld", loop="intro")
    loops = [data.hex() for _, data in tracks_of(conversion.data)[0] if data[:2] == b"\xff\xdd"]
    assert (loops, conversion.intro_files) == (["ffdd00", "ffdd01"], ())


def test_mono_and_poly_and_the_bend_after_a_range():
    read = load(convert(midi_case("mono-then-poly"), to="mld").data)
    assert [control.value for control in read.controls if control.kind == Ctl.MONO] == [1, 0]
    (track,) = tracks_of(convert(midi_case("range-change-while-bent"), to="mld").data)
    commands = [(tick, data[:2].hex()) for tick, data in track]
    last_range = max(index for index, (_, command) in enumerate(commands) if command == "ffe7")
    assert commands[last_range + 1] == (commands[last_range][0], "ffe4")


def test_every_drum_key_lands_on_one_that_sounds():
    source = song(*(drum(tick=500 * index, key=key) for index, key in enumerate(range(24, 85))))
    keys = [each.key for each in load(convert(source, to="mld").data).notes]
    assert (len(keys), min(keys), max(keys)) == (61, 35, 81)
