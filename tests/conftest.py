import gc
import json
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ismscope.cli.app import main

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SAMPLES = Path(__file__).parents[2] / "shared" / "samples"


def pytest_addoption(parser):
    parser.addoption("--instrument", metavar="RESOURCE", help="run the driver contract on a real instrument")


def pytest_collection_finish():
    """Each full collection of garbage would walk the thousands of collected tests again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def own_config_folder(tmp_path_factory, monkeypatch):
    """No test reads or writes what the user's own interface remembers."""
    monkeypatch.setenv("ISMSCOPE_CONFIG", str(tmp_path_factory.getbasetemp() / f"config-{uuid.uuid4()}"))


@pytest.fixture
def samples():
    """The folder of real exports, which belong to their authors and are not part of the project."""
    if not SAMPLES.is_dir():
        pytest.skip("the folder of real sample files is absent")
    return SAMPLES


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `ismscope ARGUMENTS` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(int(ending.value.code or 0), *capsys.readouterr())

    return run
