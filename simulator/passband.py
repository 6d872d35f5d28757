"""What the resolution filter lets through at each point of a pass."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..emc.trace import Array
from .bursts import Bursts
from .emitters import Emitter
from .frontend import FrontEnd
from .modulation import Modulation, momentary_gain, settled_gain
from .timing import Gate
from .tuning import FILTER_REACH, IMPULSE_WIDTHS, Filters, Tuning, View, summarize

_SLOW_LOOKS = 24  # meets the top of a fade within 0.1 dB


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
    emitters: list[Emitter],
    tuning: Tuning,
    front: FrontEnd,
    view: View,
    passes: Array,
    lag: float = 1.0,
    metered: View | None = None,
) -> Passband:
    """`passes` holds the time at which each pass starts. `lag` scales all but impulses and noise.

    `metered` is what a CISPR detector makes of modulation, which is too quick for its meter.
    """
    frequency, filters = tuning.frequency_hz, tuning.filters
    crest, power = np.zeros((2, len(frequency)))
    noise = front.noise_mw_per_hz(frequency) * filters.noise_hz
    bursts: list[Bursts] = []
    steady: list[_Steady] = []
    strongest = 0.0
    for emitter in emitters:
        reach = emitter.reach_hz + tuning.bucket_hz / 2 + FILTER_REACH * filters.width_hz
        first, last = frequency.searchsorted((emitter.frequency_hz - reach, emitter.frequency_hz + reach))
        if first == last:
            continue
        points = slice(first, last)
        centre, width = _extent(emitter, tuning, points, passes, view)
        offset = frequency[points] - centre
        height, gate = _response(emitter, filters, lag)
        if emitter.modulation:
            shape = _modulated(emitter.modulation, offset, width / 2, tuning, view, metered, passes, points)
        else:
            shape = _shape(offset, width / 2, tuning, view)
        amplitude = height * shape
        if emitter.slope:
            amplitude *= emitter.slope.gain(centre + np.clip(offset, -width / 2, width / 2))
        if emitter.echo or emitter.warming:
            amplitude *= _slow_gain(emitter, tuning, points, passes, view)
        top = float(amplitude.max())
        amplitude = np.minimum(amplitude, front.ceiling)
        if gate or emitter.windows:
            start, length = _window(offset, width, tuning, view)
            start += passes[0] + tuning.start_s[points] - _chirp_delay(emitter, gate, offset, width)
            windows = tuple(
                replace(one, on_s=max(one.on_s, 1 / filters.impulse_hz)) for one in emitter.windows
            )
            bursts.append(Bursts(points, amplitude, emitter.kind, gate, windows, start, length, passes))
            if windows and not bursts[-1].occurs():
                top = 0.0
        elif emitter.kind == "noise":
            noise[points] += amplitude**2
        else:
            crest[points] += amplitude
            power[points] += amplitude**2
            if emitter.modulation or emitter.echo or emitter.warming or emitter.slope:
                height, width = (
                    top,
                    width + (2 * emitter.modulation.deviation_hz if emitter.modulation else 0),
                )
            steady.append(_Steady(points, amplitude, min(height, front.ceiling), offset, width))
        strongest = max(strongest, top)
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
    shifts = np.linspace(-0.5, 0.5, 9 if tuning.bucket_hz else 1)[:, None] * tuning.bucket_hz
    together = np.zeros((len(shifts), len(shared)))
    for one in steady:
        part = slice(*shared.searchsorted([one.points.start, one.points.stop]))
        distance = np.abs(one.offset[shared[part] - one.points.start] + shifts) - one.width_hz / 2
        passed = one.height * tuning.filters.gain(np.maximum(distance, 0))
        together[:, part] += np.minimum(passed, one.amplitude[shared[part] - one.points.start])
    crest[shared] = np.maximum(together.max(axis=0), alone[shared])


def _extent(
    emitter: Emitter, tuning: Tuning, points: slice, passes: Array, view: View
) -> tuple[Array | float, float]:
    """Centre and width. Over several passes, a drifting signal paints all that it has crossed."""
    if not emitter.drift_hz and not emitter.warming:
        return emitter.frequency_hz, emitter.width_hz
    if len(passes) > 1:
        centres = emitter.centre_hz(passes + tuning.start_s[points.start])
        return float(centres.max() + centres.min()) / 2, emitter.width_hz + float(np.ptp(centres))
    start = passes[0] + tuning.start_s[points]
    if not emitter.warming:
        return emitter.centre_hz(start), emitter.width_hz
    before, after = emitter.centre_hz(start), emitter.centre_hz(start + tuning.dwell_s)
    crossed = float(np.abs(after - before).max()) if view is View.HIGHEST else 0.0
    return (before + after) / 2, emitter.width_hz + crossed


def _response(emitter: Emitter, filters: Filters, lag: float) -> tuple[float, Gate | None]:
    """The height and the timing of the envelope that leaves the filter."""
    gate, height, rise_s = emitter.gate, emitter.amplitude, 1 / filters.impulse_hz
    # A window that closes before the filter has risen lets only a part of the height through.
    risen = min([1.0, *(window.on_s / rise_s for window in emitter.windows)])
    if emitter.kind == "noise":
        return height * math.sqrt(risen * filters.width_hz / emitter.stated_in_hz), None
    if gate is None:
        return height * lag * risen, None
    on = gate.on_s
    if emitter.kind == "pulses":
        # Pulses that overlap in the filter merge, and no longer fall with its width.
        merging_hz = 1 / gate.period_s / IMPULSE_WIDTHS
        height *= max(filters.width_hz, merging_hz) / max(emitter.stated_in_hz, merging_hz)
    else:
        # A magnetron crosses its width once in each burst, and is in the filter for a part of that.
        on *= min(filters.width_hz / emitter.width_hz, 1) if emitter.width_hz else 1
        height *= min(on / min(rise_s, gate.period_s), risen) * lag
    on = max(on, rise_s)
    return height, replace(gate, on_s=on) if on < gate.period_s else None


def _modulated(
    modulation: Modulation,
    offset: Array,
    half_width: float,
    tuning: Tuning,
    view: View,
    metered: View | None,
    passes: Array,
    points: slice,
) -> Array:
    """The filter's gain for a modulated carrier."""
    filters, is_sample = tuning.filters, view is View.CENTRE
    is_brief = tuning.dwell_s * modulation.rate_hz < 1 and tuning.bucket_hz < filters.width_hz / 4
    follows = len(passes) == 1 and metered is None and filters.video_hz >= modulation.rate_hz
    if follows and (is_sample or is_brief):
        return momentary_gain(modulation, tuning, offset, passes[0] + tuning.start_s[points], view)
    if is_sample:
        return settled_gain(modulation, filters, offset, half_width, View.HIGHEST, View.HIGHEST)
    return settled_gain(modulation, filters, offset, half_width + tuning.bucket_hz / 2, view, metered or view)


def _slow_gain(emitter: Emitter, tuning: Tuning, points: slice, passes: Array, view: View) -> Array:
    """Fading and warming during each point's turn, in the best of the passes."""
    length = min(tuning.dwell_s, emitter.echo.period_s) if emitter.echo else tuning.dwell_s
    looks = 1 if view is View.CENTRE else math.ceil(_SLOW_LOOKS * min(length / emitter.changes_in_s, 1))
    within = tuning.start_s[points, None] + length * (np.arange(looks) + 0.5) / looks
    if len(passes) > _SLOW_LOOKS:
        # The passes that are best for a few of the points serve for them all.
        some = np.linspace(within[0, 0], within[-1, 0], _SLOW_LOOKS // 2)
        passes = passes[:: len(passes) // 2000 + 1]
        passes = passes[np.unique(emitter.slow_gain(passes + some[:, None]).argmax(axis=1))]
    return summarize(emitter.slow_gain(passes[:, None, None] + within), view).max(axis=0)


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


def _chirp_delay(emitter: Emitter, seen: Gate | None, offset: Array, width: float) -> Array | float:
    """How long after the start of its burst a magnetron reaches each frequency."""
    if emitter.kind != "magnetron" or emitter.gate is None or seen is None or not width:
        return 0.0
    return max(emitter.gate.on_s - seen.on_s, 0) * np.clip(offset / width + 0.5, 0, 1)
