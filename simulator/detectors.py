"""What each detector reads, in one pass or held over many."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..emc.trace import Array
from . import noise, weighting
from .emitters import Emitter
from .frontend import FrontEnd
from .noise import Scale
from .passband import Bursts, Passband, View, passband
from .tuning import Tuning

_FLOORS = np.concatenate([[0.0], np.geomspace(1e-3, 10, 21)])
"""Steady reading over burst height, at which the quasi-peak response is computed."""
_HASTENED_SETTLING = ((1.0, 4.0), (1.0, 2.5))
"""By the periods seen, how much sooner the quasi-peak detector settles than it would from rest.

Receivers are stated to weight pulses correctly down to 5 Hz in one second; from rest, that takes two.
"""
_SHORTEST_CISPR_AVERAGE_S = 20e-3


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
_AVERAGES = {Detection.VOLTAGE: Scale.VOLTAGE, Detection.RMS: Scale.POWER, Detection.LOG: Scale.LOG}


@dataclass
class Observation:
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

    def _passband(self, view: View, lag: float = 1.0, video: bool = False) -> Passband:
        filters = self.tuning.filters
        haste = self.tuning.rate_hz_per_s / (filters.settling_hz2 if video else filters.width_3db_hz**2)
        # A Gaussian filter's loss when it is swept too fast.
        lag *= (1 + (2 * math.log(2) / math.pi * haste) ** 2) ** -0.25
        band = passband(self.emitters, self.tuning, self.front, view, self.passes, lag)
        self.strongest = max(self.strongest, band.strongest)
        return band

    @property
    def _samples(self) -> float:
        """How many independent samples of noise one point takes in one pass."""
        return max(self.tuning.dwell_s * self.tuning.filters.noise_hz, 1.0)

    def _nearest(self, bursts: Bursts, start_s: Array) -> tuple[Array, Array]:
        return bursts.gate.nearest(start_s, self.passes - self.passes[0])

    def _peak(self, view: View) -> Array:
        """The highest value of the video signal, or its value at one instant."""
        filters, band = self.tuning.filters, self._passband(view, video=True)
        scale = Scale.LOG if filters.log_video else Scale.VOLTAGE
        smoothing = max(filters.noise_hz / (3 * filters.video_hz), 1.0)

        def draw(signal: Array, sigma: Array, samples: float) -> Array:
            looks = max(samples / smoothing, 1.0)
            value = scale.of(noise.highest(signal, sigma, looks, self.rng))
            if smoothing == 1:
                return value
            return noise.smoothed(value, scale.of(noise.mean(signal, sigma, scale)), smoothing)

        samples = (max(self._samples, smoothing) if view is View.HIGHEST else smoothing) * len(self.passes)
        held = draw(band.crest, band.noise, samples)
        for bursts in band.bursts:
            at, gate = bursts.points, bursts.gate
            lit = max(min(bursts.length_s, gate.on_s), bursts.length_s * gate.duty * len(self.passes))
            top = draw(band.crest[at] + bursts.amplitude, band.noise[at], lit * filters.noise_hz)
            rest = scale.of(noise.mean(band.crest[at], band.noise[at], scale))
            share = self._video_share(bursts)
            # Between bursts the trace keeps its own scatter, which may well lie under the mean.
            held[at] = np.where(share > 1e-6, np.maximum(held[at], rest + share * (top - rest)), held[at])
        return scale.amplitude(held)

    def _video_share(self, bursts: Bursts) -> Array:
        """How much of a burst's height the video filter shows while each point is tuned."""
        gate, (until, since) = bursts.gate, self._nearest(bursts, bursts.start_s)
        seen = (until <= bursts.length_s) | (since < gate.on_s)
        speed = 2 * math.pi * self.tuning.filters.video_hz
        if math.isinf(speed):
            return seen.astype(float)
        crest = math.expm1(-speed * gate.on_s) / math.expm1(-speed * gate.period_s)
        return crest * np.where(seen, 1.0, np.exp(-speed * np.maximum(since - gate.on_s, 0)))

    def _negative(self) -> Array:
        band = self._passband(View.LOWEST)
        signal = band.level.copy()
        for bursts in band.bursts:
            _, since = self._nearest(bursts, bursts.start_s)
            signal[bursts.points] += bursts.amplitude * (since + bursts.length_s <= bursts.gate.on_s)
        return noise.lowest(signal, band.noise, self._samples, self.rng)

    def _average(self, scale: Scale) -> Array:
        band = self._passband(View.MEAN_POWER if scale is Scale.POWER else View.MEAN_VOLTAGE)
        rest = scale.of(noise.mean(band.level, band.noise, scale))
        draw = scale.of(noise.highest(band.level, band.noise, len(self.passes), self.rng))
        total = noise.smoothed(draw, rest, self._samples)
        for bursts in band.bursts:
            at, gate = bursts.points, bursts.gate
            until, since = self._nearest(bursts, bursts.start_s)
            lit = gate.time_on(gate.phase_s + np.array([-until, since]), bursts.length_s).max(axis=0)
            top = scale.of(noise.mean(np.hypot(band.level[at], bursts.amplitude), band.noise[at], scale))
            # A Gaussian impulse has less energy than the rectangle of its height and area.
            filled = math.sqrt(0.5) if bursts.impulse and scale is Scale.POWER else 1.0
            total[at] += filled * lit / bursts.length_s * (top - rest[at])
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
        band = self._passband(View.HIGHEST, lag)
        scale = Scale.POWER if detection is Detection.CISPR_RMS else Scale.VOLTAGE

        def steady(at: slice, extra: Array | float) -> Array:
            if detection is Detection.QUASI_PEAK:
                return noise.quasi_peak(band.crest[at] + extra, band.noise[at], constants)
            return noise.mean(np.hypot(band.level[at], extra), band.noise[at], scale)

        rest = steady(slice(None), 0.0)
        lift = np.zeros(len(rest))
        for bursts in band.bursts:
            at = bursts.points
            elapsed = self._elapsed_s(bursts, start[at], length[at], detection, constants)
            height = steady(at, bursts.amplitude) - rest[at]
            timing = constants, bursts.gate.period_s, bursts.gate.on_s
            if detection is Detection.QUASI_PEAK:
                height = bursts.amplitude if bursts.impulse else height
                elapsed *= np.interp(elapsed / bursts.gate.period_s, *_HASTENED_SETTLING)
                added = height * _quasi_peak(timing, bursts.impulse, rest[at] / (height + 1e-30), elapsed)
            elif detection is Detection.CISPR_AVERAGE:
                added = height * np.interp(elapsed, weighting.TIME_S, weighting.average_response(*timing))
            else:
                alone = np.interp(elapsed, weighting.TIME_S, weighting.rms_average_response(*timing))
                added = np.hypot(rest[at], bursts.amplitude * alone * 0.5 ** (bursts.impulse / 4)) - rest[at]
            # Independent sources seldom coincide.
            lift[at] = lift[at] + added if detection is Detection.CISPR_AVERAGE else np.hypot(lift[at], added)
        jitter = band.noise * self.rng.standard_normal(len(rest))
        return rest + lift + jitter / math.sqrt(8 * constants.meter_s * self.tuning.filters.noise_hz + 8)

    def _elapsed_s(
        self,
        bursts: Bursts,
        start: Array,
        length: Array,
        detection: Detection,
        constants: weighting.Constants,
    ) -> Array:
        """For how long bursts have driven the meter when each watch ends, in the best of the passes."""
        until, since = self._nearest(bursts, self.passes[0] + start)
        # The rest of a burst that was already on counts too, and the meter coasts on after it.
        rest = np.maximum(bursts.gate.on_s - since, 0)
        if detection is Detection.QUASI_PEAK:
            coasting = -2 * constants.meter_s * np.expm1(-rest / constants.charge_s)
        else:
            coasting = np.minimum(rest, constants.meter_s / 4)
        return np.maximum(length - until, np.minimum(rest + coasting, length))


def _quasi_peak(
    timing: tuple[weighting.Constants, float, float], impulse: bool, floor: Array, elapsed_s: Array
) -> Array:
    """The response to bursts of height 1, interpolated between the floors at which it is computed."""
    place = np.interp(floor, _FLOORS, np.arange(len(_FLOORS)))
    total = np.zeros(len(floor))
    for index in np.unique(np.concatenate([np.floor(place), np.ceil(place)])).astype(int):
        near = np.flatnonzero(np.abs(place - index) < 1)
        response = weighting.quasi_peak_response(*timing, impulse, float(_FLOORS[index]))
        total[near] += (1 - np.abs(place[near] - index)) * np.interp(
            elapsed_s[near], weighting.TIME_S, response
        )
    return total
