"""No song and no mixture of options may end in a failed verification. SMAF_FUZZ makes the run long."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smaf_author import FitError, OptionError, convert, load
from smaf_formats.errors import EncodeError
from smaf_formats.model.events import GLOBAL, Control, Ctl, Note, Patch, Span
from smaf_formats.model.song import Mark, Metadata, Song
from smaf_formats.model.timeline import Timeline
from smaf_formats.targets.table import TARGETS
from strategies import songs
from support import sine_wave

CHOICES = {
    "embed_voices": [True],
    "fade_out": [0.3],
    "max_size": [300, 600],
    "enable": [["timebase", "tempo-range"], ["timebase"], ["tempo-range"]],
    "loop": ["only", "intro", "none"],
    "start": [0.1, 0.333],
    "end": [0.75, 1.5],
    "trim": [True],
    "transpose": [-14, 5],
    "speed": [0.7, 2],
    "keep_dynamics": [True],
    "loud": [True],
    "ringtone": [True],
    "best": [2],
    "speaker": [True],
    "own": [True],
}
OWN = {"phrase": "split", "mld": "keep_timing", "ma3": "compress"}


@st.composite
def options(draw):
    names = draw(st.lists(st.sampled_from(list(CHOICES)), max_size=4, unique=True))
    return {name: draw(st.sampled_from(CHOICES[name])) for name in names}


def converted(source, to, chosen):
    """None where the user is told what to change."""
    chosen = dict(chosen)
    if chosen.pop("own", False) and to in OWN:
        chosen[OWN[to]] = True
    try:
        return convert(source, to=to, **chosen)
    except EncodeError:
        raise
    except (FitError, OptionError) as error:
        assert "report this" not in str(error)
        return None


@pytest.mark.parametrize("to", TARGETS)
@given(source=songs(), chosen=options(), through=st.sampled_from([None, None, None, *TARGETS]))
def test_every_result_is_verified(to, source, chosen, through):
    if through and (first := converted(source, through, {})):
        source = load(first.data)
    conversion = converted(source, to, chosen)
    assert conversion is None or conversion.verified


ONE_NOTE = Song(Timeline.build(24, []), (Note(0, 120, 0, 60, 100, Patch(0)),), (), 120, format="midi")


@pytest.mark.parametrize("to", TARGETS)
@pytest.mark.parametrize("tick", [1, 2, 3, 9])
def test_a_note_that_is_carried_over_the_start_point_takes_the_pan_there(to, tick):
    source = replace(ONE_NOTE, controls=(Control(tick, 0, Ctl.PAN, 0),), marks=(Mark(tick, "Q00"),))
    conversion = converted(source, to, {})
    assert conversion.verified if to == "phrase" else conversion is None or conversion.verified


@pytest.mark.parametrize("to", TARGETS)
def test_a_title_loses_its_byte_order_mark(to):
    source = replace(ONE_NOTE, metadata=Metadata(title="\ufeff\ufeffSong"))
    assert load(convert(source, to=to).data).metadata.title == "Song"


def test_a_second_start_mark_stays_idle_when_a_loop_cuts_the_first_away():
    notes = (Note(10, 10, 0, 60, 100, Patch(0)), Note(60, 10, 0, 62, 100, Patch(0), 1))
    source = replace(ONE_NOTE, notes=notes, marks=(Mark(0, "START"), Mark(48, "START")), loop=Span(2, 100))
    assert [note.key for note in load(convert(source, to="phrase").data).notes] == [60, 62]


def test_notes_whose_level_a_rule_changed_do_not_set_the_scale_for_the_rest():
    notes = (
        Note(0, 9, 1, 60, 90, Patch(3), 0),
        Note(4, 0, 0, 46, 55, Patch(8), 1),
        Note(4, 99, 0, 46, 74, Patch(30), 2),
    )
    assert convert(replace(ONE_NOTE, notes=notes, marks=(Mark(9, "STOP"),))).verified


def test_a_note_that_is_muted_within_its_first_millisecond_need_not_sound():
    notes = (Note(5, 160, 0, 60, 100, Patch(0), 0), Note(900, 500, 0, 62, 100, Patch(0), 1))
    controls = (Control(6, GLOBAL, Ctl.MASTER_VOLUME, 0), Control(800, GLOBAL, Ctl.MASTER_VOLUME, 100))
    assert convert(Song(Timeline.build(960, []), notes, controls, 1500, format="midi"), to="midi").verified


def test_a_controller_that_comes_after_a_shortened_note_is_not_missed_on_it():
    notes = (Note(0, 349, 5, 42, 106, Patch(0, True), 0), Note(7, 240, 5, 60, 100, Patch(3), 1))
    source = Song(Timeline.build(256, []), notes, (Control(240, 5, Ctl.RESONANCE, 65),), 600, format="midi")
    assert convert(source, to="mld").verified


def test_a_stream_is_told_from_a_melodic_note_of_its_key_channel_and_time():
    notes = (Note(0, 10, 0, 0, 91, Patch(0, True), 0), Note(0, 100, 0, 0, 59, Patch(3), 1))
    assert convert(replace(ONE_NOTE, notes=notes, streams=(sine_wave(length_ms=200),))).verified
