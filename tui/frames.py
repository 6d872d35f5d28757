"""From observations and their set-up to a frame of the plot."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..emc import Assessment, Band, Detector, Device, Observation, Role, Setup, Trace, Unit
from ..emc.assessment.trace_tools import stitch
from ..emc.limits import LimitLine
from ..emc.ranges import Range, intersect, merge, subtract
from ..emc.trace import Array
from .plot import model
from .plot.model import Curve, PlotData, Reading, Sweeps
from .recent import Recent

_DRAWN_ROLES = (Role.SCAN, Role.FINAL)
_CLOSER_ROLES = (Role.ZOOM, Role.FINAL)
_MISSED_DB = 6.0
"""A closer look that reads this much higher has met something that the scan did not."""
_LIMIT_POINTS = 200


@dataclass(frozen=True)
class Choice:
    """What the user has chosen to see."""

    unit: Unit | None = None
    view: Mapping[str, str] | None = None
    """None is the highest level over all conditions."""
    device: Device | None = None
    """None is both states."""
    keeps_overloads: bool = False
    """For sweeps that are not repeated after an overload, and so may be the only sight of a burst."""


def short_name(detector: Detector | None) -> str:
    return "QP" if detector is Detector.QP else detector.label if detector else "unknown"


def units_on_offer(observations: Sequence[Observation], setup: Setup) -> list[Unit | None]:
    """The first shows every band: the limits' unit where they share one, or else the received power."""
    measured = list(dict.fromkeys(item.trace.unit for item in observations)) or [Unit.DBM]
    if not any(measured):
        return [None]
    limits = list(dict.fromkeys(band.limit.unit for band in setup.bands))
    received = [Unit.DBM] if any(unit and unit.at_input for unit in measured) else []
    offered = [*limits, *received] if len(limits) == 1 else [*received, *limits]
    return list(dict.fromkeys(offered or measured))


def build_frame(
    held: Sequence[Observation],
    setup: Setup,
    choice: Choice,
    assessment: Assessment | None = None,
    latest: Sequence[Observation] | None = None,
    latest_name: str = "Live",
) -> PlotData:
    """With `latest`, that is the solid trace, and what the device-on scans held is its max hold."""
    bands = [band for band in setup.bands if choice.unit in (None, Unit.DBM, band.limit.unit)]
    items = [item for item in (held if choice.keeps_overloads else trusted(held)) if _is_chosen(item, choice)]
    sweeps = [item for item in items if len(item.trace) > 1 and item.role in _DRAWN_ROLES]
    detector = sweeps[0].trace.detector if sweeps else None
    sweeps = [item for item in sweeps if item.device is Device.ON or item.trace.detector is detector]
    readings = [*_readings(items, setup, choice), *_seen_otherwise(assessment, choice)]
    if not bands and choice.view is None and (tops := list(_tops_by_position(sweeps))):
        readings, sweeps = readings + tops, [item for item in sweeps if item.device is Device.OFF]

    named: list[tuple[Observation, model.TraceName]] = [
        (with_closer_looks(item, items), _name(item, detector, latest is not None))
        for item in highest_of(sweeps)
    ]
    named.extend((item, (latest_name, "live")) for item in highest_of(latest or ()))
    curves = [
        Curve(label, frequency, level, role, short_name(item.trace.detector))
        for item, (label, role) in named
        for frequency, level in converted(item, setup, choice.unit)
    ]
    if choice.unit is not None:
        curves += [curve for band in bands for curve in _limits(band, choice.unit, detector)]

    span = _span(bands, items)
    ism = merge(part for band in bands for part in _exempt(band))
    unjudged = [part for item in assessment.not_judged for part in item.ranges] if assessment else []
    unjudged += [(item.start_hz, item.stop_hz) for item in setup.excluded]
    shaded = subtract(intersect(unjudged, [span] if span else []), ism)
    return PlotData(curves, choice.unit, ism, shaded, readings, span=span)


def recent_sweeps(recent: Recent, setup: Setup, unit: Unit | None) -> list[Sweeps]:
    """For the persistence view of a live set-up, which has one band at most."""
    segments = []
    for traces in recent.by_segment():
        frequency, offset = traces[0].frequency_hz, 0.0
        if setup.bands and unit not in (None, Unit.DBM):
            offset = setup.bands[0].chain.offset(frequency, Unit.DBM, unit)
        segments.append(Sweeps(frequency, np.stack([trace.level for trace in traces]) + offset))
    return segments


def _span(bands: Sequence[Band], items: Sequence[Observation]) -> Range | None:
    """The planned range. Without one, spot frequencies are given room on either side."""
    if bands:
        return min(band.start_hz for band in bands), max(band.stop_hz for band in bands)
    spans = merge((float(item.trace.frequency_hz[0]), float(item.trace.frequency_hz[-1])) for item in items)
    if len(spans) < 2:
        return None
    start, stop = spans[0][0], spans[-1][1]
    are_spots = sum(last - first for first, last in spans) < (stop - start) / 10
    room = (stop - start) / 20 if are_spots else 0.0
    return max(start - room, start / 2), stop + room


def limit_at(band: Band, frequency_hz: float, unit: Unit, detector: Detector | None) -> float:
    """The limit in the unit shown; NaN where there is none."""
    line = line_for(band, detector)
    return float(line.at(frequency_hz) - _offset_from(unit, band, np.array(frequency_hz)))


def trusted(items: Sequence[Observation]) -> list[Observation]:
    """An overloaded sweep is shown only until it has been repeated without overload."""

    def place(item: Observation) -> tuple[object, ...]:
        ends = item.trace.frequency_hz[[0, -1]].tolist()
        return item.device, item.role, frozenset(item.conditions.items()), item.trace.detector, *ends

    clean = {place(item) for item in items if not item.trace.overloaded}
    return [item for item in items if not item.trace.overloaded or place(item) not in clean]


def _is_chosen(item: Observation, choice: Choice) -> bool:
    in_view = choice.view is None or item.conditions.items() <= choice.view.items()
    return in_view and choice.device in (None, item.device)


def highest_of(items: Sequence[Observation]) -> list[Observation]:
    """One trace for each state, band and detector, whatever the conditions and the attenuation were."""
    alike = {"attenuation_db": None, "preamp": None, "overloaded": None}
    return stitch(
        replace(item, trace=replace(item.trace, **alike), role=Role.SCAN, conditions={}) for item in items
    )


def with_closer_looks(sweep: Observation, items: Sequence[Observation]) -> Observation:
    """Add the tops that zooms and finals met with the same detector, since a scan can miss a burst."""
    trace = sweep.trace
    tops = [
        top
        for item in items
        if item.role in _CLOSER_ROLES
        and (item.device, item.band, item.trace.detector, item.trace.unit)
        == (sweep.device, sweep.band, trace.detector, trace.unit)
        and not item.trace.overloaded
        and (top := item.trace.peak())
        and trace.frequency_hz[0] <= top[0] <= trace.frequency_hz[-1]
        and top[1] > np.interp(top[0], trace.frequency_hz, trace.level) + _MISSED_DB
    ]
    if not tops:
        return sweep
    frequency, level = np.array(sorted(tops)).T
    places = trace.frequency_hz.searchsorted(frequency)
    merged = np.insert(trace.frequency_hz, places, frequency), np.insert(trace.level, places, level)
    return replace(sweep, trace=replace(trace, frequency_hz=merged[0], level=merged[1]))


def _name(item: Observation, main: Detector | None, has_live: bool) -> tuple[str, model.Role]:
    other = "" if item.trace.detector is main else f", {short_name(item.trace.detector)}"
    if item.device is Device.OFF:
        return f"Off{other}", "off"
    if has_live:
        return f"Max hold{other}", "hold"
    return f"On{other}", "hold" if other else "on"


def converted(item: Observation, setup: Setup, unit: Unit | None) -> Iterator[tuple[Array, Array]]:
    trace = item.trace
    if unit is None or trace.unit is None:
        if unit is trace.unit:
            yield trace.frequency_hz, trace.level
    elif unit is Unit.DBM or not setup.bands:
        if trace.unit is unit or (trace.unit.at_input and unit.at_input):
            yield trace.frequency_hz, trace.to(unit).level
    else:
        for band, part in _parts(item, setup):
            if band.limit.unit is unit and len(part):
                yield part.frequency_hz, part.level + band.chain.offset(part.frequency_hz, trace.unit, unit)


def _parts(item: Observation, setup: Setup) -> list[tuple[Band, Trace]]:
    if item.band is not None:
        return [(setup.bands[item.band], item.trace)]
    return [(band, item.trace.between(band.start_hz, band.stop_hz)) for band in setup.bands]


def _readings(items: Sequence[Observation], setup: Setup, choice: Choice) -> Iterator[Reading]:
    """A peak reading is left out where it would cover one taken with it."""
    wanted = choice.device or Device.ON
    taken = [item for item in items if len(item.trace) == 1 and item.role in _DRAWN_ROLES]
    taken = [item for item in taken if item.device is wanted or not setup.bands]
    weighted = {item.trace.frequency_hz[0] for item in taken if item.trace.detector is not Detector.PEAK}
    for item in taken:
        if item.trace.detector is not Detector.PEAK or item.trace.frequency_hz[0] not in weighted:
            name = short_name(item.trace.detector)
            for frequency, level in converted(item, setup, choice.unit):
                if np.isfinite(level[0]):
                    yield Reading(f"{name} reading", float(frequency[0]), float(level[0]))


def _seen_otherwise(assessment: Assessment | None, choice: Choice) -> Iterator[Reading]:
    """The emissions that rest on a trace that is not drawn, such as a watch through a wide filter."""
    for row in assessment.emissions if assessment and choice.device is not Device.OFF else ():
        in_view = choice.view is None or row.conditions.items() <= choice.view.items()
        if row.role not in _DRAWN_ROLES and in_view and choice.unit in (row.unit, Unit.DBM):
            level = row.level if choice.unit is row.unit else row.reading_dbm
            if level is not None:
                yield Reading(f"{short_name(row.detector)} reading", row.frequency_hz, level)


def _tops_by_position(sweeps: Sequence[Observation]) -> Iterator[Reading]:
    """Without a limit it is the positions that are compared, which their highest trace would hide."""
    for item in sweeps:
        if item.device is Device.ON and "position" in item.conditions and (top := item.trace.peak()):
            yield Reading(item.conditions["position"], *top)


def line_for(band: Band, detector: Detector | None) -> LimitLine:
    lines = (need.line for need in band.limit.requirements)
    return next((line for line in lines if line.detector is detector), band.limit.main)


def _offset_from(unit: Unit, band: Band, frequency_hz: Array) -> Array | float:
    return 0.0 if unit is band.limit.unit else band.chain.offset(frequency_hz, unit, band.limit.unit)


def _limits(band: Band, unit: Unit, detector: Detector | None) -> Iterator[Curve]:
    main = line_for(band, detector)
    for line in band.limit.lines:
        frequency, level = _drawn_points(line, band)
        level = level - _offset_from(unit, band, frequency)
        if np.isfinite(level).any():
            name, role = short_name(line.detector), "limit" if line is main else "second-limit"
            yield Curve(f"{name[0].upper()}{name[1:]} limit", frequency, level, role, name)


def _drawn_points(line: LimitLine, band: Band) -> tuple[Array, Array]:
    """The line's corners within the band, and enough points between to follow the corrections."""
    corners, levels = line.corners()
    rows = [hertz for part in band.chain.corrections for hertz in part.frequency_hz]
    between = np.geomspace(max(band.start_hz, 1.0), max(band.stop_hz, 1.0), _LIMIT_POINTS)
    between = np.setdiff1d(np.concatenate([between, rows]), corners)
    frequency, level = np.concatenate([corners, between]), np.concatenate([levels, line.at(between)])
    order = np.argsort(frequency, kind="stable")
    order = order[(frequency[order] >= band.start_hz) & (frequency[order] <= band.stop_hz)]
    return frequency[order], level[order]


def _exempt(band: Band) -> list[Range]:
    return intersect([(band.start_hz, band.stop_hz)], band.limit.main.exempt)
