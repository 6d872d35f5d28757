"""Whatever a released program could name, pass or type still exists."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/surface.txt"))

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture(scope="module")
def surface():
    """From a fresh process, since a pydantic model's signature changes once it has been used."""
    return set(subprocess.check_output([sys.executable, HERE / "surface.py"], text=True).splitlines())


def released_lines(release):
    return set((release / "surface.txt").read_text(encoding="utf-8").splitlines())


@each_release
def test_no_name_parameter_or_flag_has_gone(release, surface):
    assert sorted(line for line in released_lines(release) - surface if not line.startswith("needs ")) == []


@each_release
def test_no_released_function_needs_a_new_argument(release, surface):
    released = released_lines(release)
    needed = [line for line in surface - released if line.startswith("needs ")]
    assert [line for line in needed if line.removeprefix("needs ").partition("(")[0] in released] == []


@each_release
def test_the_imports_of_the_released_manual_work(release):
    names = runpy.run_path(str(release / "imports.txt"))
    assert {"launch", "connect", "Simulator", "demo_plan"} <= set(names)


@each_release
@pytest.mark.parametrize("program", ["sweep_and_judge.py", "own_procedure.py"])
def test_a_released_program_still_fails_the_scanner(release, program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(release / "programs" / program))
    assert capsys.readouterr().out.startswith("fail")


@pytest.mark.parametrize(
    "plan", [plan for release in RELEASES for plan in sorted(release.glob("plans/*"))], ids=lambda p: p.name
)
def test_a_released_plan_passes_its_dry_run(plan, cli):
    outcome = cli("run", plan, "--dry-run")
    assert outcome.status == 0, outcome.err
