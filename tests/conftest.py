import shutil

import pytest
from hypothesis import HealthCheck, settings

from sensitivity.cli.main import main
from tests.browser import launched
from tests.paths import DATA

# The same examples on every run, and no deadline: a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def factory(tmp_path, monkeypatch):
    """Work in a copy of the files that a factory might keep. All are invented."""
    shutil.copytree(DATA / "factory", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def browser():
    with launched() as chromium:
        yield chromium


@pytest.fixture
def run(capsys):
    """A command's exit status, stdout and stderr."""
    return lambda *arguments: (main(list(arguments)), *capsys.readouterr())
