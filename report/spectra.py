"""The plots of each band: off, on and limit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..emc import Band, Device, Emission, Observation, Role, Setup, Unit
from ..emc.assessment import describe_conditions
from ..emc.quantities import format_range
from ..emc.ranges import intersect
from ..procedures import Result
from .document import Block, Chart
from .drawing import BLUES, GREY
from .emissions import numbered_emissions
from .envelopes import Curves, Span, level_curves, reading_curves, reading_unit, scans_in, to_level
from .panels import Curve, Line, Marker, Panel, Shading, stacked, tiled

_MOST_VIEWS = 6
_GREYS = (GREY, "#c2b8a3", "#b9c7cf", "#c4b5c4")
_SHADES = {"peak": 0, "unknown detector": 0, "quasi-peak": 1, "average": 2, "plain average": 2}
"""A detector keeps its colour from plot to plot."""

Numbered = Sequence[tuple[int | None, Emission]]
"""Of a comb, only the worst line has a number."""


def spectra(result: Result, observations: Sequence[Observation], each_view: bool = True) -> Iterator[Block]:
    bands = result.record.header.setup.bands
    for index in range(len(bands)):
        yield from _band_charts(result, observations, index, each_view)
    scans = [item for item in observations if item.role is Role.SCAN and len(item.trace) > 1]
    if scans and not bands:
        ends = [float(item.trace.frequency_hz[end]) for item in scans for end in (0, -1)]
        span = Span.over(min(ends), max(ends))
        scans = scans_in(scans, span, None)
        units = dict.fromkeys(reading_unit(item.trace) for item in scans)
        panels = [Panel(_reading(unit), _styled(reading_curves(scans, span, unit))) for unit in units]
        caption = f"{format_range(min(ends), max(ends))}, as read. {_caveats(scans)}"
        yield Chart(stacked(panels, span, Shading()), caption.strip())


def _band_charts(
    result: Result, observations: Sequence[Observation], index: int, each_view: bool
) -> Iterator[Chart]:
    setup = result.record.header.setup
    band = setup.bands[index]
    span = Span.over(band.start_hz, band.stop_hz)
    scans = scans_in(observations, span, index)
    numbers = {id(row): number for number, row in numbered_emissions(result)}
    emissions = [(numbers.get(id(row)), row) for row in result.emissions if row.band == index]
    whole, assessment = [(band.start_hz, band.stop_hz)], result.assessment
    shading = Shading(
        intersect((part for item in assessment.not_judged for part in item.ranges), whole),
        intersect((part for item in assessment.findings for part in item.ranges), whole),
    )
    level = _level_panel(scans, emissions, span, band, setup)
    level = replace(level, readings=list(_further_finals(observations, index, setup)))
    readings = list(_reading_panels(scans, emissions, span, band, setup))
    panels = [level, *readings] if level.curves or not readings else readings
    where = format_range(band.start_hz, band.stop_hz)
    caption = [
        f"{where}{f' at {band.limit.distance_m:g} m' if band.limit.distance_m else ''}.",
        "Above, the corrected level; below, the reading at the instrument's input." * (len(panels) > 1),
        "Each emission is marked at the level that was judged, with its number in the table."
        * bool(emissions),
        "Each limit holds for its own detector only." * (len(level.limits) > 1),
        _caveats(scans),
    ]
    yield Chart(stacked(panels, span, shading), " ".join(filter(None, caption)))

    views = _views(scans)
    if each_view and 1 < len(views) <= _MOST_VIEWS and level.curves:
        tiles = [
            _level_panel(
                [item for item in scans if item.conditions.items() <= view.items()],
                [(number, row) for number, row in emissions if row.conditions == view],
                *(span, band, setup, describe_conditions(view)),
            )
            for view in views
        ]
        caption = f"{where}, each arrangement by itself. An emission is marked where it was worst."
        yield Chart(tiled(tiles, span, Shading(shading.unjudged)), caption)


def _further_finals(observations: Sequence[Observation], index: int, setup: Setup) -> Iterator[Line]:
    """The readings that answer to the limit's other lines, which a peak curve would seem to break."""
    band = setup.bands[index]
    finals = [
        item.trace
        for item in observations
        if (item.role, item.device) == (Role.FINAL, Device.ON) and item.band in (None, index)
    ]
    for detector in dict.fromkeys(
        line.detector for line in band.limit.lines[1:] if line.detector is not band.limit.main.detector
    ):
        points = [
            (trace.peak() or (np.nan, np.nan), to_level(band, setup, trace.unit))
            for trace in finals
            if trace.detector is detector and trace.unit and not trace.overloaded
        ]
        if points:
            frequency = np.array([hz for (hz, _), _ in points])
            level = np.array([reading + offset(np.array(hz)) for (hz, reading), offset in points])
            yield Line(f"Final, {detector.label}", frequency, level)


def _views(scans: Sequence[Observation]) -> list[dict[str, str]]:
    on = (item.conditions for item in scans if item.device is Device.ON)
    return list({frozenset(conditions.items()): dict(conditions) for conditions in on}.values())


def _caveats(scans: Sequence[Observation]) -> str:
    if not scans:
        return "This range was not swept."
    views = len(_views(scans))
    notes = [
        f"The curves are the worst case over {views} arrangements." * (views > 1),
        "Some of these sweeps were overloaded." * any(item.trace.overloaded for item in scans),
        "Readings of unknown unit cannot be set against a limit."
        * any(not item.trace.unit for item in scans),
    ]
    return " ".join(filter(None, notes))


def _level_panel(
    scans: Sequence[Observation], emissions: Numbered, span: Span, band: Band, setup: Setup, title: str = ""
) -> Panel:
    return Panel(
        level_name(band.limit.unit),
        _styled(level_curves(scans, span, band, setup)),
        limit_lines(band, span),
        [Marker(number, row.frequency_hz, row.level, row.verdict) for number, row in emissions],
        title,
    )


def _reading_panels(
    scans: Sequence[Observation], emissions: Numbered, span: Span, band: Band, setup: Setup
) -> Iterator[Panel]:
    if curves := reading_curves(scans, span, Unit.DBM):
        offset = to_level(band, setup, Unit.DBM)
        limits = [
            Line(line.label, line.frequency_hz, line.level - offset(line.frequency_hz))
            for line in limit_lines(band, span, dense=True)
        ]
        markers = [
            Marker(number, row.frequency_hz, row.reading_dbm, row.verdict)
            for number, row in emissions
            if row.reading_dbm is not None
        ]
        yield Panel(_reading(Unit.DBM), _styled(curves), limits, markers)
    if curves := reading_curves(scans, span, None):
        yield Panel(_reading(None), _styled(curves))


def limit_lines(band: Band, span: Span, dense: bool = False) -> list[Line]:
    """With its corners in place. `dense` adds points between them, for a line that corrections will bend."""
    lines = []
    for need in band.limit.requirements:
        for line in (need.line, *need.second_chances):
            beside = np.outer(line.edges, (1 - 1e-9, 1, 1 + 1e-9)).ravel()
            frequency = np.union1d(span.edges[:: 2 if dense else 20], beside)
            frequency = frequency[(frequency >= max(span.start_hz, 1e-3)) & (frequency <= span.stop_hz)]
            if np.isfinite(level := line.at(frequency)).any():
                name = "Limit" if line is need.line else "Second chance"
                if line is not band.limit.main and line.detector is band.limit.main.detector:
                    name = "Ceiling"
                lines.append(Line(f"{name}, {line.detector.label}", frequency, level))
    return lines


def _styled(curves: Curves) -> list[Curve]:
    """Off first, so that it lies beneath."""
    styled = []
    for device, colours in ((Device.OFF, _GREYS), (Device.ON, BLUES)):
        for (state, detector), shape in curves.items():
            if state is device:
                styled.append(
                    Curve(f"Device {device}, {detector}", colours[_SHADES.get(detector, -1)], shape)
                )
    return styled


def level_name(unit: Unit) -> str:
    names = {Unit.DBUV_M: "Field strength", Unit.DBUA_M: "Magnetic field", Unit.DBUA: "Current"}
    return f"{names.get(unit, 'Level')} ({unit.symbol})"


def _reading(unit: Unit | None) -> str:
    return f"Reading ({unit.symbol if unit else 'dB, uncalibrated'})"
