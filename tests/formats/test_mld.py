import pytest

from smaf_formats import codec
from smaf_formats.model.events import AUDIO_TRACK, Ctl, Mark, Span
from smaf_formats.model.song import ChannelStatus, Metadata
from support import FOUR_OPERATORS, box, control, drum, hexes, note, sine_wave, song, times, values, written

FIELDS = '"sorc" 0001 00  "titl" 0002 "Hi"  "vers" 0004 "0300"'
END = "00 FF DF 00"


def mld(*tracks, fields=FIELDS + '"note" 0002 0001'):
    header = hexes(f"01 01 {len(tracks):02X} {fields}")
    return box("melo", len(header).to_bytes(2), header, *(box("trac", track) for track in tracks))


def test_a_file_field_by_field():
    source = song(
        note(0, 48, 60, program=73),
        note(48, 300, 69, program=73),
        drum(300, 24, 36),
        control(48, Ctl.EXPRESSION, 64),
        quarter=48,
        metadata=Metadata("Hi"),
    )
    assert written(source, "mld") == mld(
        """00 FF FF 0005 1101 F303 00   # the maximum gain takes nothing off
           00 FF D0 00  00 FF C3 78     # start; timebase 48, tempo 120
           00 FF BA 49                  # channel 10 is drums
           00 FF B0 7F
           00 FF E1 03  00 FF E0 09     # program 73 is 9 of the upper bank
           00 FF E2 32
           00 0F 30 C8                  # key 60 - 45, gate 48, velocity 50
           30 FF E2 19                  # 100 x 64 / 127, halved
           00 18 FF C8  FE 18 2E C8     # 300 ticks as a tie
           2E FF D0 01  00 FF DF 00""",
        "00 FF DE 00  FF FF DE 00  5D FF DE 00  00 FF DF 00",
        """00 FF E1 42  00 FF E0 40  00 FF E2 72
           FF FF DE 00                  # a wait of 300 ticks
           2D 41 18 C8                  # voice 1, key 36 - 35
           30 FF DE 00  00 FF DF 00""",
    )


@pytest.mark.parametrize(
    ("key", "encoded"),
    [(21, "00 0A CA"), (44, "17 0A CA"), (45, "00 0A C8"), (107, "3E 0A C8"), (108, "33 0A C9"), (114, "39 0A C9")],
)
def test_keys_avoid_the_escape_codes(key, encoded):
    data = written(song(note(0, 10, key), quarter=48), "mld")
    assert hexes(encoded) in data
    assert codec.read(data).notes[0].key == key


@pytest.mark.parametrize(("length", "pieces"), [(255, 1), (256, 2), (509, 2), (510, 3)])
def test_long_notes_are_tied(length, pieces):
    data = written(song(note(0, length), quarter=48), "mld")
    assert data.count(0xC8) == pieces
    assert [event.length for event in codec.read(data).notes] == [length]


def test_controls_for_yamaha_chips():
    events = [
        control(0, kind, value, 1)
        for kind, value in (
            (Ctl.MONO, 1),
            (Ctl.RESONANCE, 99),
            (Ctl.BRIGHTNESS, 5),
            (Ctl.BEND_RANGE, 1200),
            (Ctl.BEND, 16383),
        )
    ]
    status = (ChannelStatus(), ChannelStatus(vibration=True), *[ChannelStatus()] * 14)
    data = written(
        song(note(channel=1), *events, quarter=48, status=status, metadata=Metadata("桜", "", "me", 7)), "mld"
    )
    for expected in (
        "FF FF 0004 11 01 F1 48",
        "11 01 F1 4A 63",
        "11 01 F1 4B 05",
        "FF E7 4C",
        "FF E4 7F",
        "11 01 F2 07 00 20 00",
        '"sorc" 0001 01',
        '"titl" 0002 8DF7',
        '"copy" 0002 "me"',
    ):
        assert hexes(expected) in data


def test_cue_points():
    data = written(song(note(48, 48), marks=(Mark(48, "Q00"), Mark(96, "Q0F")), quarter=48, end=120), "mld")
    assert hexes("30 FF D0 00") in data
    assert codec.read(data).play == Span(48, 96)


def test_a_stream():
    wave = sine_wave(2, length_ms=100)
    data = written(song(drum(0, 48, 1, velocity=99), quarter=48, streams=(wave,)), "mld")
    assert hexes("11 01 F0 07 01 01 1F40") + wave.data in data
    assert hexes("11 01 F1 43 01 63") in data
    read = codec.read(data)
    assert (read.streams, read.notes[0].patch, read.notes[0].length) == ((wave,), AUDIO_TRACK, 48)


def test_reading_what_we_never_write():
    # Three-byte notes at the default tempo of 125, a long wait, a voice moved to channel 6, and then timebase 24.
    read = codec.read(mld("00 0F 30  00 FF DC 01  00 FF E5 05  00 11 30  00 FF C2 7D  0A 13 01" + END, fields=FIELDS))
    assert times(read) == [(0, 60), (2560, 62), (2760, 64)]
    assert [event.channel for event in read.notes] == [0, 5, 5]
    assert (read.notes[0].velocity, values(read, Ctl.VOLUME)) == (126, [(0, 126), (0, 126)])


def test_a_files_own_voice_plays_under_its_bank():
    from smaf_formats.yamaha.tone_records import write_voice

    voice = "00 FF FF 0026 11 01 F0 04 02 04 07" + write_voice(FOUR_OPERATORS).hex()
    read = codec.read(mld(voice + "00 FF E1 04  00 FF E0 07  00 0F 30 C8  30 FF DF 00"))
    assert read.bank.by_address()[read.notes[0].patch, 0].voice == FOUR_OPERATORS
