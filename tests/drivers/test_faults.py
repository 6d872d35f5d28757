"""Every fault on every model ends in the right data or a clear error."""

import signal
import threading
from dataclasses import replace

import pytest

from ismscope.drivers import connect
from ismscope.emc import Aborted, InstrumentError
from ismscope.instrument import Settings
from ismscope.simulator import Fault
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier

every_model = pytest.mark.parametrize("model", MODELS)
QUICK_S = 0.25


def after_a_first_sweep(bench, model, **options):
    """The instrument holds a trace without the carrier, so that a stale one would show."""
    made = bench(model, carrier(67e6, source="device"), **options)
    made.simulator.device_on = False
    made.analyzer.sweep(SURVEY)
    made.simulator.device_on = True
    return made


@every_model
@pytest.mark.parametrize("fault", [fault for fault in Fault if fault != "reboot"])
def test_one_fault_is_survived(bench, model, fault):
    made = after_a_first_sweep(bench, model, transport="socket")
    if fault is Fault.LATE_REPLY or (model, fault) == ("tinysa", Fault.EARLY_OPC):
        made.analyzer.link.timeout_s = QUICK_S
    made.simulator.inject(fault)
    if fault is Fault.REFUSE_SECOND_CLIENT:
        made.simulator.inject(fault, times=5)
        with pytest.raises(InstrumentError, match="other program"):
            connect(made.simulator.resource)
    assert_reads(made.analyzer.sweep(replace(SURVEY, hold_s=0.5)), 67e6)
    # A Rigol's or Anritsu's status register is watched, so *OPC? is never asked while it sweeps.
    unasked = fault is Fault.EARLY_OPC and model in ("dsa815", "rsa3000", "ms2720")
    assert (fault in made.simulator.faults_fired) != unasked
    if fault in (Fault.LATE_REPLY, Fault.DROP_MID_BLOCK, Fault.DROP_IDLE, Fault.GARBAGE):
        assert "Reconnecting" in made.notices[0]
        assert made.notices[-1] == "Link restored."


@every_model
@pytest.mark.parametrize("fault", [Fault.DROP_MID_BLOCK, Fault.GARBAGE])
def test_a_lasting_fault_is_a_clear_error_and_not_the_end(bench, model, fault):
    made = after_a_first_sweep(bench, model, transport="socket")
    made.analyzer.link.timeout_s = QUICK_S
    made.simulator.inject(fault, times=4)
    with pytest.raises(InstrumentError, match=r"failed 4 times: [ -~]+\. [A-Z]"):
        made.analyzer.sweep(SURVEY)
    assert_reads(made.analyzer.sweep(SURVEY), 67e6)


@pytest.mark.parametrize(
    ("model", "transport"), [("fsv", "vxi11"), ("fsv", "hislip"), ("fsv", "serial"), ("tinysa", "serial")]
)
@pytest.mark.parametrize("fault", [Fault.LATE_REPLY, Fault.DROP_MID_BLOCK, Fault.FRAGMENTED, Fault.GARBAGE])
def test_faults_on_the_other_transports(bench, model, transport, fault):
    if transport == "serial":
        pytest.importorskip("pty")
    made = after_a_first_sweep(bench, model, transport=transport)
    made.analyzer.link.timeout_s = QUICK_S
    made.simulator.inject(fault)
    assert_reads(made.analyzer.sweep(SURVEY), 67e6)
    assert made.simulator.faults_fired == [fault]


@every_model
def test_the_panel_comes_back_though_the_link_died_at_a_prompt(bench, model):
    made = after_a_first_sweep(bench, model, transport="socket" if model == "tinysa" else "vxi11")
    made.simulator.inject(Fault.DROP_IDLE)
    made.connection.close()
    assert made.simulator.local


def during_the_sweep(made, action):
    """Act from another thread, once the instrument has been told to start."""

    def watch():
        while not any(
            command.lstrip(":").startswith(("INIT:IMM", "scanraw")) or command.lstrip(":") == "INIT"
            for command in made.simulator.commands
        ):
            threading.Event().wait(0.01)
        action()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()


LONG = replace(SURVEY, settings=Settings(100e3), hold_s=1000)


@pytest.mark.timeout(45)
@pytest.mark.parametrize("model", [model for model in MODELS if model != "dsa815"])
def test_an_interrupt_ends_a_long_sweep_and_leaves_the_analyzer_usable(bench, model):
    made = bench(model, carrier(), real_time=True)
    during_the_sweep(made, made.analyzer.interrupt)
    with pytest.raises(Aborted):
        made.analyzer.sweep(LONG)
    assert_reads(made.analyzer.sweep(SURVEY))


@pytest.mark.timeout(45)
@pytest.mark.parametrize("model", ["fsv", "tinysa"])
def test_ctrl_c_in_a_sweep_frees_the_panel(bench, model):
    if not hasattr(signal, "pthread_kill") or threading.current_thread() is not threading.main_thread():
        pytest.skip("a signal cannot be sent to this thread")
    made, main = bench(model, real_time=True), threading.get_ident()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        during_the_sweep(made, lambda: signal.pthread_kill(main, signal.SIGINT))
        with pytest.raises(KeyboardInterrupt), made.connection:
            made.analyzer.sweep(LONG)
    finally:
        signal.signal(signal.SIGINT, before)
    assert made.simulator.local
