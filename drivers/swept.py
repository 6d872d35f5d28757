"""A swept spectrum analyzer. A family supplies its headers and the steps in which it differs."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..emc import Detector, Filter, Trace
from ..instrument import Settings, Sweep
from ..instrument.checks import WEIGHTED_VBW_HZ
from ..instrument.grid import dwell_seconds, is_cispr_average, points_needed
from ..instrument.scpi import SettingRefused, Step, flag, number, order, reading, to_number
from ..instrument.timing import share_hold
from .base import MOST_ENVELOPE_POINTS, Levels
from .left_overs import LeftOver
from .scpi import ScpiDriver
from .series import reduce_series

_NARROWEST_SPAN_HZ = 100
_SERIES_INTERVAL_S = 2e-3
_APD_POINTS = 10001
_APD_STRETCH = 1.037
"""Keeps the samples of a round dwell out of step with the mains."""


class SweptAnalyzer(ScpiDriver):
    """Max hold is kept here, over single sweeps: an instrument's own may still hold an older peak."""

    frequency_header: str = "FREQ"
    rbw_header: str = "BAND"
    vbw_header: str = "BAND:VID"
    time_header: str = "SWE:TIME"
    points_header: str = "SWE:POIN"
    reference_header: str = "DISP:WIND:TRAC:Y:RLEV"
    highest_reference_dbm: ClassVar[float] = 30.0
    hertz: ClassVar[str] = ""
    _following_time = False
    _axis_steps: Sequence[Step] = ()
    _swept_to_hz: float | None = None

    @abstractmethod
    def baseline(self) -> list[Step]:
        """What must hold for any level to be true: unit, offset, format. Read back before every sweep."""

    @abstractmethod
    def filter_steps(self, filter: Filter) -> list[Step]:
        """Choose the kind of filter, after leaving any detector that is tied to one."""

    @abstractmethod
    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        """Put trace 1, 2, … in clear-write with these detectors."""

    @abstractmethod
    def fetch(self, trace: int, count: int | None) -> Levels: ...

    def enter_mode(self) -> None:
        """Become a spectrum analyzer."""

    def tidy(self) -> None:
        """Send the commands that no result depends on."""

    def left_overs(self) -> list[LeftOver]:
        """What the last user may have left, where not every model can be asked about it."""
        return []

    def overloaded(self) -> bool | None:
        """Since the sweep began. None where the family cannot tell."""
        return None

    def share_a_sweep(self, group: Sequence[Settings]) -> bool:
        return len(group) == 1 or (
            len(group) <= self.capabilities.simultaneous_detectors
            and all(each.detector is not Detector.APD for each in group)
        )

    def prepare(self) -> None:
        self.scpi.forget()
        self._swept_to_hz = None
        self.stop()
        self.enter_mode()
        self.scpi.apply([*self.protection(), flag("INIT:CONT", False)])
        self.stop()  # In continuous mode, the first stop only began another sweep.
        self.tidy()
        self._axis_steps = self.undo(self.left_overs())

    def take_sweep(self, sweep: Sweep) -> Trace:
        # Counted first, since a hertz more must not cost a point more.
        wanted, sweep = points_needed(self.capabilities, sweep), self._tunable(sweep)
        start, stop = f"{self.frequency_header}:STAR", f"{self.frequency_header}:STOP"
        lower, upper = self._frequency(start, sweep.start_hz), self._frequency(stop, sweep.stop_hz)
        next_segment, self._swept_to_hz = sweep.start_hz == self._swept_to_hz, sweep.stop_hz
        # Start and stop push each other. Unless the range is known to move up, the start goes on both sides.
        tuning = [upper, lower] if next_segment else [lower, upper, lower, *self._axis_steps]
        tuning += self.points_steps(wanted)
        held = self._listening([sweep.settings])
        state = self.scpi.configure(tuning, held, self.fastest_steps(), next_segment)
        count = self.point_count(state)
        passes, seconds = self.pace(sweep, count or wanted, state)
        level, overloaded = self._hold(passes, seconds, count)
        if len(level) < wanted:
            raise SettingRefused(f"the sweep had {len(level)} points, and needed {wanted}")
        return self.trace(
            np.linspace(to_number(state[start]), to_number(state[stop]), len(level)),
            level,
            sweep.settings,
            max_hold=passes > 1 or bool(sweep.hold_s),
            dwell_s=seconds / len(level),
            instrument_s=passes * seconds,
            overloaded=overloaded,
            **self._read_back(state),
        )

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        groups: list[list[Settings]] = []
        for each in settings:
            fitting = next((group for group in groups if self.share_a_sweep([*group, each])), None)
            if fitting is None:
                groups.append([each])
            else:
                fitting.append(each)
        return [trace for group in groups for trace in self._watch(frequency_hz, group, dwell_s)]

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        # The filter's output changes no faster than its width, so more points would show nothing new.
        points = min(math.ceil(seconds * settings.rbw_hz), MOST_ENVELOPE_POINTS, self.capabilities.max_points)
        points = max(points, self.capabilities.min_points)
        self._following_time = True
        try:
            state = self._zero_span(frequency_hz, [settings], points, seconds)
        finally:
            self._following_time = False
        seconds = to_number(state[self.time_header])
        level, overloaded = self._hold(1, seconds, self.point_count(state))
        trace = self.trace(
            np.full(len(level), to_number(state[f"{self.frequency_header}:CENT"])),
            level,
            settings,
            max_hold=False,
            dwell_s=seconds / len(level),
            instrument_s=seconds,
            overloaded=overloaded,
            **self._read_back(state) | {"stepped": True},
        )
        return replace(trace, plain_average=settings.detector is Detector.AVG)

    def uses_cispr_average(self, settings: Settings) -> bool:
        """An envelope never does: the meter would smear it over a tenth of a second."""
        return is_cispr_average(self.capabilities, settings) and not self._following_time

    def rbw_step(self, settings: Settings) -> Step:
        return number(self.rbw_header, settings.rbw_hz, self.hertz)

    def points_steps(self, points: int) -> list[Step]:
        if self.capabilities.min_points == self.capabilities.max_points:
            return []
        return [number(self.points_header, points, over=math.inf)]

    def point_count(self, state: Mapping[str, str]) -> int | None:
        """How many points the trace must have, where that is known."""
        if self.points_header in state:
            return int(to_number(state[self.points_header]))
        return self.capabilities.max_points

    def fastest_steps(self) -> list[Step]:
        return [order(f"{self.time_header}:AUTO ON"), reading(self.time_header)]

    def time_steps(self, seconds: float) -> list[Step]:
        return [
            order(f"{self.time_header}:AUTO OFF"),
            number(self.time_header, seconds, "", 0.02 * seconds, math.inf),
        ]

    def zero_span_step(self) -> Step:
        return number(f"{self.frequency_header}:SPAN", 0, self.hertz)

    def pace(self, sweep: Sweep, points: int, state: Mapping[str, str]) -> tuple[int, float]:
        """Slow the sweep as the dwell and the hold need. Gives the passes and the time of each, read back."""
        automatic_s = to_number(state[self.time_header])
        longest_s = self.capabilities.max_sweep_s
        dwelling_s = min((dwell_seconds(self.capabilities, sweep) or 0.0) * points, longest_s)
        passes, seconds = share_hold(sweep, max(automatic_s, dwelling_s, 1e-6), longest_s)
        return passes, self._slow_to(seconds) if seconds > automatic_s else automatic_s

    def _slow_to(self, seconds: float) -> float:
        """The sweep time as read back. Instruments round it, so ask again if it came out short."""
        got_s = to_number(self.scpi.apply(self.time_steps(seconds))[self.time_header])
        if got_s < seconds * (1 - 1e-6) and seconds * 1.02 <= self.capabilities.max_sweep_s:
            got_s = to_number(self.scpi.apply(self.time_steps(seconds * 1.02))[self.time_header])
        return got_s

    def _hold(self, passes: int, seconds: float, count: int | None) -> tuple[Levels, bool | None]:
        self.run(seconds)
        overloaded, level = self.overloaded(), self.fetch(1, count)
        for _ in range(passes - 1):
            self.run(seconds)
            overloaded = self.overloaded() or overloaded
            level = np.maximum(level, self.fetch(1, len(level)))
        return level, overloaded

    def _watch(self, frequency_hz: float, group: Sequence[Settings], dwell_s: float) -> list[Trace]:
        """One zero-span sweep, with a trace for each detector."""
        centre = f"{self.frequency_header}:CENT"
        points = self._series_points(group, dwell_s)
        if group[0].detector is Detector.APD:
            dwell_s = min(dwell_s * _APD_STRETCH, self.capabilities.max_sweep_s)
        try:
            state = self._zero_span(frequency_hz, group, points, dwell_s)
        except SettingRefused:
            if len(group) == 1:
                raise
            return [trace for each in group for trace in self._watch(frequency_hz, [each], dwell_s)]
        seconds = to_number(state[self.time_header])
        self.run(seconds)
        facts = {
            "dwell_s": seconds,
            "overloaded": self.overloaded(),
            **self._read_back(state),
            "stepped": True,
        }
        traces = []
        for index, each in enumerate(group):
            series = self.fetch(index + 1, self.point_count(state))
            share_s = 0.0 if index else seconds
            blank = self.trace(
                [to_number(state[centre])], [0], each, max_hold=False, instrument_s=share_s, **facts
            )
            traces.append(replace(blank, level=np.array([reduce_series(blank, series)])))
        return traces

    def _zero_span(
        self, frequency_hz: float, group: Sequence[Settings], points: int, seconds: float
    ) -> dict[str, str]:
        self._swept_to_hz = None
        centre = self._frequency(f"{self.frequency_header}:CENT", round(frequency_hz))
        tuning = [self.zero_span_step(), centre, *self.points_steps(points)]
        return self.scpi.configure(tuning, self._listening(group), self.time_steps(seconds))

    def _series_points(self, group: Sequence[Settings], dwell_s: float) -> int:
        capabilities = self.capabilities
        points = _APD_POINTS if group[0].detector is Detector.APD else 0
        if any(each.detector is Detector.AVG and not is_cispr_average(capabilities, each) for each in group):
            points = min(math.ceil(dwell_s / _SERIES_INTERVAL_S) + 1, _APD_POINTS)
        return min(max(points, capabilities.min_points), capabilities.max_points)

    def _listening(self, group: Sequence[Settings]) -> list[Step]:
        settings = group[0]
        rbw = self.rbw_step(settings)
        reference = number(self.reference_header, self._reference_dbm(settings), under=0.5, over=math.inf)
        return [
            *self.baseline(),
            flag("INIT:CONT", False),
            *self.input_steps(settings, reference),
            *self.filter_steps(settings.filter),
            order(f"{self.rbw_header}:AUTO OFF"),
            # Some detectors refuse some widths, and others move the width when they are chosen.
            rbw,
            *self.detector_steps(group),
            rbw,
            order(f"{self.vbw_header}:AUTO OFF"),
            self._video(settings),
        ]

    def _video(self, settings: Settings) -> Step:
        exact = WEIGHTED_VBW_HZ if settings.detector is Detector.WEIGHTED else settings.vbw_hz
        if exact is not None:
            return number(self.vbw_header, exact, self.hertz)
        offered = self.capabilities.vbw_hz
        wide = next((width for width in offered if width >= 3 * settings.rbw_hz), offered[-1])
        return number(self.vbw_header, wide, self.hertz, max(0.0, wide - settings.rbw_hz), math.inf)

    def _reference_dbm(self, settings: Settings) -> float:
        """As high as the mixer reads true, so that nothing it can take is clipped."""
        capabilities = self.capabilities
        gain_db = (capabilities.preamp_gain_db or 0.0) if settings.preamp else 0.0
        level = capabilities.linear_mixer_dbm + (settings.attenuation_db or 0.0) - gain_db
        return min(level, self.highest_reference_dbm)

    def _read_back(self, state: Mapping[str, str]) -> dict[str, Any]:
        vbw_hz, reference_dbm = to_number(state[self.vbw_header]), to_number(state[self.reference_header])
        return {"vbw_hz": vbw_hz, "reference_dbm": reference_dbm, "stepped": False}

    def _frequency(self, header: str, hertz: float) -> Step:
        slack_hz = 1 + hertz * 1e-9
        return number(header, hertz, self.hertz, slack_hz, slack_hz)

    def _tunable(self, sweep: Sweep) -> Sweep:
        """The range widened to whole hertz, and to the narrowest span that can be swept."""
        start_hz, stop_hz = math.floor(sweep.start_hz), math.ceil(sweep.stop_hz)
        stop_hz = min(max(stop_hz, start_hz + _NARROWEST_SPAN_HZ), self.capabilities.max_hz)
        return replace(sweep, start_hz=min(start_hz, stop_hz - _NARROWEST_SPAN_HZ), stop_hz=stop_hz)
