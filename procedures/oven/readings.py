"""The figures that describe an oven under one load, picked from its sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...emc import Band, Detector, Device, Observation, Role, Setup, Unit
from ...emc.assessment import SPOT_DETECTORS
from ...emc.assessment.thresholds import DISTINCT_DB
from ...emc.assessment.trace_tools import Background
from ...emc.ranges import Range
from .fundamental import FADED_DB, Fundamental, fundamental_in, is_close, is_sensitive, recorded_looks, spans
from .plan import OvenPlan


@dataclass(frozen=True)
class Operation:
    operating_hz: float | None = None
    in_band: bool | None = None
    reading_dbm: float | None = None
    level: float | None = None
    unit: Unit | None = None
    conditions: dict[str, str] | None = None
    """Where the fundamental is strongest."""
    not_running_at: tuple[dict[str, str], ...] = ()
    extent_hz: Range | None = None
    """All that the fundamental covered at 26 dB under its top, in any of the close looks."""
    skirt_hz: float | None = None
    """How much of the extent, at each end, may be the filter's own skirt."""


@dataclass(frozen=True)
class Reading:
    """The highest level in a range, over all orientations."""

    part: str
    start_hz: float
    stop_hz: float
    frequency_hz: float | None = None
    level: float | None = None
    """None where the range was not covered."""
    unit: Unit | None = None
    limit: float | None = None
    """That for the reading's own detector, where there is one."""
    margin_db: float | None = None
    seen: Literal["oven", "ambient", "noise"] | None = None
    conditions: dict[str, str] | None = None


def operation(observations: Sequence[Observation], setup: Setup, plan: OvenPlan) -> Operation:
    """From the close looks at the fundamental."""
    # Another antenna may well be behind a filter that keeps the fundamental out.
    looks = [
        item
        for item in recorded_looks(observations, plan.neighbourhood)
        if hears_fundamental(setup, item.band or 0, plan)
    ]
    ambients = [item.trace for item in looks if item.device is Device.OFF]
    off = max(ambients, key=lambda trace: trace.level.max(), default=None)
    close: list[tuple[Fundamental, Observation]] = []
    silent: list[dict[str, str]] = []
    tops: dict[frozenset[tuple[str, str]], float] = {}
    for item in (item for item in looks if item.device is Device.ON):
        where = frozenset(item.conditions.items())
        if found := fundamental_in(item.trace, off, tops.get(where, -np.inf) - FADED_DB):
            tops[where] = max(found.reading_dbm, tops.get(where, -np.inf))
            if is_close(item.trace):
                close.append((found, item))
        elif (
            is_sensitive(item.trace)
            and spans(item.trace, plan.neighbourhood)
            and item.conditions not in silent
        ):
            silent.append(dict(item.conditions))
    if not close:
        return Operation(not_running_at=tuple(silent))
    strongest = _operation(*max(close, key=lambda pair: pair[0].reading_dbm), setup, plan)
    extents = [found.extent for found, _ in close if found.extent]
    return replace(
        strongest,
        not_running_at=tuple(silent),
        extent_hz=(min(extents)[0], max(stop for _, stop in extents)) if extents else None,
        skirt_hz=max(found.skirt_hz for found, _ in close) if extents else None,
    )


def _nearest_band(setup: Setup, frequency_hz: float) -> Band:
    return min(setup.bands, key=lambda band: max(band.start_hz - frequency_hz, frequency_hz - band.stop_hz))


def hears_fundamental(setup: Setup, band: int, plan: OvenPlan) -> bool:
    return (
        setup.bands[band].chain.transducer == _nearest_band(setup, plan.ism_band.centre_hz).chain.transducer
    )


def _operation(fundamental: Fundamental, item: Observation, setup: Setup, plan: OvenPlan) -> Operation:
    frequency, band = fundamental.frequency_hz, _nearest_band(setup, fundamental.frequency_hz)
    level = fundamental.reading_dbm + float(band.chain.offset(frequency, Unit.DBM, band.limit.unit))
    return Operation(
        operating_hz=frequency,
        in_band=plan.ism_band.start_hz <= frequency <= plan.ism_band.stop_hz,
        reading_dbm=fundamental.reading_dbm,
        level=level if np.isfinite(level) else None,
        unit=band.limit.unit,
        conditions=dict(item.conditions),
    )


def peak_readings(
    observations: Sequence[Observation], setup: Setup, plan: OvenPlan, running: Operation
) -> list[Reading]:
    """The side lobes, and each harmonic up to the end of the limit."""
    ism = plan.ism_band
    centre, reach = running.operating_hz or ism.centre_hz, (ism.stop_hz - ism.start_hz) / 2
    parts: dict[str, Range] = dict(zip(("lower side lobe", "upper side lobe"), plan.side_lobes, strict=True))
    highest = max(band.limit.main.ranges[-1][1] for band in setup.bands)
    for order in plan.orders:
        if order * centre <= highest:
            parts[f"harmonic {order}"] = order * (centre - reach), min(order * (centre + reach), highest)
    scans = [item for item in observations if item.role is Role.SCAN and not item.trace.overloaded]
    off = [item for item in scans if item.device is Device.OFF]
    on = [item for item in scans if item.device is Device.ON and item.trace.detector is Detector.PEAK]
    background = Background(off, on)
    return [_highest(Reading(part, *span), on, background, setup) for part, span in parts.items()]


def final_readings(observations: Sequence[Observation], setup: Setup) -> list[Reading]:
    finals = [item for item in observations if item.trace.detector in SPOT_DETECTORS]
    readings = []
    for item in finals:
        if item.device is Device.ON and item.trace.detector:
            alike = [other for other in finals if other.trace.detector is item.trace.detector]
            background = Background([other for other in alike if other.device is Device.OFF], [])
            blank = Reading(item.trace.detector.label, *item.trace.frequency_hz[[0, -1]].tolist())
            readings.append(_highest(blank, [item], background, setup))
    # Where a reading was repeated, the highest counts.
    readings.sort(key=lambda reading: -np.inf if reading.level is None else reading.level)
    highest = {(reading.part, reading.start_hz): reading for reading in readings}
    return sorted(highest.values(), key=lambda reading: reading.start_hz)


def _highest(blank: Reading, on: Sequence[Observation], background: Background, setup: Setup) -> Reading:
    """The oven's own signals count before the ambient's, and those before noise."""
    found = [reading for item in on if (reading := _reading(blank, item, background, setup))]
    return max(found, key=lambda row: (row.seen == "oven", row.seen == "ambient", row.level), default=blank)


def _reading(blank: Reading, item: Observation, background: Background, setup: Setup) -> Reading | None:
    band, part = setup.bands[item.band or 0], item.trace.between(blank.start_hz, blank.stop_hz)
    if not len(part):
        return None
    level = (
        part.level
        + band.chain.offset(part.frequency_hz, Unit.DBM, band.limit.unit)
        + setup.penalty_db(band.limit)
    )
    level[np.isnan(band.limit.main.at(part.frequency_hz))] = np.nan
    if np.isnan(level).all():
        return None
    top = int(np.nanargmax(level))
    at = part.frequency_hz[top : top + 1]
    floor, crest = background.floor(item.trace, at)
    is_signal = part.level[top] > floor[0] + max(crest, DISTINCT_DB)
    is_ambient = part.level[top] < background.ambient(item.trace, at, at).level[0] + DISTINCT_DB
    limits = [float(line.at(at)[0]) for line in band.limit.lines if line.detector is part.detector]
    return replace(
        blank,
        frequency_hz=float(at[0]),
        level=float(level[top]),
        unit=band.limit.unit,
        limit=limits[0] if limits else None,
        margin_db=limits[0] - float(level[top]) if limits else None,
        seen="noise" if not is_signal else "ambient" if is_ambient else "oven",
        conditions=dict(item.conditions),
    )
