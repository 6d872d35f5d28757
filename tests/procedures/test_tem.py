import math

import numpy as np
import pytest

from ismscope.emc import Aborted, InputError, Unit
from ismscope.emc.models.tem_cell import cell_factor_db, field_factor, ground_geometry, radiated_power_w
from ismscope.procedures import dry_run, open_result, resume_run, run_plan
from tests.procedures.field_work import attended, plan_for

SUM_DBUV = 10 * math.log10(10**4.0 + 10**3.4 + 10**3.0)
WORKED = {
    30e6: (2.135e-11, 0.174, 0.535, 27.40, 18.64, 23.29),
    100e6: (2.372e-10, 0.450, 0.475, 36.82, 28.98, 33.75),
    300e6: (2.135e-9, 0.618, 0.370, 48.66, 38.41, 43.29),
}
"""For 40, 34 and 30 dBµV and a septum at 0.5 m: watts, g both ways, E at 3 m, 10 m and in free space."""
NEAR = [{"start": "130 MHz", "stop": "160 MHz"}]


def plan(**changes):
    return plan_for("tem", **{"band": NEAR} | changes)


def wire(microamperes, axis=(1, 1, 1), **more):
    dipole = {"current": f"{microamperes} uA", "length": "10 cm", "axis": list(axis)}
    return {"frequency": "144.013 MHz", "dipole": dipole, **more}


def run(tmp_path, *signals, model="fsv", **changes):
    with attended(model, {"cell": {"septum_height": "50 cm"}, "signal": list(signals)}) as attendant:
        return run_plan(plan(**changes), attendant.session, tmp_path / "run"), attendant


def dipole_dbuv_m(ampere_metres, hertz, distance_m=3):
    """Broadside to a short dipole in free space: E = η·I·l / (2·λ·r)."""
    return 20 * math.log10(376.73 * ampere_metres * hertz / 299_792_458 / (2 * distance_m) * 1e6)


def over_ground_dbuv_m(ampere_metres, hertz):
    """The same dipole 0.8 m over metal, upright or lying, by adding its field to its image's."""
    best = 0.0
    for antenna_m in np.linspace(1, 4, 121):
        for upright, image in ((True, 1), (False, -1)):
            field = 0j
            for source_m, sign in ((0.8, 1), (-0.8, image)):
                path, elevation = math.hypot(3, antenna_m - source_m), math.atan2(antenna_m - source_m, 3)
                strength = 10 ** (dipole_dbuv_m(ampere_metres, hertz, path) / 20)
                pattern = math.cos(elevation) ** 2 if upright else 1
                field += sign * strength * pattern * np.exp(-2j * math.pi * path * hertz / 299_792_458)
            best = max(best, abs(field))
    return 20 * math.log10(best)


@pytest.mark.parametrize("hertz", WORKED)
def test_the_worked_example(hertz):
    power, horizontal, vertical, *fields = WORKED[hertz]
    at, factor = np.array([hertz]), field_factor(0.5, 50)
    assert (SUM_DBUV, factor) == pytest.approx((41.31, 14.14), abs=0.005)
    assert radiated_power_w(10 ** (SUM_DBUV / 20 - 6), at, factor, 50)[0] == pytest.approx(power, rel=1e-3)
    assert np.ravel(ground_geometry(at, 3, 0.8)) == pytest.approx([horizontal, vertical], abs=0.001)
    sites = (3, 0.8), (10, 0.8), (3, None)
    assert [SUM_DBUV + cell_factor_db(at, factor, 50, *site)[0] for site in sites] == pytest.approx(
        fields, abs=0.01
    )
    through_plan = plan(band=None).setup().bands[0].chain.offset(hertz, Unit.DBUV, Unit.DBUV_M)
    assert SUM_DBUV + through_plan == pytest.approx(fields[0], abs=0.05)


@pytest.mark.slow
def test_the_template_finds_the_ribbon_cable(cli):
    cli("init", "tem")
    outcome = cli("run", "tem.toml", "--yes", "--json")
    result, worst = outcome.json, outcome.json["emissions"][0]
    assert (outcome.status, result["verdict"], result["basis"], worst["detector"]) == (
        1,
        "fail",
        "indicative",
        "qp",
    )
    assert worst["level"] == pytest.approx(over_ground_dbuv_m(40e-6 * 0.1, 144e6), abs=0.3)
    assert any("leaves out cables" in note for note in result["basis_notes"])
    readings = result["tem"]["positions"][0]["readings_dbuv"]
    assert readings["y"] - readings["x"] == pytest.approx(6.02, abs=0.3)
    assert cli("report", result["run"]).status == 0


@pytest.mark.parametrize("axis", [(0, 0, 1), (3, 1, 2)])
def test_a_wire_reads_as_its_field_in_free_space_however_it_lies(tmp_path, axis):
    result, _ = run(tmp_path, wire(100, axis), ground_plane=False)
    assert result.emissions[0].level == pytest.approx(dipole_dbuv_m(100e-6 * 0.1, 144.013e6), abs=0.2)


def test_a_loop_reads_as_its_field_in_free_space(tmp_path):
    loop = {"frequency": "144 MHz", "dipole": {"current": "1 mA", "area": "25 cm2", "axis": [1, 2, 0]}}
    result, _ = run(tmp_path, loop, ground_plane=False)
    volts_per_m = 376.73 * math.pi * 1e-3 * 25e-4 / ((299_792_458 / 144e6) ** 2 * 3)
    assert result.emissions[0].level == pytest.approx(20 * math.log10(volts_per_m * 1e6), abs=0.2)


@pytest.mark.parametrize("model", ["fsv", "esr", "ssa3000"])
@pytest.mark.parametrize(("excess_db", "verdict"), [(2, "fail"), (-2, "pass")])
def test_three_positions_that_each_pass_can_fail_together(tmp_path, model, excess_db, verdict):
    microamperes = 10 ** ((40 + excess_db - over_ground_dbuv_m(1e-6 * 0.1, 144.013e6)) / 20)
    result, attendant = run(tmp_path, wire(microamperes), model=model)
    assert (result.verdict, result.assessment.worst_margin_db) == (
        verdict,
        pytest.approx(-excess_db, abs=0.7),
    )
    # A line so near the limit is followed up first, and only a pass needs a round for the watch after that.
    assert sum("axis" in prompt for prompt in attendant.prompts) <= (5 if verdict == "fail" else 9)


@pytest.mark.slow
def test_pulses_over_the_limit_by_peak_pass_by_quasi_peak(tmp_path):
    result, _ = run(tmp_path, wire(40, kind="pulses", width="1 MHz", rate="100 Hz"))
    assert (result.verdict, result.emissions[0].detector) == ("pass", "qp")
    # CISPR 16-1-1: pulses of 100 Hz read 12 dB under their peak.
    assert result.emissions[0].level == pytest.approx(over_ground_dbuv_m(40e-6 * 0.1, 144e6) - 12, abs=1.5)


def test_bursts_that_a_short_final_misses_are_read_for_15_s(tmp_path):
    """Three seconds are long enough for the quasi-peak meter to reach the carrier's level."""
    bursts = wire(100, kind="keyed", on="3 s", period="8 s", phase="3 s")
    result, attendant = run(tmp_path, bursts, ground_plane=False)
    finals = [item for item in attendant.sweeps if (item.role, item.device) == ("final", "on")]
    assert max(item.trace.dwell_s for item in finals) == pytest.approx(15)
    assert result.verdict == "fail"
    assert result.emissions[0].level == pytest.approx(dipole_dbuv_m(100e-6 * 0.1, 144.013e6), abs=0.3)


@pytest.mark.parametrize(
    ("on", "period", "axis", "under_peak_db"),
    [
        ("200 ms", "1.9 s", (1, 1, 1), 1),
        pytest.param("200 ms", "1.9 s", (0, 0, 1), 1, marks=pytest.mark.slow),
        pytest.param("0.5 ms", "20 ms", (0, 1, 0), 3, marks=pytest.mark.slow),
    ],
)
def test_a_burst_that_the_prescan_steps_past_fails(tmp_path, on, period, axis, under_peak_db):
    result, _ = run(tmp_path, wire(200, axis, kind="keyed", on=on, period=period), ground_plane=False)
    peak = dipole_dbuv_m(200e-6 * 0.1, 144.013e6)
    assert (result.verdict, result.emissions[0].level) == ("fail", pytest.approx(peak - under_peak_db, abs=2))


@pytest.mark.parametrize(("excess_db", "verdict"), [(8, "fail"), (-2, "pass")])
def test_an_instrument_without_quasi_peak_decides_by_the_sum_of_its_bounds(tmp_path, excess_db, verdict):
    microamperes = 10 ** ((40 + excess_db - over_ground_dbuv_m(1e-6 * 0.1, 144.013e6)) / 20)
    result, _ = run(tmp_path, wire(microamperes), model="fieldfox")
    assert (result.verdict, result.assessment.worst_margin_db) == (
        verdict,
        pytest.approx(-excess_db, abs=1.5),
    )


def test_an_average_detector_does_not_keep_a_gated_line_from_its_bounds(tmp_path):
    """Half of the time on: the average lies 6 dB under the peak, and quasi-peak almost at it."""
    microamperes = 10 ** ((45 - over_ground_dbuv_m(1e-6 * 0.1, 144.013e6)) / 20)
    gated = wire(microamperes, kind="keyed", on="5 ms", period="10 ms")
    assert run(tmp_path, gated, model="dsa815+no-options")[0].verdict == "fail"


def test_a_pass_has_watched_for_slow_bursts(tmp_path):
    result, _ = run(tmp_path)
    assert result.verdict == "pass"
    assert min(watch.seconds for watch in result.assessment.watches) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    "leaves_at", ["Switch the device off", pytest.param("Final 1", marks=pytest.mark.slow)]
)
def test_a_passing_transmitter_does_not_fail_the_device(tmp_path, leaves_at):
    cell = {"cell": {"septum_height": "50 cm"}}
    transmitter = {"source": "ambient", "frequency": "150 MHz", "level": "-50 dBm"}
    with attended("fsv", cell) as attendant:
        comes = ["Switch the device on"]

        def come_and_go(text):
            if comes and text.startswith(comes[0]):
                attendant.simulator.scene = cell | {"signal": [transmitter]}
                comes.clear()
            elif text.startswith(leaves_at):
                attendant.simulator.scene = cell

        attendant.on_prompt = attendant.on_step = come_and_go
        result = run_plan(plan(), attendant.session, tmp_path / "run")
    assert result.verdict == "inconclusive"


@pytest.mark.slow
def test_a_device_that_starts_late_fails_and_one_that_still_warms_up_does_not_pass(tmp_path):
    late = wire(100, (1, 0, 0), during={"on": "9000 s", "start": "25 s", "since": "switch-on"})
    assert run(tmp_path, late)[0].verdict == "fail"
    (tmp_path / "cold").mkdir()
    cold = wire(5, warm_up={"time": "900 s", "change": "20 dB"})
    assert run(tmp_path / "cold", cold)[0].verdict != "pass"


def test_a_broadcast_that_leaks_into_the_cell_is_not_the_device(tmp_path):
    result, _ = run(tmp_path, {"source": "ambient", "frequency": "150 MHz", "level": "-60 dBm"})
    assert (result.verdict, result.reasons) == ("inconclusive", ["ambient"])


def test_nothing_passes_beyond_the_cells_range(tmp_path):
    result, _ = run(tmp_path, wire(1), cell={"field_factor": 14.14, "usable_to": "150 MHz"})
    assert (result.verdict, result.reasons) == ("inconclusive", ["coverage"])
    assert "usable up to 150 MHz" in result.assessment.findings[0].cause


def test_two_positions_pass_nothing_and_the_run_resumes(tmp_path):
    with attended("fsv", {"cell": {"septum_height": "50 cm"}, "signal": [wire(100, (0, 0, 1))]}) as attendant:

        def stop(item):
            if item.conditions["axis"] == "z":
                raise Aborted("now")

        attendant.on_sweep = stop
        with pytest.raises(Aborted):
            run_plan(plan(), attendant.session, tmp_path / "run")
        assert open_result(tmp_path / "run").verdict == "inconclusive"
        attendant.on_sweep, attendant.sweeps = lambda _: None, []
        result = resume_run(tmp_path / "run", attendant.session)
    assert (result.verdict, result.record.totals()[0]) == ("fail", len(attendant.sweeps))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cell": {}}, "either septum_height"),
        ({"cell": {"septum_height": 0.5}}, "no unit"),
        ({"antenna": {"gain": "0 dBi"}}, "Remove antenna"),
        ({"site": "test-site"}, "Remove site"),
        ({"directivity": 1.5}, "directivity"),
        ({"band": [{"start": "1 MHz", "stop": "100 MHz"}]}, "from 30 MHz up"),
        ({"limit": "cispr11-g1b-conducted", "distance": None, "band": None}, "cannot stand in"),
    ],
)
def test_a_bad_plan_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        dry_run(plan(**changes))
