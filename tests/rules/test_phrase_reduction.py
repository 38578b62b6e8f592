from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from smaf_formats import codec
from smaf_formats.model.events import Ctl
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.table import PHRASE
from support import control, drum, fitted, found, note, severities, song, times, values, written

steps = st.tuples(st.integers(1, 20), st.integers(0, 3), st.integers(35, 81), st.integers(1, 127), st.integers(0, 127))
lines = st.lists(steps, min_size=1, max_size=12)


@given(st.dictionaries(st.integers(0, 15), lines, min_size=1, max_size=4))
def test_four_single_lines_keep_every_note(parts):
    events = []
    for channel, line in parts.items():
        tick = 0
        for length, legato, key, velocity, program in line:
            hold = 20 * length + (10 * legato if legato < 3 else -10)
            events.append(
                drum(tick, 0, key, velocity=velocity)
                if channel == 9
                else note(tick, hold, key, channel, velocity, program)
            )
            tick += 20 * length
    read = codec.read(written(song(*events), "phrase"))
    assert sorted(ms for ms, _ in times(read)) == sorted(event.tick for event in events)
    assert {(event.tick, event.key) for event in events if not event.patch.drum} <= set(times(read))
    for channel in read.channels:
        assert all(a.end <= b.tick for a, b in pairwise(event for event in read.notes if event.channel == channel))


def band():
    melody = [note(400 * step, 400, 72 + step, 5, program=73) for step in range(8)]
    bass = [note(800 * step, 800, 36 + step, 2, program=33) for step in range(4)]
    pad = [note(1600 * bar, 1600, key, 0, 127, 48) for bar in range(2) for key in (52, 55, 59, 62, 64)]
    return melody, bass, song(*melody, *bass, *pad, *(drum(400 * step, 50) for step in range(8)))


def test_melody_and_bass_come_first_and_the_rest_is_reported():
    melody, bass, source = band()
    ready = fitted(source, "phrase").song
    assert {(event.tick, event.key) for event in (*melody, *bass)} <= set(times(ready))
    left_out = sum(
        finding.count for finding in found("phrase-reduction", source, "phrase") if finding.fix == "left out"
    )
    assert 0 < left_out == len(source.notes) - len(ready.notes)


def test_split_keeps_everything_in_files_of_one_length():
    source = band()[2]
    files = [codec.read(data) for data in codec.write_files(fitted(source, "phrase", split=True).song, PHRASE)]
    assert sum(len(file.notes) for file in files) == len(source.notes)
    assert [file.duration_ms for file in files] == [3200, 3200]


def test_four_notes_fit_and_a_fifth_does_not():
    assert not found("phrase-reduction", song(*(note(key=60 + step) for step in range(4))), "phrase")
    five = song(*(note(key=60 + step) for step in range(5)))
    assert severities(found("phrase-reduction", five, "phrase")) == ["warning"]
    assert {60, 64} <= {event.key for event in fitted(five, "phrase").song.notes}


def test_a_fifth_instrument_takes_the_most_alike_voice():
    source = song(*(note(400 * step, 400, program=program) for step, program in enumerate((0, 0, 24, 48, 73, 25))))
    assert [event.patch.program for event in fitted(source, "phrase").song.notes] == [0, 0, 24, 48, 73, 24]


def test_velocity_and_expression_go_into_the_volume():
    source = song(note(0, velocity=120), note(400, velocity=60), control(600, Ctl.EXPRESSION, 64))
    assert values(fitted(source, "phrase").song, Ctl.VOLUME) == [(0, 127), (20, 64), (30, 32)]


def test_only_a_mono_channel_gets_slurs():
    legato = (note(0, 440), note(400, key=62))
    assert [event.end for event in fitted(song(*legato), "phrase").song.notes] == [20, 40]
    assert [event.end for event in fitted(song(control(0, Ctl.MONO, 1), *legato), "phrase").song.notes] == [21, 40]


def test_a_note_inside_another_in_a_finished_phrase():
    source = song(note(0, 20, velocity=127), note(5, 5, 62, velocity=127), format="phrase", timeline=Timeline.clock(20))
    assert severities(found("phrase-reduction", source, "phrase")) == ["warning"]
    assert [event.end for event in fitted(source, "phrase").song.notes] == [5, 10]
