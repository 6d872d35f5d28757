"""Whole runs with a turntable, a mast and a LISN, over the wire and with nobody there."""

import pytest

from ismscope.drivers import connect
from ismscope.emc import Aborted, InputError, InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import (
    Measured,
    Progress,
    Session,
    dry_run,
    make_plan,
    open_result,
    resume_run,
    run_plan,
)
from ismscope.simulator import Simulator
from tests.procedures.field_work import plan_for
from tests.procedures.plans import measure, plan_data, signal

pytestmark = pytest.mark.slow

# 5 dB over the limit only at 180°, with the antenna vertical.
SCENE = [signal(64, 5, lobe={"azimuth": 180, "depth": "20 dB"}, offsets={"horizontal": "-10 dB"})]
VIEWS = {"azimuths": [0, 90, 180, 270], "polarizations": ["H", "V"], "heights": "1.5 m"}


@pytest.fixture
def bench(request):
    clock = VirtualClock()
    with (
        Simulator(getattr(request, "param", "fsv"), {"signal": SCENE}, clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        connection.rig = None  # As on a real bench, only what the plan names can do anything.
        yield simulator, connection


def machines(simulator):
    return {
        "switch": {"resource": simulator.switch_resource},
        "turntable": {"resource": simulator.turntable_resource},
        "mast": {"resource": simulator.mast_resource},
    }


def test_an_unattended_run_survives_a_stall_and_an_abort(bench, tmp_path, monkeypatch):
    simulator, connection = bench
    table, mislabelled = simulator.turntable, []

    def check_label(event):
        if isinstance(event, Progress):
            check_label.truth = simulator.conditions
        elif isinstance(event, Measured) and (truth := vars(check_label).pop("truth", None)):
            mislabelled.extend(event.observation.conditions.items() - truth.items())

    session = Session(listener=check_label, connection=connection)
    table.jam_at = 130
    with pytest.raises(InstrumentError, match="stalled at 130°"):
        measure(tmp_path, [], "precompliance", session=session, **VIEWS, **machines(simulator))
    assert (table.moving, simulator.device_on) == (False, False)
    assert open_result(tmp_path / "run").verdict == "inconclusive"

    table.jam_at, sleep = None, connection.clock.sleep

    def aborting_on_the_way(seconds):
        sleep(seconds)
        if table.moving and 200 < table.position < 250:
            session.control.abort()

    with monkeypatch.context() as patch, pytest.raises(Aborted):
        patch.setattr(connection.clock, "sleep", aborting_on_the_way)
        resume_run(tmp_path / "run", session)
    assert (table.moving, 200 < table.position < 260, simulator.device_on) == (False, True, False)

    result = resume_run(tmp_path / "run", session)
    worst = result.emissions[0]
    assert (result.status, result.verdict, mislabelled) == ("complete", "fail", [])
    assert worst.margin_db == pytest.approx(-5, abs=0.4)
    assert (float(worst.conditions["azimuth"]), worst.conditions["polarization"]) == (
        pytest.approx(180, abs=15),
        "vertical",
    )
    assert (table.commands[-1], simulator.mast.commands[-1]) == ("ST", "ST")


def test_a_sweep_during_which_someone_turned_the_table_is_not_kept(bench, tmp_path):
    simulator, connection = bench

    def meddle(event):
        if isinstance(event, Progress) and simulator.turntable.position == 180:
            simulator.turntable.seek(0)
            connection.clock.sleep(30)

    session = Session(listener=meddle, connection=connection)
    with pytest.raises(InstrumentError, match="is at 0°, not at 180°"):
        measure(tmp_path, [], "precompliance", session=session, **VIEWS, **machines(simulator))
    kept = open_result(tmp_path / "run").record.observations()
    assert "180" not in {item.conditions.get("azimuth") for item in kept}


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"heights": "5 m"}, "5 m lies outside the mast's end stops"),
        ({"mast": None}, "needs a person.*polarization"),
    ],
)
def test_what_the_machines_cannot_do_is_refused_before_anything_moves(bench, change, problem, tmp_path):
    simulator, connection = bench
    keys = VIEWS | machines(simulator) | change
    with pytest.raises(InputError, match=problem):
        measure(tmp_path, [], "precompliance", session=Session(connection=connection), **keys)
    assert not (simulator.turntable.commands or (tmp_path / "run").exists())


def test_one_controller_may_drive_both_and_a_dry_run_only_asks_it(bench, tmp_path):
    simulator, connection = bench
    keys = VIEWS | machines(simulator) | {"mast": {"resource": simulator.turntable_resource}}
    rehearsal = dry_run(
        make_plan(plan_data(tmp_path, [], "precompliance", **keys)), Session(connection=connection)
    )
    assert list(simulator.turntable.commands) == ["*IDN?", "LD DT1 DV", "CP", "LD MA1 DV", "CP"]
    assert [prompt.needs_person for prompt in rehearsal.prompts] == [False]


def test_a_simulated_analyzer_brings_its_own_table(tmp_path):
    table = {"resource": "sim", "driver": "Maturo", "min": "-180°", "max": "180°"}
    result = measure(tmp_path, SCENE, "precompliance", azimuths=[0, 180, 270], turntable=table)
    assert result.assessment.worst_margin_db == pytest.approx(-5, abs=0.4)


def conducted(simulator, **lisn):
    lines = [
        {"source": "device", "kind": "carrier", "frequency": "1 MHz"} | keys
        for keys in (
            {"level": "40 dBuV", "when": {"line": "L"}},
            {"level": "60 dBuV", "when": {"line": "N"}},
        )
    ]
    simulator.scene, simulator.conditions = {"signal": lines}, {"line": "L"}
    return plan_for(
        "precompliance",
        limit="cispr11-g1b-conducted",
        band=[{"start": "0.9 MHz", "stop": "1.1 MHz"}],
        switch={"resource": simulator.switch_resource},
        lisn=lisn,
        correction=[{"kind": "lisn", "value": "0 dB"}],
        **dict.fromkeys(["antenna", "distance", "polarizations", "azimuths", "heights"]),
    )


@pytest.mark.parametrize("bench", ["esr"], indirect=True)
def test_the_receiver_switches_the_lisn_and_does_so_again_after_a_preset(bench, tmp_path):
    simulator, connection = bench
    presets = []

    def preset_once(event):
        if (
            isinstance(event, Progress)
            and simulator.lisn.phase == "N"
            and simulator.device_on
            and not presets
        ):
            presets.append(simulator.lisn.preset())

    simulator.lisn.high_pass = True
    result = run_plan(
        conducted(simulator), Session(listener=preset_once, connection=connection), tmp_path / "run"
    )
    # 60 dBµV against the average limit of 46 dBµV.
    assert (result.verdict, result.emissions[0].conditions["line"], presets) == ("fail", "N", [None])
    assert (result.assessment.worst_margin_db, simulator.lisn.high_pass) == (
        pytest.approx(-14, abs=0.4),
        False,
    )
    assert "unconfirmed" not in result.reasons


@pytest.mark.parametrize("bench", ["esr"], indirect=True)
def test_a_lisn_whose_control_cable_is_out_brings_no_pass(bench, tmp_path):
    simulator, connection = bench
    simulator.lisn.cable_connected = False
    result = run_plan(conducted(simulator), Session(connection=connection), tmp_path / "run")
    assert (result.verdict, result.reasons) == ("inconclusive", ["unconfirmed"])


@pytest.mark.parametrize(
    ("bench", "lines", "problem"),
    [
        ("dsa815", ["L"], "cannot switch a LISN"),
        ("fpc", ["L"], "no control for a LISN"),
        ("esr", ["L2"], "no line 'L2'"),
    ],
    indirect=["bench"],
)
def test_a_lisn_that_cannot_be_worked_is_refused(bench, lines, problem):
    with pytest.raises(InputError, match=problem):
        dry_run(conducted(bench[0]).changed(lines=lines), Session(connection=bench[1]))
