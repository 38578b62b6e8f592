"""`--echo`."""

from collections import Counter

import pytest

from smaf_author import convert, lint, load
from smaf_formats.model.events import BEND_CENTRE, Ctl
from studio_use import SONG
from support import POLYPHONIC, control, drum, each_file, note, song

TUNE = [note(500 * beat, 200, 60 + beat % 7) for beat in range(16)]


def notes_of(conversion):
    result = load(conversion.data)
    return Counter((round(result.timeline.ms(each.tick)), each.key, each.patch) for each in result.notes)


def settings_of(result, channel):
    return {each.kind: each.value for each in result.controls if each.channel == channel}


def test_an_echo_is_later_softer_a_little_sharp_and_on_the_other_side():
    made = convert(song(*TUNE, control(0, Ctl.PAN, 30), quarter=500), to="midi", echo=1)
    result = load(made.data)
    starts = [[each.tick for each in result.notes if each.channel == channel] for channel in (0, 1)]
    assert starts[1] == [tick + result.timeline.ticks_per_quarter // 2 for tick in starts[0][:-1]]
    settings = settings_of(result, 1)
    assert (settings[Ctl.VOLUME], settings[Ctl.PAN]) == (70, 98)
    assert (settings[Ctl.BEND] - BEND_CENTRE) / BEND_CENTRE * 200 == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("to", POLYPHONIC)
def test_the_ledger_counts_only_the_songs_own_notes(to):
    plain, echoed = (convert(song(*TUNE), to=to, echo=echo) for echo in (None, [1]))
    assert echoed.verified and echoed.kept_notes == plain.kept_notes
    assert (len(notes_of(echoed) - notes_of(plain)), notes_of(plain) - notes_of(echoed)) == (15, Counter())


def test_auto_follows_the_reverb_sends_and_the_finding_names_it():
    sends = [control(0, Ctl.REVERB, value, channel) for channel, value in ((0, 100), (1, 0), (2, 25), (3, 99), (9, 99))]
    others = [note(0, 400, 50, 1), note(0, 400, 70, 2), note(0, 400, 36, 3, program=33), drum()]
    source = song(*TUNE, *others, *sends)
    made = convert(source, echo="auto")
    assert [(each.message, each.fix[-12:]) for each in made.findings if "has an echo" in each.message] == [
        ("channel 1 has an echo on channel 5", " 6 dB softer"),
        ("channel 3 has an echo on channel 6", "11 dB softer"),
    ]
    assert any("--echo auto" in each.fix for each in lint(source) if "reverb" in each.message)


CHORDS = [note(0, 4000, key, 1) for key in range(40, 55)]
FULL = [note(0, 100, 40 + channel, channel) for channel in range(1, 16)]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (song(*(each._replace(length=500) for each in TUNE), *CHORDS), {"mode": "fm16"}, "give way"),
        (song(*(note(20 * step, 8, 40 + step % 40) for step in range(400))), {}, "give way"),
        (SONG, {"max_size": 1680}, "give way"),
        (song(*TUNE, *FULL), {}, "no channel is free"),
    ],
    ids=["voices", "events", "bytes", "channels"],
)
def test_an_echo_gives_way_first(source, options, words):
    plain, echoed = (convert(source, echo=echo, **options) for echo in (None, "1"))
    assert not notes_of(plain) - notes_of(echoed)
    assert echoed.kept_notes == plain.kept_notes and len(echoed.data) <= options.get("max_size", 10**6)
    assert any(words in (each.fix or "") for each in echoed.findings)


@each_file("midi/songs/*redfarn*", "midi/songs/tttheme2*")
def test_no_real_song_loses_a_note_to_its_echoes(path):
    plain, echoed = (convert(path, echo=echo, end=30) for echo in (None, "auto"))
    assert echoed.verified and not notes_of(plain) - notes_of(echoed)


def test_an_echo_for_no_part_gets_one_line(cli):
    assert "channel 14, which has no notes" in cli(SONG, "--echo", 14, "-o", "a.mmf")[2]
    assert "--echo has no effect" in "".join(cli(SONG, "--echo", 1, "-o", "a.rtttl")[1:])


@pytest.mark.parametrize("command", ["convert", "lint"])
def test_each_echo_gets_its_line(cli, command):
    out = cli(command, SONG, "--echo", 1, "--echo", 2, *["-o", "a.mmf"] * (command == "convert"))[1]
    assert ("channel 1 has an echo" in out, "channel 2 has an echo" in out) == (True, True)
