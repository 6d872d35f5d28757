"""Plans, run in the interface."""

import threading

import pytest

from ismscope.drivers import connect
from ismscope.emc import Aborted, Device, InputError, InstrumentError, Role
from ismscope.emc.clock import VirtualClock
from ismscope.instrument import Settings, Sweep
from ismscope.procedures import Control, Session, resume_run, run_plan
from ismscope.procedures.demo import demo_plan
from ismscope.simulator import Simulator
from ismscope.tui.run_job import RunJob
from ismscope.tui.screens import dialogs
from ismscope.tui.screens.run import RunScreen
from tests.tui.driving import LARGE, SMALL, showing, template_plan

pytestmark = pytest.mark.slow


def job_for(plan, automatic=True, finished=None, **session):
    return RunJob(
        lambda attended: run_plan(plan, attended, "run"),
        Session(**session),
        automatic,
        (finished if finished is not None else []).append,
    )


class WatchedControl(Control):
    holding = False

    def checkpoint(self):
        self.holding = self.paused
        super().checkpoint()
        self.holding = False


def watching(job, size=SMALL):
    return showing(lambda: RunScreen(job), size)


async def test_the_demo_shows_its_steps_traces_verdict_and_sum():
    finished = []
    job = job_for(demo_plan("mri-b"), finished=finished)
    async with watching(job, LARGE) as desk:
        await desk.sees("FINISHED")
        await desk.sees(r"FAIL .*indicative")
        assert "Steps ─" not in desk.text
        await desk.press("s")
        for shown in ("SIMULATED", "» Switch the device off", "✓ Sweep 60–68 MHz", "Off .* On .* QP limit"):
            await desk.sees(shown)
        assert await desk.number(r"Reading \(quasi-peak\) +(\S+) dBm") == pytest.approx(-34.36, abs=0.5)
        assert await desk.number(r"from 0 dBi +(\S+) dB/m") == pytest.approx(6.33, abs=0.02)
        assert await desk.number(r"▼ On .* (\S+) dBµV/m  QP limit 40.0") == pytest.approx(78.96, abs=0.5)

        await desk.press("u")
        # 40 dBµV/m - 106.99 dB - 6.33 dB/m
        assert await desk.number(r"▼ On .* (\S+) dBm  QP limit -73.3 dBm") == pytest.approx(-34.36, abs=0.5)
        assert desk.app.return_code is None
        await desk.press("q")
        await desk.ends()
    assert finished == [job.result] and job.error is None


async def test_prompts_wait_and_a_stopped_run_resumes_in_place():
    job = job_for(demo_plan("mri-b"), automatic=False)
    async with watching(job) as desk:
        await desk.sees("Switch the device off")
        await desk.press("escape")
        assert job.spectra.held() == []
        await desk.press("enter")
        await desk.sees("Switch the device on")
        await desk.press("tab", "enter")
        await desk.sees("ABORTED")
        await desk.sees("INCONCLUSIVE .*ended early")
        assert isinstance(job.error, Aborted)

        await desk.press("r")
        for state in ("on", "off"):
            await desk.sees(f"Switch the device {state}")
            await desk.press("enter")
        await desk.agrees_until("FINISHED")
        await desk.sees("FAIL")
    assert job.error is None and job.result.status == "complete"


async def test_resuming_in_place_keeps_the_address_that_the_resumed_run_was_given():
    stopped = Control()
    stopped.abort()
    with Simulator("fsv", "mri-b", clock=VirtualClock()) as gone, pytest.raises(Aborted):
        run_plan(demo_plan().changed(resource=gone.resource), Session(control=stopped, switch=print), "run")

    job = RunJob(lambda session: resume_run("run", session, "sim:fsv:mri-b"), Session(), False, print)
    async with watching(job) as desk:
        await desk.sees("Switch the device off")
        await desk.press("tab", "enter")
        await desk.sees("ABORTED")
        await desk.press("r")
        await desk.until(lambda: job.question or not job.running)
        assert job.error is None
        await desk.sees("Switch the device off")


async def test_a_key_meant_for_something_else_does_not_answer_a_prompt(monkeypatch):
    monkeypatch.setattr(dialogs, "DEAF_S", 1e6)
    job = job_for(demo_plan("mri-b"), automatic=False)
    async with watching(job) as desk:
        await desk.sees("Switch the device off")
        await desk.press("enter")
        assert "Switch the device off" in desk.text and job.question is not None


async def test_the_candidate_list_decides_which_finals_are_taken():
    plan = template_plan("precompliance", polarizations=[], band=[{"start": "120 MHz", "stop": "150 MHz"}])
    with Simulator("fsv", "lab", clock=(clock := VirtualClock())) as simulator:
        simulator.device_on = True
        with connect(simulator.resource, clock=clock) as connection:
            job = job_for(plan.changed(device_stays_on=True), automatic=False, connection=connection)
            async with watching(job) as desk:
                await desk.sees(r"\[x\] +14[34].*\n.*\[x\] +12[45]")
                await desk.press("space", "a")
                await desk.type("900M")
                await desk.sees("The plan covers 120–150 MHz")
                await desk.type("135M")
                await desk.press("enter")
                await desk.sees("2 of 3 will be measured")
                await desk.press("enter")
                await desk.sees("FINISHED")
                await desk.sees("INCONCLUSIVE")
    finals = [item.trace for item in job.result.record.observations() if item.role is Role.FINAL]
    assert {round(trace.frequency_hz[0] / 1e6) for trace in finals} == {125, 135}


async def test_keys_work_during_a_long_sweep_and_quitting_frees_the_instrument():
    def slow(bench, plan):
        bench.step("One slow sweep")
        bench.scan(Sweep(60e6, 68e6, Settings(100e3), hold_s=600), band=0)

    with Simulator("fsv", "mri-b") as simulator:
        job = job_for(demo_plan().changed(resource=simulator.resource), False, procedure=slow)
        async with watching(job) as desk:
            await desk.sees("Switch the device on")
            await desk.press("enter")
            await desk.until(lambda: job.link.waited[1] > 500)
            await desk.press("question_mark")
            await desk.sees("Pause after this sweep")
            await desk.press("escape", "q")
            await desk.sees("Stop the run and leave")
            await desk.press("escape")
            assert job.running and simulator.device_on
            await desk.press("q", "enter")
            await desk.ends()
        assert isinstance(job.error, Aborted)
        assert simulator.local and not simulator.device_on


async def test_a_monitor_shows_time_left_a_waterfall_and_a_provisional_verdict_and_pauses():
    control = WatchedControl()
    job = job_for(template_plan("monitor", duration="1000 h"), control=control)
    async with watching(job) as desk:
        for shown in (
            "h left",
            "Max hold .* Live",
            "last┤",
            "INCONCLUSIVE .*provisional",
            "detector: Measure",
        ):
            await desk.sees(shown)
        assert "ismscope resume" not in desk.text
        await desk.press("space")
        await desk.sees("PAUSED")
        await desk.sees("Last sweep")
        await desk.until(lambda: control.holding)
        count = job.spectra.changes
        await desk.press("p", "n")
        assert control.holding and job.spectra.changes == count
        await desk.press("space")
        await desk.until(lambda: job.spectra.changes > count)
        await desk.press("a", "enter")
        await desk.sees("ABORTED")


async def test_a_lost_instrument_is_unmissable_and_the_run_carries_on_when_it_is_back(simulator):
    pulled = threading.Event()

    def switch(on):
        simulator.device_on = on
        if on and not pulled.is_set():
            pulled.set()
            simulator.inject("drop-mid-block", times=4)

    with connect(simulator.resource, clock=simulator.clock, timeout_s=1) as connection:
        job = job_for(demo_plan(), connection=connection, switch=switch)
        async with watching(job) as desk:
            await desk.sees("INSTRUMENT LOST")
            await desk.sees("STALE")
            assert isinstance(job.error, InstrumentError)
            await desk.press("r")
            await desk.sees("FINISHED")
            await desk.loses("STALE|LOST")
    assert job.result.verdict == "fail"


async def test_an_overload_is_unmissable():
    band = {"start": "20 MHz", "stop": "30 MHz", "limit": "cispr11-g2b-magnetic", "attenuation": "0 dB"}
    async with watching(job_for(demo_plan("heater-b").changed(band=[band]))) as desk:
        await desk.sees("FINISHED")
        await desk.sees("▲ OVERLOAD")


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"resource": "sim:nothing"}, InputError),
        ({"band": [{"start": "1 GHz", "stop": "90 GHz"}]}, InputError),
    ],
)
async def test_an_error_before_the_run_ends_the_app_at_once(changes, error):
    job = job_for(demo_plan().changed(**changes))
    async with watching(job) as desk:
        await desk.ends()
    assert isinstance(job.error, error) and job.record is None


async def test_titles_and_steps_are_text_not_markup():
    def procedure(bench, plan):
        bench.step("[red]step[/red] [/]")
        bench.notice("[link=x]notice[/] \x1b[2J")
        bench.switch(Device.ON)
        bench.scan(Sweep(60e6, 68e6, Settings(100e3)), band=0)

    plan = demo_plan().changed(title="[bold]Room[/bold] [/] \x1b[31m$x")
    async with watching(job_for(plan, procedure=procedure), LARGE) as desk:
        await desk.sees("FINISHED")
        await desk.press("s")
        for shown in ("[bold]Room[/bold] [/] [31m$x", "[red]step[/red] [/]", "[link=x]notice[/] [2J"):
            await desk.until(lambda shown=shown: shown in desk.text, shown)
        assert "\x1b" not in desk.text


async def test_a_shielding_test_shows_each_position_and_its_own_table():
    plan = template_plan("shielding", positions=["door", "wall"], polarizations=["vertical"])
    async with watching(job_for(plan), LARGE) as desk:
        await desk.sees("FINISHED")
        await desk.sees("reference .* door .* wall")
        # The scene's door attenuates by 96 dB.
        assert await desk.number(r"door +vertical +63\S+ MHz .*?dBm +(\S+) dB ") == pytest.approx(96, abs=1)
        assert "Emissions" not in desk.text


async def test_a_narrow_screen_keeps_a_tables_verdict_and_enter_shows_the_rest():
    door = "[b]门[/] of the control room, on the hinge side"
    plan = template_plan("shielding", positions=[door], polarizations=["vertical"])
    async with watching(job_for(plan)) as desk:
        await desk.sees("FINISHED")
        await desk.press("e")
        await desk.sees(r"Attenuation .*Verdict *\n \[b\]门\[/\] of the.*… .* dB +(pass|fail)")
        await desk.sees("enter shows every column")
        assert "Source off" not in desk.text
        await desk.press("enter")
        await desk.sees(r"(?s)on the hinge side.*Source off +-\d+\.\d dBm")


async def test_an_oven_test_shows_both_limits_and_its_own_tables():
    plan = template_plan("oven", azimuths=[0], polarizations=["vertical"])
    async with watching(job_for(plan), LARGE) as desk:
        await desk.sees("FINISHED")
        await desk.sees("Peak limit .* Weighted limit .* ISM band")
        await desk.press("e")
        await desk.sees(r"\n *1000 ml .* 2\.4\d* GHz")
