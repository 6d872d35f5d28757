"""What each detector reads, in one pass or held over many."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..emc.trace import Array
from . import noise, weighting
from .bursts import Bursts, passes_meeting
from .emitters import Emitter
from .frontend import FrontEnd
from .noise import Scale
from .passband import Passband, passband
from .timing import Gate, Schedule
from .tuning import Tuning, View

_FLOORS = np.concatenate([[0.0], np.geomspace(1e-3, 10, 21)])
"""Steady reading over burst height, at which the quasi-peak response is computed."""
_HASTENED_SETTLING = ((1.0, 4.0), (1.0, 2.5))
"""By the periods seen, how much sooner the quasi-peak detector settles than it would from rest.

Receivers are stated to weight pulses correctly down to 5 Hz in one second; from rest, that takes two.
"""
_SHORTEST_CISPR_AVERAGE_S = 20e-3
_LONGEST_METERED_S = 120.0
"""Irregular bursts move a meter for this long at one frequency. It then holds its highest reading."""
_MOST_METERED_PASSES = 16


class Detection(Enum):
    PEAK = auto()
    NEGATIVE = auto()
    SAMPLE = auto()
    NORMAL = auto()
    """Signals at their peak; noise at its peak and its dip by turns."""
    VOLTAGE = auto()
    RMS = auto()
    LOG = auto()
    QUASI_PEAK = auto()
    CISPR_AVERAGE = auto()
    CISPR_RMS = auto()


CISPR_DETECTIONS = (Detection.QUASI_PEAK, Detection.CISPR_AVERAGE, Detection.CISPR_RMS)
_METERED = {
    Detection.QUASI_PEAK: View.HIGHEST,
    Detection.CISPR_AVERAGE: View.MEAN_VOLTAGE,
    Detection.CISPR_RMS: View.MEAN_POWER,
}
_AVERAGES = {Detection.VOLTAGE: Scale.VOLTAGE, Detection.RMS: Scale.POWER, Detection.LOG: Scale.LOG}


@dataclass
class Look:
    """A tuning, repeated from each of the times in `passes`, with the highest reading held."""

    emitters: list[Emitter]
    tuning: Tuning
    front: FrontEnd
    passes: Array
    rng: np.random.Generator
    strongest: float = 0.0
    """The largest amplitude that has reached the IF stage."""

    def read_dbm(self, detection: Detection) -> Array:
        return 20 * np.log10(np.clip(self._read(detection), 1e-15, self.front.ceiling))

    def _read(self, detection: Detection) -> Array:
        if detection is Detection.CISPR_AVERAGE and self._watch_s()[1].max() < _SHORTEST_CISPR_AVERAGE_S:
            detection = Detection.VOLTAGE
        if detection in CISPR_DETECTIONS:
            return self._weighted(detection)
        if detection in _AVERAGES:
            return self._average(_AVERAGES[detection])
        if detection is Detection.NEGATIVE:
            return self._negative()
        if detection is Detection.NORMAL:
            high, low = self._peak(View.HIGHEST), self._negative()
            floor = np.sqrt(
                self.front.noise_mw_per_hz(self.tuning.frequency_hz) * self.tuning.filters.noise_hz
            )
            return np.where((np.arange(len(high)) % 2 == 0) & (high < 5 * floor), low, high)
        return self._peak(View.HIGHEST if detection is Detection.PEAK else View.CENTRE)

    def _passband(
        self, view: View, lag: float = 1.0, video: bool = False, metered: View | None = None
    ) -> Passband:
        filters = self.tuning.filters
        haste = self.tuning.rate_hz_per_s / (filters.settling_hz2 if video else filters.width_3db_hz**2)
        # A Gaussian filter's loss when it is swept too fast.
        lag *= (1 + (2 * math.log(2) / math.pi * haste) ** 2) ** -0.25
        band = passband(self.emitters, self.tuning, self.front, view, self.passes, lag, metered)
        self.strongest = max(self.strongest, band.strongest)
        return band

    @property
    def _samples(self) -> float:
        """How many independent samples of noise one point takes in one pass."""
        return max(self.tuning.dwell_s * self.tuning.filters.noise_hz, 1.0)

    def _peak(self, view: View) -> Array:
        """The highest value of the video signal, or its value at one instant."""
        filters, band = self.tuning.filters, self._passband(view, video=True)
        scale = Scale.LOG if filters.log_video else Scale.VOLTAGE
        smoothing = max(filters.noise_hz / (3 * filters.video_hz), 1.0)

        def draw(signal: Array, sigma: Array, samples: Array | float) -> Array:
            looks = np.maximum(samples / smoothing, 1.0)
            value = scale.of(noise.highest(signal, sigma, looks, self.rng))
            if smoothing == 1:
                return value
            return noise.smoothed(value, scale.of(noise.mean(signal, sigma, scale)), smoothing)

        samples = (max(self._samples, smoothing) if view is View.HIGHEST else smoothing) * len(self.passes)
        held = draw(band.crest, band.noise, samples)
        for bursts in band.bursts:
            at = bursts.points
            signal, sigma = band.crest[at] + bursts.coherent, bursts.with_noise(band.noise[at])
            top = draw(signal, sigma, bursts.time_seen_s() * filters.noise_hz)
            rest = scale.of(noise.mean(band.crest[at], band.noise[at], scale))
            share = bursts.video_share(filters.video_hz)
            # Between bursts the trace keeps its own scatter, which may well lie under the mean.
            held[at] = np.where(share > 1e-6, np.maximum(held[at], rest + share * (top - rest)), held[at])
        return scale.amplitude(held)

    def _negative(self) -> Array:
        band = self._passband(View.LOWEST)
        signal, sigma = band.level.copy(), band.noise.copy()
        for bursts in band.bursts:
            at, stays_on = bursts.points, bursts.stays_on()
            signal[at] += bursts.coherent * stays_on
            sigma[at] = np.where(stays_on, bursts.with_noise(sigma[at]), sigma[at])
        return noise.lowest(signal, sigma, self._samples, self.rng)

    def _average(self, scale: Scale) -> Array:
        band = self._passband(View.MEAN_POWER if scale is Scale.POWER else View.MEAN_VOLTAGE)
        rest = scale.of(noise.mean(band.level, band.noise, scale))
        draw = scale.of(noise.highest(band.level, band.noise, len(self.passes), self.rng))
        total = noise.smoothed(draw, rest, self._samples)
        for bursts in band.bursts:
            at = bursts.points
            signal, sigma = np.hypot(band.level[at], bursts.coherent), bursts.with_noise(band.noise[at])
            top = scale.of(noise.mean(signal, sigma, scale))
            # A Gaussian impulse has less energy than the rectangle of its height and area.
            filled = math.sqrt(0.5) if bursts.impulse and scale is Scale.POWER else 1.0
            total[at] += filled * bursts.share_on() * (top - rest[at])
        return scale.amplitude(total)

    def _watch_s(self) -> tuple[Array, Array]:
        """When the meter began to follow each point's frequency, and for how long it has."""
        tuning = self.tuning
        end = tuning.start_s + tuning.dwell_s
        if tuning.zero_span:
            return np.zeros(len(end)), end
        length = tuning.filters.width_hz / tuning.rate_hz_per_s if tuning.bucket_hz else tuning.dwell_s
        return end - length, np.full(len(end), length)

    def _weighted(self, detection: Detection) -> Array:
        """Steady signals have settled when the watch begins. Bursts lift the meter from there."""
        constants = weighting.constants_for(self.tuning.filters.width_hz)
        start, length = self._watch_s()
        lag = weighting.meter_step(float(length[0]), constants) if self.tuning.bucket_hz else 1.0
        band = self._passband(View.HIGHEST, lag, metered=_METERED[detection])
        scale = Scale.POWER if detection is Detection.CISPR_RMS else Scale.VOLTAGE

        def steady(at: slice, extra: Array | float, sigma: Array) -> Array:
            if detection is Detection.QUASI_PEAK:
                return noise.quasi_peak(band.crest[at] + extra, sigma, constants)
            return noise.mean(np.hypot(band.level[at], extra), sigma, scale)

        rest = steady(slice(None), 0.0, band.noise)
        lift = np.zeros(len(rest))
        for bursts in band.bursts:
            at = bursts.points
            height = steady(at, bursts.coherent, bursts.with_noise(band.noise[at])) - rest[at]
            if detection is Detection.CISPR_RMS or (detection is Detection.QUASI_PEAK and bursts.impulse):
                height = bursts.amplitude
            meter = _Meter(detection, constants, rest[at] / (height + 1e-30), start[at], length[at])
            added = height * meter.response(bursts)
            if detection is Detection.CISPR_RMS:
                added = np.hypot(rest[at], added * 0.5 ** (bursts.impulse / 4)) - rest[at]
            # Independent sources seldom coincide.
            lift[at] = lift[at] + added if detection is Detection.CISPR_AVERAGE else np.hypot(lift[at], added)
        jitter = band.noise * self.rng.standard_normal(len(rest))
        return rest + lift + jitter / math.sqrt(8 * constants.meter_s * self.tuning.filters.noise_hz + 8)


@dataclass(frozen=True, eq=False)
class _Meter:
    """A CISPR detector that watches each of several points from rest."""

    detection: Detection
    constants: weighting.Constants
    floor: Array
    """The steady reading, against the height of the bursts."""
    start_s: Array
    """From the start of a pass."""
    length_s: Array

    def response(self, bursts: Bursts) -> Array:
        """The highest deflection by bursts of height 1, in the best of the passes."""
        first, last = self.start_s.min(), (self.start_s + self.length_s).max()
        gate, schedule = bursts.timing(bursts.passes[0] + first, bursts.passes[-1] + last)
        response = self._periodic(gate, bursts) if gate else np.ones(len(self.floor))
        if schedule is not None:
            passes = passes_meeting(schedule, bursts.passes, first, last - first, _MOST_METERED_PASSES)
            impulse = bursts.impulse and gate is None
            response *= np.max([self._listed(schedule, impulse, start) for start in passes], axis=0)
        return response

    def _periodic(self, gate: Gate, bursts: Bursts) -> Array:
        elapsed = self._elapsed_s(gate, bursts.passes)
        timing = self.constants, gate.period_s, gate.on_s
        if self.detection is not Detection.QUASI_PEAK:
            is_rms = self.detection is Detection.CISPR_RMS
            return weighting.after(weighting.average_response(*timing, is_rms), elapsed)
        elapsed *= np.interp(elapsed / gate.period_s, *_HASTENED_SETTLING)
        return _between_floors(
            lambda floor: weighting.quasi_peak_response(*timing, bursts.impulse, floor), self.floor, elapsed
        )

    def _elapsed_s(self, gate: Gate, passes: Array) -> Array:
        """For how long bursts have driven the meter when each watch ends, in the best of the passes."""
        until, since = gate.nearest(passes[0] + self.start_s, passes - passes[0])
        # The rest of a burst that was already on counts too, and the meter coasts on after it.
        rest = np.maximum(gate.on_s - since, 0)
        if self.detection is Detection.QUASI_PEAK:
            coasting = -2 * self.constants.meter_s * np.expm1(-rest / self.constants.charge_s)
        else:
            coasting = np.minimum(rest, self.constants.meter_s / 4)
        return np.maximum(self.length_s - until, np.minimum(rest + coasting, self.length_s))

    def _listed(self, schedule: Schedule, impulse: bool, pass_s: float) -> Array:
        response = np.zeros(len(self.floor))
        starts, counts = np.unique(self.start_s, return_counts=True)
        for start, last, count in zip(starts + pass_s, np.cumsum(counts), counts, strict=True):
            at = slice(last - count, last)
            length = min(float(self.length_s[at].max()), _LONGEST_METERED_S)
            if not len(seen := schedule.between(start, start + length)):
                continue
            seen = Schedule(np.maximum(seen.starts_s - start, 0), seen.ends_s - start)
            if self.detection is Detection.QUASI_PEAK:
                at_floor = functools.partial(weighting.quasi_peak_of, self.constants, seen, length, impulse)
                response[at] = _between_floors(at_floor, self.floor[at], self.length_s[at])
            else:
                is_rms = self.detection is Detection.CISPR_RMS
                deflection = weighting.average_of(self.constants, seen, length, is_rms)
                response[at] = weighting.after(deflection, self.length_s[at])
        return response


def _between_floors(response_at: Callable[[float], Array], floor: Array, elapsed_s: Array) -> Array:
    """The quasi-peak response, interpolated between the floors at which it is computed."""
    place = np.interp(floor, _FLOORS, np.arange(len(_FLOORS)))
    total = np.zeros(len(floor))
    for index in np.unique(np.concatenate([np.floor(place), np.ceil(place)])).astype(int):
        near = np.flatnonzero(np.abs(place - index) < 1)
        response = weighting.after(response_at(float(_FLOORS[index])), elapsed_s[near])
        total[near] += (1 - np.abs(place[near] - index)) * response
    return total
