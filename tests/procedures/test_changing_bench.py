"""Rigs that do only part of the work, supplies that trip, second runs, reboots and reused connections."""

import json

import pytest

from ismscope.drivers import connect, open_switch
from ismscope.emc import Aborted, InputError, InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.instrument import Settings, Sweep, scan
from ismscope.procedures import (
    LeftOn,
    LinkLost,
    LinkRestored,
    Measured,
    Progress,
    Session,
    open_result,
    resume_run,
)
from ismscope.simulator import Simulator
from tests.procedures.plans import ScriptedOperator, measure, signal

pytestmark = pytest.mark.slow

BOTH = ["horizontal", "vertical"]
LOUD_IF_VERTICAL = [signal(64, -8), signal(66, 10, when={"polarization": "vertical"})]


@pytest.fixture
def bench():
    clock = VirtualClock()
    with (
        Simulator("fsv", {"signal": LOUD_IF_VERTICAL}, clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        yield simulator, connection


class TableOnlyRig:
    """Switches the device and turns the table. It cannot move the antenna."""

    def __init__(self, simulator):
        self._simulator = simulator

    def switch(self, on):
        self._simulator.device_on = on

    def arrange(self, conditions):
        self._simulator.conditions = {"polarization": "horizontal", "azimuth": conditions.get("azimuth", 0)}


def test_what_a_rig_does_not_handle_goes_to_the_operator(bench, tmp_path):
    simulator, connection = bench
    connection.rig = TableOnlyRig(simulator)
    connection.rig.handles = {"device", "azimuth"}
    with pytest.raises(InputError, match=r"needs a person.*horizontal polarization"):
        measure(tmp_path, [], session=Session(connection=connection), polarizations=BOTH)
    assert not (tmp_path / "run").exists()
    assert measure(tmp_path, [], session=Session(connection=connection)).verdict == "pass"


def test_a_rig_that_handles_one_thing_may_name_it_alone(bench, tmp_path):
    simulator, connection = bench
    connection.rig = TableOnlyRig(simulator)
    connection.rig.handles = "device"
    assert measure(tmp_path, [], session=Session(connection=connection)).verdict == "pass"


def test_a_rig_that_says_nothing_cannot_bring_a_pass_by_moves_that_nobody_saw(bench, tmp_path):
    simulator, connection = bench
    connection.rig = TableOnlyRig(simulator)
    result = measure(tmp_path, [], session=Session(connection=connection), polarizations=BOTH)
    assert (result.status, result.verdict, result.reasons) == ("complete", "inconclusive", ["unconfirmed"])
    assert "handles" in result.assessment.findings[0].remedy


def test_with_a_rig_that_says_nothing_a_person_who_is_there_is_asked_to_move_things(bench, tmp_path):
    simulator, connection = bench
    connection.rig, operator, prompts = TableOnlyRig(simulator), ScriptedOperator(), []
    operator.confirm = prompts.append
    measure(tmp_path, [], session=Session(operator, connection=connection), polarizations=BOTH)
    assert {(prompt.text.split()[0], prompt.needs_person) for prompt in prompts} == {
        ("Switch", False),
        ("Set", True),
    }


@pytest.mark.parametrize("switched_by", ["plan", "rig", "method"])
def test_a_supply_that_trips_ends_the_run_and_its_sweep_is_not_kept(bench, switched_by, tmp_path):
    simulator, connection = bench
    simulator.scene = {"signal": [signal(64, 39)]}

    def trip(event):
        if isinstance(event, Progress) and simulator.device_on:
            simulator.device_on = False

    keys = {"switch": {"resource": simulator.switch_resource}} if switched_by == "plan" else {}
    with open_switch(simulator.switch_resource) as supply:
        function = supply.switch if switched_by == "method" else None
        with pytest.raises(InstrumentError, match="switched on, but its switch now reads off"):
            measure(
                tmp_path, [], session=Session(listener=trip, switch=function, connection=connection), **keys
            )
    result = open_result(tmp_path / "run")
    assert result.verdict == "inconclusive"
    assert {item.device for item in result.record.observations()} == {"off"}
    assert resume_run(tmp_path / "run", Session(connection=connection)).verdict == "fail"


def test_a_supply_that_trips_while_the_device_settles_is_caught_before_a_sweep(bench, tmp_path, monkeypatch):
    simulator, connection = bench
    sleep, events = connection.clock.sleep, []

    def tripping(seconds):
        if seconds == 0.2:  # Only the settling waits in such steps.
            simulator.device_on = False
        sleep(seconds)

    monkeypatch.setattr(connection.clock, "sleep", tripping)
    with pytest.raises(InstrumentError, match="now reads off"):
        measure(
            tmp_path,
            [],
            session=Session(listener=events.append, connection=connection),
            switch={"settle": "1 s"},
        )
    assert sum(isinstance(one, Progress) for one in events) == sum(
        isinstance(one, Measured) for one in events
    )


@pytest.mark.parametrize("shared", ["instrument", "switch"])
def test_a_second_run_on_the_same_equipment_is_refused_before_it_touches_it(bench, shared, tmp_path):
    simulator, connection = bench
    switch, refusals = {"resource": simulator.switch_resource}, []
    other_spelling = f"localhost:{simulator.resource.split('::')[2]}"
    second = {"resource": other_spelling} if shared == "instrument" else {"switch": switch}
    (tmp_path / "second").mkdir()

    def start_another(event):
        if isinstance(event, Measured) and simulator.device_on and not refusals:
            commands = len(simulator.commands)
            with pytest.raises(
                InputError, match=f"Another run on this computer is using the {shared}"
            ) as refusal:
                measure(tmp_path / "second", [], **second)
            refusals.append(refusal)
            assert (len(simulator.commands), simulator.device_on) == (commands, True)

    measure(tmp_path, [], session=Session(listener=start_another, connection=connection), switch=switch)
    assert refusals
    assert (
        measure(tmp_path / "second", [], session=Session(connection=connection), switch=switch).status
        == "complete"
    )


def test_an_abort_does_not_reach_the_next_run_or_sweep(bench, tmp_path):
    _, connection = bench
    aborts = []

    def abort_once(event):
        if isinstance(event, Measured) and not aborts:
            aborts.append(session.control.abort())

    session = Session(listener=abort_once, connection=connection)
    with pytest.raises(Aborted):
        measure(tmp_path, [], session=session)
    assert len(scan(connection.analyzer, Sweep(60e6, 68e6, Settings(100e3)))) > 100
    assert resume_run(tmp_path / "run", session).status == "complete"


def test_an_abort_before_the_run_begins_still_stops_it(bench, tmp_path):
    session = Session(connection=bench[1])
    session.control.abort()
    with pytest.raises(Aborted):
        measure(tmp_path, [], session=session)


def test_a_switch_function_that_raises_leaves_a_warning_as_the_last_word(bench, tmp_path):
    def stuck(on):
        if not on and states:
            raise RuntimeError("relay welded")
        states.extend([on] * on)

    states, events = [], []
    result = measure(
        tmp_path,
        [],
        session=Session(listener=events.append, switch=stuck, connection=bench[1]),
        hold="1 s",
        device_stays_on=True,
    )
    warnings = [event.text for event in events if isinstance(event, LeftOn)]
    assert result.status == "complete"
    assert ("relay welded" in warnings[0], "may still be on" in warnings[-1]) == (True, True)


def rebooting(simulator, events, seconds):
    def listen(event):
        events.append(event)
        if isinstance(event, Measured) and event.observation.role == "scan":
            scans = [one for one in events if isinstance(one, Measured) and one.observation.role == "scan"]
            if len(scans) == 3:
                simulator.inject("reboot", delay=seconds)

    return listen


@pytest.mark.parametrize("seconds", [3, 200])
def test_a_monitor_waits_out_a_reboot_and_does_not_count_the_gap_as_watched(bench, seconds, tmp_path):
    simulator, connection = bench
    events = []
    session = Session(listener=rebooting(simulator, events, seconds), connection=connection)
    result = measure(tmp_path, [], "monitor", session=session, duration="5 s", device_stays_on=True)
    (gap,) = result.extras["gaps"]
    swept_s = sum(item.trace.instrument_s for item in result.record.observations() if item.role == "scan")
    assert result.status == "complete"
    assert seconds <= gap["duration_s"] < seconds + 10
    assert result.extras["monitored_s"] >= 5
    assert result.extras["monitored_s"] == pytest.approx(swept_s, rel=0.1)
    assert "with a break" in result.assessment.scope
    kinds = [type(event) for event in events if isinstance(event, LinkLost | LinkRestored)]
    assert (kinds[0], kinds[-1]) == (LinkLost, LinkRestored)


def test_any_run_may_ask_to_wait_and_one_that_does_not_leaves_its_traffic(bench, tmp_path):
    simulator, connection = bench
    session = Session(listener=rebooting(simulator, [], 200), connection=connection)
    result = measure(tmp_path, [], session=session, wait_for_instrument="5 min")
    assert result.status == "complete"
    assert any("The instrument was gone for 3" in note for note in result.assessment.warnings)

    (tmp_path / "impatient").mkdir()
    session = Session(listener=rebooting(simulator, [], 200), connection=connection)
    with pytest.raises(InstrumentError):
        measure(tmp_path / "impatient", [], session=session)
    lines = (tmp_path / "impatient" / "run" / "last-traffic.jsonl").read_text().splitlines()
    assert {"send", "reply", "fault"} <= {key for line in lines for key in json.loads(line)}
