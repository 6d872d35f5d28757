"""Two runs side by side: what became of each emission."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..emc import Band, Device, Emission, Observation, Role, Trace
from ..emc.assessment import describe_conditions
from ..emc.quantities import format_frequency, format_range
from ..emc.ranges import format_ranges, merge
from ..files.store import Status
from ..procedures import Result
from ..procedures.results.result import Table
from .changes import Change, Sighting, group_changes
from .envelopes import Span, scans_in, to_level
from .shielding_changes import PointChange, point_changes, points_table
from .sweeps import Sweeps, detector_label, read_sweeps

_TOLERANCE = 1e-4
"""The share of its frequency within which an emission of unknown bandwidth is matched."""


@dataclass(frozen=True)
class Comparison:
    before: Result
    after: Result
    changes: tuple[Change, ...]
    points: tuple[PointChange, ...]
    """Of shielding tests."""
    warnings: tuple[str, ...]
    sweeps: tuple[Sweeps, Sweeps]

    def to_json(self) -> dict[str, Any]:
        return {
            "before": _outline(self.before),
            "after": _outline(self.after),
            "emissions": [asdict(change) for change in self.changes],
            "shielding": [asdict(point) for point in self.points],
            "warnings": self.warnings,
        }

    def tables(self) -> list[Table]:
        return [self._emissions()] * bool(self.changes) + [points_table(self.points)] * bool(self.points)

    def _emissions(self) -> Table:
        def margin(side: Sighting) -> str:
            return "–" if side.margin_db is None else f"{side.margin_db:+.1f} dB"

        groups = group_changes(self.changes, self.before.emissions, self.after.emissions)
        rows = [group.worst for group in groups]
        columns = {
            "Frequency": [format_frequency(row.frequency_hz, 6) for row in rows],
            "Before": [str(row.before) for row in rows],
            "After": [str(row.after) for row in rows],
            "Change": ["–" if row.change_db is None else f"{row.change_db:+.1f} dB" for row in rows],
            "Margin before": [margin(row.before) for row in rows],
            "Margin after": [margin(row.after) for row in rows],
            "Verdict after": [row.after.verdict or "–" for row in rows],
            "Comb": [f"{len(group.changes)} lines" if group.spacing_hz else "" for group in groups],
            "Note": [row.note for row in rows],
        }
        shown = {heading: cells for heading, cells in columns.items() if any(cells)}
        note = "A negative change is an improvement."
        if not all(row.before.seen and row.after.seen for row in rows):
            note += (
                " Not seen: that run lists no emission there; in brackets, the highest level that it read."
            )
        note = " ".join([note, *(str(group) for group in groups if group.spacing_hz)])
        return Table("Emissions", tuple(shown), tuple(zip(*shown.values(), strict=True)), note)


def _outline(result: Result) -> dict[str, Any]:
    whole = result.to_json()
    keys = ("run", "title", "status", "verdict", "basis", "reasons", "simulated", "worst_margin_db")
    keys += ("scope", "emissions_total")
    return {key: whole[key] for key in keys}


def compare_runs(before: Result, after: Result) -> Comparison:
    """Emissions are matched by frequency, within the bandwidth. The earlier run's worst come first."""
    sweeps = read_sweeps(before.record), read_sweeps(after.record)
    partners = _match(before.emissions, after.emissions)
    changes = []
    for index, old in enumerate(before.emissions):
        if index in partners:
            changes.append(_change(old, after.emissions[partners[index]]))
        else:
            changes.append(Change(old.frequency_hz, _seen(old), _level_at(old, after, sweeps[1]), None))
    changes += [
        Change(new.frequency_hz, _level_at(new, before, sweeps[0]), _seen(new), None)
        for index, new in enumerate(after.emissions)
        if index not in partners.values()
    ]
    warnings = tuple(_warnings(before, after, *sweeps))
    return Comparison(before, after, tuple(changes), point_changes(before, after), warnings, sweeps)


def _reach_hz(emission: Emission) -> float:
    return emission.rbw_hz or emission.frequency_hz * _TOLERANCE


def _match(before: Sequence[Emission], after: Sequence[Emission]) -> dict[int, int]:
    """The nearest pairs first. A broad emission's top wanders, so it may lie anywhere in the other's span."""
    pairs = []
    for first, old in enumerate(before):
        for second, new in enumerate(after):
            apart = abs(new.frequency_hz - old.frequency_hz)
            if apart <= max(_reach_hz(old), _reach_hz(new)) or (_holds(old, new) and _holds(new, old)):
                pairs.append((apart, first, second))
    partners: dict[int, int] = {}
    for _, first, second in sorted(pairs):
        if first not in partners and second not in partners.values():
            partners[first] = second
    return partners


def _holds(broad: Emission, other: Emission) -> bool:
    return broad.span_hz[0] <= other.frequency_hz <= broad.span_hz[1]


def _seen(row: Emission) -> Sighting:
    return Sighting(
        True, row.frequency_hz, row.level, row.unit, row.detector_label, row.margin_db, row.verdict
    )


def _change(old: Emission, new: Emission) -> Change:
    notes = {
        "units differ": old.unit is not new.unit,
        "detectors differ": old.detector_label != new.detector_label,
        "bandwidths differ": old.rbw_hz != new.rbw_hz,
        "ambient": "ambient" in (old.origin, new.origin),
    }
    change = new.level - old.level if old.unit is new.unit else None
    return Change(old.frequency_hz, _seen(old), _seen(new), change, ", ".join(filter(notes.get, notes)))


def _level_at(emission: Emission, result: Result, sweeps: Sweeps) -> Sighting:
    """The highest level within half a bandwidth, with the emission's own detector where the run has it."""
    setup, frequency, half = result.record.header.setup, emission.frequency_hz, _reach_hz(emission) / 2
    finals = [item for item in sweeps.observations if item.role is Role.FINAL and not item.trace.overloaded]
    found = []
    for index, band in enumerate(setup.bands):
        if not band.start_hz - half <= frequency <= band.stop_hz + half:
            continue
        for item in (
            *scans_in(sweeps.observations, Span(frequency - half, frequency + half), index),
            *finals,
        ):
            if item.device is Device.ON and item.trace.unit and item.band in (None, index):
                near = _near(item.trace, frequency, half)
                levels = near.level + to_level(band, setup, item.trace.unit)(near.frequency_hz)
                if len(levels := levels[np.isfinite(levels)]):
                    label = detector_label(near)
                    found.append(
                        (label == emission.detector_label, float(levels.max()), band.limit.unit, label)
                    )
    return Sighting(False, frequency, *max(found)[1:]) if found else Sighting(False, frequency)


def _near(trace: Trace, frequency_hz: float, half_hz: float) -> Trace:
    """A swept point covers the whole stretch to its neighbours; a stepped one only its own bandwidth."""
    near = trace.between(frequency_hz - half_hz, frequency_hz + half_hz)
    index = int(trace.frequency_hz.searchsorted(frequency_hz))
    if len(near) or trace.stepped or not 0 < index < len(trace):
        return near
    return trace.between(*trace.frequency_hz[index - 1 : index + 1])


def _warnings(before: Result, after: Result, old: Sweeps, new: Sweeps) -> Iterator[str]:
    ours, theirs = _circumstances(before, old), _circumstances(after, new)
    for name in ours:
        if ours[name] != theirs[name]:
            was, now = ours[name] or "none", theirs[name] or "none"
            yield f"The runs differ in {name}. Before: {was}. After: {now}."
    if different := merge(_differently_corrected(before, after)):
        yield f"The runs differ in corrections at {format_ranges(different)}, which alone moves levels."
    for name, result in (("before", before), ("after", after)):
        if result.status is not Status.COMPLETE:
            yield f"The run {name} is incomplete, so it may have missed emissions."
        if (total := result.assessment.emissions_total) > len(result.emissions):
            yield f"Only the worst {len(result.emissions):,} of the {total:,} emissions {name} are compared."


def _circumstances(result: Result, sweeps: Sweeps) -> dict[str, str]:
    header = result.record.header
    scans = [item for item in sweeps.observations if item.role is Role.SCAN and item.device is Device.ON]

    def of_bands(describe: Callable[[Band], str]) -> str:
        return ", ".join(sorted(set(filter(None, map(describe, header.setup.bands)))))

    def of_scans(describe: Callable[[Observation], str]) -> str:
        return "; ".join(sorted(set(filter(None, map(describe, scans)))))

    return {
        "procedure": header.procedure,
        "source": "simulated" if header.simulated else "measured",
        "requirement": f"{result.extras['required_db']:g} dB" if "required_db" in result.extras else "",
        "limit": of_bands(lambda band: band.limit.id),
        "unit": of_bands(lambda band: band.limit.unit.symbol),
        "distance": of_bands(lambda band: f"{band.limit.distance_m:g} m" if band.limit.distance_m else ""),
        "range": ", ".join(
            format_range(*span)
            for span in merge((band.start_hz, band.stop_hz) for band in header.setup.bands)
        ),
        "detector": of_scans(lambda item: detector_label(item.trace)),
        "bandwidth": of_scans(lambda item: format_frequency(item.trace.rbw_hz) if item.trace.rbw_hz else ""),
        "arrangements": of_scans(lambda item: describe_conditions(item.conditions)),
    }


def _differently_corrected(before: Result, after: Result) -> Iterator[tuple[float, float]]:
    """Names, serial numbers and order aside. The allowance for uncertainty counts as a correction."""

    def figures(result: Result, band: Band) -> object:
        parts = [part for part in band.chain.corrections if not part.already_applied]
        tables = sorted((part.kind, part.frequency_hz, part.values_db, part.interpolation) for part in parts)
        return tables, result.record.header.setup.penalty_db(band.limit)

    for old in before.record.header.setup.bands:
        for new in after.record.header.setup.bands:
            start, stop = max(old.start_hz, new.start_hz), min(old.stop_hz, new.stop_hz)
            if start < stop and figures(before, old) != figures(after, new):
                yield start, stop
