"""The plot widgets, driven by keys and mouse."""

import re
import tracemalloc
from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest
from textual import events
from textual.app import App
from textual.widgets import Button

from ismscope.emc import Unit
from ismscope.tui.plot.axes import FrequencyAxis
from ismscope.tui.plot.model import Curve, PlotData, Reading
from ismscope.tui.plot.spectrum import SpectrumPlot
from ismscope.tui.plot.strip_chart import StripChart
from ismscope.tui.plot.waterfall import Waterfall
from tests.tui.driving import piloting

GRID = np.linspace(30e6, 1e9, 97_001)
LEVEL = np.maximum(10, 50 - abs(GRID - 500e6) / 1e6)
LEVEL[GRID.searchsorted([64e6, 915e6])] = 28, 20
DATA = PlotData(
    [
        Curve("On", GRID, LEVEL, "on"),
        Curve("Off", GRID, np.full(GRID.size, 8.0), "off"),
        Curve(
            "QP", [30e6, 230e6, 230e6, 902e6, 915e6, 928e6, 1e9], [30, 30, 37, 37, np.nan, 37, 37], "limit"
        ),
    ],
    Unit.DBUV_M,
    ism_bands=[(902e6, 928e6)],
    not_judged=[(960e6, 1e9)],
)


class Host(App):
    BINDINGS = SpectrumPlot.screen_bindings()

    def __init__(self, widgets):
        super().__init__()
        self.widgets, self.moves = widgets, []

    def compose(self):
        yield from self.widgets

    async def action_plot(self, action):
        await self.query_one(SpectrumPlot).run_action(action)

    def on_spectrum_plot_marker_moved(self, message):
        self.moves.append(message.reading)

    def on_spectrum_plot_view_changed(self, message):
        for waterfall in self.query(Waterfall):
            waterfall.follow(message.view)


@asynccontextmanager
async def running(*widgets, size=(78, 20), data=DATA):
    async with piloting(Host(widgets), size) as pilot:
        for plot in pilot.app.query(SpectrumPlot):
            plot.show(data)
        await pilot.pause()
        yield pilot


def strips(widget):
    return widget.render_lines(widget.size.region)


def shown(widget):
    return "\n".join(strip.text for strip in strips(widget))


def columns_of(char, text):
    return {x for line in text.splitlines() for x, each in enumerate(line) if each == char}


def colour_of(char, widget):
    return next(part.style.color for strip in strips(widget)[2:] for part in strip if char in part.text)


async def test_empty_widgets_are_calm_and_ignore_keys():
    widgets = SpectrumPlot(), Waterfall(), StripChart(placeholder="[b]Nothing[/b] yet")
    async with running(*widgets, data=PlotData()) as pilot:
        await pilot.press(*"pndt+-0x,.", "left")
        await pilot.click(widgets[0], offset=(30, 3))
        assert [shown(widget).strip() for widget in widgets] == [
            "Waiting for the first sweep",
            "Sweeps appear here, newest on top",
            "[b]Nothing[/b] yet",
        ]


@pytest.mark.parametrize("size", [(78, 10), (200, 50)])
async def test_peak_and_next_peak_read_out_level_limit_and_margin(size):
    plot = SpectrumPlot()
    async with running(plot, size=size) as pilot:
        await pilot.press("p")
        assert "▼ On  500 MHz  50.0 dBµV/m  limit 37.0 dBµV/m  margin -13.0 dB OVER" in shown(plot)
        await pilot.press("n")
        assert "64 MHz  28.0 dBµV/m  limit 30.0 dBµV/m  margin +2.0 dB" in shown(plot)
        await pilot.press("n", "n")
        assert "915 MHz  20.0 dBµV/m  ISM band: no limit" in shown(plot)
        assert [(move.frequency_hz, move.margin_db) for move in pilot.app.moves] == [
            (500e6, -13),
            (64e6, 2),
            (915e6, None),
        ]
        assert all(word in shown(plot) for word in ("ISM", "not judged", "over", "░", "╱", "200 MHz"))


async def test_delta_between_frequencies_and_between_traces():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        await pilot.press("p", "d", "n")
        assert "Δ -436 MHz  -22.0 dB  from ▽ 500 MHz" in shown(plot)
        await pilot.press("d")
        assert "Δ" not in shown(plot)
        await pilot.press("d", "t")
        assert "▼ Off  64 MHz  8.0 dBµV/m" in shown(plot)
        assert "Δ +0 Hz  -20.0 dB  from ▽ On at 64 MHz" in shown(plot)


async def test_the_marker_follows_new_data_and_reads_nothing_from_a_gap():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        await pilot.press("p", "+")
        view = plot.view
        bands = [
            Curve("On", GRID[part], LEVEL[part] - 100, "on") for part in (np.s_[:50_000], np.s_[60_000:])
        ]
        plot.show(replace(DATA, curves=bands, unit=Unit.DBM))
        assert "500 MHz  -50.0 dBm" in shown(plot)
        assert plot.view == view
        plot.move_marker(580e6)
        assert "580 MHz  not measured" in shown(plot)
        plot.show(PlotData([Curve("On", [1e6, 2e6], [0, 0], "on")]))
        assert (plot.marker, plot.view) == (None, FrequencyAxis(1e6, 2e6))


async def test_no_margin_is_given_where_nothing_is_judged():
    plot = SpectrumPlot()
    async with running(plot):
        plot.move_marker(980e6)
        assert shown(plot).splitlines()[-1].rstrip().endswith("limit 37.0 dBµV/m  not judged")


async def test_keys_zoom_on_the_marker_pan_and_reset():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        await pilot.press("p", "+", "=")
        assert (plot.view.start_hz, plot.view.stop_hz) == pytest.approx((378.75e6, 621.25e6))
        assert "zoom ×4" in shown(plot) and "450 MHz" in shown(plot)
        await pilot.press("full_stop", "shift+right", "comma")
        assert plot.view.start_hz == pytest.approx(378.75e6 + 48.5e6)
        await pilot.press("x")
        assert (plot.view.start_hz, plot.view.log) == (pytest.approx(427.25e6), True)
        plot.move_marker(64e6)
        assert plot.view.holds(64e6) and not plot.view.holds(500e6)
        await pilot.press("0", "-")
        assert plot.view == FrequencyAxis(30e6, 1e9, log=True)
        assert "zoom" not in shown(plot)


async def test_zoom_ends_and_the_marker_then_steps_point_by_point():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        plot.action_peak()
        for _ in range(60):
            plot.action_zoom_in()
        assert 10 <= plot.view.stop_hz - plot.view.start_hz < 20
        await pilot.press("right", "right", "left")
        assert "500.01 MHz" in shown(plot).splitlines()[-1]


async def test_the_mouse_places_the_marker_zooms_and_drags():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        # 70 columns from the eighth on span 970 MHz, so 64 MHz is in the third.
        await pilot.click(plot, offset=(9, 8))
        assert "64 MHz  28.0 dBµV/m" in shown(plot)
        for _ in range(4):
            plot.post_message(events.MouseScrollUp(plot, 42, 8, 0, 0, 0, False, False, False))
        await pilot.pause()
        view, span = plot.view, 970e6 / 1.4**4
        assert view.stop_hz - view.start_hz == pytest.approx(span)
        assert view.start_hz + span * 35.5 / 70 == pytest.approx(30e6 + 970e6 * 35.5 / 70)
        await pilot.mouse_down(plot, offset=(40, 8))
        await pilot.hover(plot, offset=(33, 8))
        await pilot.mouse_up(plot, offset=(33, 8))
        assert plot.view.start_hz == pytest.approx(view.start_hz + span / 10)
        assert plot.marker.frequency_hz == 64e6


async def test_a_screen_can_offer_the_keys_while_another_widget_has_focus():
    button, plot = Button(), SpectrumPlot()
    async with running(button, plot) as pilot:
        await pilot.press("p", "n", "full_stop")
        assert button.has_focus
        assert "64 MHz" in shown(plot)


async def test_final_readings_get_a_symbol_each_and_labels_are_not_markup():
    plot = SpectrumPlot()
    readings = [Reading("[red]QP", 500e6, 90), Reading("AV", 500e6, 60)]
    async with running(plot, size=(120, 30), data=replace(DATA, readings=readings)):
        legend, body = shown(plot).split("\n", 1)
        assert "◆ [red]QP  ● AV" in legend
        assert columns_of("◆", body) == columns_of("●", body) == {7 + int(112 * 470 / 970)}
        assert body.index("◆") < body.index("●") < body.index("█")


async def test_stale_data_is_dimmed_and_says_so():
    plot = SpectrumPlot()
    async with running(plot):
        live = colour_of("█", plot)
        assert "STALE" not in shown(plot)
        plot.show(replace(DATA, stale=True))
        assert "STALE: not live" in shown(plot)
        assert colour_of("█", plot) != live
        assert len(set(colour_of("█", plot).triplet)) == 1


async def test_colours_follow_the_theme():
    plot = SpectrumPlot()
    async with running(plot) as pilot:
        on_dark, text = colour_of("━", plot), shown(plot)
        pilot.app.theme = "textual-light"
        await pilot.pause()
        assert sum(colour_of("━", plot).triplet) < sum(on_dark.triplet)
        pilot.app.theme = "ansi-dark"
        await pilot.pause()
        assert shown(plot) == text


async def test_every_size_can_be_drawn():
    _, waterfall, chart = widgets = SpectrumPlot(), Waterfall(), StripChart()
    async with running(*widgets) as pilot:
        await pilot.press("p", "d")
        waterfall.add(GRID, LEVEL, 0)
        waterfall.mark_stale()
        chart.add(1, 0)
        chart.set_limit(0)
        for width, height in [(1, 1), (23, 9), (24, 5), (24, 6), (30, 7), (40, 9), (78, 5)]:
            await pilot.resize_terminal(width, 3 * height)
            await pilot.pause()
            for widget in widgets:
                assert [len(line) for line in shown(widget).split("\n")] == [width] * height


async def test_the_waterfall_lines_up_with_the_plot_and_follows_its_zoom():
    plot, waterfall = SpectrumPlot(), Waterfall()
    quiet = np.full(GRID.size, 10.0)
    spike = np.where(GRID == 100e6, 60, quiet)
    data = replace(DATA, curves=[Curve("On", GRID, spike, "on"), DATA.curves[2]])
    async with running(plot, waterfall, size=(78, 30), data=data) as pilot:
        for second, level in enumerate([spike, quiet, quiet, spike, quiet]):
            waterfall.add(GRID, level, second, Unit.DBUV_M)
        seen = []
        for keys in ("p", "x", "++"):
            await pilot.press(*keys)
            await pilot.pause()
            rows = shown(waterfall).splitlines()
            assert ["█" in row for row in rows[:5]] == [False, True, False, False, True]
            seen.append(columns_of("█", rows[1]))
            assert seen[-1] <= {x + slip for x in columns_of("▼", shown(plot)) for slip in (-1, 0, 1)}
        assert seen[0] != seen[1] != seen[2]
        assert rows[3].startswith("-3.0 s┤")
        assert re.search(r"··· \d+ ░░░ \d+ ▒▒▒ \d+ ▓▓▓ \d+ ███ dBµV/m", rows[-1])


@pytest.mark.parametrize("points", [101, 100_001])
async def test_the_waterfall_loses_no_spike(points):
    waterfall, random = Waterfall(), np.random.default_rng(3)
    frequency = np.linspace(0, 1e9, points)
    async with running(waterfall):
        for index in [1, points - 1, *random.integers(1, points, 20)]:
            waterfall.clear()
            waterfall.add(frequency, np.where(np.arange(points) == index, 60, 0), 0)
            at, log = frequency[index], bool(index % 2)
            for start, stop in [(1e3, 1e9), (at, at + 3e8), (at / 20, at)]:
                waterfall.follow(FrequencyAxis(start, stop, log))
                assert "█" in shown(waterfall).splitlines()[0]


async def test_the_waterfall_holds_fast_sweeps_in_one_row_and_never_mixes_units():
    waterfall = Waterfall(row_seconds=1)
    async with running(waterfall):
        for tenth in range(15):
            waterfall.add(
                GRID[::100], np.where(GRID[::100] == 100e6, 60 * (tenth == 3), 0), tenth / 10, Unit.DBM
            )
        rows = shown(waterfall).splitlines()[:3]
        assert [("·" in row, "█" in row) for row in rows] == [(True, False), (True, True), (False, False)]
        waterfall.add(GRID, LEVEL, 2, Unit.DBUV)
        assert "·" not in shown(waterfall).splitlines()[1]


async def test_the_strip_chart_holds_a_peak_that_has_scrolled_away():
    chart = StripChart(window_s=10)
    async with running(chart):
        chart.set_limit(-40)
        for count in range(5000):
            chart.add(-30 if count == 2501 else -70, count / 1000, Unit.DBM)
        assert all(part in shown(chart) for part in ("peak -30.0 dBm", "limit -40.0 dBm", "-10 s", "━"))
        assert columns_of("█", shown(chart)) == {7 + int(70 * 0.75)}
        chart.add(-70, 16, Unit.DBM)
        assert "█" not in shown(chart) and chart.peak == -30
        chart.reset_peak()
        chart.mark_stale()
        assert "peak" not in shown(chart) and "STALE" in shown(chart)
        chart.add(-65, 17, Unit.DBM)
        assert "peak -65.0 dBm" in shown(chart) and "STALE" not in shown(chart)


async def test_histories_stop_growing():
    waterfall, chart = Waterfall(), StripChart()

    def feed(first):
        for second in range(first, first + 1500):
            waterfall.add(GRID[:200], LEVEL[:200], second)
            chart.add(second / 7, second)
        return tracemalloc.get_traced_memory()[0]

    async with running(waterfall, chart):
        tracemalloc.start()
        try:
            assert feed(0) * 1.1 > feed(1500)
        finally:
            tracemalloc.stop()
