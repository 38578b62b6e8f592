import json
import shutil
from pathlib import Path

import soundfile

from support import CORPUS, needs_corpus


@needs_corpus
def test_one_command_archives_every_ringtone(cli):
    for name in ("smaf", "mld", "mld-games"):
        shutil.copytree(CORPUS / name, f"in/{name}")
    before = {path: path.read_bytes() for path in Path("in").rglob("*") if path.is_file()}
    cli("preview", "in", "-o", "out", "--format", "flac", "--rate", 8000, "--end", 20, "--manifest", "m.json")
    entries = json.loads(Path("m.json").read_text(encoding="utf-8"))["files"]
    assert {path: path.read_bytes() for path in Path("in").rglob("*") if path.is_file()} == before
    assert sorted(Path(entry["path"]) for entry in entries) == sorted(before)
    for entry in entries:
        if Path(entry["path"]).suffix.lower() not in (".mmf", ".spf", ".mld"):
            continue
        assert (entry["path"], entry["status"]) == (entry["path"], "written") or "bank" in entry["reason"]
        for output in entry["outputs"]:
            with soundfile.SoundFile(output) as file:
                assert (file.format, bool(file.title), file.frames > 0) == ("FLAC", True, True)
