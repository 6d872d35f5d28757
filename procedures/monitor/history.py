"""A monitor's sweeps along the axis of time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...emc import Device, Observation, Role, Setup, Trace, Unit
from ...emc.assessment.trace_tools import cell_bounds, highest_within
from ...emc.trace import Array
from ...files.store import Record

_LONGEST_WAIT_S = 10.0
"""Setting up a sweep takes less, even over a serial link. A longer wait is a break, as before a resume."""
_SHORTEST_SWEEP_S = 1e-3
"""Keeps a run finite on an instrument that reports no times."""
_STRETCHES_A_ROW = 8


@dataclass(frozen=True)
class Slot:
    """When a sweep was taken, in seconds since the first began."""

    start_s: float
    end_s: float
    breaks: int
    """How many breaks came before it."""


class Timeline:
    """Goes by recorded times alone, so that a resumed run counts as the first attempt did."""

    def __init__(self, gaps: Sequence[tuple[float, float]] = ()) -> None:
        """`gaps` are the pauses and lost links, however short. A run may still be adding to them."""
        self._gaps = gaps
        self.started: float | None = None
        """In seconds since the Unix epoch."""
        self.running_s = 0.0
        """Without the breaks."""
        self.breaks = 0
        self.end_s = 0.0
        self._time = 0.0

    def place(self, trace: Trace) -> Slot:
        length_s = max(trace.instrument_s or 0.0, _SHORTEST_SWEEP_S)
        time = self._time + length_s if trace.time is None else trace.time
        is_first = self.started is None
        if is_first:
            self.started = self._time = time - length_s
        wait_s = time - self._time - length_s
        # A clock that was set back is a break too, of unknown length.
        is_break = wait_s > _LONGEST_WAIT_S + length_s or time < self._time
        is_break |= not is_first and any(self._time <= end < time for _, end in self._gaps)
        step_s = length_s if time <= self._time else time - self._time
        self._time = time
        self.breaks += is_break
        self.running_s += length_s if is_break else step_s
        start_s = self.end_s + max(step_s - length_s, 0.0)
        self.end_s += step_s
        return Slot(start_s, self.end_s, self.breaks)


def gaps_in(record: Record) -> list[tuple[float, float]]:
    return [(entry.data["start"], entry.data["end"]) for entry in record.entries("gap")]


def is_watch(observation: Observation) -> bool:
    return observation.device is Device.ON and observation.role is Role.SCAN and observation.band is not None


@dataclass(frozen=True, eq=False)
class Waterfall:
    band: int
    started: float
    """When the monitoring began, in seconds since the Unix epoch."""
    time_s: Array
    """The middle of each row, counted from `started`."""
    frequency_hz: Array
    """The middle of each column."""
    level_dbm: Array
    """The highest reading in each row and column; NaN where nothing was swept."""


@dataclass(eq=False)
class _Stretch:
    """Sweeps of one range that follow each other with no break."""

    start_s: float
    end_s: float
    level_dbm: Array


class _Strip:
    """One swept range over time. Its stretches grow with the run, so their number does not."""

    def __init__(self, edges: Array, bounds: Array) -> None:
        first = max(int(edges.searchsorted(bounds[0])) - 1, 0)
        self.columns = slice(first, min(int(edges.searchsorted(bounds[-1], "right")), len(edges) - 1))
        self.sweeps, self.stretches = 0, dict[tuple[int, int], _Stretch]()
        self._starts, self._stops = edges[:-1][self.columns], edges[1:][self.columns]
        self._grain_s = 1e-3
        self._last: Slot | None = None

    def add(self, trace: Trace, slot: Slot, most: int) -> None:
        while slot.end_s > most * self._grain_s:
            self._grain_s, finer, self.stretches = 2 * self._grain_s, self.stretches, {}
            for (breaks, _), stretch in finer.items():
                self._hold(breaks, stretch)
        # A sweep stands for the time since the last one of its range, in which other bands were swept.
        since_s = self._last.end_s if self._last and self._last.breaks == slot.breaks else slot.start_s
        level = highest_within(cell_bounds(trace), trace.to(Unit.DBM).level, self._starts, self._stops)
        self._hold(slot.breaks, _Stretch(since_s, slot.end_s, level))
        self.sweeps, self._last = self.sweeps + 1, slot

    def _hold(self, breaks: int, new: _Stretch) -> None:
        held = self.stretches.setdefault((breaks, int(new.start_s / self._grain_s)), new)
        held.end_s = new.end_s
        np.fmax(held.level_dbm, new.level_dbm, out=held.level_dbm)


class WaterfallBuilder:
    """Takes a record's sweeps as they go by, so that it can share another reader's pass."""

    def __init__(
        self, setup: Setup, rows: int, columns: int, gaps: Sequence[tuple[float, float]] = ()
    ) -> None:
        self._edges = [np.linspace(band.start_hz, band.stop_hz, columns + 1) for band in setup.bands]
        self._rows, self._timeline = rows, Timeline(gaps)
        self._strips: dict[int, dict[tuple[float, float], _Strip]] = {}

    def add(self, observation: Observation) -> None:
        if is_watch(observation):
            band, trace = observation.band or 0, observation.trace
            strips, span = self._strips.setdefault(band, {}), (trace.frequency_hz[0], trace.frequency_hz[-1])
            if span not in strips:
                strips[span] = _Strip(self._edges[band], cell_bounds(trace))
            strips[span].add(trace, self._timeline.place(trace), _STRETCHES_A_ROW * self._rows)

    def finished(self) -> list[Waterfall]:
        """One for each band that was swept."""
        return [self._paint(band) for band in sorted(self._strips)]

    def _paint(self, band: int) -> Waterfall:
        strips, edges, end_s = self._strips[band].values(), self._edges[band], self._timeline.end_s
        count = min(self._rows, max(strip.sweeps for strip in strips))
        level = np.full((count, len(edges) - 1), np.nan)
        for strip in strips:
            for stretch in strip.stretches.values():
                first = min(round(count * stretch.start_s / end_s), count - 1)
                shown = level[first : max(round(count * stretch.end_s / end_s), first + 1), strip.columns]
                np.fmax(shown, stretch.level_dbm, out=shown)
        time_s = (np.arange(count) + 0.5) * end_s / count
        return Waterfall(band, self._timeline.started or 0.0, time_s, (edges[:-1] + edges[1:]) / 2, level)


def waterfall(record: Record, rows: int = 200, columns: int = 600) -> list[Waterfall]:
    """One for each band that was swept, of at most this size however long the run."""
    builder = WaterfallBuilder(record.header.setup, rows, columns, gaps_in(record))
    for observation in record.observations():
        builder.add(observation)
    return builder.finished()
