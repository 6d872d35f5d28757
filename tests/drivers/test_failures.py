"""What a failure says, how soon it comes, and what is waited out."""

import json
import re
import socket
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest

from ismscope.drivers import connect
from ismscope.emc import Aborted, InstrumentError
from ismscope.instrument import LinkState
from ismscope.instrument.scpi import flag, to_number, word
from ismscope.instrument.transport.faults import LinkError
from ismscope.simulator import Fault
from tests.drivers.scenes import MODELS, SURVEY, assert_reads, carrier
from tests.instrument.wire import replying, serving

FSV = {"*IDN?": "Rohde&Schwarz,FSV-7,1,1"}


@pytest.fixture(autouse=True)
def temporary_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def failure(answer, **options):
    with serving(answer) as resource, pytest.raises(InstrumentError) as raised:
        connect(resource, **options)
    return str(raised.value)


@pytest.fixture
def waits(monkeypatch):
    """Every wait for a reply that never came. They are cut short, so that only their sum is tested."""
    from ismscope.instrument.transport.channel import VisaChannel
    from ismscope.instrument.transport.faults import no_reply

    waited, read_until, write = [], VisaChannel.read_until, VisaChannel.write

    def noting(channel, data, timeout_s):
        channel.last = data
        write(channel, data, timeout_s)

    def reading(channel, end, timeout_s):
        if channel.last.startswith(b"*IDN?"):
            return read_until(channel, end, 30)
        waited.append(timeout_s)
        raise no_reply(timeout_s)

    monkeypatch.setattr(VisaChannel, "write", noting)
    monkeypatch.setattr(VisaChannel, "read_until", reading)
    return waited


def test_silence_after_the_identity_names_the_query_and_not_the_cable_within_10_s(waits):
    message = failure(replying(FSV))
    assert "no reply within 5 s to '*OPT?'" in message
    assert "cable" not in message
    assert sum(waits) < 8


def test_the_last_traffic_is_saved_and_replays_to_the_same_failure(waits):
    path = Path(re.search(r"traffic is in (.+): send", failure(replying(FSV)))[1])
    events = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    assert [event["send"] for event in events if "send" in event][:2] == ["*IDN?\r\n", "*OPT?\n"]
    with pytest.raises(InstrumentError, match=r"no reply within 5 s to '\*OPT\?'"):
        connect(f"replay:{path}")


def test_a_wrong_reply_is_quoted_with_its_query():
    message = failure(replying(FSV | {"*OPT?": "<html>"}), timeout_s=1)
    assert "*OPT? answered '<html>'" in message
    assert "cable" not in message


def test_a_broken_link_blames_the_cable():
    def answer(line, connection):
        replying(FSV)(line, connection) if line == "*IDN?" else connection.shutdown(socket.SHUT_RDWR)

    assert re.search(r"closed the connection, at '\*OPT\?'. Check the cable", failure(answer, timeout_s=1))


def test_the_unknown_one_of_several_queries_is_named(bench, monkeypatch):
    analyzer = bench("fsv", timeout_s=2).analyzer
    monkeypatch.setattr(analyzer, "vbw_header", "BAND:NOSUCH")
    with pytest.raises(InstrumentError, match=r"BAND:NOSUCH\? got no reply, though other queries do"):
        analyzer.sweep(SURVEY)


def test_a_parser_that_refuses_a_carriage_return_is_greeted_without_one():
    def answer(line, connection):
        replying(FSV | {"*OPT?": "0"})(line, connection)

    with serving(answer, strip="\n") as resource, connect(resource, protect=False, timeout_s=1) as connection:
        assert connection.analyzer.identity.driver == "fsv"


@pytest.mark.parametrize(
    ("reply", "value"),
    [
        ("-20.00 dBm", -20),
        ("0dB", 0),
        ('"+401"', 401),
        ("1.5 GHz", 1.5e9),
        ("20 ms", 0.02),
        (" 1.0E+03 ", 1e3),
    ],
)
def test_a_number_may_come_with_its_unit(reply, value):
    assert to_number(reply) == pytest.approx(value)


@pytest.mark.parametrize("reply", ["87 dBuV", "N/A", "", "9.91E37", "nan", "1,2"])
def test_another_unit_or_no_number_is_refused(reply):
    with pytest.raises(LinkError):
        to_number(reply)


def test_words_are_read_generously_but_never_as_another_unit():
    assert word("FORM", "REAL,32").accepts("Real, +32")
    assert flag("INP:GAIN:STAT", False).accepts("N/A")
    assert not flag("INP:GAIN:STAT", True).accepts("N/A")
    assert not word("UNIT:POW", "DBM").accepts("DBMV")


@pytest.mark.parametrize("model", [model for model in MODELS if model != "tinysa"])
@pytest.mark.parametrize("hold_s", [None, 3])
def test_a_sweep_that_is_both_slow_and_called_finished_is_waited_for(bench, model, hold_s):
    made = bench(model, carrier(source="device"))
    made.simulator.device_on = False
    made.analyzer.sweep(SURVEY)
    made.simulator.device_on = True
    made.simulator.inject(Fault.EARLY_OPC, times=100)
    made.simulator.inject(Fault.SLOW_SWEEP, times=100, delay=10)
    assert_reads(made.analyzer.sweep(replace(SURVEY, hold_s=hold_s)))


@pytest.mark.parametrize("model", MODELS)
def test_a_reboot_is_waited_out_and_its_gap_told(bench, model):
    made = bench(model, carrier(), transport="socket")
    made.analyzer.wait_out_reboots(600)
    made.analyzer.sweep(SURVEY)
    began = made.connection.clock.now()
    made.simulator.inject("reboot", delay=90)
    assert_reads(made.analyzer.sweep(SURVEY))
    assert [notice.state for notice in made.notices] == [LinkState.FAULT, LinkState.DOWN, LinkState.RESTORED]
    lost, back = made.notices[-1].gap
    assert lost == pytest.approx(began, abs=0.01)
    assert 90 <= back - lost <= 101


def test_an_instrument_that_stays_away_is_given_up(bench):
    made = bench("fsv")
    made.analyzer.wait_out_reboots(60)
    made.simulator.inject("reboot", delay=1000)
    with pytest.raises(InstrumentError, match=r"stayed away for (6\d\S* s|1\S* min).*Check the cable"):
        made.analyzer.sweep(SURVEY)


def test_stop_ends_the_wait_for_a_reboot(bench):
    made = bench("fsv")
    made.analyzer.wait_out_reboots(1e9)
    made.analyzer.link.notice = lambda notice: notice.state is LinkState.DOWN and made.analyzer.interrupt()
    made.simulator.inject("reboot", delay=3600)
    with pytest.raises(Aborted):
        made.analyzer.sweep(SURVEY)


def test_a_cleared_interrupt_stops_nothing(bench):
    analyzer = bench("fsv", carrier()).analyzer
    analyzer.interrupt()
    analyzer.clear_interrupt()
    assert_reads(analyzer.sweep(SURVEY))
