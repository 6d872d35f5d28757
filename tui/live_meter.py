"""The live view's measurements, each taken behind an input that suits the signals."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from ..emc import Detector, Trace
from ..instrument import Analyzer, Input, Settings, Sweep, estimate_seconds, scan
from ..instrument.ranging import find_signals, flag_overload, input_for, safer_input
from ..procedures.measuring.limit_settings import with_input
from ..procedures.measuring.sweep_timing import staggered_s
from .job import LinkWatch

_LOOK_S = 0.3
_SAME_LINE_DB = 6.0
"""A look that stays this far under the max hold has missed a burst, and its top is only noise."""
_MOST_SWEEPS_A_PASS = 64
"""Each then takes under 3 ms, the length of an MRI scanner's pulse."""


class LiveMeter:
    """For the instrument's thread, apart from `range_afresh`. `tuned` is always the sweep that is set."""

    def __init__(self, analyzer: Analyzer, link: LinkWatch) -> None:
        self._analyzer, self._link = analyzer, link
        self._input: Input | None = None
        self.is_ranging = False
        self.overloaded_at = -math.inf

    def range_afresh(self) -> None:
        """Otherwise the input only ever grows less sensitive."""
        self._input = None

    def ranged(self, settings: Settings, tuned: Sweep) -> Settings:
        if tuned.settings.attenuation_db is not None:
            return replace(settings, attenuation_db=tuned.settings.attenuation_db)
        if (chosen := self._input) is None:
            capabilities, self.is_ranging = self._analyzer.capabilities, True
            try:
                signals = find_signals(capabilities, tuned.start_hz, self._look)
            finally:
                self.is_ranging = False
            chosen = self._input = input_for(capabilities, *signals)
        return with_input(settings, chosen)

    def paced(self, sweep: Sweep, number: int) -> Sweep:
        """A burst shows whole in a sweep that is quicker than it, and seldom at all in a slow one."""
        if sweep.settings.detector is not Detector.PEAK or sweep.hold_s is None:
            return sweep
        hold_s = staggered_s(sweep.hold_s, number)
        fastest_s = estimate_seconds(self._analyzer.capabilities, replace(sweep, hold_s=None))
        return replace(sweep, hold_s=hold_s, sweeps=min(max(int(hold_s / fastest_s), 1), _MOST_SWEEPS_A_PASS))

    def vetted(self, trace: Trace) -> Trace:
        """Flag a level past the mixer's linear range, and back the input off after any overload."""
        self._link.answered()
        trace = flag_overload(self._analyzer.capabilities, trace)
        if trace.overloaded:
            self.overloaded_at = time.monotonic()
            self._input = safer_input(self._analyzer.capabilities, [trace]) or self._input
        return trace

    def dwell(self, frequency_hz: float, settings: Settings, dwell_s: float, tuned: Sweep) -> Trace:
        settings = self.ranged(settings, tuned)
        self._link.expect(dwell_s)
        return self.vetted(self._analyzer.measure(frequency_hz, settings, dwell_s)[0])

    def top_near(self, frequency_hz: float, settings: Settings, tuned: Sweep, hold: Iterable[Trace]) -> float:
        """A marker stands on a point of the sweep, which may be far enough off a line to lose decibels."""
        capabilities, reach_hz = self._analyzer.capabilities, tuned.settings.rbw_hz / 2
        start_hz = max(frequency_hz - reach_hz, capabilities.min_hz)
        stop_hz = min(frequency_hz + reach_hz, capabilities.max_hz)
        settings = self.ranged(replace(settings, detector=Detector.PEAK), tuned)
        step_hz = min(settings.rbw_hz, reach_hz) / 10
        top = self.vetted(
            self._look(Sweep(start_hz, stop_hz, settings, hold_s=_LOOK_S, step_hz=step_hz))
        ).peak()
        held = highest_between(hold, start_hz, stop_hz)
        return top[0] if top and top[1] >= held - _SAME_LINE_DB else frequency_hz

    def _look(self, sweep: Sweep) -> Trace:
        self._link.expect(estimate_seconds(self._analyzer.capabilities, sweep))
        return scan(self._analyzer, sweep)


def unconfirmed_notes(analyzer: Analyzer) -> list[str]:
    names = ", ".join(analyzer.unconfirmed)
    return [f"Not read back from the instrument: {names}. Preset it if someone else has used it."] * bool(
        names
    )


def highest_between(traces: Iterable[Trace], start_hz: float, stop_hz: float) -> float:
    tops = (trace.between(start_hz, stop_hz).peak() for trace in traces)
    return max((top[1] for top in tops if top), default=-math.inf)
