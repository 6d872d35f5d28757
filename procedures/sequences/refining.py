"""Turn the table and move the mast until each leading emission is at its highest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Detector, Emission, Role
from ...emc.quantities import format_frequency, parse_distance
from ...emc.ranges import Range
from ..finals.zoom import snap
from ..measuring.limit_settings import at_least, limit_bandwidth_hz, with_input
from ..running.bench import Bench
from .method import Method
from .view import View

REFINED_WITHIN_DB = 15.0
"""Emissions this near the limit are refined: the prescan may have had one in a null of the ground's echo."""
MOST_REFINED = 10
"""CISPR 32 asks a report for the six highest emissions."""
FINEST_TURN_DEG = 2.5
"""A lobe 30° wide loses under 0.1 dB this far from its top."""
HEIGHT_STEP_M = 0.2
"""At 1 GHz and 3 m, the lobes that the ground's echo makes are about 0.5 m apart."""
FINEST_HEIGHT_M = 0.05
WORTH_A_FINAL_DB = 0.3
"""A smaller gain is within the scatter of the readings."""
_READING_S = 0.2

Level = Callable[[float], float]
"""The peak reading at an azimuth, or at a height."""


def refine(bench: Bench, views: Sequence[View], method: Method) -> list[View]:
    """Returns the orientations at which a higher level was found, each with its final."""
    if not (bench.travel("azimuth") or bench.travel("height")):
        return []
    azimuths = sorted({float(view.conditions.get("azimuth", 0)) for view in views})
    spacing_deg = float(np.diff(azimuths, append=azimuths[0] + 360).max())
    leading = [
        (row, view)
        for row in bench.assess(all_views=True).emissions
        for view in views
        if row.conditions == view.conditions and row.band in view.inputs
        if row.margin_db < REFINED_WITHIN_DB and not (row.is_ambient or row.exempt)
    ]
    found = (_refine(bench, row, view, method, spacing_deg) for row, view in leading[:MOST_REFINED])
    return [view for view in found if view]


def _refine(bench: Bench, row: Emission, view: View, method: Method, spacing_deg: float) -> View | None:
    band = bench.setup.bands[row.band]
    frequency = snap(row.frequency_hz, band)
    settings = at_least(bench.capabilities, limit_bandwidth_hz(band, frequency))
    settings = with_input(replace(settings, detector=Detector.PEAK), view.inputs[row.band])
    needed_s = view.dwell_at(frequency)
    dwell_s = needed_s / 2 if needed_s > method.finals.dwell else _READING_S
    levels: dict[tuple[tuple[str, str], ...], float] = {}

    def level(conditions: dict[str, str]) -> float:
        if (key := tuple(conditions.items())) not in levels:
            bench.arrange(**conditions)
            reading = bench.measure(frequency, settings, dwell_s, (), Role.COMPARISON, row.band)
            levels[key] = float(reading[0].level[0])
        return levels[key]

    best = dict(view.conditions)
    bench.arrange(**best)
    bench.step(f"Find the worst orientation at {format_frequency(frequency, 6)}")
    before = level(best)
    if stops := bench.travel("azimuth"):
        turned = _turn(lambda deg: level(best | _azimuth(deg)), float(best["azimuth"]), spacing_deg, stops)
        best |= _azimuth(turned)
    if stops := bench.travel("height"):
        best |= _height(_lift(lambda m: level(best | _height(m)), parse_distance(best["height"]), stops))
    if level(best) < before + WORTH_A_FINAL_DB:
        return None
    bench.arrange(**best)
    return view.followed_up_at(best, frequency, row.band)


def _azimuth(degrees: float) -> dict[str, str]:
    return {"azimuth": f"{round(degrees % 360, 1):g}"}


def _height(metres: float) -> dict[str, str]:
    return {"height": f"{round(metres, 2):g} m"}


def _turn(level: Level, start_deg: float, spacing_deg: float, stops: Range) -> float:
    def is_reachable(degrees: float) -> bool:
        return any(stops[0] <= round(degrees % 360, 1) + turn <= stops[1] for turn in (-360, 0, 360))

    return _climb(level, start_deg, spacing_deg / 2, FINEST_TURN_DEG, is_reachable)


def _lift(level: Level, start_m: float, stops: Range) -> float:
    """The ground's echo makes several lobes, so the whole mast is tried before the best one is climbed."""
    heights: Iterable[float] = np.linspace(*stops, int(np.ceil((stops[1] - stops[0]) / HEIGHT_STEP_M)) + 1)
    best = max([start_m, *heights], key=level)
    return _climb(level, best, HEIGHT_STEP_M / 2, FINEST_HEIGHT_M, lambda m: stops[0] <= m <= stops[1])


def _climb(
    level: Level, best: float, step: float, finest: float, is_reachable: Callable[[float], bool]
) -> float:
    """Try a step to either side, go to the highest, and halve the step."""
    while step >= finest:
        best = max([best, *filter(is_reachable, (best - step, best + step))], key=level)
        step /= 2
    return best
