"""The off/on survey: what does this device add to the spectrum, here?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ..emc import Detector, Device, InputError, Observation, Role, Unit
from ..emc.assessment import describe_conditions
from ..emc.assessment.thresholds import DISTINCT_DB
from ..emc.assessment.trace_tools import Background, cell_bounds, cells, stitch
from ..emc.documents import Duration
from ..emc.quantities import format_frequency, format_level
from ..emc.ranges import Range, format_ranges, intersect, merge
from ..files.store import Record
from ..instrument import Sweep, segments
from ..instrument.defaults import sweep_settings
from ..instrument.grid import SETTLED_DWELL_S, is_stepped
from .catalog import Procedure, judge_record
from .finals.finals import FinalsSection
from .measuring.band_scan import BandScan, first_pass, is_recorded
from .measuring.cycle import for_cycle, is_begun, short_of_cycle
from .measuring.sweep_timing import quick_passes, steps_in, usual_dwell_s, watching
from .plans.conditions import Polarization, each_of
from .plans.larmor import FieldStrength, PositiveFrequency, around, harmonics, larmor_span
from .plans.plan import EmissionPlan
from .plans.sections import BandSection, Text
from .results.result import Conclusion, Table
from .running.bench import Bench
from .sequences.method import Method, Parking
from .sequences.off_on import by_antenna, compare

Line = dict[str, float]

USUAL_RECURRENCE_S = 2.0
"""What a survey watches for where no cycle is stated. Most MRI sequences repeat within this."""
PARKED_S = 10.0
"""On each frequency that the plan names. The slowest clinical sequences repeat within this."""
LEAST_HOLD_S = 5.0
"""Enough for a narrow band's slow sweep to spend over a mains cycle on each step."""
_QUICK_SHARE = 0.3
"""Of the hold, for the quick sweeps that catch long bursts. The slow one gets the rest."""
_FEW_SEGMENTS = 8
_BUDGET_IN_HOLDS = 16
_MOST_BUDGET_S = 360.0
"""Unless the plan says otherwise, a watch may take so many holds, up to this. A short hold asks for haste."""


class SurveyPlan(EmissionPlan):
    hold: Duration | None = None
    """How long each band is held in max hold, off and on. It follows from the band's width unless given."""
    positions: list[Text] = Field(default_factory=list)
    polarizations: list[Polarization] = Field(default_factory=list)
    off_again: bool = False
    finals: FinalsSection = Field(default_factory=FinalsSection)
    field_strength: FieldStrength | None = None
    larmor: PositiveFrequency | None = None
    watch: list[PositiveFrequency] = Field(default_factory=list)
    """Frequencies to park on, as on the Larmor frequency and its harmonics."""
    watch_budget: Duration | None = None
    """The time for watching each band for bursts, where no cycle is stated."""

    @model_validator(mode="after")
    def _has_one_magnet(self) -> Self:
        if self.field_strength and self.larmor:
            raise InputError("give field_strength or larmor, not both. larmor is the more exact.")
        return self

    def larmor_span(self) -> Range | None:
        if self.larmor:
            return around(self.larmor)
        return larmor_span(self.field_strength) if self.field_strength else None


def survey(bench: Bench, plan: SurveyPlan) -> None:
    """At each position and polarization, sweep every band with the device off, then on."""
    method = Method(
        plan.finals,
        plan.cycle or 0.0,
        plan.device_stays_on,
        off_again=plan.off_again,
        parking=_parking(plan),
    )
    positions, polarizations = each_of(position=plan.positions), each_of(polarization=plan.polarizations)
    bench.arrange(**positions[0], **polarizations[0])
    bench.switch(Device.ON if plan.device_stays_on else Device.OFF)
    scans = [_band_scan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    has_failed = False
    for position, group, polarization in product(positions, by_antenna(bench, scans), polarizations):
        has_failed = compare(bench, group, group, method, position | polarization, has_failed)


def _parking(plan: SurveyPlan) -> Parking | None:
    """Refuses a frequency that would never be parked on."""
    bands, larmor = merge((band.start, band.stop) for band in plan.bands()), plan.larmor_span()
    for hertz in plan.watch:
        if not intersect([around(hertz)], bands):
            raise InputError(
                f"watch lists {format_frequency(hertz)}, which lies outside {format_ranges(bands)}. "
                "Add a [[band]] for it, or leave it out."
            )
    if larmor and not intersect([larmor, *harmonics(larmor, bands[-1][1])], bands):
        raise InputError(
            f"This scanner works at {format_ranges([larmor])}. Neither that nor a harmonic lies in "
            f"{format_ranges(bands)}. Correct field_strength or larmor, or add a [[band]]."
        )
    if not larmor and not plan.watch:
        return None
    return Parking(max(PARKED_S, plan.cycle or 0.0), tuple(map(around, plan.watch)), larmor)


def _band_scan(bench: Bench, index: int, band: BandSection, plan: SurveyPlan) -> BandScan:
    settings = sweep_settings(band.start, band.stop, band.rbw, band.filter, band.detector or Detector.PEAK)
    sweep, capabilities = Sweep(band.start, band.stop, settings), bench.capabilities
    if settings.detector is not Detector.PEAK:
        dwell_s = plan.cycle and max(plan.cycle, SETTLED_DWELL_S)
        return BandScan(index, band, (replace(sweep, dwell_s=dwell_s, hold_s=plan.hold or LEAST_HOLD_S),))
    usual_s = usual_dwell_s(sweep) * steps_in(sweep) / (1 - _QUICK_SHARE)
    hold_s = plan.hold or max(LEAST_HOLD_S, usual_s)
    quick = _quick_passes(bench, index, sweep, hold_s * _QUICK_SHARE)
    dwell_s = hold_s * (1 - _QUICK_SHARE * len(quick)) / steps_in(sweep)
    brief = BandScan(index, band, (*quick, watching(capabilities, sweep, dwell_s)))
    if plan.cycle:
        whole = replace(brief, sweeps=(*quick, watching(capabilities, sweep, max(dwell_s, plan.cycle))))
        return whole if is_begun(bench, whole) else for_cycle(bench, brief, whole, plan.cycle)
    budget_s = (
        min(_BUDGET_IN_HOLDS * hold_s, _MOST_BUDGET_S) if plan.watch_budget is None else plan.watch_budget
    )
    return replace(brief, watch_s=USUAL_RECURRENCE_S, watch_budget_s=budget_s) if budget_s else brief


def _quick_passes(bench: Bench, index: int, sweep: Sweep, hold_s: float) -> list[Sweep]:
    """A peak detector holds all that lies between its points, so these may lie a whole bandwidth apart.

    On an instrument with few points that saves most of the segments, each of which costs time on the link.
    """
    capabilities, settings = bench.capabilities, sweep.settings
    fine = quick_passes(capabilities, sweep, hold_s)
    if not fine or len(segments(capabilities, sweep)) <= _FEW_SEGMENTS or is_stepped(capabilities, settings):
        return fine
    if is_recorded(bench, first_pass(capabilities, fine[0]), index):
        return fine
    return quick_passes(
        capabilities, replace(sweep, step_hz=settings.filter.width_at_6db(settings.rbw_hz)), hold_s
    )


def strongest_line(scans: Iterable[Observation], device: Device) -> Line | None:
    """An overloaded sweep counts only where it was not repeated."""
    traces = [item.trace for item in scans if item.device is device]
    traces = [trace for trace in traces if not trace.overloaded] or traces
    readings = [trace.to(Unit.DBM).peak() for trace in traces if trace.unit and trace.unit.at_input]
    top = max(filter(None, readings), key=lambda peak: peak[1], default=None)
    return top and {"frequency_hz": top[0], "reading_dbm": top[1]}


def conclude(record: Record, plan: SurveyPlan | None) -> Conclusion:
    scans = stitch(item for item in record.observations() if item.role is Role.SCAN)
    assessment = short_of_cycle(judge_record(record).assessment, plan and plan.cycle)
    views = list({tuple(item.conditions.items()): item.conditions for item in scans}.values())
    lines = [_strongest([item for item in scans if item.conditions == view]) for view in views]
    table = Table(
        "Strongest lines",
        ("Where", "Off: frequency", "Off: reading", "On: frequency", "On: reading"),
        tuple(
            (describe_conditions(view) or "here", *_cells(row["off"]), *_cells(row["on"]))
            for view, row in zip(views, lines, strict=True)
        ),
    )
    by_view = [{"conditions": dict(view)} | row for view, row in zip(views, lines, strict=True)]
    return Conclusion(
        assessment.with_notes(*_drift_warnings(record)),
        (table,) if views else (),
        {"strongest": _strongest(scans), "strongest_by_position": by_view},
    )


def _strongest(scans: Sequence[Observation]) -> dict[str, Line | None]:
    return {str(device): strongest_line(scans, device) for device in Device}


def _cells(line: Line | None) -> tuple[str, str]:
    if not line:
        return "–", "–"
    return format_frequency(line["frequency_hz"], 5), format_level(line["reading_dbm"], Unit.DBM)


def _drift_warnings(record: Record) -> Iterator[str]:
    """Compare the off sweeps from before and after the device was on."""
    before: list[Observation] = []
    after: list[Observation] = []
    been_on = set()
    for item in record.observations():
        view = (item.band, tuple(item.conditions.items()))
        if item.role is Role.SCAN and item.device is Device.ON:
            been_on.add(view)
        elif item.role is Role.SCAN and item.trace.detector is Detector.PEAK:
            (after if view in been_on else before).append(item)
    changed = []
    for first, second in product(stitch(before), stitch(after)):
        if (first.band, first.conditions) == (second.band, second.conditions):
            changed += _risen(first, second) + _risen(second, first)
    if changed:
        yield (
            f"The ambient changed by {DISTINCT_DB:g} dB or more between the two off sweeps at "
            f"{format_ranges(merge(changed))}. The higher reading labels each emission's origin."
        )


def _risen(earlier: Observation, later: Observation) -> list[tuple[float, float]]:
    trace, background = later.trace, Background([earlier], [])
    bounds = cell_bounds(trace)
    floor, crest = background.floor(trace, trace.frequency_hz)
    other = background.ambient(trace, bounds[:-1], bounds[1:]).level
    return cells(bounds, trace.level >= np.fmax(other + DISTINCT_DB, floor + max(crest, DISTINCT_DB)))


PROCEDURE = Procedure(SurveyPlan, survey, conclude)
