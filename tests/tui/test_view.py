"""Stored runs, the start screen, and what every screen shares."""

import re
from pathlib import Path

import pytest

from ismscope.emc import StorageError
from ismscope.files.store import open_run
from ismscope.procedures import run_plan
from ismscope.procedures.catalog import template
from ismscope.procedures.demo import demo_plan
from ismscope.tui.screens.start import StartScreen
from ismscope.tui.screens.view import ViewScreen
from ismscope.tui.stored_job import StoredJob
from tests.tui.driving import LARGE, SMALL, showing, shown_lines


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The scene has lines at 125 MHz (4 dB under, and 5 dB less if horizontal) and 144 MHz (5 dB over)."""
    plan = demo_plan("lab").changed(
        band=[{"start": "110 MHz", "stop": "150 MHz"}], polarizations=["horizontal", "vertical"], hold="1 s"
    )
    return run_plan(plan, out=tmp_path_factory.mktemp("stored") / "run").run


def viewing(run, size=SMALL, write_report=lambda result: result.run / "report.html"):
    return showing(lambda: ViewScreen(StoredJob(open_run(run)), write_report), size)


def listed(desk):
    return [round(float(found)) for found in re.findall(r"^ +([\d.]+) MHz .* (?:pass|fail)", desk.text, re.M)]


async def test_the_table_sorts_and_a_row_moves_the_marker_and_is_explained(run):
    async with viewing(run) as desk:
        await desk.sees("Margin ▲")
        assert listed(desk) == [144, 125]
        await desk.sees(r"▼ On +14[34]")
        await desk.press("down")
        await desk.sees(r"▼ On +12[45]")
        await desk.sees(r"vertical \(2 of 2\)")
        await desk.press("enter")
        assert await desk.number(r"Margin +(\S+) dB") == pytest.approx(4, abs=0.6)
        await desk.sees(r"dBm to dBµV in 50 Ω +\+106.99 dB")
        await desk.press("escape", "k")
        await desk.sees("Frequency ▲")
        assert listed(desk) == [125, 144]
        await desk.press("K")
        await desk.sees("Frequency ▼")
        assert listed(desk) == [144, 125]
        await desk.press("enter")
        await desk.sees(r"12[45][\d.]* MHz · pass")


async def test_positions_and_states_are_stepped_through(run):
    async with viewing(run, LARGE) as desk:
        await desk.sees("highest of 2 arrangements")
        await desk.press("down")
        vertical = await desk.number(r"▼ On +12[45]\S* MHz +(\S+) dBµV/m")
        await desk.press("left_square_bracket")
        await desk.sees(r"horizontal \(1 of 2\)")
        assert await desk.number(r"▼ On .*?(\S+) dBµV/m") == pytest.approx(vertical - 5, abs=1.5)
        await desk.press("i", "i")
        await desk.sees("device off only")
        assert await desk.number(r"▼ Off .*?(\S+) dBµV/m") < vertical - 10


async def test_the_report_is_written_or_the_reason_is_given(run):
    outcomes = [Path("page.html"), StorageError("The disk is full.")]

    def write(result):
        assert result.run == run
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    async with viewing(run, write_report=write) as desk:
        await desk.sees("FAIL")
        await desk.press("r")
        await desk.sees("Wrote page.html")
        await desk.press("r")
        await desk.sees("not written: The disk is full")


async def test_help_and_the_palette_list_the_keys_that_the_footer_has_no_room_for(run):
    async with viewing(run) as desk:
        await desk.sees(r"r Report .* \? Help +q Quit")
        assert "Waterfall" not in desk.text
        await desk.press("question_mark")
        await desk.sees("w +Show or hide the waterfall")
        await desk.press("escape", "ctrl+p", *"waterf")
        await desk.sees(r"Show or hide the waterfall \(w\)")
        await desk.press("enter")
        await desk.sees("last┤")
        await desk.press("v")
        await desk.sees("Measured in situ against a test-site limit")


async def test_the_layout_follows_the_size_and_the_enlarge_key(run):
    async with viewing(run, LARGE) as desk:
        await desk.sees("(?s)Term by term.*Reading")
        await desk.press("s")
        await desk.sees("Details ─")
        await desk.press("s")
        assert "last┤" not in desk.text, "four passes make no waterfall"
        await desk.pilot.resize_terminal(*SMALL)
        await desk.loses("Details|Term by term|Reading")
        await desk.press("f")
        await desk.loses("Emissions")
        await desk.press("f")
        await desk.sees("Emissions")
        assert "QP limit" not in desk.text
        await desk.press("f", "down")
        await desk.sees(r"▼ On +12[45]")


def styles(desk):
    """Each word on the screen, with its style."""
    return [
        (word[0], desk.app.screen.get_style_at(word.start(), y))
        for y, line in enumerate(shown_lines(desk.app))
        for word in re.finditer(r"\w+", line)
    ]


async def test_the_theme_switches_to_light(run):
    def brightness():
        return sum(next(style for text, style in styles(desk) if "QP" in text).bgcolor.triplet)

    async with viewing(run) as desk:
        await desk.sees("FAIL")
        assert brightness() < 150
        await desk.press("ctrl+t")
        await desk.until(lambda: brightness() > 700)


async def test_with_no_color_there_is_none_and_the_cursor_still_shows(run, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with viewing(run) as desk:
        await desk.sees("Margin ▲")
        colours = {colour for _, style in styles(desk) for colour in (style.color, style.bgcolor) if colour}
        assert all(colour.is_default for colour in colours)
        marked = " ".join(text for text, style in styles(desk) if style.reverse)
        assert "FAIL" in marked and "fail" in marked and "pass" not in marked


async def test_the_start_screen_runs_a_demo_and_then_offers_its_run():
    reports = []
    async with showing(lambda: StartScreen(reports.append, real_time=False)) as desk:
        await desk.sees("None yet")
        await desk.press("enter")
        await desk.sees("FINISHED")
        await desk.press("q")
        await desk.sees("fail · simulated")
        await desk.press("r", "enter")
        await desk.sees("MRI scanner B.*STORED")
        await desk.press("q")
        await desk.sees("Recent runs")
        await desk.until(lambda: reports)
        await desk.press("q")
        await desk.ends()
    assert [result.verdict for result in reports] == ["fail"]


async def test_the_start_screen_runs_plans_with_dialogs_and_explains_faults():
    Path("broken.toml").write_text('procedure = "survey\n', encoding="utf-8")
    Path("other.toml").write_text("seed = 1\n", encoding="utf-8")
    Path("survey.toml").write_text(template("survey"), encoding="utf-8")
    async with showing(lambda: StartScreen(print, real_time=False), LARGE) as desk:
        await desk.sees("(?s)broken.toml.*survey.toml")
        assert "other.toml" not in desk.text
        await desk.press("c", *"sim:qq", "enter")
        await desk.sees("'qq' is not a simulated model")
        await desk.press("escape")
        await desk.type("sim:fsv")
        await desk.press("enter")
        await desk.sees("SIMULATED +LIVE")
        await desk.press("q")
        await desk.sees("Recent runs")
        await desk.press("p", "enter")
        await desk.sees("That did not start")
        await desk.press("escape", "down", "enter")
        await desk.sees("Switch the device off")
