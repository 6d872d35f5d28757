import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "test_with_mock_analyzer.py"

pytestmark = pytest.mark.mock_analyzer(scene="oven")


def test_the_plugin_imports_nothing_heavy():
    code = "import sys, ismscope.simulator.pytest_plugin; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_example_passes_in_a_project_of_its_own(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers"]
    assert "3 passed" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout


@pytest.mark.mock_analyzer("fpc", transport="vxi11")
@pytest.mark.parametrize(
    ("mock_analyzer", "name"),
    [("dsa815", "DSA815"), ({"options": ()}, "FPC1500")],
    indirect=["mock_analyzer"],
)
def test_markers_and_parameters_combine(mock_analyzer, connect, name):
    assert name in connect(mock_analyzer.resource).query("*IDN?")
    assert "inst0" in mock_analyzer.resource
    assert "oven" in mock_analyzer.scene.title
