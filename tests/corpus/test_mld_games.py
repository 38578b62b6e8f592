import json

from pytest import approx

from smaf_author import convert, load, render
from support import CORPUS, RATE, each_row, needs_corpus

each_game = each_row("mld-games/EXPECTED.tsv")


def loop_ms(song):
    return song.loop and [song.timeline.ms(tick) for tick in song.loop]


@each_game
def test_the_expected_values(path, row, cli):
    data = json.loads(cli("inspect", path, "--json")[1])
    keys = [note["key"] for note in data["notes"]]
    assert (len(keys), sum(keys), len(data["audio"])) == (int(row["notes"]), int(row["key_sum"]), int(row["streams"]))
    for name in ("duration_ms", "loop_start_ms", "loop_end_ms"):
        assert data[name] == (approx(int(row[name]), abs=0.5) if row[name] else None)


@each_game
def test_loops_and_audio_survive(path, row):
    source = load(path)
    again = load(convert(path, to="mld").data)
    assert (loop_ms(again), again.streams) == (loop_ms(source), source.streams)
    if source.loop:
        midi = convert(path, to="midi").data
        assert (b"loopStart" in midi, loop_ms(load(midi))) == (True, approx(loop_ms(source), abs=1))
    else:
        assert abs(render(convert(path))).max() > 0.1


@needs_corpus
def test_a_preview_plays_the_introduction_once():
    assert len(render(CORPUS / "mld-games/shinmadan-16.mld", loops=2)) * 1000 / RATE == approx(42_340, abs=1)
