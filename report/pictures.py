"""The charts that belong to one procedure: a waterfall, the spots of a hunt, shielding by position."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from ..emc import Band
from ..emc.quantities import format_frequency, format_range
from ..procedures import Result
from ..procedures.monitor.history import Waterfall
from . import drawing
from .document import Chart
from .drawing import BLUES, INK, SHADE, VERDICT_COLOURS, WIDTH_IN
from .envelopes import Span
from .shielding_changes import shielding_points

_POSITIONS_A_CHART = 24
_SHAPES = {"horizontal": "o", "vertical": "s"}

Point = Mapping[str, Any]


def own_charts(result: Result, waterfalls: Sequence[Waterfall]) -> Iterator[Chart]:
    for picture in waterfalls:
        yield _waterfall(picture, result.record.header.setup.bands[picture.band])
    if spots := result.extras.get("spots"):
        yield _spots(spots, result.extras.get("reference_dbm"))
    points = shielding_points(result)
    if any(point["attenuation_db"] is not None for point in points):
        positions = list(dict.fromkeys(point["position"] for point in points))
        for first in range(0, len(positions), _POSITIONS_A_CHART):
            yield _shielding(
                points, positions[first : first + _POSITIONS_A_CHART], result.extras["required_db"]
            )


def _waterfall(picture: Waterfall, band: Band) -> Chart:
    length_s = float(picture.time_s[0] + picture.time_s[-1])
    scale, unit = (3600, "h") if length_s >= 7200 else (60, "min") if length_s >= 120 else (1, "s")
    level = np.ma.masked_invalid(picture.level_dbm)
    floor, top = np.percentile(level.compressed(), (5, 100)) if level.count() else (-100.0, -90.0)
    with drawing.sheet(3.3) as figure:
        axes = drawing.place(figure, 0.55, 0.08, WIDTH_IN - 1.45, 2.8)
        image = axes.imshow(
            level,
            extent=(band.start_hz, band.stop_hz, length_s / scale, 0),
            aspect="auto",
            interpolation="none",
            cmap=matplotlib.colormaps["viridis"].with_extremes(bad=SHADE),
            vmin=floor,
            vmax=max(top, floor + 20),
        )
        drawing.frequency_axis(axes, Span.over(band.start_hz, band.stop_hz), linear=True)
        axes.set_ylabel(f"Time ({unit})")
        axes.grid(False)
        axes.tick_params(length=2, width=0.5)
        scale_axes = drawing.place(figure, WIDTH_IN - 0.78, 0.08, 0.12, 2.8)
        figure.colorbar(image, cax=scale_axes, label="Reading (dBm)")
        svg = drawing.to_svg(figure)
    started = datetime.fromtimestamp(picture.started, UTC)
    caption = f"{format_range(band.start_hz, band.stop_hz)} from {started:%Y-%m-%d %H:%M:%S} UTC. "
    caption += "Each cell holds the highest reading of its time and frequencies."
    return Chart(svg, caption + " Pale cells were not swept." * bool(np.ma.is_masked(level)))


def _spots(ranked: Sequence[Point], reference_dbm: float | None) -> Chart:
    spots = ranked[:_POSITIONS_A_CHART]
    readings = [spot["reading_dbm"] for spot in spots]
    values = readings + ([] if reference_dbm is None else [reference_dbm])
    foot, height, left = min(values) - 6, 0.26 * len(spots) + 0.15, 1.7
    with drawing.sheet(height + 0.65) as figure:
        axes = drawing.place(figure, left, 0.25, WIDTH_IN - left - 0.15, height)
        axes.set_xlim(foot, max(values) + 3)
        axes.set_ylim(len(spots) - 0.4, -0.6)
        axes.set_yticks(range(len(spots)), [drawing.label(spot["position"], 28) for spot in spots])
        axes.set_xlabel("Reading (dBm)")
        colours = [VERDICT_COLOURS["inconclusive"] if spot["overloaded"] else BLUES[0] for spot in spots]
        axes.barh(range(len(spots)), np.array(readings) - foot, 0.5, left=foot, color=colours)
        if reference_dbm is not None:
            axes.axvline(reference_dbm, color=INK, lw=1, ls="--", label=f"Reference, {reference_dbm:.1f} dBm")
        drawing.legend(figure, [axes], left)
        svg = drawing.to_svg(figure)
    which = "The spots" if len(spots) == len(ranked) else f"{len(spots)} of the {len(ranked)} spots"
    overload = " An amber one overloaded the input, so it may be higher."
    return Chart(svg, f"{which}, strongest first." + overload * any(spot["overloaded"] for spot in spots))


def _shielding(points: Sequence[Point], positions: Sequence[str], required_db: float) -> Chart:
    measured = [point for point in points if point["attenuation_db"] is not None]
    values = [required_db, *(point["attenuation_db"] for point in measured)]
    height, left = 0.26 * len(positions) + 0.15, 1.7
    with drawing.sheet(height + 0.65) as figure:
        axes = drawing.place(figure, left, 0.25, WIDTH_IN - left - 0.15, height)
        axes.set_xlim(min(values) - 6, max(values) + 6)
        axes.set_ylim(len(positions) - 0.4, -0.6)
        axes.set_yticks(range(len(positions)), [drawing.label(position, 28) for position in positions])
        axes.set_xlabel("Attenuation (dB)")
        axes.axvspan(min(values) - 6, required_db, color="#fcf0ef", lw=0, zorder=0)
        axes.axvline(required_db, color=VERDICT_COLOURS["fail"], lw=1, label=f"Required, {required_db:g} dB")
        _draw_points(axes, [point for point in points if point["position"] in positions], positions)
        drawing.legend(figure, [axes], left)
        svg = drawing.to_svg(figure)
    frequencies = ", ".join(map(format_frequency, sorted({point["frequency_hz"] for point in measured})))
    return Chart(
        svg,
        f"Attenuation by position, at {frequencies}. Green passes, red fails and amber is inconclusive. "
        "A hollow mark is a lower bound: noise or an ambient hid the leak.",
    )


def _draw_points(axes: Axes, points: Sequence[Point], positions: Sequence[str]) -> None:
    polarizations = list(dict.fromkeys(point["polarization"] for point in points))
    for index, polarization in enumerate(polarizations):
        shape, lift = _SHAPES.get(polarization, "D"), 0.3 * (index - (len(polarizations) - 1) / 2)
        shown = [p for p in points if p["polarization"] == polarization and p["attenuation_db"] is not None]
        colours = [VERDICT_COLOURS[point["verdict"]] for point in shown]
        axes.plot([], [], shape, ms=4, color=INK, label=polarization.capitalize())
        if shown:
            axes.scatter(
                [point["attenuation_db"] for point in shown],
                [positions.index(point["position"]) + lift for point in shown],
                s=18,
                marker=shape,
                facecolors=["none" if p["at_least"] else c for p, c in zip(shown, colours, strict=True)],
                edgecolors=colours,
                linewidths=0.8,
                zorder=3,
            )
