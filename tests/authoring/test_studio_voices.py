"""The studio's voice editor."""

import io
import shutil
from pathlib import Path

import pytest
import soundfile
from playwright.sync_api import expect

from benchmarks.samples import sung
from smaf_author import convert, load, render
from smaf_formats.model.events import MELODY_BANK, Patch
from smaf_formats.model.tones import Bank, Coding, FmVoice, Operator, Tone
from smaf_formats.targets.table import TARGETS
from smaf_formats.yamaha import waves
from studio_use import (
    SONG,
    about,
    assert_as_the_command,
    called,
    downloaded,
    drop,
    named,
    run_commands,
    settled,
)
from support import EXAMPLES, drum, needs, note, pitch_hz, song

SINE = {"name": "Sine", "program": 12, "alg": 0, "operators": [{"tl": 63}, {}]}


def voices_in(data):
    return [tone.voice for tone in load(data).bank.tones]


def saved_and_as_the_command(page, cli):
    settled(page, "--voices morning.voices.toml")
    Path("morning.voices.toml").write_bytes(downloaded(page, "Save morning.voices.toml"))
    return assert_as_the_command(page, cli)


@needs("chromium")
@pytest.mark.also_on_site
def test_a_voice_is_edited_undone_embedded_saved_and_loaded(page, cli):
    drop(page, shutil.copy(SONG, "."))
    settled(page, "morning.mid")
    page.get_by_role("button", name="Edit voice of part 1,").click()
    page.get_by_label("Attack of operator 2").fill("9")
    page.get_by_label("Algorithm", exact=True).select_option("5")
    page.get_by_label("Waveform of operator 4").fill("6")
    for algorithm in "05":  # There and back.
        page.get_by_label("Algorithm", exact=True).select_option(algorithm)
    (voice,) = voices_in(saved_and_as_the_command(page, cli))
    assert (voice.alg, voice.operators[1].ar, voice.operators[3].ws) == (5, 6, 6)
    expect(page.locator("#voice-fate")).to_contain_text("is embedded")

    for _ in range(4):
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
    expect(page.get_by_role("button", name="Edit voice of part 1,")).to_have_text("Your voice")
    page.get_by_label("Level of operator 1").fill("20")
    page.get_by_label("Format").select_option("ma3-smf")
    expect(page.locator("#voice-fate")).to_contain_text("cannot carry a voice", timeout=60_000)


@needs("chromium")
def test_a_bank_joins_the_edits_and_only_a_bank_reaches_another_song(page):
    Path("bass.toml").write_text("version = 1\n[[voice]]\nprogram = 127\nalg = 0\noperators = [{}, {}]\n")
    drop(page, SONG)
    settled(page, "morning.mid")
    for part in (1, 2):
        page.get_by_role("button", name=f"Edit voice of part {part},").click()
        expect(page.locator("#editor-title")).to_contain_text(f"part {part}")
        page.get_by_label("Attack of operator 2").fill("9")
    drop(page, "bass.toml")
    expect(page.locator("#bank-summary")).to_contain_text("2 voices edited, bass.toml")
    settled(page, "--voices")
    assert downloaded(page, "Save morning.voices.toml").count(b"[[voice]]") == 3
    drop(page, shutil.copy(SONG, "other.mid"))
    settled(page, "other.mid")
    assert (downloaded(page, "Download"), page.inner_text("#bank-summary")) == (
        convert(SONG).data,
        "Voice bank: bass.toml",
    )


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
    page.keyboard.press("g")
    expect(page.locator("#keys .struck")).to_have_attribute("aria-keyshortcuts", "g")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Edit voice of part 4")).to_be_focused()
    saved_by_keys(page, "Save kite.voices.toml")
    data = saved_by_keys(page, "Download")
    Path("kite.mmf").unlink()
    assert (len(voices_in(data)), data) == (1, run_commands(cli, page.inner_text("#command")).read_bytes())


def as_edits(*voices):
    return [{"voice": voice} for voice in voices]


def test_a_key_plays_the_voice_at_its_pitch():
    octave_up = SINE | {"operators": [{"tl": 63}, {"multi": 2}]}
    sounds = (called("note", edit=edit, key=69)["value"] for edit in as_edits(SINE, octave_up))
    assert [pitch_hz(soundfile.read(io.BytesIO(wav))[0]) for wav in sounds] == pytest.approx([440, 880], rel=0.005)


@pytest.mark.parametrize("to", TARGETS)
def test_it_says_truly_whether_a_voice_is_in_the_file(to):
    unused = SINE | {"name": "Unused", "program": 127, "operators": [{"tl": 50}, {}]}
    result = about(SONG, settings={"to": to}, edits=as_edits(SINE, unused))["value"]
    modulator_levels = [voice.operators[0].tl for voice in voices_in(result["files"][0]["data"])]
    assert ["is embedded" in words for _, words in result["voice_fates"]] == [63 in modulator_levels, False]
    assert (63 in modulator_levels) == TARGETS[to].format.holds_tones


def test_an_edit_of_a_songs_own_voice_changes_no_other_and_keeps_its_waveform():
    own = Patch(12, False, MELODY_BANK, 1)
    form = waves.encode(15, [20_000 * (index < 300) - 6000 for index in range(1024)], Coding.SIGNED_16)
    bank = Bank((Tone(own, 0, FmVoice((Operator(tl=63), Operator(ws=15)))),), (), (form,))
    Path("a.mmf").write_bytes(convert(song(note(patch=own), note(500, channel=1, program=12), bank=bank)).data)
    (edit,) = about("a.mmf", "voices", channel=1)["value"]
    edit["voice"]["operators"][1]["multi"] = 2
    result = about("a.mmf", edits=[edit])["value"]
    assert [part["has_own_voice"] for part in result["parts"].values()] == [True, False]
    assert [voice.operators[1].multi for voice in voices_in(result["files"][0]["data"])] == [2]
    assert b"[[waveform]]" in called("saved_bank", edits=[edit])["value"]


def test_an_ma2_drum_sounds_and_follows_its_pitch():
    Path("a.mmf").write_bytes(convert(song(drum(key=45)), to="ma2").data)
    (edit,) = about("a.mmf", "voices", channel=load("a.mmf").notes[0].channel + 1)["value"]
    assert soundfile.read(io.BytesIO(called("note", edit=edit, key=60)["value"]))[0].std() > 1e-3
    edit["voice"] |= {"alg": 0, "bo": 1, "operators": SINE["operators"]}
    for pitch, hertz in ((69, 440), (81, 880)):
        edit["voice"]["pitch"] = pitch
        sound = render(about("a.mmf", edits=[edit])["value"]["files"][0]["data"])
        assert pitch_hz(sound, 10, 200) == pytest.approx(hertz, rel=0.02)


def test_no_voice_names_a_file_or_leaves_its_range(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, -0.5] * 50, 8000)
    sampled = {"program": 1, "sample": {"wav": str(tmp_path / "a.wav")}}
    for voice, words in ((sampled, "opens none"), (SINE | {"alg": 9}, "'alg' is 9"), ([], "reload")):
        for call in ("convert", "note", "saved_bank", "voices"):
            assert words in about(SONG, call, edits=as_edits(voice), edit={"voice": voice}, key=60, channel=1)["error"]
    Path("b.toml").write_text(f"version = 1\n[[voice]]\nprogram = 1\nsample.wav = '{tmp_path / 'a.wav'}'")
    assert "opens none" in called("count_voices", paths=["b.toml"], banks=[named("b.toml")])["error"]


@needs("chromium")
@pytest.mark.also_on_site
def test_a_recording_and_a_font_are_dropped_on_parts_and_a_part_gets_an_echo(page, cli, request):
    shutil.copy(SONG, ".")
    soundfile.write("voice.wav", sung(seconds=0.5, rate_hz=22_050), 22_050)
    assert cli("voices", "export", convert(SONG, "own.mmf", embed_voices=True).paths[0], "-o", "font.sf2")[0] == 0
    drop(page, SONG)
    settled(page, "morning.mid")
    drop(page, "font.sf2", on=".part:nth-child(1)")
    settled(page, "--program 1=font.sf2:")
    assert load(downloaded(page, "Download")).bank.waves
    drop(page, "voice.wav", on=".part:nth-child(1)")
    settled(page, "--program 1=voice.wav")
    assert (
        cli("voices", "export", convert(SONG, "kit.mmf", programs={"10:36": "voice.wav"}).paths[0], "-o", "kit.sf2")[0]
        == 0
    )
    drop(page, "kit.sf2", on=".part:last-child")
    settled(page, "--program 10=kit.sf2:128/")
    page.get_by_label("Instrument of part 10").select_option(label="A recording or SoundFont…")
    page.set_input_files("#one-file", "voice.wav")
    settled(page, "--program 10:70=voice.wav")
    page.get_by_label("Instrument of part 10").select_option(label="voice.wav as Side Stick")
    page.get_by_label("Echo of part 4").click()
    settled(page, "--echo 4 --program 1=voice.wav --program 10:37=voice.wav")
    # The browser has a resampler of its own, so there the waves differ a little from the command's.
    data = downloaded(page, "Download") if "site" in request.node.name else assert_as_the_command(page, cli)
    assert len(load(data).bank.waves) == 2
    page.reload()
    settled(page, "--echo 4 --program 1=voice.wav")
    page.get_by_label("Format").select_option("ma2")
    expect(page.get_by_text("SMAF/MA-2 cannot carry a sample")).to_be_visible()
