"""From the sweeps of a shielding test to the attenuation at each point, and what that proves."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...emc import Device, Observation, Reason, Role, Trace, Verdict
from ...emc.assessment.thresholds import DISTINCT_DB
from .plan import REFERENCE, ShieldingPlan

SPARE_RANGE_DB = 6.0
"""The dynamic range should exceed the required attenuation by this much, as IEEE 299 asks."""
MOST_DRIFT_DB = 3.0
"""Between the two references. IEEE 299, as recalled, repeats the test beyond this."""
_HEARD_DB = 20.0
"""A reference this far over its background is lifted by less than 1 dB."""
_NOISE_CREST_DB = 10.0
"""In a max hold, noise stays well within this of its median."""
_MIDDLE_SHARE = 0.8
"""A source outside this much of the span could drift out of it unnoticed."""


def top_dbm(trace: Trace) -> float:
    return float(trace.level.max())


def noise_top_dbm(trace: Trace) -> float:
    """The most that noise alone gives to this sweep."""
    return min(top_dbm(trace), float(np.median(trace.level)) + _NOISE_CREST_DB)


def is_leak(on: Trace, off: Trace | None = None) -> bool:
    """Whether the source stands out of the noise, and of the ambient where that is known."""
    return top_dbm(on) >= _background_dbm(on, off) + DISTINCT_DB


def _background_dbm(on: Trace, off: Trace | None) -> float:
    return max(noise_top_dbm(on), top_dbm(off) if off else -math.inf)


def shows_source(on: Trace, off: Trace | None) -> bool:
    start, stop = on.frequency_hz[[0, -1]]
    offset = abs(on.frequency_hz[on.level.argmax()] - (start + stop) / 2)
    is_heard = top_dbm(on) >= _background_dbm(on, off) + _HEARD_DB
    return bool(is_heard and offset <= _MIDDLE_SHARE * (stop - start) / 2)


@dataclass
class Pair:
    """The latest sweeps of one place, with the source on and off."""

    on: Trace | None = None
    off: Trace | None = None

    @property
    def source_dbm(self) -> float | None:
        return top_dbm(self.on) if self.on and shows_source(self.on, self.off) else None


@dataclass(frozen=True)
class Reference:
    frequency_hz: float
    polarization: str
    before_dbm: float | None
    after_dbm: float | None
    """Either is None where the source was not heard, or not yet read."""
    dynamic_range_db: float | None
    overloaded: bool
    problem: Reason | None
    """Why no point can pass by this reference."""


@dataclass(frozen=True)
class Point:
    position: str
    polarization: str
    frequency_hz: float
    planned_hz: float
    """Differs from `frequency_hz` where that stepped aside from an ambient."""
    reading_dbm: float | None = None
    off_dbm: float | None = None
    attenuation_db: float | None = None
    at_least: bool = False
    """The reading was noise or an ambient, so the true attenuation is higher."""
    margin_db: float | None = None
    verdict: Verdict = Verdict.INCONCLUSIVE
    reason: Reason | None = None
    source: Literal["seen", "read back", "confirmed", "unconfirmed"] | None = None
    """How the source is known to have been on: in the sweep, by the generator, by the operator, or not."""
    acceptable: bool | None = None
    """Whether it meets the plan's lower threshold. None without one, or where that is not known."""


def judge(
    observations: Iterable[Observation],
    plan: ShieldingPlan,
    confirmed: Collection[tuple[str, str, float]] = (),
) -> tuple[list[Reference], list[Point]]:
    """Every point of the plan, measured or not. `confirmed` is where the operator vouched for the source."""
    pairs, references, points = _pairs(observations, plan), [], []
    for planned in plan.frequencies_hz():
        for polarization in dict.fromkeys(plan.polarizations):
            before, after = (
                pairs.get((planned, polarization, REFERENCE, late), Pair()) for late in (False, True)
            )
            swept = _middle_hz(before.on) if before.on else planned
            frequency = min([planned, *plan.alternatives_hz(planned)], key=lambda one: abs(one - swept))
            references.append(reference := _reference(frequency, polarization, before, after))
            for position in plan.positions:
                pair = pairs.get((planned, polarization, position, True), Pair())
                blank = Point(position, polarization, frequency, planned)
                point = _point(blank, pair, reference, plan.required)
                if plan.acceptable is not None:
                    lower = _point(blank, pair, reference, plan.acceptable).verdict
                    point = replace(point, acceptable={Verdict.PASS: True, Verdict.FAIL: False}.get(lower))
                is_confirmed = (position, polarization, frequency) in confirmed
                points.append(_with_source(point, pair, plan, is_confirmed))
    return references, sorted(points, key=lambda point: plan.positions.index(point.position))


def _middle_hz(trace: Trace) -> float:
    return float(trace.frequency_hz[[0, -1]].mean())


def _with_source(point: Point, pair: Pair, plan: ShieldingPlan, is_confirmed: bool) -> Point:
    if pair.on is None or pair.off is None:
        return point
    if is_leak(pair.on, pair.off):
        return replace(point, source="seen")
    if plan.source.resource:
        return replace(point, source="read back")
    return replace(point, source="confirmed" if is_confirmed else "unconfirmed")


def _pairs(
    observations: Iterable[Observation], plan: ShieldingPlan
) -> dict[tuple[float, str, str, bool], Pair]:
    """By frequency, polarization, position, and whether the first reference lies behind."""
    pairs: dict[tuple[float, str, str, bool], Pair] = {}
    begun = set()
    for item in observations:
        if item.role is not Role.SCAN:
            continue
        frequency = plan.planned_hz(_middle_hz(item.trace))
        position, series = item.conditions["position"], (frequency, item.conditions["polarization"])
        if position != REFERENCE:
            begun.add(series)
        pair = pairs.setdefault((*series, position, series in begun), Pair())
        if item.device is Device.ON:
            pair.on = item.trace
        else:
            pair.off = item.trace
    return pairs


def _reference(frequency_hz: float, polarization: str, before: Pair, after: Pair) -> Reference:
    first, last = before.source_dbm, after.source_dbm
    overloaded = any(pair.on and pair.on.overloaded for pair in (before, after))
    problem = None
    if overloaded:
        problem = Reason.OVERLOAD
    elif (before.on and first is None) or (after.on and last is None):
        problem = Reason.UNCALIBRATED
    elif first is None or last is None:
        problem = Reason.INCOMPLETE
    elif abs(first - last) > MOST_DRIFT_DB:
        problem = Reason.UNCALIBRATED
    dynamic_range = first - noise_top_dbm(before.off) if first is not None and before.off else None
    return Reference(frequency_hz, polarization, first, last, dynamic_range, overloaded, problem)


def _point(point: Point, pair: Pair, reference: Reference, required_db: float) -> Point:
    """A pass is reckoned from the weaker of the two references, and a fail from the stronger."""
    levels = [level for level in (reference.before_dbm, reference.after_dbm) if level is not None]
    if pair.on is None or pair.off is None or not levels:
        return replace(point, reason=reference.problem or Reason.INCOMPLETE)
    reading, off = top_dbm(pair.on), top_dbm(pair.off)
    background, leaks = _background_dbm(pair.on, pair.off), is_leak(pair.on, pair.off)
    point = replace(point, reading_dbm=reading, off_dbm=off)
    fails = leaks and not reference.overloaded and max(levels) - _less(reading, background) < required_db
    if reference.problem in (Reason.OVERLOAD, Reason.UNCALIBRATED) and not fails:
        return replace(point, reason=reference.problem)
    if pair.on.overloaded and not fails:
        return replace(point, reason=Reason.OVERLOAD)
    attenuation = (max(levels) if reference.problem else min(levels)) - reading
    point = replace(
        point, attenuation_db=attenuation, at_least=not leaks, margin_db=attenuation - required_db
    )
    if fails:
        return replace(point, verdict=Verdict.FAIL)
    if attenuation >= required_db:
        return replace(
            point,
            verdict=Verdict.INCONCLUSIVE if reference.problem else Verdict.PASS,
            reason=reference.problem,
        )
    if leaks and max(levels) - reading >= required_db:
        return replace(point, reason=Reason.UNCALIBRATED)
    return replace(point, reason=Reason.AMBIENT if off > noise_top_dbm(pair.off) else Reason.NOISE_FLOOR)


def _less(reading_dbm: float, background_dbm: float) -> float:
    """The least that the source gave to a peak reading, in which voltages add."""
    return 20 * math.log10(10 ** (reading_dbm / 20) - 10 ** (background_dbm / 20))
