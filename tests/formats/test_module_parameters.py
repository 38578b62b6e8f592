"""GM2, GS and XG messages, with bytes from each standard's own tables, and files for several sound cards."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smaf_author import convert, lint
from smaf_formats import codec
from smaf_formats.model.events import Ctl, Patch
from support import hexes, smf, values

NOTES = "00 C0 49  00 90 45 64  00 99 24 64  64 80 45 00  00 89 24 00  00 FF 2F 00"


def sysex(payload):
    payload = hexes(payload) if isinstance(payload, str) else payload
    return f"00 F0 {len(payload) + 1:02X} {payload.hex()} F7"


def gs(text):
    return sysex(hexes(f"41 10 42 12 {text}") + bytes([-sum(hexes(text)) % 128]))


def xg(text):
    return sysex(f"43 10 4C {text}")


@pytest.mark.parametrize(
    ("message", "kind", "value"),
    [
        (gs("40 00 00 00 03 00 06"), Ctl.FINE_TUNING, -25),
        (gs("40 00 04 50"), Ctl.MASTER_VOLUME, 80),
        (gs("40 00 05 3E"), Ctl.COARSE_TUNING, -2),
        (gs("40 11 13 00"), Ctl.MONO, 1),
        (gs("40 11 19 20"), Ctl.VOLUME, 32),
        (gs("40 11 1C 10"), Ctl.PAN, 16),
        (gs("40 11 2A 60 00"), Ctl.FINE_TUNING, 50),
        (gs("40 21 10 45"), Ctl.BEND_RANGE, 500),
        (gs("40 11 16 43") + "00 B0 65 00  00 64 02  00 06 42", Ctl.COARSE_TUNING, 5),
        (xg("00 00 00 00 04 06 04"), Ctl.FINE_TUNING, 10),
        (xg("00 00 04 30"), Ctl.MASTER_VOLUME, 48),
        (xg("08 00 0B 11"), Ctl.VOLUME, 17),
        (xg("08 00 0E 7F"), Ctl.PAN, 127),
        (xg("08 00 23 4C"), Ctl.BEND_RANGE, 1200),
        (sysex("43 10 27 30 00 00 09 04 00"), Ctl.FINE_TUNING, 20),
        ("00 B0 65 00  00 64 02  00 06 41  00 60 00", Ctl.COARSE_TUNING, 2),
    ],
)
def test_what_is_applied(message, kind, value):
    read = codec.read(smf(message + NOTES))
    assert values(read, kind)[-1] == (0, value)
    assert convert(read, strict=True).verified


@pytest.mark.parametrize(
    ("changed", "at_its_default"),
    [
        (gs("40 11 34 50"), gs("40 11 30 40 40 40 40 40 40 40 40")),
        (gs("40 11 02 10"), gs("40 11 02 00")),
        (gs("40 11 1A 20"), gs("40 11 1A 40")),
        (gs("40 11 1D 50"), gs("40 11 1D 00 7F")),
        (gs("40 11 41 20"), gs("40 11 41 40")),
        (gs("40 21 20 4C"), gs("40 21 04 0A")),
        (gs("40 00 06 01"), gs("40 00 06 40")),
        (gs("41 02 24 10"), gs("41 05 24 10")),
        (xg("08 00 1A 70"), xg("08 00 1A 40")),
        (xg("08 00 67 01"), xg("08 00 67 00")),
        (xg("08 00 6E 20"), xg("08 00 13 7F")),
        (xg("30 24 00 30"), xg("30 24 05 30")),
        (sysex("7F 7F 09 01 00 00 42"), sysex("7F 7F 04 05 01 01 01 01 01 00 04")),
        (sysex("7F 7F 0A 01 09 24 07 10"), sysex("7E 7F 08 08 03 7F 7F" + " 40" * 12)),
        ("00 B0 63 01  00 62 63  00 06 70", "00 B0 63 01  00 62 63  00 06 40"),
        ("00 B9 63 18  00 62 24  00 06 30", "00 B9 63 1D  00 62 24  00 06 30"),
        ("00 B0 48 7F", "00 B0 48 40"),
        ("00 B0 43 7F", "00 B0 43 7F  00 79 00"),
        (gs("40 11 34 50"), gs("40 11 34 50") + gs("40 11 34 40")),
    ],
)
def test_what_cannot_be_applied_is_an_audible_warning(changed, at_its_default):
    assert [f.severity for f in lint(smf(changed + NOTES)) if f.audible] == ["warning"]
    assert [f for f in lint(smf(at_its_default + NOTES)) if f.audible] == []


def test_a_voice_by_sysex_and_a_zones_master_channel():
    read = codec.read(smf(xg("08 02 01 00 00 28") + "00 92 3C 64  64 3C 00  00 FF 2F 00"))
    assert read.notes[0].patch == Patch(40)
    zone = "00 B0 65 00  00 64 06  00 06 0F  00 07 20  00 C0 05  00 99 3C 64  64 3C 00  00 FF 2F 00"
    read = codec.read(smf(zone))
    assert read.notes[0].patch == Patch(5)
    assert {(c.kind, c.value) for c in read.controls if c.channel == 9} == {(Ctl.BEND_RANGE, 4800), (Ctl.VOLUME, 32)}


def test_emidi_tracks_programs_and_exclusions():
    played = "00 9{0} 3C 64  64 3C 00  00 FF 2F 00"
    tracks = ("00 B0 6E 7F  00 70 28  00 C0 05", "00 B1 6E 7F  00 6F 00", "00 B2 6E 7F  00 6F 04", "00 B3 6E 06")
    read = codec.read(smf(*(head + played.format(channel) for channel, head in enumerate(tracks))))
    assert ([(note.channel, note.patch.program) for note in read.notes], read.loop) == ([(0, 40), (2, 0)], None)


heads = st.sampled_from(
    ["41 10 42 12 40", "41 10 42 12 50 1A", "43 10 4C 08", "43 10 4C 00 00", "7F 7F 08", "7F 7F 04"]
)


@given(st.lists(st.tuples(heads, st.lists(st.integers(0, 127), max_size=60)), max_size=8))
def test_any_parameters_convert(messages):
    data = smf("".join(sysex(hexes(head) + bytes(rest)) for head, rest in messages) + NOTES)
    for to in ("ma3", "midi"):
        assert convert(data, to=to, volume=0).verified
