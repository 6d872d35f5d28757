"""Bounds on quasi-peak and average from zero span, for instruments that lack those detectors.

Each point of a peak envelope shows the highest level in its time, and not how long that lasted. The upper
bound takes it to have lasted throughout, and the lower bound only as long as the filter needs to respond.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ... import metering
from ...cispr16 import CisprBand, cispr_band
from ...metering import IMPULSE_BANDWIDTH, Envelope
from ...trace import Array, Detector, Trace
from ..result import Reason
from ..setup import Observation, Role, Setup
from ..thresholds import ALIKE_DB, SAME_WIDTH
from ..traces.comparability import width_hz
from ..traces.grid import Mask, runs
from ..traces.noise import expected_floor_dbm
from .case import Case, Ruling
from .points import Points

BURST_UNCERTAINTY_DB = 1.0
"""Of a level computed for a carrier, steady or keyed: the time constants' tolerance and the tuning."""
IMPULSE_UNCERTAINTY_DB = 2.0
"""Of one computed for impulses: the tolerance of the CISPR 16-1-1 pulse response at low rates."""
IMPULSE_SLOPE_DB = 2.0
"""Impulses fall with the filter's width to within this. Noise falls half as far, and a carrier not at all."""
IMPULSE_RISE_DB = 10.0
"""An impulse stands at least this far above the rest of the envelope."""
IMPULSE_ENERGY = math.sqrt(0.5)
"""A bell has this share of the energy of the rectangle with its height and area."""
MOST_POINTS_AN_IMPULSE = 2
"""An impulse may straddle two points. What lasts longer is a burst."""
MISTUNING_SAFE = 0.2
"""A filter of this share of the wide one cannot lose a carrier by mistuning, and so take it for impulses."""

_READ = {Detector.QP: metering.quasi_peak, Detector.AVG: metering.average}
_NOTE = (
    "Some levels are computed from zero span, as bounds, because the instrument lacks the limit's detector."
)


def computed_readings(observations: Sequence[Observation], setup: Setup) -> list[Observation]:
    """The finals that the envelopes among the observations stand for."""
    found = []
    for group in _taken_together(observations):
        first, envelopes = group[0], tuple(item.trace for item in group)
        assert first.band is not None
        frequency = float(first.trace.frequency_hz[0])
        for line in setup.bands[first.band].limit.lines:
            bandwidth = line.bandwidth_hz or cispr_band(frequency).bandwidth_hz
            traces = _bounds(envelopes, line.detector, bandwidth)
            found += [replace(first, trace=trace, role=Role.FINAL) for trace in traces]
    return list({item.trace: item for item in found}.values())


def allow_for_computing(judged: Sequence[Points], case: Case) -> Ruling:
    """A computed bound decides only where it clears or breaks the limit by more than its uncertainty."""
    changed, used = [], False
    for points in judged:
        if (doubt_db := points.trace.computed_within_db) is not None:
            too_near = (points.clear & (points.level + doubt_db > points.threshold)) | (
                points.broken & (points.level - doubt_db <= points.limit)
            )
            # Whatever the filters were, it is the missing detector that leaves a bound undecided.
            others = {why: mask for why, mask in points.open.items() if why is not Reason.BANDWIDTH}
            undecided = too_near | points.open.get(Reason.BANDWIDTH, too_near)
            points = replace(points, open=others).with_open(Reason.DETECTOR, undecided).with_over(too_near)
            used = True
        changed.append(points)
    return Ruling(changed, basis_notes=[_NOTE] if used else [])


def _taken_together(observations: Sequence[Observation]) -> Iterator[list[Observation]]:
    """Envelopes of one frequency through different filters. A filter that comes again begins a new group."""
    groups: dict[Hashable, list[Observation]] = {}
    for item in observations:
        trace = item.trace
        if item.role is not Role.ENVELOPE or item.band is None:
            continue
        key = (item.device, item.band, frozenset(item.conditions.items()), float(trace.frequency_hz[0]))
        if any(_listening(other.trace) == _listening(trace) for other in groups.get(key, [])):
            yield groups.pop(key)
        groups.setdefault(key, []).append(item)
    yield from groups.values()


def _listening(trace: Trace) -> tuple[float | None, Detector | None]:
    return trace.rbw_hz, trace.detector


@lru_cache(maxsize=1024)  # A procedure judges the same envelopes again after each round of finals.
def _bounds(envelopes: tuple[Trace, ...], detector: Detector, bandwidth_hz: float) -> tuple[Trace, ...]:
    band = cispr_band(float(envelopes[0].frequency_hz[0]))
    peaks = [trace for trace in envelopes if trace.detector is Detector.PEAK]
    if not peaks or detector not in _READ or (detector is Detector.QP and band.charge_s is None):
        return ()
    wide = max(peaks, key=width_hz)
    narrower = [trace for trace in peaks if width_hz(trace) * SAME_WIDTH < bandwidth_hz]
    is_wide = width_hz(wide) > bandwidth_hz * SAME_WIDTH
    impulses = _impulses(wide, narrower, bandwidth_hz) if is_wide else None
    for trace in envelopes:
        if impulses and _listening(trace) == (wide.rbw_hz, Detector.RMS):
            impulses = (impulses[0], min(impulses[1], _impulses_by_energy(wide, trace)))
    doubt_db = BURST_UNCERTAINTY_DB if impulses is None else IMPULSE_UNCERTAINTY_DB
    found = []
    if is_wide:
        most = _at_most(wide, impulses, bandwidth_hz).repeated()
        found += [_peak(wide), _reading(wide, detector, most, band, doubt_db)]
    if narrower:
        least = [envelope for trace in narrower for envelope in _at_least(trace)]
        least += [
            _at_least_by_energy(peak, rms)
            for peak in narrower
            for rms in envelopes
            if _listening(rms) == (peak.rbw_hz, Detector.RMS)
        ]
        least += [] if impulses is None else [_single_impulses(wide, impulses[0], bandwidth_hz)]
        through = max(narrower, key=width_hz)
        readings = [_reading(through, detector, envelope, band, doubt_db) for envelope in least]
        found.append(max(readings, key=lambda trace: trace.level[0]))
    return tuple(found)


@lru_cache(maxsize=1024)
def _peak(envelope: Trace) -> Trace:
    """Shows that the emission was there, as the peak reading beside a final does."""
    return replace(
        envelope,
        frequency_hz=envelope.frequency_hz[:1],
        level=np.array([envelope.level.max()]),
        dwell_s=_step_s(envelope) * len(envelope),
        instrument_s=0.0,
    )


def _reading(
    through: Trace, detector: Detector, envelope: Envelope, band: CisprBand, doubt_db: float
) -> Trace:
    level = 20 * math.log10(max(_READ[detector](envelope, band), 1e-15))
    return replace(_peak(through), detector=detector, level=np.array([level]), computed_within_db=doubt_db)


def _step_s(envelope: Trace) -> float:
    assert envelope.dwell_s
    return envelope.dwell_s


def _volts(level_db: Array | float) -> Array:
    return 10 ** (np.asarray(level_db) / 20)


def _response_s(filter_hz: float) -> float:
    return 1 / (IMPULSE_BANDWIDTH * filter_hz)


def _impulses(wide: Trace, narrower: Sequence[Trace], bandwidth_hz: float) -> tuple[Mask, float] | None:
    """The points that hold impulses, and the most that one point can hold. None where there are none."""
    top = float(wide.level.max())
    tall = wide.level > top - ALIKE_DB
    firsts, afters = runs(tall)
    if (
        top < np.quantile(wide.level, 0.25) + IMPULSE_RISE_DB
        or (afters - firsts).max() > MOST_POINTS_AN_IMPULSE
        or _response_s(bandwidth_hz) > _step_s(wide)
    ):
        return None
    agreeing = [
        width_hz(trace)
        for trace in narrower
        if abs(top - trace.level.max() - 20 * math.log10(width_hz(wide) / width_hz(trace))) < IMPULSE_SLOPE_DB
    ]
    if max(agreeing, default=0.0) < MISTUNING_SAFE * width_hz(wide):
        return None
    # Impulses closer together than the narrowest filter's response would have added up in it.
    return tall, math.ceil(_step_s(wide) / _response_s(min(agreeing)))


def _impulses_by_energy(peak: Trace, rms: Trace) -> float:
    """How many impulses of the peak's height the fullest point of an RMS envelope holds."""
    power = _volts(rms.level) ** 2
    # One may have been split between two points.
    energy = (float((power[:-1] + power[1:]).max()) - 2 * float(np.median(power))) * _step_s(rms)
    one = float(_volts(peak.level.max())) ** 2 * _response_s(width_hz(peak)) * IMPULSE_ENERGY
    # Far less than one means that the impulses stayed away, which says nothing of them.
    return max(energy / one, 1.0) if energy > one / 2 else math.inf


def _at_most(wide: Trace, impulses: tuple[Mask, float] | None, bandwidth_hz: float) -> Envelope:
    volts, step_s = _volts(wide.level), _step_s(wide)
    if impulses is None:
        return Envelope(step_s, volts, volts, np.zeros(len(volts)))
    tall, count = impulses
    base = np.where(tall, np.median(volts[~tall]), volts)
    # Long enough for `count` impulses, each as high as the limit's own filter would make it.
    lit_s = np.where(tall, min(count * _response_s(bandwidth_hz), step_s), 0.0)
    return Envelope(step_s, base, base + volts * bandwidth_hz / width_hz(wide), lit_s)


def _at_least(narrow: Trace) -> list[Envelope]:
    """One short pulse can show in two points. So either neighbours count by the lower, or only tops count."""
    volts = (_volts(narrow.level) - _volts(expected_floor_dbm(narrow) or -math.inf)).clip(min=0)
    before, middle, after = volts[:-2], volts[1:-1], volts[2:]
    tops = np.where((middle > before) & (middle >= after), middle, 0.0)
    step_s = _step_s(narrow)
    lit_s = np.full(len(middle), min(_response_s(width_hz(narrow)), step_s))
    return [
        Envelope(step_s, np.zeros(len(middle)), height, lit_s) for height in (np.minimum(middle, after), tops)
    ]


def _at_least_by_energy(peak: Trace, rms: Trace) -> Envelope:
    """A voltage that never passes its peak has a mean of at least its mean square over that peak."""
    highest = float(_volts(peak.level.max()))
    power = _volts(rms.level) ** 2 - _volts(expected_floor_dbm(rms) or -math.inf) ** 2
    mean = (power / highest).clip(0, highest)
    return Envelope(_step_s(rms), mean, mean, np.zeros(len(mean)))


def _single_impulses(wide: Trace, tall: Mask, bandwidth_hz: float) -> Envelope:
    volts = _volts(wide.level)
    height = (volts - np.median(volts[~tall])).clip(min=0) * bandwidth_hz / width_hz(wide)
    lit_s = np.zeros(len(volts))
    lit_s[runs(tall)[0]] = _response_s(bandwidth_hz)
    return Envelope(_step_s(wide), np.zeros(len(volts)), height, lit_s)
