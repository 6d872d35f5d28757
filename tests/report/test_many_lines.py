"""Reports of combs, cut lists, ambients and patterns."""

from dataclasses import replace

import numpy as np
import pytest

from ismscope.emc import Device, Observation, Role, Setup, Trace
from ismscope.procedures import save_run
from ismscope.procedures.plans.plan import EmissionPlan
from ismscope.report import compare_runs, write_report

HERTZ = np.arange(30e6, 230e6 + 1, 50e3)
PLAN = {
    "procedure": "check",
    "limit": "cispr11-g1b-radiated",
    "band": [{"start": "30 MHz", "stop": "230 MHz"}],
}


def comb(level, count=150, every=20):
    levels = np.full(HERTZ.shape, 5.0)
    levels[410 : 410 + count * every : every] = level
    return Trace(HERTZ, levels, "dBuV/m", "qp", 120e3, "6db")


@pytest.fixture
def run(tmp_path):
    def make(name, on, off=None):
        observations = [Observation(on)] + ([Observation(off, Device.OFF)] if off else [])
        return save_run(observations, EmissionPlan.from_data(PLAN).setup(on.unit), name, tmp_path / name)

    return make


def page(result):
    return write_report(result).read_text("utf-8")


def test_a_comb_is_one_row_of_the_report_and_the_scope_is_beside_the_verdict(run):
    text = page(run("comb", comb(35)))
    assert "No. 1 is the worst of 150 lines 1 MHz apart" in text and "No. 2" not in text
    assert "Only 30–230 MHz of 30 MHz–1 GHz judged" in text
    assert "79.4 % of the limit" in text


def test_a_comparison_folds_a_comb_but_not_the_line_that_still_fails(run):
    after = comb(25)
    after = replace(after, level=np.where(HERTZ == 60.5e6, 33, after.level))
    comparison = compare_runs(run("before", comb(35)), run("after", after))
    (table,) = comparison.tables()
    rows = {row[table.headings.index("Verdict after")]: row for row in table.rows}
    assert (len(comparison.changes), len(table.rows), rows["fail"][0]) == (150, 2, "60.5 MHz")
    assert "149 lines 1 MHz apart" in table.note and "changed by -10.0 to -10.0 dB" in table.note


def test_a_cut_list_gives_its_total(run):
    result = run("comb", comb(35, count=5))
    text = page(replace(result, assessment=replace(result.assessment, emissions_total=1940)))
    assert "1,940, of which the worst 5 are listed" in text and "worst 5 of 1,940" in text


def test_the_exclusions_of_ambients_are_ready_to_paste(run):
    assert "<pre>[[exclude]]\nstart = &#34;50." in page(run("city", comb(45, count=1), comb(45, count=1)))


def test_an_emission_is_drawn_against_azimuth_and_a_computed_level_says_so(run):
    result = run("turn", comb(35, count=1))
    curve = {
        "conditions": {"polarization": "vertical"},
        "azimuth_deg": [0, 90, 180],
        "level": [35, 20, np.nan],
    }
    pattern = {"frequency_hz": 50.5e6, "unit": "dBuV/m", "limit": 30.0, "curves": [curve]}
    assessment = replace(result.assessment, emissions=(replace(result.emissions[0], computed=True),))
    text = page(replace(result, assessment=assessment, extras={"azimuth_patterns": [pattern]}))
    assert "50.5 MHz, in dBµV/m" in text and "computed quasi-peak" in text


def test_the_spots_of_a_hunt_are_ranked_in_a_chart(tmp_path):
    readings = [
        Observation(
            Trace([63.85e6], [dbm], "dBm", "peak", 1e5, "3db"), role=Role.FINAL, conditions={"position": at}
        )
        for at, dbm in (("window", -60), ("door <seal>", -42))
    ]
    plan = {"procedure": "hunt", "reference": "-50 dBm"}
    text = page(save_run(readings, Setup(()), "Room", tmp_path / "hunt", procedure="hunt", plan=plan))
    chart = text[text.index("<svg") : text.index("</svg>")]
    assert chart.index("door &lt;seal&gt;") < chart.index("window") < chart.index("Reference, -50.0 dBm")
