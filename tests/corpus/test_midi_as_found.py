import numpy as np
import pytest

from smaf_author import FitError, InputError, convert, load
from smaf_formats.editing.controls import Series
from smaf_formats.model.events import Ctl
from support import CORPUS, each_file, each_row, needs_corpus, times

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
NO_MIDI = {"empty-file.mid", "not-a-midi-file.mid"}


@each_row("midi/wild/EXPECTED.tsv")
def test_wild_files_reach_the_ringtone(path, row):
    read = load(convert(path).data)
    assert (
        " ".join(f"{round(read.timeline.ms(n.tick))}:{n.key}{'d' * n.patch.drum}" for n in read.notes) == row["notes"]
    )
    assert read.title == row["title"]


@each_file("midi/edge/*")
def test_edge_files_convert_unless_they_have_no_notes(path):
    if path.name in NO_MIDI:
        with pytest.raises(InputError):
            convert(path)
    elif not load(path).notes:
        assert b"\x00\x90" not in path.read_bytes()
        with pytest.raises(FitError, match="no notes"):
            convert(path)
    elif b"must hear a C-Major scale" in path.read_bytes() and "velocity" not in path.name:
        assert [key for _, key in times(load(convert(path).data))] == SCALE
    else:
        conversion = convert(path, end=60)
        assert conversion.kept_notes == conversion.source_notes


def edge(name):
    conversion = convert(CORPUS / "midi/edge" / f"{name}.mid")
    return load(conversion.data), {finding.rule for finding in conversion.findings if finding.severity != "note"}


@needs_corpus
@pytest.mark.parametrize("name", ["rpn-00-01-fine-tuning", "sysex-7f-04-03-master-fine-tuning"])
def test_quarter_tones(name):
    read, _ = edge(name)
    pitches = [n.key + (Series(read.controls, n.channel, Ctl.BEND, 8192).at(n.tick) - 8192) / 4096 for n in read.notes]
    assert np.diff(pitches) == pytest.approx(0.5, abs=0.01)


@needs_corpus
@pytest.mark.parametrize("name", ["control-00-20-bank-select", "sysex-gs-40-1x-15-drum-part-change"])
def test_drums_and_melody_change_places(name):
    assert [(note.channel, note.patch.drum) for note in edge(name)[0].notes] == [(0, True)] * 4 + [(9, False)] * 4


@needs_corpus
@pytest.mark.parametrize(
    ("name", "rule"),
    [
        *(
            (name, "bank-remap")
            for name in (
                "gm2-doggy-78-00-38-4c",
                "gm2-doggy-79-01-7b",
                "gs-doggy-01-00-7b",
                "xg-doggy-40-00-30",
                "xg-doggy-7e-00-00-54",
            )
        ),
        *(
            (name, "unsupported-event")
            for name in (
                "control-41-portamento",
                "control-54-portamento-control",
                "sysex-7x-08-0x-scale-tuning",
                "sysex-gs-40-1x-4x-scale-tuning",
            )
        ),
        ("rpn-00-00-pitch-bend-range", "bend-range"),
        ("rpn-00-05-modulation-depth-range", "unsupported-event"),
    ],
)
def test_what_the_chip_cannot_do_is_a_warning(name, rule):
    assert rule in edge(name)[1]


@needs_corpus
def test_tracks_lengths_and_the_damper():
    together, in_turn = (edge(f"2-tracks-type-{number}")[0] for number in (1, 2))
    assert (len({note.tick for note in together.notes}), len({note.tick for note in in_turn.notes})) == (8, 16)
    assert edge("track-length")[0].duration_ms == 1500
    assert Ctl.DAMPER in {control.kind for control in edge("control-40-damper")[0].controls}
    assert edge("karaoke-kar")[0].title == "Mary Was A Little Lame"
