import os

import pytest
from hypothesis import HealthCheck, Phase, settings

# SMAF_FUZZ=5000 makes the property tests long and unseeded.
_LONG = int(os.environ.get("SMAF_FUZZ", "0"))
settings.register_profile(
    "suite",
    max_examples=_LONG or 40,
    derandomize=not _LONG,
    phases=list(Phase) if _LONG else [Phase.generate],  # Shrinking a song that fails can take minutes.
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("suite")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has the corpus and every peer program, so a skip there means that something was not tested."""
    report = yield
    if report.skipped and os.environ.get("SMAF_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """So that no test writes into the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Runs the command line, and gives its status, output and error output."""
    from smaf_author.cli import run

    def call(*arguments):
        status = run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return status, out, "".join(line for line in err.splitlines(True) if not line.startswith("Compiling"))

    return call
