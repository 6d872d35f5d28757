"""The emission list: one row for each emission, from the reading that says most about it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...corrections import Term
from ...ranges import Range
from ...trace import Detector
from ..result import Emission, Origin, Reason, Verdict
from ..rules.case import Case
from ..rules.points import Points
from ..setup import Role
from ..thresholds import DISTINCT_DB, FINAL_CELL, OFF_SIGNAL_DB, SAME_SIGNAL_DB
from ..traces.background import Ambient
from ..traces.comparability import width_hz
from ..traces.grid import Mask
from ..traces.noise import dbm_shift
from .regions import regions

MOST_EMISSIONS = 1000
"""More than anyone reads, and few enough for a page and a screen."""
_OVER_CREST_DB = 1.0
"""Near the limit, a line is listed from this far above the noise's highest point."""
_HIGHEST_FIRST = [None, Detector.PEAK, Detector.SAMPLE, Detector.QP, Detector.RMS]


@dataclass(frozen=True)
class Sighting:
    """An emission as one trace shows it."""

    points: Points
    case: Case
    index: int | None
    """The point that says most; None where closer readings stand for them all."""
    verdict: Verdict
    margin_db: float
    span_hz: Range
    stands_out: bool


def sightings(points: Points, case: Case) -> list[Sighting]:
    notable = ((_stands_out(points) & ~points.on_skirt) | points.over | points.broken) & ~np.isnan(
        points.threshold
    )
    is_final = len(points.trace) == 1 or points.role is Role.FINAL
    if points.role is Role.SEARCH:
        notable = points.over & ~points.superseded
    elif points.role is Role.ZOOM:
        # The scan has listed all else already.
        notable = (points.over | points.broken) & ~np.isnan(points.threshold)
    found = []
    for region in [slice(0, len(notable))] if is_final else regions(points, notable):
        index, verdict = _telling_point(points, region, notable[region] | is_final)
        if verdict is Verdict.PASS and points.superseded[region.start + int(points.reading[region].argmax())]:
            # The skirt of a line that a closer reading has settled.
            index = None
        margin = np.inf if index is None else float(_limit(points, index) - points.level[index])
        span = points.claimed_hz or _core(points, region)
        found.append(Sighting(points, case, index, verdict, margin, span, bool(notable[region].any())))
    return found


def _stands_out(points: Points) -> Mask:
    """Near the limit, a line need only be clear of the noise's own scatter."""
    near = points.level > points.threshold - DISTINCT_DB
    if not near.any():
        return points.signal
    return points.signal | (
        near & (points.reading > points.floor + max(points.crest_db + _OVER_CREST_DB, OFF_SIGNAL_DB))
    )


def _limit(points: Points, index: int) -> float:
    """A point inside an ISM band is held to the limit at the band's edge, where its cell reaches that far."""
    limit = points.limit[index]
    return float(points.threshold[index] if np.isnan(limit) else limit)


def _telling_point(points: Points, region: slice, notable: Mask) -> tuple[int | None, Verdict]:
    margin = np.fmax(points.limit[region], points.threshold[region]) - points.level[region]
    usable = notable & ~points.superseded[region] & np.isfinite(margin)
    for verdict, mask in (
        (Verdict.FAIL, points.broken[region]),
        (Verdict.INCONCLUSIVE, ~points.clear[region]),
        (Verdict.PASS, points.clear[region]),
    ):
        if (usable & mask).any():
            return region.start + int(np.where(usable & mask, margin, np.inf).argmin()), verdict
    return None, Verdict.PASS


def _core(points: Points, region: slice) -> Range:
    reading = np.nan_to_num(points.reading[region], nan=-np.inf)
    top = np.flatnonzero(reading >= reading.max() - DISTINCT_DB) + region.start
    return float(points.frequency[top[0]]), float(points.frequency[top[-1]])


class Listing(NamedTuple):
    worst: list[Emission]
    """At most MOST_EMISSIONS, and fails before all others."""
    cut: int
    further: Callable[[], list[Emission]]


def list_emissions(seen: Iterable[Sighting]) -> Listing:
    chosen = [best for cluster in _clusters(seen) if (best := _best(cluster)) is not None]
    chosen.sort(key=lambda pair: (pair[0].verdict.rank, pair[0].margin_db))
    rest = chosen[MOST_EMISSIONS:]
    return Listing(_rows(chosen[:MOST_EMISSIONS]), len(rest), partial(_rows, rest))


def _rows(chosen: Sequence[tuple[Sighting, Range]]) -> list[Emission]:
    rows = [
        emission_at(sighting.points, sighting.index, sighting.verdict, sighting.case, span)
        for sighting, span in chosen
        if sighting.index is not None
    ]
    return sorted(rows, key=lambda row: row.margin_db)


def _clusters(seen: Iterable[Sighting]) -> list[list[Sighting]]:
    clusters: list[list[Sighting]] = []
    reach, band = -np.inf, None
    for sighting in sorted(seen, key=lambda item: (item.case.index, item.span_hz)):
        slack = FINAL_CELL * width_hz(sighting.points.trace)
        if sighting.span_hz[0] - slack > reach or sighting.case.index != band:
            clusters.append([])
            reach, band = -np.inf, sighting.case.index
        clusters[-1].append(sighting)
        reach = max(reach, sighting.span_hz[1] + slack)
    return clusters


def _best(cluster: Sequence[Sighting]) -> tuple[Sighting, Range] | None:
    """Within a view the closest reading speaks; across views and limit lines, the worst."""
    if not any(sighting.stands_out for sighting in cluster):
        return None
    by_view: dict[Hashable, list[Sighting]] = {}
    for sighting in cluster:
        if sighting.index is not None:
            by_view.setdefault((sighting.case.view, sighting.points.line.detector), []).append(sighting)
    closest = [min(_without_moot(group), key=_closeness) for group in by_view.values()]
    if not closest:
        return None
    span = (min(item.span_hz[0] for item in cluster), max(item.span_hz[1] for item in cluster))
    return min(closest, key=lambda item: (item.verdict.rank, item.margin_db)), span


def _without_moot(group: list[Sighting]) -> list[Sighting]:
    """A reading that could never clear the limit, and does not break it, adds nothing to one that can."""
    telling = [
        item
        for item in group
        if item.points.bounding.any() or item.verdict is Verdict.FAIL or item.points.over.any()
    ]
    return telling or group


def _closeness(sighting: Sighting) -> tuple[float, ...]:
    points = sighting.points
    trace = points.trace
    height = _HIGHEST_FIRST.index(trace.detector) if trace.detector in _HIGHEST_FIRST else len(_HIGHEST_FIRST)
    exact = points.decisive.any()
    width = 0.0 if exact else width_hz(trace)
    if sighting.verdict is Verdict.FAIL and not exact:
        # Of the readings that lie under the true level, the highest says most.
        height = width = 0
    # What a search has uncovered is still to be measured, whatever the final beside it says.
    uncovered = points.role is Role.SEARCH
    return sighting.verdict.rank, not uncovered, not exact, -height, width, len(trace) > 1, sighting.margin_db


def emission_at(
    points: Points, index: int, verdict: Verdict, case: Case, span: Range | None = None
) -> Emission:
    trace, band, setup = points.trace, case.band, case.setup
    assert trace.unit is not None
    frequency, reading = float(points.frequency[index]), float(points.reading[index])
    ambient = case.background.ambient(trace, *points.bounds[index : index + 2].reshape(2, 1))
    off = None if np.isnan(ambient.level[0]) else float(ambient.level[0])
    shift = dbm_shift(trace.unit) if trace.unit.at_input else None
    terms = band.chain.terms(
        float(np.clip(frequency, band.start_hz, band.stop_hz)), trace.unit, band.limit.unit
    )
    if penalty := setup.penalty_db(band.limit):
        terms.append(Term("Uncertainty above U_cispr", penalty, "dB"))
    return Emission(
        frequency_hz=frequency,
        reading=reading,
        reading_unit=trace.unit,
        reading_dbm=None if shift is None else reading - shift,
        off_dbm=None if shift is None or off is None else off - shift,
        level=float(points.level[index]),
        unit=band.limit.unit,
        detector=trace.detector,
        plain_average=trace.plain_average,
        computed=trace.computed_within_db is not None,
        rbw_hz=trace.rbw_hz,
        limit=_limit(points, index),
        limit_detector=points.line.detector,
        margin_db=_limit(points, index) - float(points.level[index]),
        origin=_origin(reading, ambient),
        verdict=verdict,
        reasons=tuple(reason for reason in Reason if reason in points.open and points.open[reason][index]),
        terms=tuple(terms),
        span_hz=span or (frequency, frequency),
        band=case.index,
        role=points.role,
        conditions=dict(points.observation.conditions),
    )


def _origin(reading: float, ambient: Ambient) -> Origin:
    rise = reading - ambient.level[0]
    if rise >= DISTINCT_DB and ambient.bounded[0]:
        return Origin.DEVICE
    return Origin.AMBIENT if ambient.is_signal[0] and rise < SAME_SIGNAL_DB else Origin.UNKNOWN
