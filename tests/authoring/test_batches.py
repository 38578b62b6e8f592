"""Folders, manifests, pipes and signals, with real processes where a process is the point."""

import hashlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import soundfile

from smaf_author import convert, load
from support import EXAMPLES

COMMAND = [sys.executable, "-m", "smaf_author"]
WALTZ = EXAMPLES / "waltz.mid"


def folder(**files):
    Path("in").mkdir()
    for name, data in files.items():
        Path("in", name.replace("_", ".")).write_bytes(data)


def entries(path="m.json"):
    return {Path(entry["path"]).name: entry for entry in json.loads(Path(path).read_text(encoding="utf-8"))["files"]}


def test_a_folder_is_searched_by_content_and_the_manifest_accounts_for_all(cli):
    song, other = WALTZ.read_bytes(), convert(EXAMPLES / "morning.mid").data
    folder(noext=song, x_bin=song, song_mid=song, song_mmf=other, bad_mid=b"<html>", notes_txt=b"words")
    assert cli("preview", "in", "-o", "out", "--format", "flac", "--manifest", "m.json", "-j", 1)[0] == 2
    found = entries()
    assert {name: entry["status"] for name, entry in found.items()} == {
        **dict.fromkeys(["noext", "x.bin", "song.mid", "song.mmf"], "written"),
        "bad.mid": "failed",
        "notes.txt": "skipped",
    }
    assert all(bool(entry["reason"]) == (entry["status"] != "written") for entry in found.values())
    entry = found["noext"]
    assert " ".join(entry) == "path status reason outputs format title duration_ms sha256 findings"
    assert (entry["format"], entry["title"], round(entry["duration_ms"])) == ("midi", "Lantern Waltz", 10_000)
    assert entry["sha256"] == hashlib.sha256(song).hexdigest()
    outputs = [path for each in found.values() for path in each["outputs"]]
    assert sorted(outputs) == sorted(map(str, Path("out").iterdir()))
    assert len(outputs) == 4


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg", "mp3"])
def test_a_preview_has_tags(cli, suffix):
    assert cli("preview", WALTZ, "--end", 1, "--artist", "Me", "-o", f"a.{suffix}")[0] == 0
    with soundfile.SoundFile(f"a.{suffix}") as file:
        assert (file.title, file.artist) == ("Lantern Waltz", "Me")


def test_no_input_is_replaced_even_with_force(cli):
    original = (EXAMPLES / "morning.mid").read_bytes()
    folder(x_mid=original, x_mld=convert(WALTZ, to="mld").data)
    assert cli("in", "--to", "midi", "--force", "-j", 1)[0] == 0
    assert Path("in/x.mid").read_bytes() == original
    assert "Lantern Waltz" in {load(path).title for path in Path("in").glob("*.mid")}


def test_a_replaced_output_keeps_its_permissions(cli):
    Path("a.mmf").write_bytes(b"old")
    Path("a.mmf").chmod(0o640)
    assert cli(WALTZ, "-o", "a.mmf")[0] == 0
    assert (Path("a.mmf").read_bytes()[:4], Path("a.mmf").stat().st_mode & 0o777) == (b"MMMD", 0o640)


def test_inspect_takes_many(cli):
    status, out, _ = cli("inspect", WALTZ, EXAMPLES / "morning.mid", "--json")
    assert (status, [each["format"] for each in json.loads(out)["files"]]) == (0, ["midi", "midi"])


def piped(*arguments, data):
    return subprocess.run([*COMMAND, *arguments], input=data, capture_output=True, check=False)


def test_pipes_carry_only_data(cli):
    ringtone = piped("-", "-o", "-", data=WALTZ.read_bytes())
    assert (ringtone.stdout, b"Verified" in ringtone.stderr) == (convert(WALTZ).data, True)
    sound = piped("preview", "-", "-o", "-", "--format", "flac", data=ringtone.stdout)
    assert soundfile.info(io.BytesIO(sound.stdout)).duration == pytest.approx(10, abs=1)
    assert json.loads(piped("inspect", "-", "--json", data=ringtone.stdout).stdout)["format"] == "ma3"
    empty = piped("-", "-o", "-", data=b"")
    assert (empty.returncode, empty.stdout, empty.stderr.count(b"\n")) == (2, b"", 1)


def test_a_reader_that_leaves_early_causes_no_traceback(cli):
    with subprocess.Popen(
        [*COMMAND, "preview", WALTZ, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.read(4) == b"RIFF"
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(("sent", "times"), [(signal.SIGINT, 1), (signal.SIGINT, 3), (signal.SIGTERM, 1)])
def test_a_signal_stops_a_batch_and_leaves_only_whole_files(cli, jobs, sent, times):
    Path("in").mkdir()
    for number in range(300):
        shutil.copyfile(EXAMPLES / "morning.mid", f"in/{number}.mid")
    command = [*COMMAND, "preview", "in", "-o", "out", "--format", "flac", "-j", jobs, "--manifest", "m.json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        assert process.stdout.readline().startswith("Wrote")
        for _ in range(times):
            os.killpg(process.pid, sent)  # As a terminal does: to the workers too.
            time.sleep(0.002)
        out, err = process.communicate(timeout=60)  # A worker that lived on would hold the pipes open.
    written = sorted(path for entry in entries().values() for path in entry["outputs"])
    assert (process.returncode, "Traceback" in err) == (130, False)
    assert out.splitlines()[-1].startswith(f"{len(written)} of 300 files")
    assert sorted(map(str, Path("out").iterdir())) == written
    assert len({Path(path).read_bytes() for path in written}) == 1
    assert len(written) < 300
