import subprocess
import sys

import pytest

from ismscope.drivers import connect
from ismscope.emc import InputError, UnsupportedError
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import Session, dry_run, make_plan, run_plan
from ismscope.procedures.demo import DEMOS
from ismscope.simulator import Simulator
from tests.procedures.plans import ScriptedOperator, measure, plan_data, signal, write_plan

# ITU-R SM.2180 section 5.4: the band to sweep, then the off and on lines in MHz and dBm.
FIELD_RESULTS = {
    "mri-a": ((124, 132), (127.717, -70.40), (127.782, -48.38)),
    "mri-b": ((60, 68), (63.85, -78.49), (63.848, -34.36)),
    "mri-c": ((60, 68), (63.74, -70.15), (63.83, -61.91)),
    "mri-d": ((60, 68), (62.50, -80.51), (63.85, -51.69)),
    "mri-e": ((60, 68), (63.76, -73.68), (63.86, -53.82)),
    "heater-a": ((15, 45), (39.6, -74.03), (20.7, -43.58)),
    "heater-b": ((20, 80), (75.6, -56.37), (25.23, 9.84)),
}


def assert_lines(strongest, scene):
    _, off, on = FIELD_RESULTS[scene]
    for line, (megahertz, dbm), within_db in ((strongest["off"], off, 3), (strongest["on"], on, 1.5)):
        assert line["frequency_hz"] == pytest.approx(megahertz * 1e6, abs=50e3)
        assert line["reading_dbm"] == pytest.approx(dbm, abs=within_db)


@pytest.mark.parametrize("scene", FIELD_RESULTS)
def test_the_field_results_are_reproduced(scene, tmp_path):
    start, stop = FIELD_RESULTS[scene][0]
    result = measure(tmp_path, [], start=start, stop=stop, resource=f"sim:fsv:{scene}", site="in-situ")
    assert_lines(result.extras["strongest"], scene)
    assert (result.status, result.basis) == ("complete", "indicative")


@pytest.mark.slow
def test_a_separately_started_simulator_gives_the_same(cli, tmp_path):
    command = [sys.executable, "-m", "ismscope.cli", "sim", "--scene", "mri-b", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            plan = write_plan(tmp_path, [], hold="0.5 s", watch_budget="0 s")
            outcome = cli("run", plan, "--resource", server.stdout.readline().strip(), "--yes", "--json")
        finally:
            server.terminate()
    assert (outcome.status, outcome.json["simulated"]) == (1, True)
    assert_lines(outcome.json["strongest"], "mri-b")


@pytest.mark.parametrize(("over_db", "verdict"), [(-2, "pass"), (2, "fail")])
def test_a_line_near_the_limit_is_read_again_with_quasi_peak(over_db, verdict, tmp_path):
    result = measure(tmp_path, [signal(64.0123, over_db)])
    (row,) = result.emissions
    assert (result.verdict, row.detector, row.rbw_hz, row.origin) == (verdict, "qp", 120e3, "device")
    assert row.margin_db == pytest.approx(-over_db, abs=0.3)


def test_the_worst_position_and_polarization_decide(tmp_path):
    operator = ScriptedOperator()
    leak = signal(64, -10, offsets={"door": "9 dB", "vertical": "4 dB"})
    views = {"positions": ["wall", "door"], "polarizations": ["horizontal", "vertical"]}
    result = measure(tmp_path, [leak], session=Session(operator), **views)
    assert result.verdict == "fail"
    assert result.emissions[0].conditions == {"position": "door", "polarization": "vertical"}
    readings = [row["on"]["reading_dbm"] for row in result.extras["strongest_by_position"]]
    assert [reading - readings[0] for reading in readings] == pytest.approx([0, 4, 9, 13], abs=0.8)
    assert operator.prompts[:3] == [
        "Switch the device off.",
        'Move the antenna to "wall". Set the antenna to horizontal polarization.',
        "Switch the device on.",
    ]


def test_each_band_has_its_own_antenna(tmp_path):
    bands = [
        {"start": "60 MHz", "stop": "68 MHz", "antenna": {"gain": "0 dBi", "name": "biconical"}},
        {"start": "400 MHz", "stop": "410 MHz", "antenna": {"gain": "6 dBi", "name": "log-periodic"}},
    ]
    operator = ScriptedOperator()
    result = measure(tmp_path, [signal(64, -3), signal(405, 2)], session=Session(operator), band=bands)
    assert [row.margin_db for row in result.emissions] == pytest.approx([3, 4], abs=0.4)
    assert [text for text in operator.prompts if "antenna" in text] == [
        "Connect the antenna: biconical.",
        "Connect the antenna: log-periodic.",
    ]


@pytest.fixture
def bench():
    clock = VirtualClock()
    with (
        Simulator("fsv", "empty", clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as link,
    ):
        yield simulator, link


def test_off_on_off_exposes_an_ambient_that_came_on_meanwhile(bench, tmp_path):
    simulator, connection = bench

    def switch(on):
        if on:
            simulator.scene = {"signal": [signal(62, -8, source="ambient")]}

    result = measure(tmp_path, [], session=Session(connection=connection, switch=switch), off_again=True)
    assert result.emissions[0].origin == "ambient"
    assert any("ambient changed" in warning for warning in result.assessment.warnings)


def test_the_input_is_protected_while_the_device_is_switched(bench, tmp_path):
    simulator, connection = bench
    seen = []

    def switch(on):
        if on:
            seen.append([command for command in simulator.commands if "ATT " in command][-1])

    measure(tmp_path, [], session=Session(connection=connection, switch=switch))
    assert seen
    assert all("ATT 30" in command for command in seen)


def test_a_scpi_switch_is_worked_settles_and_is_left_off(bench, tmp_path):
    simulator, connection = bench
    simulator.scene, operator = {"signal": [signal(64, -20)]}, ScriptedOperator()
    switch = {"resource": simulator.switch_resource, "settle": "100 s"}
    result = measure(tmp_path, [], session=Session(operator, connection=connection), switch=switch)
    assert (result.emissions[0].origin, operator.prompts, simulator.device_on) == ("device", [], False)
    assert connection.clock.elapsed > 200


def test_nobody_pretends_to_have_switched_a_real_device(bench, tmp_path):
    connection = bench[1]
    connection.rig = None
    with pytest.raises(InputError, match="needs a person"):
        measure(tmp_path, [], session=Session(connection=connection))
    assert not (tmp_path / "run").exists()
    result = measure(tmp_path, [], session=Session(connection=connection), device_stays_on=True)
    assert {item.device for item in result.record.observations()} == {"on"}


def test_a_fixed_input_that_overloads_is_inconclusive(tmp_path):
    band = [{"start": "60 MHz", "stop": "68 MHz", "attenuation": "0 dB"}]
    result = measure(tmp_path, [signal(900, 85)], model="dsa815", band=band)
    assert (result.verdict, result.reasons) == ("inconclusive", ["overload"])


def test_what_the_instrument_lacks_is_refused_before_any_sweep(tmp_path):
    with pytest.raises(UnsupportedError, match="covers"):
        measure(tmp_path, [], model="dsa815", start=900, stop=2000)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("gain", "clears"), [("0 dBi", True), ("-40 dBi", False)])
def test_a_dry_run_foretells_the_time_and_the_noise_floor(gain, clears, tmp_path):
    plan = make_plan(plan_data(tmp_path, [], antenna={"gain": gain}), tmp_path)
    rehearsal, result = dry_run(plan), run_plan(plan, out=tmp_path / "run")
    assert rehearsal.instrument_s == pytest.approx(result.instrument_s, rel=0.2)
    assert (rehearsal.noise_margin_db > 0, result.verdict == "pass") == (clears, clears)


@pytest.mark.slow
@pytest.mark.parametrize("scene", [scene for scene in DEMOS if scene != "city"])
def test_every_demo_reaches_a_verdict(scene, cli):
    outcome = cli("demo", scene, "--json")
    assert (outcome.status, outcome.json["status"]) == (0, "complete")
    assert outcome.json["verdict"] in ("pass", "fail")


def test_a_final_in_a_narrow_filter_finds_the_line_that_a_wide_one_placed_roughly(tmp_path):
    conducted = {"limit": "cispr11-g1b-conducted", "antenna": None, "distance": None}
    (row,) = measure(
        tmp_path, [{"frequency": "10.022 MHz", "level": "-55 dBm"}], start=8, stop=12, **conducted
    ).emissions
    assert (row.rbw_hz, row.reading_dbm) == (9e3, pytest.approx(-55, abs=0.2))


@pytest.mark.parametrize("phase", ["0 ms", "30 ms", "60 ms"])
def test_narrow_slow_pulses_are_caught_whatever_their_phase(phase, tmp_path):
    pulses = signal(120, 35, "pulses", rate="10 Hz", width="0.5 MHz", phase=phase)
    assert measure(tmp_path, [pulses], start=110, stop=130).verdict == "fail"
