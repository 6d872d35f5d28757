"""Excesses that are listed although they do not count against the device."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...quantities import format_frequency
from ...ranges import Range, intersect, merge, subtract
from ..findings import Reason
from ..result import Emission, Verdict
from ..rules.case import ORDINARY_ROLES, Case
from ..rules.outcome import Judgement
from ..rules.points import Points
from ..setup import Role
from ..thresholds import NOISIEST_USUAL_DBM_HZ, SAME_SIGNAL_DB
from ..traces.comparability import width_hz
from ..traces.grid import Mask, window
from ..traces.noise import dbm_shift, expected_floor_dbm
from .emissions import emission_at

_GROUP_1 = "cispr11-g1"
_STRETCHES_APART = 0.05
"""Of a scan's width. Noise that hovers at the limit across smaller gaps is one excess."""


def has_off_scan(judgement: Judgement) -> bool:
    return any(item.role is Role.SCAN for item in judgement.case.off)


def highest_unexplained(judgements: Sequence[Judgement]) -> Emission | None:
    """The worst of what was taken for noise, where no data sheet says that it is."""
    rows = [
        _worst(points, noisy, item.case) for item in judgements for points, noisy in _taken_for_noise(item)
    ]
    return min(rows, key=_most_telling, default=None)


def _most_telling(row: Emission) -> tuple[bool, float]:
    """A reading may be over two limit lines. The one for its own detector says most."""
    return row.detector is not row.limit_detector, row.margin_db


def broad_rises(judgements: Sequence[Judgement]) -> list[Emission]:
    """A row for each stretch over the limit that was taken for noise, but is unlike an analyzer's."""
    rows: dict[tuple[int, float], Emission] = {}
    for item in (item for item in judgements if not has_off_scan(item)):
        for points, noisy in _taken_for_noise(item):
            if points.trace.noise_dbm is not None:
                continue
            rising = noisy & _unlike_an_analyzer(points)
            for span in merge(
                points.cells(rising), _STRETCHES_APART * (points.bounds[-1] - points.bounds[0])
            ):
                inside = noisy & (points.frequency >= span[0]) & (points.frequency <= span[1])
                row = replace(_worst(points, inside, item.case), span_hz=span)
                other = rows.setdefault((row.band, row.frequency_hz), row)
                rows[row.band, row.frequency_hz] = min(row, other, key=_most_telling)
    return list(rows.values())


def _taken_for_noise(judgement: Judgement) -> Iterator[tuple[Points, Mask]]:
    for points in judgement.ruling.points:
        if points.role is not Role.SCAN or Reason.NOISE_FLOOR not in points.open:
            continue
        noisy = points.open[Reason.NOISE_FLOOR] & ~points.superseded
        if (expected := expected_floor_dbm(points.trace)) is not None:
            own_noise = expected - points.trace.noise_rise_db + dbm_shift(points.trace.unit)
            noisy &= points.floor > own_noise + SAME_SIGNAL_DB
        if noisy.any():
            yield points, noisy


def _unlike_an_analyzer(points: Points) -> Mask:
    """An analyzer's floor is flat and low, but an antenna factor may make it climb to either end."""
    floor, trace = points.floor, points.trace
    if trace.unit is None or not trace.unit.at_input or not trace.rbw_hz:
        ground = np.maximum(np.minimum.accumulate(floor), np.minimum.accumulate(floor[::-1])[::-1])
        return floor > ground + SAME_SIGNAL_DB
    noisiest = NOISIEST_USUAL_DBM_HZ + 10 * math.log10(trace.rbw_hz) + dbm_shift(trace.unit)
    return floor > min(floor.min() + SAME_SIGNAL_DB, noisiest)


def _worst(points: Points, mask: Mask, case: Case) -> Emission:
    index = int(np.where(mask, points.level - points.threshold, -np.inf).argmax())
    return emission_at(points, index, Verdict.INCONCLUSIVE, case)


def in_ism_bands(judgements: Sequence[Judgement], listed: Sequence[Emission]) -> list[Emission]:
    """The worst excess in each ISM band of a group 1 limit, where the exemption is in doubt."""
    worst: dict[Range, Emission] = {}
    for item in (item for item in judgements if item.case.band.limit.id.startswith(_GROUP_1)):
        case = item.case
        chosen = [(exclusion.start_hz, exclusion.stop_hz) for exclusion in case.setup.excluded]
        for span in subtract(intersect(case.line.exempt, [(case.band.start_hz, case.band.stop_hz)]), chosen):
            row = _closest_reading(span, item)
            if row and row.margin_db < 0 and not row.is_ambient and not _is_listed(row, listed):
                worst[span] = min(row, worst.get(span, row), key=lambda row: row.margin_db)
    return [replace(row, verdict=Verdict.PASS, reasons=(), exempt=True) for row in worst.values()]


def _closest_reading(span: Range, judgement: Judgement) -> Emission | None:
    """Of the strongest line in an ISM band, judged as though the band were not exempt."""
    case = judgement.case
    seen = [
        points.observation
        for points in judgement.ruling.points
        if points.role in ORDINARY_ROLES and not points.trace.overloaded and _top(points, span) is not None
    ]
    rows = [
        (not points.decisive[top], emission_at(points, top, Verdict.PASS, case))
        for points in replace(case, line=replace(case.line, exempt=())).judge(seen)
        if (top := _top(points, span)) is not None and np.isfinite(points.level[top] - points.limit[top])
    ]
    return min(rows, key=lambda pair: (pair[0], pair[1].margin_db))[1] if rows else None


def _top(points: Points, span: Range) -> int | None:
    """The highest signal near the band, unless it stands outside and only its skirt reaches in."""
    reach = width_hz(points.trace) / 2 + float(np.ptp(points.bounds)) / len(points.frequency)
    near = window(points.frequency, span[0] - reach, span[1] + reach)
    if not points.signal[near].any():
        return None
    top = near.start + int(np.where(points.signal[near], points.reading[near], -np.inf).argmax())
    return top if points.bounds[top] < span[1] and points.bounds[top + 1] > span[0] else None


def _is_listed(row: Emission, listed: Sequence[Emission]) -> bool:
    """A line on the band's edge is held to the limit, and has its row already."""
    reach = (row.rbw_hz or 0.0) / 2
    return any(
        other.margin_db < 0 and abs(other.frequency_hz - row.frequency_hz) <= reach for other in listed
    )


def ism_warning(row: Emission) -> str:
    return (
        f"At {format_frequency(row.frequency_hz, 6)} the {row.detector_label} level is "
        f"{-row.margin_db:.1f} dB over the limit, inside an ISM band, and was not counted. Whether the "
        "exemption for these bands reaches group 1 equipment is in doubt: check your edition."
    )
