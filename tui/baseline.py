"""A stored run, held against the live sweep to show what a fix has changed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..emc import Device, Emission, InputError, Observation, Role, Setup, Trace, Unit
from ..emc.assessment.trace_tools import stitch, width_hz
from ..emc.quantities import format_duration, format_frequency, format_level
from ..procedures import Result
from ..procedures.results.result import Table
from .frames import converted, highest_of, short_name, trusted, with_closer_looks
from .plot.model import Curve
from .tuning import Tuning

_LOOKS = (Role.SCAN, Role.ZOOM, Role.FINAL)
"""Taken through the band's own filter or the limit's. A burst may have met only the closer looks."""
_HEADINGS = ("Frequency", "Stored", "Now", "Change", "Max hold", "Held change")
_MOST_ROWS = 100
_SAME_WIDTH = 1.25
"""Filters within this ratio read a broad emission within 2 dB of each other."""
_SAME_PATH_DB = 0.1


@dataclass(frozen=True, eq=False)
class Baseline:
    title: str
    setup: Setup
    looks: Sequence[Observation]
    """With the device on, and the highest over the conditions that were chosen."""
    emissions: Sequence[Emission]

    @classmethod
    def of(cls, result: Result, view: Mapping[str, str] | None = None) -> "Baseline":
        """With a `view`, only what was measured under those conditions."""
        header = result.record.header
        looks = stitch(
            item
            for item in result.record.observations()
            if item.device is Device.ON and item.role in _LOOKS and view in (None, item.conditions)
        )
        if not looks:
            raise InputError(f"The run in {result.run} holds nothing that was measured with the device on.")
        emissions = [row for row in result.emissions if view in (None, row.conditions)]
        return cls(header.title, header.setup, trusted(looks), emissions)

    def curves(self, tuning: Tuning, unit: Unit | None) -> list[Curve]:
        looks = self._alike(tuning)
        sweeps = [item for item in looks if item.role is not Role.ZOOM and len(item.trace) > 1]
        return [
            Curve("Stored run", frequency, level, "stored", short_name(item.trace.detector))
            for item in highest_of(sweeps)
            for frequency, level in converted(with_closer_looks(item, looks), self.setup, unit)
        ]

    def changes(
        self, now: Sequence[Trace], held: Sequence[Trace], tuning: Tuning, unit: Unit | None
    ) -> Table:
        """One detector against the same, since a final's quasi-peak is no match for a sweep's peak.

        `now` follows a fix at once. `held`, the max hold, keeps a burst that `now` has missed.
        """
        sweep, then, rows = tuning.sweep, self._alike(tuning), []
        reach_hz = max(sweep.settings.rbw_hz, *(item.trace.rbw_hz or 0.0 for item in self.looks))
        for hertz in self._frequencies(sweep.start_hz, sweep.stop_hz, reach_hz):
            before = _top(then, self.setup, unit, hertz, reach_hz)
            cells = [format_frequency(hertz, 6), _level(before, unit)]
            for traces in (now, held):
                after = _top(map(Observation, traces), tuning.setup, unit, hertz, reach_hz)
                change = "–" if before is None or after is None else f"{after - before:+z.1f} dB"
                cells += [_level(after, unit), change]
            rows.append(tuple(cells))
        notes = (
            list(self._differences(tuning, unit)) if rows else ["The run lists no emission in this range."]
        )
        if any(trace.overloaded for trace in now):
            notes.insert(0, "The live sweep is overloaded, and may read low.")
        window = format_duration(tuning.burst_watch_s)
        notes.append(f"Now is the last {window}, and can miss a burst. c clears the max hold.")
        return Table(f"Change against {self.title}", _HEADINGS, tuple(rows), " ".join(notes))

    def _alike(self, tuning: Tuning) -> list[Observation]:
        return [item for item in self.looks if item.trace.detector is tuning.sweep.settings.detector]

    def _frequencies(self, start_hz: float, stop_hz: float, reach_hz: float) -> list[float]:
        """Worst first. A line that was found at several positions is listed once."""
        listed: list[float] = []
        for hertz in (row.frequency_hz for row in self.emissions):
            is_new = all(abs(hertz - other) > reach_hz for other in listed)
            if start_hz <= hertz <= stop_hz and is_new and len(listed) < _MOST_ROWS:
                listed.append(hertz)
        return listed

    def _differences(self, tuning: Tuning, unit: Unit | None) -> Iterator[str]:
        """What would change the level even if the device had not."""
        sweep, settings = tuning.sweep, tuning.sweep.settings
        alike = [item.trace for item in self._alike(tuning)]
        if not alike:
            yield f"The run has no {settings.detector.label} trace."
        widths = [width_hz(trace) for trace in alike if len(trace.between(sweep.start_hz, sweep.stop_hz))]
        own_hz = settings.filter.width_at_6db(settings.rbw_hz)
        if any(width and not 1 / _SAME_WIDTH <= width / own_hz <= _SAME_WIDTH for width in widths):
            yield "The run used another RBW."
        middle_hz = (sweep.start_hz + sweep.stop_hz) / 2
        then = next((band for band in self.setup.bands if band.start_hz <= middle_hz <= band.stop_hz), None)
        for now in tuning.setup.bands if then else ():
            assert then is not None
            if then.limit.distance_m != now.limit.distance_m:
                yield "The run was made at another distance."
            offsets = [float(band.chain.offset(middle_hz, Unit.DBM, now.limit.unit)) for band in (then, now)]
            if abs(difference := offsets[1] - offsets[0]) > _SAME_PATH_DB:
                share = "" if unit is Unit.DBM else ", which is part of the change"
                yield f"The corrections differ from the run's by {difference:+.1f} dB{share}."


def _level(level: float | None, unit: Unit | None) -> str:
    return "–" if level is None else format_level(level, unit)


def _top(
    looks: Iterable[Observation], setup: Setup, unit: Unit | None, hertz: float, reach_hz: float
) -> float | None:
    near = (
        Observation(part, band=item.band)
        for item in looks
        if len(part := item.trace.between(hertz - reach_hz, hertz + reach_hz))
    )
    levels = [np.fmax.reduce(level) for item in near for _, level in converted(item, setup, unit)]
    top = np.fmax.reduce(levels, initial=np.nan)
    return float(top) if np.isfinite(top) else None
