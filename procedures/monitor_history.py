"""A monitor's sweeps along the axis of time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..emc import Device, Observation, Role, Trace, Unit
from ..emc.assessment.grid import cell_bounds, highest_within
from ..emc.trace import Array
from ..files.store import Record

_LONGEST_WAIT_S = 10.0
"""A longer wait between two sweeps is a break: a pause, a lost link, or a run that was resumed."""


@dataclass(frozen=True)
class Slot:
    """When a sweep was taken, in seconds since the first began."""

    start_s: float
    end_s: float
    breaks: int
    """How many breaks came before it."""


class Timeline:
    """Goes by the traces' own times alone, so that a resumed run counts as the first attempt did."""

    def __init__(self) -> None:
        self.started: float | None = None
        """In seconds since the Unix epoch."""
        self.running_s = 0.0
        """Without the breaks."""
        self.breaks = 0
        self.end_s = 0.0
        self._time = 0.0

    def place(self, trace: Trace) -> Slot:
        # The least length keeps a run finite on an instrument that reports no times.
        length_s = max(trace.instrument_s or 0.0, 1e-3)
        time = self._time + length_s if trace.time is None else trace.time
        if self.started is None:
            self.started = self._time = time - length_s
        wait_s = time - self._time - length_s
        # A clock that was set back is a break too, of unknown length.
        is_break = wait_s > _LONGEST_WAIT_S + length_s or time < self._time
        step_s = length_s if time <= self._time else time - self._time
        self._time = time
        self.breaks += is_break
        self.running_s += length_s if is_break else step_s
        start_s = self.end_s + max(step_s - length_s, 0.0)
        self.end_s += step_s
        return Slot(start_s, self.end_s, self.breaks)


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


def waterfall(record: Record, rows: int = 200, columns: int = 600) -> list[Waterfall]:
    """One for each band that was swept, of at most this size however long the run."""
    timeline, sweeps, points = Timeline(), Counter[tuple[int, float]](), {}
    for band, trace, _ in _placed(record, timeline):
        sweeps[band, trace.frequency_hz[0]] += 1
        points[band, trace.frequency_hz[0]] = len(trace)
    edges, levels = {}, {}
    for band in sorted({band for band, _ in sweeps}):
        parts, span = [part for part in sweeps if part[0] == band], record.header.setup.bands[band]
        shape = (
            min(rows, max(map(sweeps.__getitem__, parts))),
            min(columns, sum(points[key] for key in parts)),
        )
        edges[band] = np.linspace(span.start_hz, span.stop_hz, shape[1] + 1)
        levels[band] = np.full(shape, np.nan)

    previous: dict[tuple[int, float], Slot] = {}
    for band, trace, slot in _placed(record, Timeline()):
        if slot.end_s > timeline.end_s:
            break  # The run is still being written.
        before = previous.get((band, trace.frequency_hz[0]))
        previous[band, trace.frequency_hz[0]] = slot
        # A sweep stands for the time since the last one of its range, in which other bands were swept.
        since_s = before.end_s if before and before.breaks == slot.breaks else slot.start_s
        count = len(levels[band])
        first = min(round(count * since_s / timeline.end_s), count - 1)
        shown = levels[band][first : max(round(count * slot.end_s / timeline.end_s), first + 1)]
        level = trace.to(Unit.DBM).level
        np.fmax(
            shown, highest_within(cell_bounds(trace), level, edges[band][:-1], edges[band][1:]), out=shown
        )
    return [
        Waterfall(
            band,
            timeline.started or 0.0,
            (np.arange(len(level)) + 0.5) * timeline.end_s / len(level),
            (edges[band][:-1] + edges[band][1:]) / 2,
            level,
        )
        for band, level in levels.items()
    ]


def _placed(record: Record, timeline: Timeline) -> Iterator[tuple[int, Trace, Slot]]:
    for observation in filter(is_watch, record.observations()):
        yield observation.band or 0, observation.trace, timeline.place(observation.trace)
