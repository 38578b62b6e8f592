"""The studio's list of sounds: several files, games and pasted tunes."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from smaf_author import convert, extract
from studio_use import MARKUP, SONG, assert_as_the_command, downloaded, drop, request, run_commands, settled, until
from support import EXAMPLES, needs, note, song

WALTZ = EXAMPLES / "waltz.mid"
TUNES = "Up:d=8,o=5,b=400:c,e,g\nDown:d=8,o=5,b=400:g,e,c"


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def game(cli):
    """With a sound that has a member to itself, one inside a pack, and one with markup for a name."""
    beep = convert(song(note(0, 100)), title=MARKUP).data
    with zipfile.ZipFile("game.jar", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"../{MARKUP}.mmf", beep)
        archive.writestr("data.pak", b"head" + convert(SONG, to="mld").data + b"tail")
        archive.writestr("title.mmf", beep)
    Path("game.jad").write_text("MIDlet-Jar-URL: game.jar\nMIDlet-Jar-Size: 1\n")
    return Path("game.jar")


@needs("chromium")
def test_a_games_sounds_are_listed_saved_opened_and_replaced(page, cli, game):
    page.set_viewport_size({"width": 360, "height": 700})
    drop(page, game, "game.jad")
    settled(page, "smaf-author extract game.jar")
    sounds = extract(game)
    expect(page.locator(".sound .open")).to_have_text([sound.name for sound in sounds])
    assert members(downloaded(page, "Download ZIP", "button")) == {sound.name: sound.data for sound in sounds}
    page.get_by_role("button", name="Open data.pak").click()
    settled(page, "game-sounds/data.pak@4.mld")
    assert_as_the_command(page, cli)

    shutil.copy(WALTZ, ".")
    drop(page, WALTZ, on=".sound:nth-child(2)")
    drop(page, WALTZ, on=".sound:nth-child(3)")
    new = downloaded(page, "Download game-new2.jar")
    assert new == run_commands(cli, page.text_content(".new-game pre")).read_bytes()
    assert downloaded(page, "Download game-new2.jad") == Path("game-new2.jad").read_bytes()
    assert [after.data == before.data for after, before in zip(extract(new), sounds, strict=True)] == [1, 0, 0]
    assert (page.evaluate("window.hacked"), page.locator("img").count()) == (None, 1)
    assert MARKUP in page.inner_text(".sound:first-child")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@needs("chromium")
def test_several_files_are_converted_into_one_zip_and_survive_a_reload(page, cli):
    Path("broken.mid").write_bytes(b"<html>")
    drop(page, SONG, "broken.mid", WALTZ, WALTZ)
    settled(page, "morning.mid")
    expect(page.locator("#list-notes")).to_contain_text("broken.mid: ")
    page.reload()
    settled(page, "morning.mid")
    page.get_by_label("Format").select_option("mld")
    morning, waltz = (convert(path, to="mld").data for path in (SONG, WALTZ))
    wanted = {"morning.mld": morning, "waltz.mld": waltz, "waltz (2).mld": waltz}
    assert members(downloaded(page, "Download ZIP", "button")) == wanted


@needs("chromium")
def test_pasted_tunes_are_played_through(page, cli):
    page.get_by_role("button", name="Paste a tune").click()
    page.get_by_label("RTTTL or iMelody").fill(TUNES)
    page.get_by_role("button", name="Open", exact=True).click()
    settled(page, "extract pasted.rtttl")
    Path("pasted.rtttl").write_bytes(downloaded(page, "Save pasted.rtttl, which the command reads"))
    assert_as_the_command(page, cli)
    page.get_by_role("button", name="Play all").click()
    until(page, "#listed", "it.src.endsWith('/1/sound') && it.ended")
    expect(page.get_by_role("button", name="Play all")).to_be_visible()


def test_what_the_routes_of_the_list_refuse(address, game):
    game, song = (json.loads(request(address, "file?name=a", path.read_bytes())[1])["number"] for path in (game, SONG))
    for path, body in (
        (f"file/{game}/9/open", ""),
        (f"file/{game}/9/sound", None),
        (f"file/{game}/0/replace?song={game}", ""),
        (f"file/{song}/0/replace?song={song}", ""),
        (f"file/{game}/0/replace?song=../a", ""),
        ("file/99", None),
        ("zip", "[]"),
        ("zip", json.dumps({"files": [[]], "settings": None})),
        ("zip", json.dumps({"files": [song], "settings": {"voices": str(SONG)}})),
    ):
        assert request(address, path, body)[0] == 422
        assert request(address, path, body, Origin="http://elsewhere.example")[0] == 403
    assert request(address, "file", b"", Content_Length=str(200 * 2**20 + 1))[0] == 413
    assert request(address, "zip", b"", Content_Length=str(2**20))[0] == 413
