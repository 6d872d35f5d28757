"""The analyzer of a dry run. It answers at once, with the noise that the real one's data sheet gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ...emc import Detector, Trace, Unit
from ...emc.assessment.trace_tools import expected_floor_dbm
from ...emc.clock import VirtualClock
from ...emc.trace import Array
from ...instrument import Analyzer, Settings, Sweep, estimate_seconds
from ...instrument.checks import check_envelope, check_reading
from ...instrument.grid import is_cispr_average, is_stepped, points_needed

_NOISE_CREST_DB = 3.0
"""How far the highest points of a noise trace lie above its usual level."""
_ENVELOPE_POINTS = 501
_FINEST_STEP = 1 / 20_000
"""Of the frequency. A peak detector sees all that lies between its points, so finer sweeps are thinned."""
_FEWEST_POINTS = 11


class DataSheetAnalyzer(Analyzer):
    def __init__(
        self, real: Analyzer, clock: VirtualClock, lines: Callable[[], Mapping[float, float]]
    ) -> None:
        """`lines` gives the steady signals that are present now: dBm by frequency."""
        self.identity, self.capabilities, self._clock = real.identity, real.capabilities, clock
        self._lines = lines
        self._grid = lru_cache(maxsize=None)(_grid)
        self._seconds_for = lru_cache(partial(estimate_seconds, self.capabilities))

    def sweep(self, sweep: Sweep) -> Trace:
        span_hz = sweep.stop_hz - sweep.start_hz
        points = int(span_hz / (sweep.step_hz or sweep.settings.rbw_hz / 2)) + 2
        is_peak = sweep.settings.detector is Detector.PEAK
        if is_peak:
            points = min(points, max(int(span_hz / (sweep.stop_hz * _FINEST_STEP)) + 2, _FEWEST_POINTS))
        frequency = self._grid(sweep.start_hz, sweep.stop_hz, points)
        seconds = self._seconds_for(sweep)
        reach_hz = span_hz / (points - 1) / 2 if is_peak else 0.0
        dwell_s = sweep.dwell_s
        if dwell_s and not is_stepped(self.capabilities, sweep.settings):
            # The real sweep has other points, but passes each frequency at the same rate.
            dwell_s *= (points_needed(self.capabilities, sweep) - 1) / (points - 1)
        return self._trace(frequency, sweep.settings, seconds, dwell_s, reach_hz)

    def sweep_together(self, sweep: Sweep, also: Sequence[Detector]) -> list[Trace]:
        first = self.sweep(sweep)
        others = (replace(sweep.settings, detector=detector) for detector in also)
        return [first, *(self._trace(first.frequency_hz, each, 0.0, sweep.dwell_s) for each in others)]

    def measure(
        self, frequency_hz: float, settings: Settings, dwell_s: float, also: Sequence[Detector] = ()
    ) -> list[Trace]:
        each = [replace(settings, detector=detector) for detector in (settings.detector, *also)]
        check_reading(self.capabilities, frequency_hz, each, dwell_s)
        return [self._trace(np.array([frequency_hz]), one, dwell_s, dwell_s) for one in each]

    def envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        check_envelope(self.capabilities, frequency_hz, settings, seconds)
        frequency = np.full(_ENVELOPE_POINTS, frequency_hz)
        return self._trace(frequency, settings, seconds, seconds / _ENVELOPE_POINTS)

    def _trace(
        self,
        frequency: Array,
        settings: Settings,
        seconds: float,
        dwell_s: float | None,
        reach_hz: float = 0.0,
    ) -> Trace:
        """Each point holds what lies within `reach_hz` of it."""
        self._clock.sleep(seconds)
        capabilities, attenuation = self.capabilities, settings.attenuation_db
        attenuation = capabilities.protective_attenuation_db if attenuation is None else attenuation
        trace = Trace(
            frequency,
            _flat(0.0, len(frequency)),
            Unit.DBM,
            settings.detector,
            settings.rbw_hz,
            settings.filter,
            attenuation_db=attenuation,
            preamp=settings.preamp,
            plain_average=settings.detector is Detector.AVG and not is_cispr_average(capabilities, settings),
            stepped=False,
            dwell_s=dwell_s,
            instrument_s=seconds,
            time=self._clock.now(),
            noise_dbm=capabilities.noise_dbm(settings.rbw_hz, settings.filter, attenuation, settings.preamp),
        )
        level = _flat((expected_floor_dbm(trace) or 0.0) + _NOISE_CREST_DB, len(frequency))
        for start, stop, rise_db in capabilities.noisier_ranges:
            if start <= frequency[-1] and stop > frequency[0]:
                level = level + rise_db * ((frequency >= start) & (frequency < stop))
        width_hz = settings.filter.width_at_6db(settings.rbw_hz)
        for line_hz, line_dbm in self._lines().items():
            offset_hz = np.maximum(np.abs(frequency - line_hz) - reach_hz, 0.0)
            # A Gaussian filter is 6 dB down at half its width.
            level = np.maximum(level, line_dbm - 6.02 * (2 * offset_hz / width_hz) ** 2)
        # As a driver does, so that the noisiest part of the range is not taken for a signal.
        within = float(frequency[0]), float(frequency[-1])
        worst_dbm = capabilities.noise_dbm(
            settings.rbw_hz, settings.filter, attenuation, settings.preamp, within
        )
        return replace(
            trace, level=level, noise_dbm=worst_dbm, noise_rise_db=worst_dbm - (trace.noise_dbm or 0.0)
        )

    def interrupt(self) -> None:
        """Nothing here takes time."""

    def close(self) -> None:
        """Nothing was opened."""


def _grid(start_hz: float, stop_hz: float, points: int) -> Array:
    """Read-only, so that all the sweeps of a range can share it."""
    frequency = np.linspace(start_hz, stop_hz, points)
    frequency.flags.writeable = False
    return frequency


def _flat(level: float, points: int) -> Array:
    """One number that reads as many."""
    return np.broadcast_to(np.float64(level), points)
