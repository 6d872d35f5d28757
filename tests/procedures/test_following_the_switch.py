"""A line fails only once it has gone with the device, and come back with it."""

import pytest

from ismscope.drivers import connect
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import Session
from ismscope.simulator import Simulator
from tests.procedures.plans import ScriptedOperator, measure, signal

pytestmark = pytest.mark.slow

QUICK = {"watch_budget": "0 s"}


def transmitter(on, period, phase):
    return signal(66, 20, "keyed", "ambient", on=f"{on} s", period=f"{period} s", phase=f"{phase} s")


def roles(result, role):
    return [item for item in result.record.observations() if item.role == role]


@pytest.mark.parametrize(
    ("on", "period", "phase", "keys"),
    [
        (8, 30, 6, {}),
        (8, 30, 6, QUICK),
        *((8, 30, phase, QUICK) for phase in (6.5, 7, 7.5)),
        *((on, period, 6, QUICK) for on in (2, 4, 7, 8) for period in (9, 11)),
    ],
)
def test_a_periodic_transmitter_does_not_fail_the_device(on, period, phase, keys, tmp_path):
    assert measure(tmp_path, [transmitter(on, period, phase)], **keys).verdict == "inconclusive"


@pytest.fixture
def bench(request):
    clock = VirtualClock()
    with (
        Simulator(getattr(request, "param", "fsv"), "empty", clock=clock) as simulator,
        connect(simulator.resource, clock=clock) as connection,
    ):
        yield simulator, connection


def scripted(bench, *present):
    """A session in which the line is there, or not, after each switching in turn."""
    (simulator, connection), turns = bench, iter(present)

    def switch(on):
        simulator.scene = {"signal": [signal(66, 20, source="ambient")] * next(turns, 0)}

    return Session(connection=connection, switch=switch)


@pytest.mark.parametrize(
    ("present", "verdict", "reasons"),
    [
        ((0, 1, 0, 1, 0), "fail", []),
        ((0, 1, 0, 0), "inconclusive", ["unconfirmed"]),
        ((0, 1, 1, 1, 1), "inconclusive", ["ambient"]),
        ((0, 1, 0, 1, 1), "inconclusive", ["ambient"]),
    ],
)
@pytest.mark.parametrize("bench", ["fsv", "esr"], indirect=True)
def test_a_line_must_follow_every_switching(present, verdict, reasons, bench, tmp_path):
    result = measure(tmp_path, [], "precompliance", session=scripted(bench, *present))
    assert (result.verdict, result.reasons) == (verdict, reasons)


def test_the_last_look_outlasts_the_time_between_two_sightings(tmp_path):
    result = measure(tmp_path, [signal(66, 20)], switch={"settle": "5 s"}, **QUICK)
    assert (result.verdict, roles(result, "final")[-1].device) == ("fail", "off")
    assert roles(result, "final")[-1].trace.dwell_s > 2 * 5 + 1


def test_a_device_that_takes_a_while_to_start_again_still_fails(tmp_path):
    late = signal(66, 20, during=[{"on": "1000 s", "start": "25 s", "since": "switch-on"}])
    assert measure(tmp_path, [late], hold="30 s", **QUICK).verdict == "fail"


@pytest.mark.parametrize(("answer", "switchings"), [(True, 5), (False, 3)])
def test_by_hand_the_repeat_is_offered(answer, switchings, bench, tmp_path):
    simulator, connection = bench
    simulator.scene, connection.rig = {"signal": [signal(66, 20)]}, None

    class Person(ScriptedOperator):
        def confirm(self, prompt):
            super().confirm(prompt)
            simulator.device_on = prompt.text.endswith("on.")

        def offer(self, text):
            assert "66 MHz" in text
            return answer

    person = Person()
    result = measure(tmp_path, [], session=Session(person, connection=connection), **QUICK)
    assert (result.verdict, len(person.prompts)) == ("fail", switchings)
    assert any("not switched on again" in note for note in result.assessment.warnings) is not answer


def test_a_device_that_stays_on_can_still_fail(tmp_path):
    result = measure(tmp_path, [signal(66, 20)], device_stays_on=True, **QUICK)
    assert (result.verdict, roles(result, "recheck")) == ("fail", [])


@pytest.mark.parametrize("phase", ["0 s", "0.7 s", "1.4 s"])
def test_a_slow_burst_is_not_called_overload(phase, tmp_path):
    scanner = signal(127.7, 60, "keyed", on="3 ms", period="2 s", phase=phase)
    band = [{"start": "110 MHz", "stop": "135 MHz", "attenuation": "20 dB"}]
    result = measure(tmp_path, [scanner], "precompliance", "esr", band=band, polarizations=["H", "V"])
    assert "overload" not in result.reasons
    assert result.assessment.worst_margin_db == pytest.approx(5.1 - 60, abs=0.5)


@pytest.mark.parametrize("mean_period", ["1 s", "3 s"])
def test_clicks_are_not_called_overload(mean_period, tmp_path):
    clicks = signal(64, 45, during=[{"on": "20 ms", "mean_period": mean_period}])
    result = measure(tmp_path, [clicks], model="rsa3000")
    assert "overload" not in result.reasons
    assert result.verdict != "pass"


def test_two_lines_that_come_back_at_once_may_still_be_transmitters(bench, tmp_path):
    (simulator, connection), turns = bench, iter((0, 1, 0, 1, 1))

    def switch(on):
        simulator.scene = {"signal": [signal(at, 20, source="ambient") for at in (62, 66)] * next(turns, 0)}

    session = Session(connection=connection, switch=switch)
    assert measure(tmp_path, [], "precompliance", session=session).verdict == "inconclusive"


def test_the_device_is_kept_off_for_a_minute_at_most(tmp_path):
    result = measure(tmp_path, [signal(66, 20)], switch={"settle": "100 s"}, **QUICK)
    assert roles(result, "final")[-1].trace.dwell_s == pytest.approx(60)


@pytest.mark.parametrize(("over_db", "is_checked"), [(8, True), (-8, False)])
def test_a_line_30_db_over_the_noise_is_checked_for_compression(over_db, is_checked, tmp_path):
    # The peaks of the noise lie about 26 dB under the limit.
    assert bool(roles(measure(tmp_path, [signal(66, over_db)], **QUICK), "linearity")) is is_checked
