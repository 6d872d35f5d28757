import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from ismscope.files.store import Record
from tests.report.runs import STARTED, Page, pdf_pages, store, sweep


def test_report_writes_every_derived_file_and_exits_0_on_a_fail(cli, tmp_path):
    store(tmp_path / "run", [sweep({64: -50})])
    outcome = cli("report", "run", "--pdf", "--json")
    assert (outcome.status, outcome.err, outcome.json["verdict"]) == (0, "", "fail")
    assert "FAIL" in Page(Path(outcome.json["html"])).texts
    assert "FAIL" in pdf_pages(Path(outcome.json["pdf"]))[0]
    assert json.loads(Path("run/result.json").read_text(encoding="utf-8"))["verdict"] == "fail"
    assert "64000000" in Path("run/emissions.csv").read_text(encoding="utf-8")


def test_report_is_quiet_on_standard_error_and_leaves_pyplot_alone(tmp_path):
    scans = [sweep(conditions={"position": name}) for name in ("控制室", "走廊")]
    store(tmp_path / "run", scans, title="核磁共振室")
    script = (
        "import sys; from ismscope.cli.app import main\ntry: main()\n"
        "finally: assert not {'matplotlib.pyplot', 'pandas', 'typst'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, "report", "run"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_without_the_pdf_extra_the_page_is_still_written(cli, tmp_path, monkeypatch):
    store(tmp_path / "run", [sweep()])
    monkeypatch.setitem(sys.modules, "typst", None)
    outcome = cli("report", "run", "--pdf")
    assert (outcome.status, "ismscope[pdf]" in outcome.err) == (2, True)
    assert Path("run/report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("procedure", "statements"),
    [
        ("survey", ["Strongest lines", "Device off, peak"]),
        ("precompliance", ["horizontal", "vertical", "From reading to margin"]),
        ("oven", ["Limit, weighted", "Final, weighted", "not the safety test", "oven (harmonic)"]),
        ("shielding", ["Attenuation (dB)", "Required, 100 dB", "References"]),
        ("monitor", ["Events", "Each cell holds the highest reading"]),
    ],
)
def test_every_procedure_leaves_a_report(cli, procedure, statements):
    plan = Path(cli("init", procedure, "--json").json["plan"])
    shorter = re.sub(r"(?m)^azimuths = .*", "azimuths = [0, 90]", plan.read_text(encoding="utf-8"))
    plan.write_text(shorter.replace('duration = "2 min"', 'duration = "15 s"'), encoding="utf-8")
    verdict = cli("run", plan, "--yes", "--out", "run", "--json").json["verdict"]
    text = Page(Path("run/report.html")).text
    assert [item for item in (*statements, verdict.upper(), "SIMULATED") if item not in text] == []
    assert cli("report", "run", "--pdf").status == 0
    assert all("SIMULATED" in page for page in pdf_pages(Path("run/report.pdf")))

    same = cli("compare", "run", "run", "--json", "--out", "same.html").json
    rows = same["shielding" if procedure == "shielding" else "emissions"]
    exact = [row["change_db"] for row in rows if not row["after"].get("at_least")]
    assert (set(exact), same["warnings"]) == ({0}, [])
    assert all(row["change_db"] is None for row in rows if row["after"].get("at_least"))


def test_a_monitors_record_is_read_once_for_the_verdict_and_once_for_both_reports(cli, tmp_path, monkeypatch):
    passes = [replace(sweep({64: -50}, time=STARTED + second), band=0) for second in range(3)]
    store(tmp_path / "run", passes, procedure="monitor", sweeps=3)
    readings, read = [], Record.observations
    monkeypatch.setattr(Record, "observations", lambda record: readings.append(record) or read(record))
    assert cli("report", tmp_path / "run", "--pdf").status == 0
    assert "Each cell holds" in Page(tmp_path / "run" / "report.html").text
    assert len(readings) == 2


def test_compare(cli, tmp_path):
    store(tmp_path / "a", [sweep({62: -50, 65: -60})])
    store(tmp_path / "b", [sweep({62: -80})], distance="10 m")
    outcome = cli("compare", "a", "b", "--out", "both.html")
    assert outcome.status == 0
    assert all(text in outcome.out for text in ("-30.0 dB", "not seen (17.0 dBµV/m", "differ in distance"))
    assert "-30.0 dB" in Page(Path("both.html")).texts
    fixed, gone = cli("compare", "a", "b", "--json").json["emissions"]
    assert (fixed["frequency_hz"], fixed["change_db"]) == (62e6, pytest.approx(-30))
    assert (gone["change_db"], gone["after"]["seen"], gone["after"]["unit"]) == (None, False, "dBuV/m")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("report", "nowhere"), "nowhere"),
        (("compare", "a", "nowhere"), "nowhere"),
        (("compare", "a", "a", "--out", "a/run.sqlite"), ".html"),
        (("compare", "a", "a", "--out", "nowhere/both.html"), "Cannot write"),
    ],
)
def test_bad_input_is_named(cli, tmp_path, arguments, cause):
    store(tmp_path / "a", [sweep()])
    outcome = cli(*arguments)
    assert (outcome.status, cause in outcome.err) == (2, True)
