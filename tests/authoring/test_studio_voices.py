"""The studio's voice editor."""

import io
import json
import shutil
from pathlib import Path

import pytest
import soundfile
from playwright.sync_api import expect

from smaf_author import convert, load
from smaf_formats.targets.table import TARGETS
from studio_use import SONG, assert_as_the_command, downloaded, drop, request, run_commands, running, settled
from support import EXAMPLES, needs, pitch_hz

SINE = {"name": "Sine", "program": 12, "alg": 0, "operators": [{"tl": 63}, {}]}


def voices_in(data):
    return [tone.voice for tone in load(data).bank.tones]


def saved_and_as_the_command(page, cli):
    settled(page, "--voices morning.voices.toml")
    Path("morning.voices.toml").write_bytes(downloaded(page, "Save morning.voices.toml", "button"))
    return assert_as_the_command(page, cli)


@needs("chromium")
def test_a_voice_is_edited_undone_embedded_saved_and_loaded(page, cli):
    drop(page, shutil.copy(SONG, "."))
    settled(page, "morning.mid")
    page.get_by_role("button", name="Edit voice of part 1,").click()
    with page.expect_response("**/note/*") as heard:
        page.get_by_label("Attack of operator 2").fill("9")
    assert heard.value.body().startswith(b"RIFF")
    page.get_by_label("Algorithm", exact=True).select_option("5")
    page.get_by_label("Waveform of operator 4").fill("6")
    (voice,) = voices_in(saved_and_as_the_command(page, cli))
    assert (voice.alg, voice.operators[1].ar, voice.operators[3].ws) == (5, 6, 6)
    expect(page.locator("#voice-fate")).to_contain_text("is embedded")

    for _ in range(2):
        page.get_by_role("button", name="Undo", exact=True).click()
    edited = saved_and_as_the_command(page, cli)
    assert [(voice.operator_count, voice.operators[1].ar) for voice in voices_in(edited)] == [(2, 6)]
    page.get_by_role("button", name="Original").click()
    settled(page, "morning.mid -o")
    assert downloaded(page, "Download") == convert(SONG).data

    drop(page, "morning.voices.toml")
    settled(page, "--voices")
    assert downloaded(page, "Download") == edited
    expect(page.get_by_label("Attack of operator 2")).to_have_value("9")
    page.get_by_label("Level of operator 1").fill("20")
    page.get_by_label("Format").select_option("ma3-smf")
    expect(page.locator("#voice-fate")).to_contain_text("cannot carry a voice", timeout=60_000)


def tab_to(page, words):
    for _ in range(150):
        page.keyboard.press("Tab")
        if page.evaluate("(document.activeElement.ariaLabel ?? document.activeElement.innerText)").startswith(words):
            return
    pytest.fail(f"the Tab key never reaches {words}")


def saved_by_keys(page, words):
    tab_to(page, words)
    with page.expect_download() as saved:
        page.keyboard.press("Enter")
    saved.value.save_as(saved.value.suggested_filename)
    return Path(saved.value.suggested_filename).read_bytes()


@needs("chromium")
def test_a_ringtone_with_an_edited_voice_by_the_keyboard_alone(page, cli):
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
    chooser.value.set_files(shutil.copy(EXAMPLES / "kite.mid", "."))
    settled(page, "kite.mid")
    for control, key, words in (
        ("Make a ringtone", "Enter", "--ringtone"),
        ("Move the part earlier", "Enter", "--start"),
        ("Edit voice of part 4", "Enter", "--start"),
        ("Ratio of operator 1", "ArrowRight", "--voices"),
    ):
        tab_to(page, control)
        page.keyboard.press(key)
        settled(page, words)
    with page.expect_response("**/note/*"):
        page.keyboard.press("g")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Edit voice of part 4")).to_be_focused()
    saved_by_keys(page, "Save kite.voices.toml")
    data = saved_by_keys(page, "Download")
    Path("kite.mmf").unlink()
    assert (len(voices_in(data)), data) == (1, run_commands(cli, page.inner_text("#command")).read_bytes())


@pytest.fixture(scope="module")
def bench():
    with running(SONG) as (_, address):
        yield f"{address}source/{json.loads(request(address, 'state')[1])['source']['number']}/"


def with_voices(*edits, **settings):
    return json.dumps({"voices": {"loaded": 0, "edits": edits}, **settings})


def test_a_key_plays_the_voice_at_its_pitch(bench):
    octave_up = SINE | {"operators": [{"tl": 63}, {"multi": 2}]}
    sounds = (request(bench, "note/69", with_voices(voice))[1] for voice in (SINE, octave_up))
    assert [pitch_hz(soundfile.read(io.BytesIO(wav))[0]) for wav in sounds] == pytest.approx([440, 880], rel=0.005)


@pytest.mark.parametrize("to", TARGETS)
def test_it_says_truly_whether_a_voice_is_in_the_file(bench, to):
    unused = SINE | {"name": "Unused", "program": 127, "operators": [{"tl": 50}, {}]}
    result = json.loads(request(bench, "convert", with_voices(SINE, unused, to=to))[1])
    data = request(bench.partition("source/")[0], f"result/{result['number']}/file/0")[1]
    modulator_levels = [voice.operators[0].tl for voice in voices_in(data)]
    assert ["is embedded" in words for _, words in result["voice_fates"]] == [63 in modulator_levels, False]
    assert (63 in modulator_levels) == TARGETS[to].format.holds_tones


def test_no_voice_names_a_file_or_leaves_its_range(bench, address, tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, -0.5] * 50, 8000)
    sampled = {"program": 1, "sample": {"wav": str(tmp_path / "a.wav")}}
    for voice, words in ((sampled, b"opens none"), (SINE | {"alg": 9}, b"'alg' is 9"), ([], b"must be a table")):
        for path in ("convert", "note/60", "bank", "voices/1"):
            status, body, _ = request(bench, path, with_voices(voice))
            assert (status, words in body) == (422, True)
    bank = f"version = 1\n[[voice]]\nprogram = 1\nsample.wav = '{tmp_path / 'a.wav'}'"
    assert b"opens none" in request(address, "bank?name=b.toml", bank)[1]
