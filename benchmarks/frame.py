"""One frame of the live plot, from new data to the text that goes to the terminal."""

import asyncio
from itertools import cycle

import numpy as np
from harness import Row, median_seconds, show
from textual.app import App, ComposeResult
from textual.widget import Widget

from ismscope.emc import Unit
from ismscope.emc.trace import Array
from ismscope.tui.plot.model import Curve, PlotData
from ismscope.tui.plot.spectrum import SpectrumPlot

WIDTH, HEIGHT = 160, 45
LIMIT_HZ = np.array([30e6, 230e6, 230e6, 1e9])
LIMIT = np.array([30.0, 30.0, 37.0, 37.0])
REPEATS = 25

Sweep = tuple[Array, Array, Array]


def sweeps(points: int) -> list[Sweep]:
    """Frequencies, a live trace and its max hold, with a one-point spike over the limit. They take turns."""
    random, made = np.random.default_rng(1), []
    for _ in range(3):
        live = random.normal(18, 2, points)
        live[points // 3] = 55
        made.append((np.linspace(30e6, 1e9, points), live, live + 3))
    return made


def min_max(frequency: Array, level: Array) -> tuple[Array, Array]:
    """The lowest and highest level of each dot column."""
    starts = np.linspace(0, level.size, 2 * WIDTH, endpoint=False).astype(int)
    pairs = np.column_stack([np.minimum.reduceat(level, starts), np.maximum.reduceat(level, starts)])
    return frequency[starts].repeat(2), pairs.ravel()


class Bench(App[None]):
    """Three plots of one size, above one another."""

    CSS = f"Screen > * {{ width: {WIDTH}; height: {HEIGHT}; }}"

    def __init__(self) -> None:
        from textual_plot import PlotWidget

        super().__init__()
        self.large, self.peer = SpectrumPlot(), PlotWidget()

    def compose(self) -> ComposeResult:
        yield from (self.large, self.peer)

    def encode(self, widget: Widget) -> str:
        """What Textual writes for the widget's region."""
        strips = widget.render_lines(widget.size.region)
        return "\n".join(strip.render(self.console) for strip in strips)

    def our_frame(self, plot: SpectrumPlot, sweep: Sweep) -> str:
        frequency, live, hold = sweep
        curves = [
            Curve("Live", frequency, live, "live"),
            Curve("Max hold", frequency, hold, "hold"),
            Curve("QP", LIMIT_HZ, LIMIT, "limit"),
            Curve("Average", LIMIT_HZ, LIMIT + 10, "second-limit"),
        ]
        plot.show(PlotData(curves, Unit.DBUV_M))
        return self.encode(plot)

    def peer_frame(self, sweep: Sweep) -> str:
        from textual_hires_canvas import Canvas
        from textual_plot import HiResMode

        frequency, live, hold = sweep
        self.peer.clear()
        for x, y in (
            min_max(frequency, live),
            min_max(frequency, hold),
            (LIMIT_HZ, LIMIT),
            (LIMIT_HZ, LIMIT + 10),
        ):
            self.peer.plot(x, y, hires_mode=HiResMode.BRAILLE)
        self.peer._render_plot()
        parts = list(self.peer.query(Canvas))
        for part in parts:
            part.refresh()
        return "\n".join(self.encode(part) for part in parts)


async def _measure() -> list[Row]:
    app = Bench()
    large, for_peer = cycle(sweeps(1_000_001)), cycle(sweeps(1_000_001))
    works = (
        lambda: app.our_frame(app.large, next(large)),
        lambda: app.peer_frame(next(for_peer)),
    )
    async with app.run_test(size=(WIDTH, 2 * HEIGHT)) as pilot:
        await pilot.pause()
        for work in works:
            first, second = work(), work()
            if first == second or sum("\u2801" <= char <= "\u28ff" for char in second) < WIDTH:
                raise RuntimeError("A plot did not draw its new data, so its time would mean nothing.")
        ours, peer = median_seconds(*works, repeats=REPEATS)
    work = f"One TUI frame, {WIDTH}×{HEIGHT}, 1,000,001 points"
    return [
        Row(
            work,
            "textual-plot on decimated data",
            peer / ours,
            10,
            False,
            f"{ours * 1e3:.1f} ms against {peer * 1e3:.1f} ms",
        ),
    ]


def measure() -> list[Row]:
    return asyncio.run(_measure())


if __name__ == "__main__":
    show(measure())
