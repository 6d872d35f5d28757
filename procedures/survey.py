"""The off/on survey: what does this device add to the spectrum, here?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from pydantic import Field

from ..emc import Detector, Device, Observation, Role, Unit
from ..emc.assessment.setup import describe_conditions
from ..emc.assessment.traces.background import DISTINCT_DB, Background
from ..emc.assessment.traces.grid import cell_bounds, cells
from ..emc.assessment.traces.stitching import stitch
from ..emc.documents import Duration
from ..emc.quantities import format_frequency, format_level
from ..emc.ranges import format_ranges, merge
from ..files.store import Record
from ..instrument import Sweep
from ..instrument.defaults import sweep_settings
from .catalog import Procedure, judge_record
from .finals.finals import FinalsSection
from .measuring.band_scan import BandScan
from .measuring.intermittence import observation_note
from .measuring.sweep_timing import quick_passes, steps_in, usual_dwell_s, watching
from .plans.conditions import Polarization, each_of
from .plans.plan import EmissionPlan
from .plans.sections import BandSection, Text
from .results.result import Conclusion, Table
from .running.bench import Bench
from .sequences.off_on import Method, by_antenna, compare

Line = dict[str, float]

_LEAST_HOLD_S = 5.0
_QUICK_SHARE = 0.3


class SurveyPlan(EmissionPlan):
    hold: Duration | None = None
    """How long each band is held in max hold, off and on. It follows from the band's width unless given."""
    positions: list[Text] = Field(default_factory=list)
    polarizations: list[Polarization] = Field(default_factory=list)
    off_again: bool = False
    finals: FinalsSection = Field(default_factory=FinalsSection)


def survey(bench: Bench, plan: SurveyPlan) -> None:
    """At each position and polarization, sweep every band with the device off, then on."""
    scans = [BandScan(index, band, _sweeps(bench, band, plan)) for index, band in enumerate(plan.bands())]
    method = Method(plan.finals, plan.cycle or 0.0, plan.device_stays_on, off_again=plan.off_again)
    for position in each_of(position=plan.positions):
        for group in by_antenna(bench, scans):
            for polarization in each_of(polarization=plan.polarizations):
                bench.arrange(**position, **polarization)
                compare(bench, group, group, method)


def _sweeps(bench: Bench, band: BandSection, plan: SurveyPlan) -> tuple[Sweep, ...]:
    settings = sweep_settings(band.start, band.stop, band.rbw, band.filter, band.detector or Detector.PEAK)
    sweep, capabilities = Sweep(band.start, band.stop, settings), bench.capabilities
    if settings.detector is not Detector.PEAK:
        return (
            replace(sweep, dwell_s=plan.cycle and max(plan.cycle, 1.0), hold_s=plan.hold or _LEAST_HOLD_S),
        )
    usual_s = usual_dwell_s(sweep) * steps_in(sweep) / (1 - _QUICK_SHARE)
    hold_s = plan.hold or max(_LEAST_HOLD_S, usual_s)
    quick = quick_passes(capabilities, sweep, hold_s * _QUICK_SHARE)
    slow_s = hold_s * (1 - _QUICK_SHARE * len(quick))
    return (*quick, watching(capabilities, sweep, max(slow_s / steps_in(sweep), plan.cycle or 0.0)))


def strongest_line(scans: Iterable[Observation], device: Device) -> Line | None:
    """An overloaded sweep counts only where it was not repeated."""
    traces = [item.trace for item in scans if item.device is device]
    traces = [trace for trace in traces if not trace.overloaded] or traces
    readings = [trace.to(Unit.DBM).peak() for trace in traces if trace.unit and trace.unit.at_input]
    top = max(filter(None, readings), key=lambda peak: peak[1], default=None)
    return top and {"frequency_hz": top[0], "reading_dbm": top[1]}


def conclude(record: Record, plan: SurveyPlan | None) -> Conclusion:
    scans = stitch(item for item in record.observations() if item.role is Role.SCAN)
    assessment = judge_record(record).assessment
    notes = [*_drift_warnings(record), *observation_note(scans)]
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
        replace(assessment, warnings=(*assessment.warnings, *notes)),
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
