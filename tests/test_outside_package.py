"""A package that pip has installed adds a driver, a procedure and a reader, with no change to ismscope."""

import ast
import json
import os
import struct
import subprocess
import sys
import tomllib
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from tests.procedures.plans import signal, toml

SOURCE = Path(__file__).with_name("outside_package")
STOPPED_AFTER_TWO_SWEEPS = """
from ismscope.procedures import Measured, Session, load_plan, run_plan
seen = []
def listen(event):
    seen.extend([event] * isinstance(event, Measured))
    if len(seen) == 2:
        session.control.abort()
session = Session(listener=listen)
run_plan(load_plan("warm-up.toml"), session, "run")
"""


def build_wheel(folder):
    """By hand, since a build tool would have to be fetched."""
    project = tomllib.loads((SOURCE / "pyproject.toml").read_text())["project"]
    entry_points = "".join(
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
        for group, entries in project["entry-points"].items()
    )
    metadata = {
        "METADATA": f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": entry_points,
        "RECORD": "",
    }
    path = folder / "acme_ismscope-1.0-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.write(SOURCE / "acme_ismscope.py", "acme_ismscope.py")
        for name, text in metadata.items():
            wheel.writestr(f"acme_ismscope-1.0.dist-info/{name}", text)
    return path


def test_the_package_imports_only_public_names():
    for node in ast.walk(ast.parse((SOURCE / "acme_ismscope.py").read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ismscope"):
            assert node.module.count(".") == 1
            assert {name.name for name in node.names} <= set(import_module(node.module).__all__)


@pytest.mark.slow
def test_an_installed_package_adds_a_driver_a_procedure_and_a_reader(tmp_path, cli):
    site = tmp_path / "site"
    pip = ["install", "--no-index", "--no-deps", "--disable-pip-version-check", "--target", site]
    subprocess.run(
        [sys.executable, "-m", "pip", *pip, build_wheel(tmp_path)], check=True, capture_output=True
    )
    search = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": search}
        return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)

    def installed(*arguments):
        return json.loads(python("-m", "ismscope.cli", *arguments, "--json").stdout)

    (tmp_path / "scene.toml").write_text(toml({"signal": [signal(64, -8)]}))
    installed("init", "warm-up")
    assert [step[:7] for step in installed("run", "warm-up.toml", "--dry-run")["steps"]] == [
        f"Round {number}" for number in range(3)
    ]
    assert "Aborted" in python("-c", STOPPED_AFTER_TWO_SWEEPS).stderr
    result = installed("resume", "run", "--yes")
    assert (result["status"], result["verdict"], result["instrument"]["driver"]) == (
        "complete",
        "pass",
        "acme",
    )
    assert 0 <= result["drift_db"] < 1
    report = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert ("Warm-up test" in report, "Strongest line" in report) == (True, True)

    (tmp_path / "trace.bin").write_bytes(b"ACME" + struct.pack("<4d", 60e6, -80, 61e6, -70))
    assert installed("inspect", "trace.bin")["format"] == "acme-binary"

    # This process does not have the package.
    assert cli("report", "run").status == 0
    elsewhere = json.loads((tmp_path / "run" / "result.json").read_text())
    assert (elsewhere["verdict"], elsewhere["drift_db"]) == ("pass", result["drift_db"])
    assert "'warm-up' is not a procedure" in cli("run", "warm-up.toml").err
