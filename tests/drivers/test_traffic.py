"""How much is said to an instrument: little between a scan's segments, and enough to miss it in a sweep."""

import socket
from contextlib import contextmanager
from dataclasses import replace

import pytest

from ismscope.drivers import connect
from ismscope.emc import InstrumentError
from ismscope.emc.clock import VirtualClock
from ismscope.instrument import Sweep, scan, segments
from ismscope.instrument.transport.channel import VisaChannel
from ismscope.instrument.transport.faults import no_reply
from ismscope.simulator import Simulator
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier

WIDE = Sweep(30e6, 600e6, SURVEY.settings)
LONG = replace(SURVEY, hold_s=300)


@pytest.mark.parametrize("model", ["dsa815", "ssa3000", "ms2720"])
def test_a_segment_costs_few_queries_where_each_is_a_round_trip(bench, model):
    made = bench(model, carrier())
    made.analyzer.sweep(SURVEY)
    before = len(made.simulator.commands)
    assert_reads(scan(made.analyzer, WIDE))
    queries = [command for command in made.simulator.commands[before:] if "?" in command]
    assert len(queries) < 11 * len(segments(made.analyzer.capabilities, WIDE))


@pytest.mark.parametrize(("pause_s", "start_hz"), [(0, 60e6), (2.1, 68e6)])
def test_a_change_at_the_panel_is_undone_before_another_range_or_after_2_s(bench, pause_s, start_hz):
    made = bench("dsa815", carrier(70e6))
    made.analyzer.sweep(SURVEY)
    with socket.create_connection(("127.0.0.1", int(made.simulator.resource.split("::")[2]))) as panel:
        panel.sendall(b"DISP:WIN:TRAC:Y:RLEV:OFFS -20;*OPC?\n")
        assert panel.recv(10) == b"1\n"
    made.connection.clock.sleep(pause_s)
    assert_reads(made.analyzer.sweep(Sweep(start_hz, 76e6, SURVEY.settings)), 70e6)


@pytest.fixture(autouse=True)
def polling_does_not_hurry_a_sweep(monkeypatch):
    monkeypatch.setattr("ismscope.simulator.scpi_instrument._PATIENT_POLLS", 10**9)


class SeemsReal:
    """A clock that the driver takes for real time, though nobody waits for it."""

    def __init__(self):
        self.virtual = VirtualClock()
        self.now, self.sleep = self.virtual.now, self.virtual.sleep


@contextmanager
def in_seeming_real_time(model, **connecting):
    clock, scene = SeemsReal(), {"seed": 1, "signal": [carrier(source="ambient")]}
    with (
        Simulator(model, scene, clock=clock.virtual, transport="socket") as simulator,
        connect(simulator.resource, clock=clock, **connecting) as connection,
    ):
        yield connection


@pytest.mark.parametrize("model", [model for model in MODELS if model != "tinysa"])
def test_silence_during_a_long_sweep_is_a_failure_within_10_s(model, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with in_seeming_real_time(model) as connection:
        clock, read_until = connection.clock, VisaChannel.read_until
        hangs_at = clock.now() + 20.1

        def reading(channel, end, timeout_s):
            if clock.now() < hangs_at:
                return read_until(channel, end, 30)
            clock.sleep(timeout_s)
            raise no_reply(timeout_s)

        monkeypatch.setattr(VisaChannel, "read_until", reading)
        with pytest.raises(InstrumentError, match="no reply"):
            connection.analyzer.measure(63.85e6, replace(SURVEY.settings, rbw_hz=1e3), 90)
        assert 5 < clock.now() - hangs_at < 10


def test_an_instrument_that_is_deaf_while_it_sweeps_is_waited_for():
    notices = []
    with in_seeming_real_time("dsa815+deaf", on_notice=notices.append) as connection:
        assert_reads(connection.analyzer.sweep(LONG))
        assert not connection.analyzer.answers_in_a_sweep
    assert notices == []


def test_a_transcript_with_heartbeats_replays(tmp_path):
    path = tmp_path / "long.jsonl"
    with in_seeming_real_time("fsv", transcript=path) as connection:
        connection.analyzer.sweep(replace(SURVEY, hold_s=30))
    assert path.read_text(encoding="utf-8").count('"*STB?\\n"') >= 10
    with connect(f"replay:{path}") as again:
        assert_reads(again.analyzer.sweep(replace(SURVEY, hold_s=30)))
