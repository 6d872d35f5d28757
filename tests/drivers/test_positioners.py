"""Each turntable and mast driver against its simulated controller, and one against the real rotctld."""

import re
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, suppress

import pytest

from ismscope.drivers.accessories.controllers import CONTROLLERS, open_controller
from ismscope.drivers.accessories.positioner import Positioner, Travel
from ismscope.emc import Aborted, InputError, InstrumentError
from ismscope.emc.clock import RealClock, VirtualClock
from ismscope.simulator import Simulator

TABLE, MAST = Travel(False, -180, 180, 1.0, 10.0), Travel(True, 100, 400, 2.0, 10.0)
WITH_MASTS = [name for name in CONTROLLERS if name != "rotctld"]


@pytest.fixture
def simulator():
    with Simulator("fsv", "empty", clock=VirtualClock()) as simulator:
        yield simulator


@pytest.fixture
def positioner(simulator):
    with ExitStack() as stack:

        def positioner(make, travel=TABLE, named=True, axis=None):
            getattr(simulator, travel.name).controller = make
            resource = getattr(simulator, f"{travel.name}_resource")
            controller = open_controller(resource, make if named else None, simulator.clock, None)
            return Positioner(stack.enter_context(controller), travel, axis)

        yield positioner


@pytest.mark.parametrize("make", CONTROLLERS)
def test_a_table_is_where_it_was_sent_before_the_move_returns(simulator, positioner, make):
    table = positioner(make, named=make == "rotctld")
    for azimuth, on_its_scale in [(90, 90), (90, 90), (92.5, 92.5), (270, -90)]:
        before, began = simulator.turntable.position, simulator.clock.elapsed
        table.move_to(azimuth, simulator.clock.sleep)
        assert (simulator.turntable.position, simulator.turntable.moving) == (on_its_scale, False)
        assert simulator.conditions["azimuth"] == f"{azimuth:g}"
        assert simulator.clock.elapsed - began >= abs(on_its_scale - before) / 12
    assert not any(re.search(r"CP *[-+\d]", command) for command in simulator.turntable.commands)


@pytest.mark.parametrize("make", WITH_MASTS)
def test_a_mast_climbs_and_turns_its_antenna_whichever_way_its_maker_counts(simulator, positioner, make):
    mast = positioner(make, MAST)
    mast.move_to(237, simulator.clock.sleep)
    for polarization in ("vertical", "horizontal"):
        mast.polarize(polarization == "vertical", simulator.clock.sleep)
        assert simulator.conditions == {"height": "2.37 m", "polarization": polarization}
        mast.confirm()
    simulator.mast.polarize(True)
    with pytest.raises(InstrumentError, match="no longer horizontal"):
        mast.confirm()


@pytest.mark.parametrize("make", CONTROLLERS)
def test_a_stall_is_timed_out_and_the_motor_stopped(simulator, positioner, make):
    table, simulator.turntable.jam_at = positioner(make), 40
    with pytest.raises(InstrumentError, match="stalled at 40° on its way to 90°"):
        table.move_to(90, simulator.clock.sleep)
    assert not simulator.turntable.moving
    assert simulator.clock.elapsed < 40 / 12 + 10 + 8


@pytest.mark.parametrize("make", CONTROLLERS)
def test_an_abort_stops_the_table_on_its_way(simulator, positioner, make):
    def wait(seconds):
        simulator.clock.sleep(seconds)
        if simulator.turntable.position > 20:
            raise Aborted("Stopped.")

    with pytest.raises(Aborted):
        positioner(make).move_to(170, wait)
    simulator.clock.sleep(60)
    assert 20 < simulator.turntable.position < 60


@pytest.mark.parametrize("make", CONTROLLERS)
def test_a_target_beyond_the_controllers_own_stop_is_an_error(simulator, positioner, make):
    simulator.turntable.limits = (0, 100)
    with pytest.raises(InstrumentError, match="end stops"):
        positioner(make).move_to(150, simulator.clock.sleep)
    assert simulator.turntable.position == 0


def test_a_table_that_coasts_past_is_sent_back(simulator, positioner):
    simulator.turntable.coast = 3
    positioner("innco").move_to(90, simulator.clock.sleep)
    assert simulator.turntable.position == 90


def test_a_table_that_someone_stopped_is_not_started_again(simulator, positioner):
    def wait(seconds):
        simulator.clock.sleep(seconds)
        if simulator.turntable.position > 20:
            simulator.turntable.stop()

    with pytest.raises(InstrumentError, match="emergency stop"):
        positioner("innco").move_to(170, wait)
    assert sum(command.endswith("GO") for command in simulator.turntable.commands) == 1


def test_a_table_that_runs_the_wrong_way_is_stopped(simulator, positioner):
    table = positioner("innco")

    def wait(seconds):
        if simulator.turntable.position >= 0:
            simulator.turntable.seek(-190)
        simulator.clock.sleep(1)

    with pytest.raises(InstrumentError, match="running away"):
        table.move_to(90, wait)
    assert (simulator.turntable.moving, simulator.turntable.position > -60) == (False, True)


def test_the_plans_end_stops_are_never_passed(simulator, positioner):
    with pytest.raises(InputError, match=r"4\.5 m lies outside the mast's end stops, 1 m to 4 m"):
        positioner("innco", MAST).move_to(450, simulator.clock.sleep)
    assert not any(command.endswith("GO") for command in simulator.mast.commands)


@pytest.mark.parametrize(("make", "axis"), [("innco", "DT3"), ("maturo", "7"), ("emcenter", "4B")])
def test_an_axis_that_the_controller_lacks_is_named_at_once(positioner, make, axis):
    with pytest.raises(InstrumentError, match="driver and axis"):
        positioner(make, axis=axis)


@pytest.fixture
def rotctld():
    """Hamlib's own daemon, with its dummy rotator."""
    if not shutil.which("rotctld"):
        pytest.skip("rotctld is not installed")
    # Another test may take the free port first, and the daemon then ends.
    for _ in range(5):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        with subprocess.Popen(["rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)]) as daemon:
            try:
                if probe := first_connection(daemon, port):
                    # Kept open, since the daemon may not survive a client that leaves without a word.
                    with probe:
                        yield f"TCPIP::127.0.0.1::{port}::SOCKET"
                    return
            finally:
                daemon.kill()
    pytest.fail("rotctld did not start")


def first_connection(daemon, port):
    for _ in range(600):
        time.sleep(0.05)
        if daemon.poll() is not None:
            return None
        with suppress(OSError):
            return socket.create_connection(("127.0.0.1", port))
    return None


def test_the_real_rotctld_turns_refuses_and_stops(rotctld):
    with open_controller(rotctld, "rotctld", RealClock(), None) as controller:
        table = Positioner(controller, Travel(False, 0, 720, 1.0, 10.0))
        table.move_to(9, time.sleep)
        assert table.position() == pytest.approx(9, abs=0.1)
        with pytest.raises(InstrumentError, match="RPRT -"):
            table.move_to(700, time.sleep)

        def impatient(seconds):
            time.sleep(0.5)
            raise Aborted("Stopped.")

        with pytest.raises(Aborted):
            table.move_to(300, impatient)
        stopped_at = table.position()
        time.sleep(0.5)
        assert 9 < table.position() == stopped_at < 300
