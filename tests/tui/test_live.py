"""The live view."""

from pathlib import Path

import pytest

from ismscope.drivers import connect
from ismscope.emc import Device
from ismscope.procedures import open_result
from ismscope.simulator import Simulator
from ismscope.tui.live_job import LiveJob
from ismscope.tui.screens.live import LiveScreen
from ismscope.tui.tuning import Entries
from ismscope.tui.widgets.big_number import BigNumber
from tests.tui.driving import LARGE, PATIENCE_S, SMALL, showing

pytestmark = pytest.mark.slow

MRI = {"start": "60M", "stop": "68M", "limit": "cispr11-g2b-radiated", "distance": "3m"}
MARKER = r"▼ Max hold +63.8\d* MHz +(\S+) dBµV/m"


def live(simulator, size=SMALL, reports=None, timeout_s=PATIENCE_S, **entries):
    def open_instrument(hear):
        return connect(simulator.resource, clock=simulator.clock, on_notice=hear, timeout_s=timeout_s)

    job = LiveJob(open_instrument, Entries(**entries))
    return showing(lambda: LiveScreen(job, (reports if reports is not None else []).append), size)


async def test_an_antenna_is_never_assumed_silently(simulator):
    async with live(simulator, **MRI) as desk:
        await desk.sees("provisional · assuming 0 dBi")
        await desk.sees("peak vs qp")
        assert await desk.number(MARKER) == pytest.approx(78.96, abs=0.3)
        await desk.press("s", *["down"] * 8)
        await desk.sees("Antenna +assuming 0 dBi")
        await desk.type("6")
        await desk.sees("Give the unit")
        await desk.press(*"dBi", "enter")
        await desk.loses("assuming|Antenna")
        await desk.sees(r"▼ Max hold +63.8\d* MHz +7[23]\.\d dBµV/m")


async def test_settings_are_checked_as_typed_and_shown_as_read_back(simulator):
    async with live(simulator, LARGE) as desk:
        await desk.sees("No limit is set")
        await desk.sees("last┤")
        await desk.press("s")
        await desk.sees("Start +auto +30 MHz")
        await desk.type("63.5")
        await desk.sees("✗ Start: '63.5' has no unit")
        await desk.press("enter")
        assert "30 MHz–1 GHz" in desk.text
        await desk.press("M", "down", *"64M", "down", *"7k")
        await desk.sees("✗ RBW: This instrument has no 3 dB")
        await desk.type("10k")
        await desk.press("down", "down", *"rms", "down", *"20", "enter")
        await desk.loses("Settings ─")
        await desk.press("s")
        for shown in (
            "63.5M +63.5 MHz",
            "10k +10 kHz",
            "rms +RMS",
            "20 +20 dB",
            r"RBW 10 kHz \(3 dB\) · RMS",
        ):
            await desk.sees(shown)

        await desk.press(*"1M", "escape", "s")
        await desk.sees("Start +63.5M ")


async def test_off_trace_reading_and_saved_run(simulator):
    reports = []
    async with live(simulator, LARGE, reports, **MRI) as desk:
        await desk.sees(r"INCONCLUSIVE(.*\n){1,3} detector")
        await desk.sees("peak .* unknown +inconclusive")
        await desk.press("g")
        await desk.sees("provisional.* device off")
        await desk.press("o")
        await desk.sees("The off trace is captured")
        await desk.press("g", "p", "m")
        assert await desk.number(r"Quasi-peak at 63.8\d+ MHz: (\S+) dBm") == pytest.approx(-34.36, abs=0.3)
        await desk.sees("FAIL .*provisional")
        await desk.sees("quasi-peak .* device +fail")
        await desk.press("a")
        await desk.sees("Average at 63.8")
        await desk.press("ctrl+s")
        await desk.sees("Save as a run")
        await desk.type("Door")
        await desk.press("enter")
        folder = (await desk.sees(r"Saved in (\S+)"))[1]
        await desk.until(lambda: reports)
        await desk.press("q")
        await desk.ends()
    assert simulator.local and not simulator.device_on
    result = open_result(Path(folder))
    assert (result.verdict, result.record.header.title) == ("fail", "Door (assuming 0 dBi)")
    assert result.record.header.simulated and reports[0].run == result.run
    assert {item.device for item in result.record.observations()} == {Device.ON, Device.OFF}


async def test_max_hold_keeps_a_signal_that_has_gone_until_it_is_cleared(simulator):
    async with live(simulator, **MRI) as desk:
        await desk.sees(MARKER)
        await desk.press("g", "t")
        await desk.sees(r"▼ Live .* [23]\d\.\d dBµV/m  QP limit")
        await desk.press("t")
        assert await desk.number(MARKER) == pytest.approx(78.96, abs=0.3)
        await desk.press("c")
        await desk.sees(r"▼ Max hold .* [23]\d\.\d dBµV/m  QP limit")


async def test_leak_hunting_reads_the_line_and_holds_its_peak(simulator):
    async with live(simulator, **MRI) as desk:
        await desk.sees(MARKER)
        await desk.press("h")
        assert await desk.number(r"Highest +(\S+) dBµV/m") == pytest.approx(78.96, abs=0.3)
        await desk.sees(r"Peak vs QP +-3[89]\.\d dB")
        assert float(desk.app.screen.query_one(BigNumber).value) == pytest.approx(78.96, abs=0.3)
        simulator.device_on = False
        await desk.sees(r"Drop +4\d\.\d dB")
        await desk.press("u")
        assert await desk.number(r"Highest +(\S+) dBm") == pytest.approx(-34.36, abs=0.3)
        await desk.press("c")
        await desk.sees(r"Highest +-7\d\.\d dBm")
        await desk.press("f")
        await desk.sees("Such as 63.85M")
        await desk.type("66M")
        await desk.press("enter")
        await desk.sees("Leak hunt at 66 MHz")
        await desk.press("q")
        await desk.sees("Max hold .* Live")


async def test_the_input_ranges_itself_for_a_strong_signal_unless_it_is_fixed(simulator):
    simulator.scene = "heater-b"
    async with live(simulator, start="20M", stop="30M") as desk:
        await desk.sees(r"atten\. [345]\d dB")
        await desk.sees("Press p")
        await desk.press("p")
        assert await desk.number(r"▼ Max hold .* (\S+) dBm") == pytest.approx(9.84, abs=0.3)
        assert "OVERLOAD" not in desk.text
        await desk.press("s", *["down"] * 5, "0", "enter")
        await desk.sees("OVERLOAD +Levels cannot be trusted")
        await desk.sees(r"atten\. 0 dB")


async def test_a_signal_that_grows_is_ranged_and_the_spoilt_hold_is_flagged(simulator):
    simulator.scene = "empty"
    async with live(simulator, start="20M", stop="30M") as desk:
        await desk.sees(r"atten\. 0 dB")
        simulator.scene = "heater-b"
        # 9.8 dBm needs 20 dB. How much more it gets depends on where in a sweep it came.
        await desk.sees(r"atten\. (25|[345]\d) dB")
        await desk.sees("The max hold includes an overloaded sweep")
        await desk.press("c")
        await desk.loses("OVERLOAD")


async def test_a_burst_that_overloaded_and_went_is_no_pass(simulator):
    burst = {"source": "ambient", "kind": "carrier", "frequency": "64 MHz", "level": "10 dBm"}
    simulator.scene = "empty"
    async with live(simulator, **MRI, attenuation="0") as desk:
        await desk.sees("PASS")
        simulator.scene = {"signal": [burst]}
        await desk.sees("Levels cannot be trusted")
        simulator.scene = "empty"
        await desk.sees("The max hold includes an overloaded sweep")
        await desk.sees(r"INCONCLUSIVE(.*\n){1,4} overload")
        await desk.press("c")
        await desk.sees("PASS")


async def test_a_lost_link_makes_the_data_stale_and_is_retried(simulator):
    async with live(simulator, timeout_s=1, **MRI) as desk:
        await desk.sees(MARKER)
        simulator.inject("drop-mid-block", times=10**9)
        await desk.sees(r"(?s)LINK LOST.*STALE: not live.*stale")
        simulator._device.faults.waiting.clear()
        await desk.sees(" LIVE ")
        await desk.loses("STALE|LOST|stale")


async def test_keys_and_new_settings_break_into_a_long_sweep():
    with Simulator("fsv", "mri-b") as simulator:
        async with live(simulator, **MRI, rbw="10Hz", attenuation="10") as desk:
            await desk.sees(r"\d (min|s) left")
            await desk.press("s", "down", "down", "ctrl+k", "ctrl+u", "enter")
            assert await desk.number(MARKER) == pytest.approx(78.96, abs=0.3)
        assert simulator.local


async def test_a_reading_that_the_instrument_lacks_is_explained(simulator):
    with Simulator("fsv", "mri-b", clock=simulator.clock, options=[]) as bare:
        async with live(bare, **MRI) as desk:
            await desk.sees(MARKER)
            await desk.press("m")
            await desk.sees("no quasi-peak detector|Quasi-peak needs a 6 dB filter")
