"""A fundamental may be as strong as it likes in its ISM band, so a run does not pass while it is leaving."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...emc import Band, Device, Role, Unit
from ...emc.assessment.thresholds import ALIKE_DB, DISTINCT_DB, MAINS_CYCLE_S, VANISHED_DB
from ...emc.assessment.trace_tools import line_top, width_hz
from ...emc.quantities import format_duration, format_range
from ...emc.ranges import Range, intersect, widen
from ...instrument import Input, Settings
from ..finals.zoom import brief_sweep
from ..measuring.limit_settings import at_most, with_input
from ..running.bench import Bench
from .warming import HORIZON_S, LEAST_INTERVAL_S, LONGEST_WARM_UP_S, listen

_FILTERS_A_BAND = 20
"""A line is placed to a small part of one filter, so a move of a hundredth of the band shows."""
_LEAST_MOVE = 0.2
"""Of the filter's RBW. Two placings of a steady line differ by less."""


@dataclass
class _Fundamental:
    band: int
    span: Range
    settings: Settings
    frequency_hz: float = 0.0
    dbm: float = 0.0
    read_at_s: float = 0.0


class IsmDrift:
    """The device's lines in ISM bands that would be over the limit outside. The caller arranges the view."""

    def __init__(self, bench: Bench, inputs: Mapping[int, Input]) -> None:
        self._bench, self._inputs = bench, inputs
        self._lines: list[_Fundamental] = []

    def note(self) -> None:
        """Place each line that has not been placed yet."""
        for line in self._found():
            if not any((known.band, known.span) == (line.band, line.span) for known in self._lines):
                self._lines.append(line)
                self._place(line)

    def wait(self) -> bool:
        """Until none is on its way out. Returns whether any was, so that the last look is out of date."""
        self.note()
        bench, moving, waited_s, has_moved = self._bench, self._lines, 0.0, False
        while moving and waited_s < LONGEST_WARM_UP_S:
            bench.step("Check that the operating frequency stays in its band")
            first, interval_s = moving[0], max(LEAST_INTERVAL_S, waited_s)
            left_s = max(first.read_at_s + interval_s - bench.uptime.measured_s, 0.0)
            bench.expect(left_s)
            listen(bench, first.band, first.frequency_hz, first.settings, left_s)
            waited_s += interval_s
            courses = [(line, *self._follow(line)) for line in moving]
            if any(has_left for _, _, has_left in courses):
                return True
            moving = [line for line, is_leaving, _ in courses if is_leaving]
            has_moved |= bool(moving)
        for line in moving:
            where, time = format_range(*line.span), format_duration(waited_s)
            cause = f"The line in the ISM band {where} was still moving towards its edge after {time}."
            remedy = "Let the device warm up, and measure again: see [switch] settle."
            bench.log("doubt", {"cause": cause, "remedy": remedy})
        return has_moved

    def _follow(self, line: _Fundamental) -> tuple[bool, bool]:
        """Whether at its present rate it would leave while the device warms up, and whether it has."""
        before_hz, before_dbm, before_s = line.frequency_hz, line.dbm, line.read_at_s
        self._place(line)
        (start, stop), moved_hz = line.span, line.frequency_hz - before_hz
        room_hz = stop - line.frequency_hz if moved_hz > 0 else line.frequency_hz - start
        needed_hz = room_hz * (line.read_at_s - before_s) / HORIZON_S
        is_leaving = abs(moved_hz) > max(_LEAST_MOVE * line.settings.rbw_hz, needed_hz)
        return is_leaving, line.dbm < before_dbm - VANISHED_DB or room_hz < line.settings.rbw_hz

    def _place(self, line: _Fundamental) -> None:
        bench = self._bench
        sweep = brief_sweep(bench, line.span, line.settings, line.settings.rbw_hz / 3, MAINS_CYCLE_S)
        trace = bench.scan(sweep, Role.RANGING, line.band)
        # Of several that are about as strong, it is the one nearest to where it was.
        strong = np.flatnonzero(trace.level > trace.level.max() - ALIKE_DB)
        nearest = strong[np.abs(trace.frequency_hz[strong] - line.frequency_hz).argmin()]
        own = strong[np.abs(trace.frequency_hz[strong] - trace.frequency_hz[nearest]) <= 2 * width_hz(trace)]
        frequency_hz, line.dbm = line_top(trace, int(own[trace.level[own].argmax()]))
        line.frequency_hz, line.read_at_s = float(round(frequency_hz)), bench.uptime.measured_s

    def _found(self) -> Iterator[_Fundamental]:
        for index, chosen in self._inputs.items():
            band = self._bench.setup.bands[index]
            for span in intersect(band.limit.main.exempt, [(band.start_hz, band.stop_hz)]):
                on_dbm, off_dbm = (self._highest_dbm(index, span, each) for each in (Device.ON, Device.OFF))
                if on_dbm > max(off_dbm + DISTINCT_DB, _allowed_beside_dbm(band, span)):
                    narrow = at_most(self._bench.capabilities, (span[1] - span[0]) / _FILTERS_A_BAND)
                    yield _Fundamental(index, span, with_input(narrow, chosen))

    def _highest_dbm(self, band: int, span: Range, device: Device) -> float:
        scans = (
            item.trace
            for item in self._bench.observations()
            if (item.band, item.device, item.role) == (band, device, Role.SCAN)
        )
        # An ISM band may be narrower than the step between two points.
        parts = (scan.between(*widen([span], (scan.rbw_hz or 0.0) / 2)[0]) for scan in scans)
        return max((float(part.level.max()) for part in parts if len(part)), default=-np.inf)


def _allowed_beside_dbm(band: Band, span: Range) -> float:
    """By the strictest line at either edge, which carries the limit."""
    edges = np.array(span)
    limit = np.fmin.reduce([line.at(edges) for line in band.limit.lines])
    allowed = np.fmin.reduce(limit - band.chain.offset(edges, Unit.DBM, band.limit.unit))
    return np.inf if np.isnan(allowed) else float(allowed)
