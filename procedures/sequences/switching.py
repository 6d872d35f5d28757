"""Make sure that each excess goes with the device: off, on again, and off for longer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...emc import Detector, Device, Emission, Role, Trace, Verdict
from ...emc.assessment import SPOT_DETECTORS
from ...emc.assessment.thresholds import SAME_SIGNAL_DB
from ...emc.assessment.trace_tools import peak_of_computed
from ...emc.quantities import format_frequency
from ...instrument import Settings
from ..measuring.limit_settings import filter_read_back_as, with_input
from ..measuring.watcher import GLANCE_S
from ..running.bench import Bench
from .drift import find_nearby
from .route import Visited, nearest_first

ENOUGH_LINES = 3
"""So many lines that each come back at once are no coincidence of passing transmitters."""
PATIENCE_S = 30.0
"""How long to wait for a line to come back, while no other has: an oven's power cycle is up to this."""
LONGEST_PAUSE_S = 60.0
"""The most for which the device is kept off to see whether a transmitter returns."""
_WAIT_S = 5.0
_MOST_RECHECKS = 30
_METER_S = 0.5
"""For a quasi-peak meter to rise."""
_DECLINED = (
    "The device was not switched on again, so a line that fails was seen to go with the device only once. "
    "A transmitter that fell silent just then would look the same."
)


@dataclass(frozen=True)
class _Line:
    """A failing emission, and the view in which it was read."""

    row: Emission
    view: Visited
    peak_dbm: float
    """The least that a peak reading through its filter shows of it."""

    def settings(self, bench: Bench, detector: Detector = Detector.PEAK) -> Settings:
        plain = filter_read_back_as(bench.capabilities, self.row.rbw_hz)
        used = [
            final.settings[0] for final in self.view.finals if final.frequency_hz == self.row.frequency_hz
        ]
        settings = next((each for each in used if each.rbw_hz == plain.rbw_hz), plain)
        return with_input(replace(settings, detector=detector), self.view.inputs[self.row.band])

    def read(self, bench: Bench, dwell_s: float, role: Role, detector: Detector = Detector.PEAK) -> Trace:
        settings = self.settings(bench, detector)
        return bench.measure(self.row.frequency_hz, settings, dwell_s, (), role, self.row.band)[0]

    def read_as_it_failed(self, bench: Bench, dwell_s: float) -> None:
        """With the same detector, or where the level was computed, with peak."""
        detector, offered = self.row.detector, bench.capabilities.detectors
        is_readable = detector is not None and detector in offered and detector not in SPOT_DETECTORS
        dwell_s = round(min(dwell_s, bench.capabilities.max_sweep_s), 1)
        self.read(bench, dwell_s, Role.FINAL, detector if detector and is_readable else Detector.PEAK)

    def shows_in(self, trace: Trace) -> bool:
        return bool(trace.level.max() >= self.peak_dbm - SAME_SIGNAL_DB)


@dataclass(frozen=True)
class _Return:
    """A line that came back with the device."""

    line: _Line
    between_s: float
    """From the last reading that showed it before the device was off, to the first after."""
    is_prompt: bool


def check_the_switch(bench: Bench, views: Sequence[Visited]) -> None:
    """From the device on to the device off. `views` are in the order in which to go through them."""
    for line in _failing(bench, views)[:1]:
        # The later that it was last seen, the shorter the device must be kept off in the end.
        bench.arrange(**line.view.conditions)
        line.read(bench, GLANCE_S, Role.COMPARISON)
        views = nearest_first(views, line.view.conditions)
    _repeat_with_device_off(bench, views)
    _glance_with_device_off(bench, views)
    _switch_on_again(bench, views)


def _repeat_with_device_off(bench: Bench, views: Sequence[Visited]) -> None:
    """Repeat each reading that was over the limit. The device's azimuth does not matter while it is off."""
    bench.switch(Device.OFF)
    for view in views:
        if view.repeats:
            bench.arrange(**_antenna_set_up(view))
            bench.step("Check that each excess goes with the device")
            bench.expect(len(view.repeats) * view.dwell_at(0.0))
            for repeat in view.repeats:
                repeat()


def _glance_with_device_off(bench: Bench, views: Sequence[Visited]) -> None:
    """A line that failed in a scan has no final to repeat, but must be seen to go too."""
    lines = [line for line in _failing(bench, views) if line.row.role is Role.SCAN]
    for line in lines[:_MOST_RECHECKS]:
        bench.arrange(**_antenna_set_up(line.view))
        if line.shows_in(line.read(bench, GLANCE_S, Role.COMPARISON)):
            line.read_as_it_failed(bench, line.view.dwell_at(line.row.frequency_hz))


def _antenna_set_up(view: Visited) -> dict[str, str]:
    return {key: value for key, value in view.conditions.items() if key != "azimuth"}


def may_switch_on_again(bench: Bench, frequency_hz: float) -> bool:
    """By hand it is offered, and the result says so if it was declined."""
    where = format_frequency(frequency_hz, 5)
    question = (
        f"The line at {where} fails. Switch the device on and off once more, to be sure that it is its own?"
    )
    if bench.switches_itself or bench.offer(question):
        return True
    bench.notice(_DECLINED)
    return False


def _switch_on_again(bench: Bench, views: Sequence[Visited]) -> None:
    """Switch the device on again for the lines that fail, and leave it off."""
    lines = _failing(bench, views)
    if not lines or not may_switch_on_again(bench, lines[0].row.frequency_hz):
        return
    bench.switch(Device.ON)
    came_back: list[_Return] = []
    tried: list[_Line] = []
    # A line that is withdrawn may leave the same frequency failing in another orientation.
    while lines and not came_back:
        for line in lines[:_MOST_RECHECKS]:
            trace = _wait_for(bench, line, is_patient=not came_back and len(tried) < ENOUGH_LINES)
            tried.append(line)
            if trace is not None:
                is_prompt = len(trace) == 1 and (trace.dwell_s or 0.0) < 2 * GLANCE_S
                came_back.append(_Return(line, (trace.time or 0.0) - _last_seen(bench, line), is_prompt))
        lines = [] if came_back else [line for line in _failing(bench, views) if line not in tried]
    bench.switch(Device.OFF)
    if sum(each.is_prompt for each in came_back) < ENOUGH_LINES:
        _outwait_transmitters(bench, came_back, views)


def _failing(bench: Bench, views: Sequence[Visited]) -> list[_Line]:
    """Worst first."""
    bench.arrange(**views[0].conditions)
    rows = bench.assess(all_views=len(views) > 1).emissions
    return [
        _Line(row, view, _peak_dbm(bench, row))
        for row in rows
        for view in views
        if row.verdict is Verdict.FAIL
        and not row.exempt
        and row.conditions == view.conditions
        and row.band in view.inputs
    ]


def _peak_dbm(bench: Bench, row: Emission) -> float:
    if not row.computed:
        return row.reading
    on = [item for item in bench.observations(all_views=True) if item.device is Device.ON]
    alike = [item for item in on if item.conditions == row.conditions]
    return peak_of_computed(row.reading, alike, row.frequency_hz, row.rbw_hz)


def _last_seen(bench: Bench, line: _Line) -> float:
    """When the last reading began that showed the line before the device was switched off."""
    row, begun = line.row, []
    for item in bench.observations(all_views=True):
        trace, rbw_hz = item.trace, item.trace.rbw_hz or 0.0
        is_before = item.device is Device.ON and item.role is not Role.RECHECK
        is_on_line = np.abs(trace.frequency_hz[[0, -1]] - row.frequency_hz).max() <= rbw_hz / 2
        # A much wider filter may have read something else.
        is_alike = item.conditions == line.view.conditions and rbw_hz <= 2 * (row.rbw_hz or 0.0)
        if is_before and is_on_line and is_alike and line.shows_in(trace):
            begun.append((trace.time or 0.0) - (trace.dwell_s or 0.0) * len(trace))
    return max(begun, default=0.0)


def _wait_for(bench: Bench, line: _Line, is_patient: bool) -> Trace | None:
    """The reading that shows the line again. A glance is enough for most."""
    bench.arrange(**line.view.conditions)
    bench.step(f"Check that the line at {format_frequency(line.row.frequency_hz, 6)} comes back")
    dwell_s = line.view.dwell_at(line.row.frequency_hz)
    waits = [GLANCE_S, dwell_s / 2, dwell_s]
    if is_patient:
        waits += [_WAIT_S] * round(PATIENCE_S / _WAIT_S)
    for wait_s in waits:
        if line.shows_in(trace := line.read(bench, wait_s, Role.RECHECK)):
            return trace
    if not is_patient:
        return None
    return find_nearby(bench, line.row, line.settings(bench), line.peak_dbm - SAME_SIGNAL_DB, Role.RECHECK)


def _outwait_transmitters(bench: Bench, came_back: Sequence[_Return], views: Sequence[Visited]) -> None:
    """Keep the device off for longer than passed between the two times that a line was seen.

    A periodic transmitter that fell silent in between cannot pause for longer than that, so it must show now.
    """
    for each in came_back:
        frequency, pause_s = each.line.row.frequency_hz, min(each.between_s + _METER_S, LONGEST_PAUSE_S)
        line: _Line | None = each.line
        read: set[tuple[Detector | None, float | None]] = set()
        # Once one reading of the line is withdrawn, another with other settings may still fail.
        while line is not None:
            if line.row.detector in SPOT_DETECTORS or (line.row.detector, line.row.rbw_hz) in read:
                return
            read.add((line.row.detector, line.row.rbw_hz))
            bench.arrange(**_antenna_set_up(line.view))
            bench.step(f"Check that the line at {format_frequency(frequency, 6)} stays away")
            line.read_as_it_failed(bench, max(pause_s, line.view.dwell_at(frequency)))
            reach_hz = each.line.row.rbw_hz or 0.0
            still = (
                other
                for other in _failing(bench, views)
                if abs(other.row.frequency_hz - frequency) <= reach_hz
            )
            line = next(still, None)
