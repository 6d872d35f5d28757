"""One verdict for all the runs of a device."""

import itertools

import numpy as np
import pytest
from pypdf import PdfReader

from ismscope.emc import InputError, Observation, Trace
from ismscope.procedures import save_run
from ismscope.procedures.plans.plan import EmissionPlan
from ismscope.report import make_dossier

MAINS, FIELD = "cispr11-g1b-conducted", "cispr11-g1b-radiated"
BOTH = {
    MAINS: [{"line": "L"}, {"line": "N"}],
    FIELD: [{"polarization": p} for p in ("horizontal", "vertical")],
}


@pytest.fixture
def run(tmp_path):
    numbers = itertools.count()

    def make(limit, start=None, stop=None, line=None, views=None, detector="qp", simulated=False, **keys):
        """A flat 10 dB floor, with one line of a frequency and a level."""
        conducted = "conducted" in limit
        start, stop = start or (150e3 if conducted else 30e6), stop or (30e6 if conducted else 1e9)
        rbw_hz = 9e3 if conducted else 120e3
        hertz = np.linspace(start, stop, int((stop - start) / rbw_hz * 2) + 2)
        level = np.full(hertz.shape, 10.0)
        if line:
            level[hertz.searchsorted(line[0])] = line[1]
        trace = Trace(hertz, level, "dBuV" if conducted else "dBuV/m", detector, rbw_hz, "6db")
        band = [{"start": f"{start} Hz", "stop": f"{stop} Hz"}]
        plan = {"procedure": "survey", "limit": limit, "site": "test-site", "band": band} | keys
        observations = [Observation(trace, conditions=view) for view in views or BOTH.get(limit, [{}])]
        setup = EmissionPlan.from_data(plan).setup(trace.unit)
        instrument = {"maker": "A", "model": "B", "simulated": True} if simulated else None
        folder = tmp_path / f"run-{next(numbers)}"
        return save_run(
            observations, setup, limit, folder, procedure="survey", plan=plan, instrument=instrument
        )

    return make


def judged(*runs):
    dossier = make_dossier(runs, "laboratory")
    return dossier.verdict, [(part.state, *part.ranges) for part in dossier.parts if part.test.limit == FIELD]


def test_a_pass_needs_every_test(run):
    mains, field = run(MAINS), run(FIELD, line=(100e6, 27))
    dossier = make_dossier([mains, field], "laboratory")
    assert (dossier.verdict, dossier.basis, dossier.worst_margin_db) == ("pass", "test-site", 3)
    assert judged(mains) == ("inconclusive", [("not done", (30e6, 1e9))])
    assert judged()[0] == "inconclusive"


def test_runs_may_share_a_range_but_leave_no_gap(run):
    mains, low = run(MAINS), run(FIELD, stop=300e6)
    assert judged(mains, low, run(FIELD, start=300e6)) == ("pass", [("passed", (30e6, 1e9))])
    verdict, parts = judged(mains, low, run(FIELD, start=301e6))
    assert (verdict, parts[0]) == ("inconclusive", ("not done", (300e6, 301e6)))


def test_an_exclusion_is_not_done(run):
    verdict, parts = judged(run(MAINS), run(FIELD, exclude=[{"start": "88 MHz", "stop": "108 MHz"}]))
    assert (verdict, parts[0]) == ("inconclusive", ("not done", (88e6, 108e6)))


def test_a_fail_stands_beside_a_repeat_that_passes_and_a_missing_test(run):
    dossier = make_dossier([run(FIELD), run(FIELD, line=(100e6, 36))], "laboratory")
    assert (dossier.verdict, dossier.worst_margin_db) == ("fail", -6)
    assert dossier.scope == "of 2 tests, 1 failed, 1 not done"


def test_an_open_range_is_settled_only_in_the_same_arrangements(run):
    mains, doubtful = run(MAINS), run(FIELD, line=(100e6, 36), detector="peak")
    verdict, ((state, (start, stop)), _) = judged(mains, doubtful)
    assert (verdict, state, 99.8e6 < start < stop < 100.2e6) == ("inconclusive", "open", True)
    assert judged(mains, doubtful, run(FIELD, 99e6, 101e6, views=BOTH[FIELD][:1]))[0] == "inconclusive"
    assert judged(mains, doubtful, run(FIELD, 99e6, 101e6))[0] == "pass"


def test_a_missing_polarization_or_line_leaves_a_test_open(run):
    mains, horizontal = run(MAINS), run(FIELD, views=BOTH[FIELD][:1])
    assert "No run has polarization vertical" in make_dossier([mains, horizontal], "lab").left_to_do()[0]
    assert judged(mains, horizontal, run(FIELD, views=BOTH[FIELD][1:]))[0] == "pass"
    assert judged(run(MAINS, views=[{"line": "L"}]), run(FIELD))[0] == "inconclusive"
    unrecorded = make_dossier([mains, run(FIELD, views=[{}])], "laboratory")
    assert (unrecorded.verdict, unrecorded.basis) == ("pass", "indicative")


def test_a_run_against_a_laxer_limit_is_not_counted(run):
    dossier = make_dossier([run(MAINS), run("cispr11-g1a-radiated")], "laboratory")
    assert (dossier.verdict, dossier.counted) == ("inconclusive", (1,))
    magnetron = run("cispr11-g2b-radiated", magnetron=True)
    assert [make_dossier([magnetron], kind).counted for kind in ("oven", "induction-cooker")] == [(1,), ()]


def test_a_run_of_a_conditional_test_counts(run):
    assert judged(run(MAINS), run(FIELD), run("cispr11-g1b-conducted-dc", line=(1e6, 80)))[0] == "fail"


def test_the_runs_of_two_devices_are_refused(run):
    with pytest.raises(InputError, match="A dossier is of one device"):
        judged(run(MAINS, report={"item_serial": "1"}), run(FIELD, report={"item_serial": "2"}))


def test_the_command_writes_both_forms_and_keeps_the_marks(run, cli, tmp_path):
    runs = run(MAINS, simulated=True, report={"item": "<b>Meter</b>"}).run, run(FIELD, site="in-situ").run
    outcome = cli("dossier", *runs, runs[0], "--equipment", "laboratory", "--pdf", "--json")
    assert (outcome.status, outcome.json["simulated"], outcome.json["basis"]) == (0, True, "indicative")
    assert [test["marks"] for test in outcome.json["tests"]] == [["simulated"], ["indicative"]]
    page, printed = (tmp_path / "dossier.html").read_text("utf-8"), PdfReader(tmp_path / "dossier.pdf").pages
    assert "&lt;b&gt;Meter" in page and "<b>Meter" not in page
    assert all("SIMULATED" in (text := one.extract_text()) and "INDICATIVE" in text for one in printed)
    assert cli("dossier", *runs, "--equipment", "laboratory", "--out", "a.docx").status == 2


def test_init_writes_the_plans_of_the_limits_that_apply(cli):
    flags = ["--class", "A", "--rated-power", "40 kVA", "--json"]
    written = cli("init", "--equipment", "laboratory", *flags).json
    assert written["limits"] == cli("limits", "for", "laboratory", *flags).json["limits"]
    assert written["limits"] == ["cispr11-g1a-conducted-over-20kva", "cispr11-g1a-radiated-over-20kva"]
    assert cli("init", "--equipment", "laboratory").status == cli("init").status == 2


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_an_ovens_plans_run_as_written_and_leave_no_test_undone(cli):
    plans = cli("init", "--equipment", "oven", "--json").json["plans"]
    runs = [cli("run", plan, "--yes", "--json").json["run"] for plan in plans]
    tests = cli("dossier", *runs, "--equipment", "oven", "--json").json["tests"]
    assert len({test["limit"] for test in tests}) == 4
    assert "not done" not in {test["state"] for test in tests}
