"""From the form to a report, and from a finished run to what comes next."""

from pathlib import Path

import pytest

from ismscope.files.store import open_run
from ismscope.procedures import Session, open_result, run_plan
from ismscope.procedures.demo import demo_plan
from ismscope.report import write_report
from ismscope.tui.run_job import RunJob
from ismscope.tui.screens.run import RunScreen
from ismscope.tui.screens.start import StartScreen
from ismscope.tui.screens.view import ViewScreen
from ismscope.tui.stored_job import StoredJob
from tests.tui.driving import showing

STATION = '[[signal]]\nsource = "ambient"\nkind = "carrier"\nfrequency = "64 MHz"\nlevel = "-60 dBm"\n'


@pytest.mark.slow
async def test_the_pulsed_scanner_goes_from_the_form_to_a_report_and_a_live_look():
    """It is 80 dBµV/m at its peak and 74.9 dBµV/m quasi-peak, against a limit of 40."""
    async with showing(lambda: StartScreen(write_report, real_time=False)) as desk:
        await desk.press("n", "down", "right", "right", "enter")
        for answer in ("sim:fsv:scanner", "0 dBi", "3 m"):
            await desk.type(answer)
            await desk.press(*["down"] if answer == "3 m" else ["enter"])
        await desk.type("60-68 MHz")
        await desk.press("enter")
        await desk.sees(r"(?s)Enter starts the run.*Operator: Switch the device off")
        assert not Path("runs").exists()
        await desk.press("enter")
        await desk.agrees_until("FINISHED")
        await desk.sees(r"(?s)FAIL.*Only 60–68 MHz of 30 MHz–1 GHz judged; catches bursts")
        assert await desk.number(r"63\.87 MHz +(\S+) dBµV/m +quasi-peak") == pytest.approx(74.9, abs=0.5)
        assert await desk.number(r"▼ On +63\.8\S+ MHz +(\S+) dBµV/m") == pytest.approx(80, abs=0.5)
        await desk.sees("Wrote")
        await desk.press("l", "enter")
        await desk.sees(r"63\.87 MHz +(79\.\d|80\.\d) dBµV/m .* (79\.\d|80\.\d) dBµV/m +[-+]0\.\d dB")
        await desk.press("q")
        await desk.sees("FINISHED")
        await desk.press("q")
        await desk.sees(r"(?s)Last view +sim:fsv:scanner.*mri-radiated.toml.*fail")
        await desk.press("n")
        await desk.sees(r"(?s)Class B, where.*sim:fsv:scanner.*0 dBi.*mri-radiated-2.toml")
    (page,) = Path("runs").glob("*/report.html")
    assert "63.87 MHz" in page.read_text(encoding="utf-8")


async def test_keys_that_arrive_in_a_burst_reach_the_right_lines_of_the_form():
    async with showing(lambda: StartScreen(print, real_time=False)) as desk:
        await desk.press("n")
        for key in ("down", "right", "right", "down", "down", *"COM3", "enter"):
            desk.app.simulate_key(key)
        await desk.sees(r"(?s)Class B, where.*Instrument +COM3 .*2 dBi, 12 dB/m")


@pytest.mark.slow
async def test_one_key_excludes_the_ambients_and_another_watches_for_longer():
    Path("station.toml").write_text(STATION, encoding="utf-8")
    plan = demo_plan().changed(resource="sim:fsv:station.toml", band=[{"start": "63 MHz", "stop": "65 MHz"}])
    first, reports = run_plan(plan), []
    async with showing(lambda: ViewScreen(StoredJob(open_run(first.run)), reports.append, Session())) as desk:
        await desk.sees(r"(?s)INCONCLUSIVE.*E excludes the ambients")
        await desk.press("E")
        await desk.sees(r"(?s)PASS.*W looks for bursts 2 s apart")
        await desk.until(lambda: reports)
        await desk.press("W")
        await desk.sees('(?s)Enter starts the run.*cycle = "2 s"')
        await desk.press("enter")
        await desk.agrees_until("FINISHED")
        await desk.until(lambda: len(reports) == 2)
    assert [result.verdict for result in (open_result(first.run), *reports)] == [
        "inconclusive",
        "pass",
        "pass",
    ]
    assert "up to 2 s apart" in reports[1].assessment.scope


@pytest.mark.parametrize(("keys", "answer"), [(["enter"], True), (["tab", "enter"], False), (None, False)])
async def test_an_offer_is_put_to_the_operator_and_unattended_means_no(keys, answer):
    answers, heard = [], []
    session = Session(
        procedure=lambda bench, plan: answers.append(bench.offer("Once more?")), listener=heard.append
    )
    job = RunJob(lambda attended: run_plan(demo_plan(), attended), session, keys is None, print)
    async with showing(lambda: RunScreen(job)) as desk:
        if keys:
            await desk.sees(r"(?s)Once more\?.*Yes +No")
            await desk.press(*keys)
        await desk.sees("FINISHED")
    assert answers == [answer] and heard[-1].result is job.result
