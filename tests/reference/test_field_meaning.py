"""Small files after faults that were reported in the field."""

import json
from pathlib import Path

import pytest

from smaf_author import FitError, convert, lint, load
from smaf_formats.editing.pedals import held_ends
from support import FIELD, each_file, needs_field

pytestmark = needs_field


@pytest.mark.parametrize(("name", "end_ms"), [("damper-then-off.mid", 2500), ("off-then-damper.mid", 500)])
def test_a_damper_and_a_note_off_on_one_tick(name, end_ms):
    song = load(convert(FIELD / name).data)
    assert [song.timeline.ms(end) for end in held_ends(song)] == [end_ms]


@pytest.mark.parametrize("suffix", ["mid", "mmf", "mld"])
def test_three_songs(suffix):
    conversion = convert(FIELD / f"three-songs.{suffix}")
    assert conversion.kept_notes == 4
    assert any(finding.audible and "2 more songs" in finding.message for finding in conversion.findings)


@pytest.mark.parametrize(("name", "seconds"), [("ffmpeg-long.mmf", 70), ("ffmpeg-piped.mmf", 2)])
def test_ffmpegs_files_play_whole(name, seconds):
    assert load(convert(FIELD / name).data).duration_ms == pytest.approx(1000 * seconds, abs=200)


@pytest.mark.parametrize("to", ["midi", "phrase", "ma3-smf"])
def test_a_ringtone_that_is_only_a_recording(to):
    with pytest.raises(FitError, match=r"only a recording.*preview"):
        convert(FIELD / "recording-only.mmf", to=to)


def test_a_high_drum_on_the_ma2():
    assert "drum-key" in [finding.rule for finding in lint(FIELD / "high-drum.mid", to="ma2")]
    assert convert(FIELD / "high-drum.mid", to="ma2").kept_notes == 2


def test_mono_mode_is_not_exported():
    assert b"\xb0\x7e" not in convert(FIELD / "two-parts.spf", to="midi").data


def test_a_manifest_has_findings(cli):
    _, out, _ = cli(FIELD / "three-songs.mid", FIELD / "off-then-damper.mid", "-o", "out", "--manifest", "m.json")
    entries = json.loads(Path("m.json").read_bytes())["files"]
    first, second = ([finding["audible"] for finding in entry["findings"]] for entry in entries)
    assert (any(first), any(second), "1 with warnings" in out) == (True, False, True)


@each_file("smaf/ma3-sound-31.mmf", "smaf/ma3-swanlake.mmf", "smaf/ma3-four-seasons-spring.mmf")
@pytest.mark.parametrize("to", ["ma3", "ma3-smf", "ma2"])
def test_real_files_that_are_hard(path, to):
    assert convert(path, to=to).verified
