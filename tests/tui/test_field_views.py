"""Bursts, hunts and comparisons in the live view.

The scanner sends 3 ms every 2 s at 63.87 MHz: -33.32 dBm, which is 80 dBµV/m through 0 dBi.
"""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from ismscope.drivers import connect
from ismscope.emc import Unit
from ismscope.emc.clock import VirtualClock
from ismscope.procedures import Session, load_plan, open_result, run_plan
from ismscope.procedures.demo import demo_plan
from ismscope.procedures.running.claims import Claims
from ismscope.simulator import Simulator
from ismscope.tui.address import Address
from ismscope.tui.live_job import LiveJob
from ismscope.tui.plot.axes import FrequencyAxis, SteadyLevels
from ismscope.tui.plot.canvas import Canvas
from ismscope.tui.plot.chart import draw_chart
from ismscope.tui.plot.model import Curve, PlotData, Sweeps
from ismscope.tui.plot.spectrum import SpectrumPlot
from ismscope.tui.screens.live import LiveScreen
from ismscope.tui.sound import Clicker
from ismscope.tui.tuning import Entries
from tests.tui.driving import SMALL, showing

pytestmark = pytest.mark.slow

ROOM = {"start": "60M", "stop": "68M", "limit": "cispr11-g2b-radiated", "distance": "3m", "antenna": "0 dBi"}


def carrier(dbm):
    return {"signal": [{"source": "device", "kind": "carrier", "frequency": "64 MHz", "level": f"{dbm} dBm"}]}


def live(simulator, size=SMALL, reports=None, **entries):
    def open_instrument(hear):
        return connect(simulator.resource, clock=simulator.clock, on_notice=hear, timeout_s=60)

    job = LiveJob(open_instrument, Entries(**ROOM | entries), Address(simulator.resource))
    return showing(lambda: LiveScreen(job, (reports if reports is not None else []).append), size)


async def test_a_burst_is_timed_and_its_period_becomes_the_cycle_of_readings_and_of_a_plan():
    with Simulator("fsv", "scanner", clock=VirtualClock()) as simulator:
        async with live(simulator, cable="2 dB") as desk:
            await desk.sees(r"Max hold +63\.8.* QP limit 40\.0 dBµV/m +peak 4[12]\.\d dB over")
            assert "OVER" not in desk.text
            await desk.press("z")
            assert await desk.number(r"Length +(\S+) ms") == pytest.approx(3, abs=0.2)
            assert await desk.number(r"Duty +(\S+) %") == pytest.approx(0.15, abs=0.01)
            await desk.sees("Period +2 s")
            simulator.device_on = False
            await desk.sees(r"(?s)The last burst, .* earlier.*Period +2 s")
            simulator.device_on = True
            await desk.press(*["+"] * 3)
            await desk.sees("(?s)Period +2 s.*Bursts +1 in 500 ms")
            await desk.press("enter", "q", "m")
            # CISPR 16-1-1's detector reads this train 5.1 dB under its peak.
            assert await desk.number(r"Quasi-peak at .* (\S+) dBµV/m") == pytest.approx(76.9, abs=1)
            await desk.press("S", "enter")
            await desk.sees("Wrote survey.toml")
    plan = load_plan("survey.toml")
    (band,) = plan.setup().bands
    assert (plan.cycle, plan.resource, band.start_hz, band.stop_hz) == (2, simulator.resource, 60e6, 68e6)
    assert [part.values_db for part in band.chain.corrections] == [(0,), (2,)]


async def test_a_burst_that_only_zero_span_has_met_takes_the_pass_away(simulator):
    simulator.scene = "empty"
    async with live(simulator) as desk:
        await desk.sees("PASS")
        await desk.press("space", "z")
        await desk.sees("No burst")
        simulator.scene = carrier(-50)
        await desk.press("f")
        await desk.type("64M")
        await desk.press("enter")
        await desk.sees("(?s)Zero span at 64 MHz.*No burst")
        await desk.press("q")
        await desk.sees(r"(?s)PAUSED.*INCONCLUSIVE.*64 MHz +63\.\d dBµV/m")


def test_a_live_view_keeps_off_an_instrument_that_a_run_is_using(simulator):
    job = LiveJob.at(Address(simulator.resource), Entries())
    with ExitStack() as run:
        Claims(run).address("instrument", simulator.resource)
        job.start()
        job.stop()
        job.join()
    assert "Another run" in str(job.error) and job.connection is None


def test_in_persistence_a_rare_burst_stands_apart_from_a_carrier():
    frequency, levels = np.linspace(60e6, 68e6, 401), np.full((50, 401), 10.0)
    levels[:, 100], levels[:2, 300] = 60, 60
    hold = Curve("Max hold", frequency, levels.max(axis=0), "hold")
    canvas = Canvas(80, 16)
    data = PlotData([hold], Unit.DBUV_M, persistence=[Sweeps(frequency, levels)])
    draw_chart(canvas, data, FrequencyAxis(60e6, 68e6), SteadyLevels(), grid=False)
    rows = [line[7:] for line in canvas.lines()[1:]]
    towers = [row for row in rows if row.split() == ["█", "┇"]]
    # A quarter and three quarters of the way across 72 columns
    assert len(towers) > 6 and {(row.index("█"), row.index("┇")) for row in towers} == {(18, 54)}


@pytest.mark.parametrize(("over_db", "clicks"), [(-40, 4), (0, 20), (8, 40), (16, 80), (4000, 160)])
def test_the_bell_doubles_its_rate_every_8_db_between_its_bounds(over_db, clicks):
    clicker = Clicker(-50)
    assert sum(clicker.is_due(-50 + over_db, tick / 1024) for tick in range(10240)) == clicks


async def test_a_hunt_reads_against_a_reference_and_ranks_its_spots(simulator, monkeypatch):
    reports, bells = [], []
    simulator.scene = carrier(-50)
    async with live(simulator, reports=reports) as desk:
        monkeypatch.setattr(desk.app, "bell", lambda: bells.append(True))
        await desk.sees("Max hold +64")
        await desk.press("h")
        await desk.sees(r"Peak vs QP +-23\.\d dB")
        await desk.press("r")
        await desk.sees(r"Reference +63\.\d dBµV/m")
        assert not bells
        await desk.press("b")
        await desk.until(lambda: bells)
        for name, dbm, shown in (("[b]wall", -56, r"-6\.0"), ("door", -41, r"\+9\.0")):
            simulator.scene = carrier(dbm)
            await desk.press("m")
            await desk.type(name)
            await desk.press("enter")
            await desk.sees(rf"{re.escape(name)} .* {shown} dB")
        await desk.press("m")
        await desk.type("door")
        await desk.sees("Another spot has this name")
        await desk.press("escape", "q")
        await desk.until(lambda: reports)
    (table,) = open_result(reports[0].run).tables
    rows = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
    assert [(row["Position"], row["To reference"]) for row in rows] == [
        ("door", "+9.0 dB"),
        ("[b]wall", "-6.0 dB"),
    ]
    # -41 dBm + 106.99 dB + 6.34 dB/m
    assert float(rows[0]["Level"].split()[0]) == pytest.approx(72.3, abs=0.2)
    assert reports[0].verdict == "inconclusive"


async def test_quitting_at_once_loses_no_spot(simulator):
    async with live(simulator) as desk:
        await desk.sees("Max hold +63.8")
        await desk.press("h")
        await desk.sees(r"Highest +\d")
        await desk.press("m")
        await desk.sees(r"1  spot 1")
        await desk.press("ctrl+c")
        await desk.ends()
    (run,) = Path("runs").iterdir()
    assert [spot["position"] for spot in open_result(run).extras["spots"]] == ["spot 1"]


async def test_a_fix_shows_against_a_stored_run_and_so_does_a_changed_set_up(simulator):
    simulator.scene = carrier(-50)
    with connect(simulator.resource, clock=simulator.clock) as connection:
        run_plan(demo_plan(), Session(connection=connection))
    async with live(simulator) as desk:
        await desk.sees("Max hold +64")
        await desk.press("r")
        await desk.sees("Compare with")
        await desk.press("enter")
        simulator.scene = carrier(-62)
        await desk.sees(r"(?s)Stored run.*63\.\d dBµV/m +51\.\d dBµV/m +-1(2\.[01]|1\.9) dB +63\.\d dBµV/m")
        await desk.press("s", *["down"] * 10, *"3 dB", "enter")
        await desk.sees(r"The corrections differ from the run's by -3\.0 dB")
        await desk.press("r")
        await desk.loses("Stored")


async def test_the_plot_has_the_whole_width_and_a_prompt_takes_no_part_of_it(simulator):
    async with live(simulator, (120, 36)) as desk:
        await desk.sees("Max hold +63.8")
        plot = desk.app.screen.query_one(SpectrumPlot)
        assert plot.size.width == 120 and plot.size.height >= 24
        await desk.pilot.resize_terminal(*SMALL)
        await desk.press("ctrl+s")
        prompt = desk.app.screen.query_one(".dialog")
        await desk.sees(r"(?s)Max hold .* 68 MHz.*▼ Max hold.*Save as a run")
        assert not plot.region.overlaps(prompt.region)
        await desk.press("escape", "s")
        await desk.sees(r"(?s)Max hold .* Live.*QP limit.*▼ Max hold")
        assert "…" not in plot.text
