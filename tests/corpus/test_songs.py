import numpy as np
import pytest

import figures
from smaf_author import convert, lint, load, render
from smaf_formats.targets import DEVICES
from support import each_file, needs_corpus


@each_file("midi/songs/*", "midi/handset/*")
def test_a_song_converts_and_verifies_for_every_device(path):
    song = load(path)
    for to in DEVICES:
        conversion = convert(song, to=to)
        assert conversion.verified
        assert [finding for finding in lint(conversion.data) if finding.severity == "error"] == []
        peak_db = float(conversion.checks[-1][1].split()[-2])
        assert peak_db < 0
        assert peak_db > -3 or conversion.volume == 127


@each_file("midi/songs/*")
def test_a_song_fits_10k_and_32k(path):
    song = load(path)
    for to in ("ma3", "mld"):
        for kilobytes in (10, 32):
            conversion = convert(song, to=to, max_size=f"{kilobytes}k")
            was_cut = conversion.song.duration_ms < song.duration_ms - 1000
            assert 0.85 * 1024 * kilobytes * was_cut <= len(conversion.data) <= 1024 * kilobytes


@each_file("midi/songs/tttheme2.mid", "midi/songs/moo*")
def test_the_preview_of_the_written_file_does_not_clip(path):
    assert 0.5 < np.abs(render(convert(path).data)).max() < 1


@needs_corpus
@pytest.mark.parametrize(("to", "share"), [("ma3", 0.997), ("mld", 0.997), ("phrase", 0.95)])
def test_notes_survive_and_the_rest_are_accounted_for(to, share):
    tally = figures.tally(to, figures.songs())
    assert tally.kept >= share * tally.notes
    assert tally.unexplained == 0
    assert tally.bytes_a_note <= 5.2


@needs_corpus
def test_more_notes_than_psmplayer_in_no_more_bytes():
    _, theirs, ours = figures.against_psmplayer()
    assert ours[0] > theirs[0]
    assert ours[1] <= theirs[1]
