"""What the resolution filter lets through at each point of a pass."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..emc.trace import Array
from .emitters import Emitter, Gate
from .frontend import FrontEnd
from .tuning import Filters, Tuning

_REACH = 2.5  # filter widths, where the skirt is 150 dB down


class View(Enum):
    """What a detector makes of the frequencies that one point sweeps over."""

    HIGHEST = auto()
    LOWEST = auto()
    CENTRE = auto()
    MEAN_VOLTAGE = auto()
    MEAN_POWER = auto()


@dataclass(frozen=True, eq=False)
class Bursts:
    """An intermittent signal, over the points that it reaches."""

    points: slice
    amplitude: Array
    gate: Gate
    impulse: bool
    start_s: Array
    """When the first pass begins to be tuned to it at each point."""
    length_s: float


@dataclass(frozen=True, eq=False)
class Passband:
    crest: Array
    """The steady carriers when they beat in phase."""
    level: Array
    """Their RMS sum."""
    noise: Array
    bursts: list[Bursts]
    strongest: float


@dataclass(frozen=True, eq=False)
class _Steady:
    points: slice
    amplitude: Array
    height: float
    offset: Array
    width_hz: float


def passband(
    emitters: list[Emitter], tuning: Tuning, front: FrontEnd, view: View, passes: Array, lag: float = 1.0
) -> Passband:
    """`passes` holds the time at which each pass starts. `lag` scales all but impulses and noise."""
    frequency, filters = tuning.frequency_hz, tuning.filters
    crest, power = np.zeros((2, len(frequency)))
    noise = front.noise_mw_per_hz(frequency) * filters.noise_hz
    bursts: list[Bursts] = []
    steady: list[_Steady] = []
    strongest = 0.0
    for emitter in emitters:
        reach = (emitter.width_hz + emitter.drift_hz + tuning.bucket_hz) / 2 + _REACH * filters.width_hz
        first, last = np.searchsorted(frequency, (emitter.frequency_hz - reach, emitter.frequency_hz + reach))
        if first == last:
            continue
        points = slice(first, last)
        centre, width = _extent(emitter, tuning, points, passes)
        offset = frequency[points] - centre
        height, gate = _response(emitter, filters, lag)
        amplitude = height * _shape(offset, width / 2, tuning, view)
        strongest = max(strongest, float(amplitude.max()))
        amplitude = np.minimum(amplitude, front.ceiling)
        if emitter.kind == "noise":
            noise[points] += amplitude**2
        elif gate is None:
            crest[points] += amplitude
            power[points] += amplitude**2
            steady.append(_Steady(points, amplitude, min(height, front.ceiling), offset, width))
        else:
            start, length = _window(offset, width, tuning, view)
            start += passes[0] + tuning.start_s[points] - _chirp_delay(emitter, gate, offset, width)
            bursts.append(Bursts(points, amplitude, gate, emitter.kind == "pulses", start, length))
    if view is View.HIGHEST and len(steady) > 1:
        _sum_at_one_tuning(crest, steady, tuning)
    return Passband(crest, np.sqrt(power), np.sqrt(noise), bursts, strongest)


def _sum_at_one_tuning(crest: Array, steady: list[_Steady], tuning: Tuning) -> None:
    """Carriers in one bucket add only where the filter holds them at once, not each at its own top."""
    alone = np.zeros(len(crest))
    for one in steady:
        np.maximum(alone[one.points], one.amplitude, out=alone[one.points])
    shared = np.flatnonzero(crest > 1.01 * alone)
    if not len(shared):
        return
    shifts = np.linspace(-0.5, 0.5, 9)[:, None] * tuning.bucket_hz
    together = np.zeros((len(shifts), len(shared)))
    for one in steady:
        part = slice(*shared.searchsorted([one.points.start, one.points.stop]))
        distance = np.abs(one.offset[shared[part] - one.points.start] + shifts) - one.width_hz / 2
        together[:, part] += one.height * tuning.filters.gain(np.maximum(distance, 0))
    crest[shared] = np.maximum(together.max(axis=0), alone[shared])


def _extent(emitter: Emitter, tuning: Tuning, points: slice, passes: Array) -> tuple[Array | float, float]:
    """Centre and width. Over several passes, a drifting signal paints all that it has crossed."""
    if not emitter.drift_hz:
        return emitter.frequency_hz, emitter.width_hz
    if len(passes) == 1:
        return emitter.centre_hz(passes[0] + tuning.start_s[points]), emitter.width_hz
    centres = emitter.centre_hz(passes + tuning.start_s[points.start])
    return float(centres.max() + centres.min()) / 2, emitter.width_hz + float(np.ptp(centres))


def _response(emitter: Emitter, filters: Filters, lag: float) -> tuple[float, Gate | None]:
    """The height and the timing of the envelope that leaves the filter."""
    gate, height = emitter.gate, emitter.amplitude
    if emitter.kind == "noise":
        return height * math.sqrt(filters.width_hz / emitter.stated_in_hz), None
    if gate is None:
        return height * lag, None
    on, shortest = gate.on_s, 1 / filters.impulse_hz
    if emitter.kind == "pulses":
        # Pulses that overlap in the filter merge, and no longer fall with its width.
        height *= max(filters.width_hz, 1 / gate.period_s / 1.0645) / max(
            emitter.stated_in_hz, 1 / gate.period_s / 1.0645
        )
    else:
        # A magnetron crosses its width once in each burst, and is in the filter for a part of that.
        on *= min(filters.width_hz / emitter.width_hz, 1) if emitter.width_hz else 1
        height *= min(on / min(shortest, gate.period_s), 1) * lag
    on = max(on, shortest)
    return height, replace(gate, on_s=on) if on < gate.period_s else None


def _shape(offset: Array, half_width: float, tuning: Tuning, view: View) -> Array:
    """The filter's gain for a signal that is flat over its width."""
    filters, half_bucket = tuning.filters, tuning.bucket_hz / 2
    if view in (View.MEAN_VOLTAGE, View.MEAN_POWER) and tuning.bucket_hz > filters.width_hz / 4:
        if view is View.MEAN_POWER:
            filters = Filters(filters.width_3db_hz)
        edges = offset + np.array([[-half_bucket], [half_bucket]])
        flat = np.clip(edges, -half_width, half_width)
        below, above = flat + filters.area_hz(edges - flat)
        mean = np.maximum(above - below, 0) / tuning.bucket_hz
        return np.sqrt(mean) if view is View.MEAN_POWER else mean
    slack = {View.HIGHEST: half_bucket, View.LOWEST: -half_bucket}.get(view, 0.0)
    return filters.gain(np.maximum(np.abs(offset) - half_width - slack, 0))


def _window(offset: Array, width: float, tuning: Tuning, view: View) -> tuple[Array, float]:
    """The part of each point's time in which the filter is on the signal."""
    if view is View.CENTRE:
        return np.full(len(offset), tuning.dwell_s / 2), 0.0
    crossed = width + tuning.filters.width_hz / 2
    if crossed >= tuning.bucket_hz:
        return np.zeros(len(offset)), tuning.dwell_s
    entry = np.clip((tuning.bucket_hz - crossed) / 2 - offset, 0, tuning.bucket_hz - crossed)
    return entry / tuning.rate_hz_per_s, crossed / tuning.rate_hz_per_s


def _chirp_delay(emitter: Emitter, seen: Gate, offset: Array, width: float) -> Array | float:
    """How long after the start of its burst a magnetron reaches each frequency."""
    if emitter.kind != "magnetron" or emitter.gate is None or not width:
        return 0.0
    return max(emitter.gate.on_s - seen.on_s, 0) * np.clip(offset / width + 0.5, 0, 1)
