import os
import subprocess
import sys

from smaf_synth.kernel import code_cache
from support import EXAMPLES

SCRIPT = "import sys, smaf_author; print(smaf_author.convert(sys.argv[1]).volume, 'numba' in sys.modules)"


def run(cache):
    variables = os.environ | {code_cache.CACHE_VARIABLE: str(cache)}
    command = [sys.executable, "-c", SCRIPT, EXAMPLES / "waltz.mid"]
    return subprocess.run(command, env=variables, capture_output=True, text=True, check=True).stdout.split()


def test_only_the_first_run_needs_numba_and_a_damaged_cache_is_never_loaded(tmp_path, monkeypatch):
    volume, used_numba = run(tmp_path)
    assert used_numba == "True"
    assert run(tmp_path) == [volume, "False"]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-100])
    monkeypatch.setattr(code_cache, "_cache_path", lambda: path)
    assert code_cache._cached_code() is None


def test_it_works_with_nowhere_to_write(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file" / "cache")[1] == "True"
