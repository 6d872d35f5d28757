import numpy as np
import pytest

from ismscope.emc import Trace
from ismscope.emc.assessment import Band, Observation, Setup, Site
from ismscope.emc.limits import load_limit
from ismscope.files.store import Header, RunWriter, Status


def production(cli, *arguments):
    return cli("calc", "production", *arguments, "--json")


@pytest.mark.parametrize(
    ("arguments", "status", "value", "unit"),
    [
        ("28 30 32 --limit 35dBuV/m", 0, 30 + 2.04 * 2, "dBuV/m"),
        ("28 30 32 --limit 34", 1, 30 + 2.04 * 2, "dB"),
        ("-52 -50dBm -48 --limit -45dBm", 0, -50 + 2.04 * 2, "dBm"),
        ("28 30 32 --limit 35 --method margin", 1, 32 + 0.63 * 6, "dB"),
        ("28 30 32 --limit 35 --method margin --sigma-max 3", 0, 32 + 0.63 * 3, "dB"),
        ("1 2 3 4 5 6 7 --limit 6 --method binomial", 1, 1, "units"),
    ],
)
def test_typed_levels(cli, arguments, status, value, unit):
    outcome = production(cli, *arguments.split())
    assert (outcome.status, outcome.json["value"], outcome.json["unit"]) == (
        status,
        pytest.approx(value),
        unit,
    )
    assert f"Verdict: {'fail' if status else 'pass'}" in cli("calc", "production", *arguments.split()).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("28 30 32", "--limit"),
        ("28 30 --limit 40", "at least 3"),
        ("28 30dBm 32 --limit 40dBuV/m", "mix"),
        (". . .", "twice"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = production(cli, *arguments.split())
    assert outcome.status == 2 and message in outcome.err


@pytest.fixture
def unit(tmp_path):
    """A stored run with one line at 63 MHz, where the limit is 30 dBµV/m."""

    def store(level, *, detector="qp", status=Status.COMPLETE, limit="cispr11-g2b-radiated"):
        frequency = np.linspace(60e6, 68e6, 401)
        levels = np.maximum(level - 6 * ((frequency - 63e6) / 60e3) ** 2, 0)
        trace = Trace(frequency, levels, "dBuV/m", detector, 120e3, "6db")
        folder = tmp_path / f"unit-{level}"
        folder.mkdir()
        setup = Setup((Band(60e6, 68e6, load_limit(limit)),), Site.TEST_SITE)
        writer = RunWriter.create(folder, Header("check", "", 0, setup))
        writer.record([Observation(trace)])
        writer.finish(status, 1)
        writer.close()
        return folder

    return store


def test_runs_are_tested_by_their_worst_margins(cli, unit):
    outcome = production(cli, unit(20), unit(22), unit(24))
    assert (outcome.status, outcome.json["value"]) == (0, pytest.approx(-8 + 2.04 * 2))


def test_units_that_each_pass_can_fail_as_a_production(cli, unit):
    assert production(cli, unit(21), unit(25), unit(29)).status == 1


def test_peak_readings_cannot_fail_a_quasi_peak_limit(cli, unit):
    assert production(cli, unit(21), unit(25), unit(29, detector="peak")).status == 3


def test_an_unfinished_run_gives_no_pass(cli, unit):
    outcome = production(cli, unit(20), unit(21), unit(22, status=Status.ABORTED))
    assert outcome.status == 3 and "unit-22 is not settled: incomplete" in outcome.out


def test_runs_against_different_limits_are_refused(cli, unit):
    outcome = production(cli, unit(20), unit(21), unit(22, limit="cispr11-g2a-radiated"))
    assert outcome.status == 2 and "differ" in outcome.err
