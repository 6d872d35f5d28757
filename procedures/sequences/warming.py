"""A level that is still rising may yet pass the limit, so a run does not pass until it has stopped."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

from ...emc import Device, Emission, Reason, Role, Trace
from ...emc.assessment.thresholds import ALIKE_DB, DISTINCT_DB
from ...emc.assessment.trace_tools import OFF_TUNE_DB, expected_floor_dbm, line_top
from ...emc.quantities import format_duration, format_frequency
from ...instrument import Settings
from ..finals.final import BRIEF_PEAK_S
from ..measuring.limit_settings import at_least
from ..running.bench import Bench
from .drift import find_nearby

FOLLOWED_WITHIN_DB = 20.0
"""Of the limit. Warming up changes a level by less."""
MOST_READING_S = 20.0
"""For one reading of each followed line, nearest to the limit first. That is 200 steady lines."""
LEAST_INTERVAL_S = 60.0
"""Between two readings of a line. A rise of 1 dB a minute needs this long to stand out of their scatter."""
LONGEST_FIRST_INTERVAL_S = 300.0
"""Near the limit a slower rise counts, and takes longer to show."""
LEAST_RISE_DB = 0.2
"""Two readings of a steady line differ by less, noise apart."""
HORIZON_S = 1800.0
"""A rise counts if at its present rate it would reach the limit within this usual time to warm up."""
LONGEST_WARM_UP_S = 900.0
"""What still rises after this is reported, and not waited for."""
_NOISE_SCATTER = 0.25
"""As a share of the noise's peak amplitude: three standard deviations between two peak readings."""
_MOST_DRIFTING = 3
"""So many lines are looked for when they fall, since each search takes seconds."""
_LONGEST_READING_S = 30.0
_LISTENING_HZ = 1e3


@dataclass
class Line:
    """An emission whose peak level is followed."""

    row: Emission
    settings: Settings
    seconds: float
    """For each reading."""
    frequency_hz: float
    highest_dbm: float
    risen_db: float = 0.0
    overheard_dbm: float = -math.inf
    """The highest of its own readings here. `highest_dbm` may be a scan's, through a wider filter."""

    @classmethod
    def of(cls, row: Emission, settings: Settings, seconds: float, scanned_dbm: float) -> "Line":
        """The scan's reading keeps a burst that the first glance misses from counting as a rise."""
        return cls(row, settings, max(seconds, BRIEF_PEAK_S), row.frequency_hz, scanned_dbm - OFF_TUNE_DB)


def listen(bench: Bench, band: int, frequency_hz: float, settings: Settings, seconds: float) -> float:
    """Let time pass on the instrument, so that a mock analyzer which answers at once is not waited for.

    Returns the highest reading, in dBm.
    """
    # A narrow filter, since some instruments send every sample of a reading.
    narrow = at_least(bench.capabilities, _LISTENING_HZ)
    settings = replace(settings, rbw_hz=narrow.rbw_hz, filter=narrow.filter, vbw_hz=None)
    pieces = math.ceil(seconds / min(_LONGEST_READING_S, bench.capabilities.max_sweep_s))
    highest_dbm = -math.inf
    for _ in range(pieces):
        dwell_s = math.ceil(seconds / pieces * 10) / 10
        (trace,) = bench.measure(frequency_hz, settings, dwell_s, (), Role.RANGING, band)
        highest_dbm = max(highest_dbm, float(trace.level[0]))
    return highest_dbm


class Warming:
    """The lines of one view. The caller arranges that view before each call."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.lines: list[Line] = []
        self._read_at_s = self._waited_s = 0.0

    def add(self, lines: list[Line]) -> bool:
        """Take a first reading of each line that is not followed yet. Returns whether there was any."""
        ends_s = accumulate(line.seconds for line in lines)
        affordable = [line for line, end_s in zip(lines, ends_s, strict=True) if end_s <= MOST_READING_S]
        new = [line for line in affordable or lines[:1] if not self._follows(line)]
        if new:
            # They are read in the same order each time, so each has the interval between two beginnings.
            self._read_at_s = self._bench.uptime.measured_s
        for line in new:
            line.highest_dbm = max(line.highest_dbm, float(self._read(line).level[0]))
        self.lines += new
        return bool(new)

    @property
    def is_out_of_time(self) -> bool:
        return self._waited_s >= LONGEST_WARM_UP_S

    def rising(self) -> list[Line]:
        """Read each line again. The intervals double, so that a rise which slows down still shows."""
        if not self.lines:
            return []
        bench, first = self._bench, self.lines[0]
        bench.step("Check that the levels have stopped rising")
        passed_s = max(bench.uptime.measured_s - self._read_at_s, 0.0)
        interval_s = max(LEAST_INTERVAL_S, self._telling_interval_s(), self._waited_s, passed_s)
        bench.expect(interval_s - passed_s)
        heard_dbm = listen(bench, first.row.band, first.frequency_hz, first.settings, interval_s - passed_s)
        first.overheard_dbm = max(first.overheard_dbm, heard_dbm)
        self._read_at_s = bench.uptime.measured_s
        risen = [line for line in self.lines if self._has_risen(line, interval_s)]
        self._waited_s += interval_s
        return risen

    def _telling_interval_s(self) -> float:
        """In which a rise that would reach the limit within the horizon is large enough to be seen."""
        # A line that is over the limit already is no pass whatever it does.
        left_db = min((line.row.margin_db for line in self.lines if line.row.margin_db > 0), default=math.inf)
        return min(round(HORIZON_S * LEAST_RISE_DB / left_db), LONGEST_FIRST_INTERVAL_S)

    def report(self, lines: list[Line]) -> None:
        where = ", ".join(format_frequency(line.frequency_hz, 5) for line in lines)
        cause = f"The level at {where} was still rising after {format_duration(self._waited_s)}."
        remedy = "Let the device warm up, and measure again: see [switch] settle."
        self._bench.log("doubt", {"cause": cause, "remedy": remedy})

    def with_bursts(self) -> list[Line]:
        """The lines that were once over the limit here, and far above every reading that is judged."""
        judged = [
            item.trace
            for item in self._bench.observations()
            if item.device is Device.ON and item.role is not Role.RANGING
        ]
        found = []
        for line in (line for line in self.lines if line.row.reading_dbm is not None):
            rbw_hz = line.settings.rbw_hz
            parts = (
                trace.between(line.frequency_hz - rbw_hz, line.frequency_hz + rbw_hz)
                for trace in judged
                if (trace.rbw_hz or 0.0) <= 2 * rbw_hz
            )
            known_dbm = max((float(part.level.max()) for part in parts if len(part)), default=math.inf)
            limit_dbm = (line.row.reading_dbm or 0.0) + line.row.margin_db
            if line.overheard_dbm > max(limit_dbm, known_dbm + DISTINCT_DB):
                found.append(line)
        return found

    def report_bursts(self, lines: list[Line]) -> None:
        where = ", ".join(format_frequency(line.frequency_hz, 5) for line in lines)
        cause = f"A burst at {where} was over the limit while the levels were followed, and no final met it."
        remedy = "Set cycle to the longest time between its bursts, and measure again."
        self._bench.log("doubt", {"reason": Reason.INTERMITTENT.value, "cause": cause, "remedy": remedy})

    def _follows(self, line: Line) -> bool:
        start, stop = line.row.span_hz
        reach_hz = line.settings.rbw_hz
        return any(start - reach_hz <= known.frequency_hz <= stop + reach_hz for known in self.lines)

    def _read(self, line: Line) -> Trace:
        band = line.row.band
        (trace,) = self._bench.measure(line.frequency_hz, line.settings, line.seconds, (), Role.RANGING, band)
        line.overheard_dbm = max(line.overheard_dbm, float(trace.level[0]))
        return trace

    def _has_risen(self, line: Line, interval_s: float) -> bool:
        trace, before_dbm = self._read(line), line.highest_dbm
        if trace.level[0] < before_dbm - ALIKE_DB and line in self.lines[:_MOST_DRIFTING]:
            trace = self._after_drift(line) or trace
        level_dbm = float(trace.level[0])
        if level_dbm <= before_dbm:
            return False
        line.highest_dbm = level_dbm
        line.risen_db += level_dbm - before_dbm
        left_db = line.row.margin_db - line.risen_db
        least_db = max(LEAST_RISE_DB, left_db * interval_s / HORIZON_S)
        scatter = _NOISE_SCATTER * _amplitude(expected_floor_dbm(trace) or -math.inf)
        return _amplitude(level_dbm) - scatter > _amplitude(before_dbm + least_db)

    def _after_drift(self, line: Line) -> Trace | None:
        sweep = find_nearby(self._bench, line.row, line.settings, line.highest_dbm - ALIKE_DB, Role.RANGING)
        if sweep is None:
            return None
        line.frequency_hz = float(round(line_top(sweep, int(sweep.level.argmax()))[0]))
        return self._read(line)


def _amplitude(level_db: float) -> float:
    return 10 ** (level_db / 20)
