"""The parts of the plot that need no Textual."""

import re
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rich.cells import cell_len

from ismscope.emc import Unit
from ismscope.tui.plot.axes import FrequencyAxis, LevelAxis, SteadyLevels, whole_axis
from ismscope.tui.plot.canvas import Canvas
from ismscope.tui.plot.chart import draw_chart
from ismscope.tui.plot.decimate import envelope, excess, limit_at
from ismscope.tui.plot.marker import Marked
from ismscope.tui.plot.model import Curve, PlotData
from ismscope.tui.plot.peaks import find_peaks
from ismscope.tui.plot.text import plot_text

STEP = Curve("QP", [30e6, 230e6, 230e6, 1e9], [30, 30, 37, 37], "limit")
GRID = np.linspace(30e6, 1e9, 971)


def flat(role="live", level=10.0, spikes=(), label=None):
    levels = np.full(GRID.size, level)
    for hertz, spike in spikes:
        levels[GRID.searchsorted(hertz)] = spike
    return Curve(label or role, GRID, levels, role)


def text_of(*curves, **options):
    return plot_text(curves, **{"unit": Unit.DBUV_M, "width": 80, "height": 20} | options)


@st.composite
def spike_in_view(draw):
    """Noise with one spike, and a view that holds it, often on its very edge."""
    points = draw(st.sampled_from([2, 11, 141, 1001, 50_001]))
    frequency = np.linspace(150e3, 1e9, points)
    index = draw(st.sampled_from([0, points - 1]) | st.integers(0, points - 1))
    level = np.random.default_rng(draw(st.integers(0, 99))).uniform(0, 10, points)
    level[index] = 80
    reach = st.sampled_from([0, 1e-6, 1e-3, 1]) | st.floats(1e-6, 1)
    start = frequency[index] - draw(reach) * (frequency[index] - 150e3)
    stop = max(frequency[index] + draw(reach) * (1e9 - frequency[index]), start + 10)
    return frequency, level, index, FrequencyAxis(start, stop, draw(st.booleans()))


@given(
    spike_in_view(), st.sampled_from(["live", "hold", "off", "on"]), st.integers(40, 200), st.integers(9, 50)
)
def test_a_one_point_spike_is_drawn_at_its_place_and_height(case, role, width, height):
    frequency, level, index, view = case
    # A live trace beside it makes the on trace dashed.
    data = PlotData([Curve("x", frequency, level, role), Curve("y", frequency, level * 0, "live")])
    chart = draw_chart(Canvas(width, height), data, view, SteadyLevels(), grid=False)

    scale = np.log if view.log else float
    share = (scale(frequency[index]) - scale(view.start_hz)) / (scale(view.stop_hz) - scale(view.start_hz))
    column, row = int(share * chart.area.width), int((chart.levels.top - 80) / chart.levels.per_row)
    column = min(column, chart.area.width - 1)
    assert chart.levels.top > 80
    assert chart.area.lines()[row][max(column - 1, 0) : column + 2].strip()


@given(spike_in_view(), st.integers(16, 400))
def test_decimation_keeps_the_spike_and_invents_nothing_higher(case, columns):
    frequency, level, _, view = case
    assert np.nanmax(envelope(Curve("x", frequency, level, "live"), view.edges(columns), view.log).high) == 80


@given(st.integers(0, 999), st.sampled_from([301, 20_001]))
def test_excess_agrees_with_a_comparison_point_by_point(seed, points):
    frequency = np.linspace(30e6, 1e9, points)
    level = np.random.default_rng(seed).normal(27, 3, points)
    gapped = Curve(
        "QP", [30e6, 230e6, 230e6, 433e6, 434e6, 435e6, 1e9], [30, 30, 37, 37, np.nan, 32, 32], "limit"
    )
    limit = np.select([frequency <= 230e6, frequency <= 433e6, frequency < 435e6], [30, 37, np.inf], 32)
    edges = np.linspace(30e6, 1e9, 51)

    found = excess(envelope(Curve("x", frequency, level, "live"), edges), [envelope(gapped, edges)])

    column = np.minimum(np.digitize(frequency, edges) - 1, 49)
    expected = [max(level[(column == each) & (level > limit)], default=np.nan) for each in range(50)]
    np.testing.assert_array_equal(found, expected)


def test_a_limit_is_strict_at_a_step_and_slopes_in_log_frequency():
    mains = Curve("QP", [150e3, 500e3, 5e6, 5e6, 30e6], [66, 56, 56, 60, 60], "limit")
    at = np.array([100e3, (150e3 * 500e3) ** 0.5, 5e6, 5.1e6, 31e6])
    np.testing.assert_allclose(limit_at([mains], at), [np.nan, 61, 56, 60, np.nan])


@pytest.mark.parametrize(
    ("axis", "columns", "labels"),
    [
        (FrequencyAxis(30e6, 1e9), 70, "200 MHz|400 MHz|600 MHz|800 MHz|1 GHz"),
        (FrequencyAxis(30e6, 1e9, log=True), 70, "30 MHz|50 MHz|100 MHz|200 MHz|500 MHz|1 GHz"),
        (FrequencyAxis(9e3, 6e9, log=True), 70, "10 kHz|100 kHz|1 MHz|10 MHz|100 MHz|1 GHz"),
        (FrequencyAxis(60e6, 68e6, log=True), 70, "60 MHz|62 MHz|64 MHz|66 MHz|68 MHz"),
        (FrequencyAxis(2.45e9 - 150, 2.45e9 + 150), 70, "2.4499999 GHz|2.45 GHz|2.4500001 GHz"),
    ],
)
def test_frequency_ticks_are_round(axis, columns, labels):
    assert "|".join(tick.label for tick in axis.ticks(columns)) == labels


@given(st.floats(3, 10), st.floats(1, 10), st.booleans(), st.integers(70, 192))
def test_frequency_labels_are_there_distinct_and_apart(start_power, span_power, log, columns):
    ticks = FrequencyAxis(10**start_power, 10**start_power + 10**span_power, log).ticks(columns)
    assert ticks
    for left, right in pairwise(ticks):
        assert left.label != right.label
        assert left.label_start(columns) + len(left.label) < right.label_start(columns)


@given(st.floats(-170, 150), st.floats(1, 250), st.integers(1, 60))
def test_a_level_axis_holds_its_range_with_ticks_mid_row(low, span, rows):
    axis = LevelAxis.fit(low, low + span, rows)
    assert axis.bottom <= low + 1e-9 and low + span <= axis.top + 1e-9
    assert axis.ticks()
    for row, level in axis.ticks():
        assert level == round(level) == pytest.approx(axis.top - (row + 0.5) * axis.per_row)


def test_the_level_axis_stays_still_under_noise_and_an_intermittent_source():
    steady, random = SteadyLevels(), np.random.default_rng(0)
    frames = [
        np.array([10, 60 if frame % 20 == 0 else 25]) + random.uniform(-1, 1, 2) for frame in range(300)
    ]
    assert len({steady.fit(levels, 20) for levels in frames}) == 1
    assert steady.fit(np.array([10, 95]), 20).top > 95
    assert [steady.fit(np.array([10, 25]), 20) for _ in range(250)][-1].top < 45


def test_the_limit_stays_in_view_far_above_the_trace():
    assert re.search("━ 37 ━", text_of(flat(level=-60), STEP))


def test_each_role_has_its_own_pattern_which_the_legend_shows():
    levels = {"live": 60, "on": 50, "hold": 40, "off": 0, "limit": 80, "second-limit": 70}
    legend, *rows = text_of(*(flat(role, level) for role, level in levels.items()), width=160).splitlines()
    samples = {role: re.search(rf"(\S.\S) {role}(  |$)", legend)[1] for role in levels}
    assert len(set(samples.values())) == 6

    def shape(text):
        """How many dots each cell has, since a line's height within its row varies."""
        return "".join(
            str((ord(char) & 0xFF).bit_count()) if ord(char) >> 8 == 0x28 else char for char in text
        )

    drawn = [shape(row[7:]) for row in rows if row[7:].strip()]
    for role, row in zip(["limit", "second-limit", "live", "on", "hold"], drawn, strict=False):
        assert shape(samples[role]) * 5 in row, role


def test_an_excess_is_marked_by_shape():
    assert "█" not in text_of(flat(spikes=[(231e6, 36.9)]), STEP)
    assert "over limit" not in text_of(flat("off", spikes=[(100e6, 60)]), STEP)
    assert "█ over limit" in text_of(flat(spikes=[(230e6, 30.1)]), STEP)
    assert text_of(flat("hold", spikes=[(100e6, 60)]), STEP).count("▲") == 2


def test_an_ambient_peak_shows_under_the_same_peak_of_the_on_trace():
    shown = text_of(flat("on", spikes=[(100e6, 50), (600e6, 50)]), flat("off", spikes=[(100e6, 50)]))
    assert "\n".join(shown.splitlines()[1:]).count("○") == 1


def test_sparse_points_are_joined_but_a_gap_is_not():
    def filled(levels):
        rows = text_of(Curve("x", [1e6, 2e6, 3e6, 4e6, 5e6], levels, "live")).splitlines()[1:-2]
        return "".join("#" if any(row[x : x + 1].strip() for row in rows) else " " for x in range(7, 79))

    assert filled([0, 30, 5, 20, 0]) == "#" * 72
    assert re.fullmatch(r"#{18,19} {34,36}#{18,19}", filled([0, 30, np.nan, 20, 0]))


def test_a_log_axis_starts_at_the_first_point_above_zero():
    curve = Curve("x", np.linspace(0, 1e9, 1001), np.zeros(1001), "live")
    assert whole_axis(PlotData([curve]), log=True) == FrequencyAxis(1e6, 1e9, log=True)
    assert "10 MHz" in text_of(curve, log=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(
    ("frequency", "level"),
    [
        ([0], [5]),
        ([1e6, 1e6], [5, 9]),
        ([1e6, 2e6], [np.nan, np.nan]),
        ([1e6, 2e6, 3e6, 4e6], [-np.inf, 9.91e37, np.inf, 0]),
        ([np.nan, 3e6, np.nan, 1e6], [1, 2, 3, 4]),
    ],
)
def test_odd_data_still_gives_a_frame(frequency, level, log):
    curves = [Curve("x", frequency, level, role) for role in ("live", "hold", "off", "limit")]
    lines = text_of(*curves, log=log, unit=None).splitlines()
    assert len(lines) == 20
    assert lines[0].startswith("dB (uncalibrated)")


def test_points_out_of_order_are_sorted():
    curve = Curve("x", [3e6, 1e6, 2e6], [3, 1, 2], "on")
    assert (curve.frequency_hz.tolist(), curve.level.tolist()) == ([1e6, 2e6, 3e6], [1, 2, 3])


@pytest.mark.parametrize("width", [24, 40, 78])
def test_any_label_stays_harmless_text_within_the_width(width):
    shown = text_of(flat(label="電子レンジ\x1b[2J\n" * 9), STEP, width=width, shaded=[(902e6, 928e6)])
    assert "電子" in shown and "░" in shown and "\x1b" not in shown
    assert max(map(cell_len, shown.splitlines())) <= width


def test_text_plots_do_not_load_textual():
    code = "import sys, ismscope.tui.plot.text; sys.exit('textual' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("points", [1001, 200_001])
def test_peaks_are_summits_and_not_ripples_on_a_skirt(points):
    x = np.linspace(0, 1, points)
    level = np.maximum(60 - 300 * abs(x - 0.3), 40 - 300 * abs(x - 0.7)) + np.cos(x * 200 * np.pi) * 2
    assert x[find_peaks(level)] == pytest.approx([0.3, 0.7], abs=1e-3)


@example((GRID, flat(spikes=[(30e6, 80)]).level, 0, FrequencyAxis(30e6, 1e9)), -1)
@given(spike_in_view(), st.sampled_from([-1, 1]))
def test_stepping_across_the_view_lands_on_the_spike(case, direction):
    frequency, level, index, view = case
    trace = Marked(PlotData([Curve("x", frequency, level, "live")]), ("x", "live"))
    inside = frequency[(frequency >= view.start_hz) & (frequency <= view.stop_hz)]
    # The walk starts from the highest point of the first column.
    first = inside[::direction][0]
    column = view.column(first, 40)
    visited = [trace.highest(*view.edges(40)[column : column + 2])]
    while (ahead := trace.step(visited[-1], direction, view, 40)) is not None and view.holds(ahead):
        assert (ahead - visited[-1]) * direction > 0
        visited.append(ahead)
    assert frequency[index] in visited
    assert len(visited) <= 41
