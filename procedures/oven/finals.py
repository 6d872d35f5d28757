"""Readings at one orientation that settle what its peak scan left open."""

from collections.abc import Mapping
from dataclasses import replace

from ...emc import Assessment, Detector, Reason, Role
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.quantities import format_range
from ...emc.ranges import Range, intersect, merge
from ...instrument import Input, Sweep, estimate_seconds
from ..finals.finals import Finals
from ..measuring.limit_settings import at_most, limit_bandwidth_hz, with_input
from ..running.bench import Bench
from .plan import OvenPlan
from .power_cycle import PowerCycle, outlasting
from .sweeps import dwelling, scan_settings

_WHOLE_CYCLES_S = 0.1
"""Five cycles of 50 Hz, or six of 60 Hz."""
_COMB_WIDTHS = 15
"""In bandwidths. Quick passes leave gaps up to this in one emission, which is averaged as a whole."""
_NARROW_LOOK_WIDTHS = 5
_MOST_NOISY_WIDTHS = 300
"""Wider stretches of noise over the limit would take hours to average."""


def settle(bench: Bench, plan: OvenPlan, inputs: Mapping[int, Input]) -> None:
    """Where no one reading stands for a whole range, each orientation needs finals of its own."""
    bands = bench.setup.bands
    inputs = {
        index: chosen
        for index, chosen in inputs.items()
        if not any(need.spot_ranges for need in bands[index].limit.requirements)
    }
    for index, chosen in inputs.items():
        if bands[index].limit.main.detector is Detector.AVG and Detector.AVG in bench.capabilities.detectors:
            _average(bench, index, chosen, 1 / plan.mains if plan.mains else _WHOLE_CYCLES_S)
    if inputs:
        Finals(bench, plan.finals, plan.cycle or 0.0, inputs).run(review=False)


def _average(bench: Bench, index: int, chosen: Input, dwell_s: float) -> None:
    """A plain average over whole mains cycles. The CISPR one would need a second at each point."""
    band, assessment = bench.setup.bands[index], bench.assess()
    width = limit_bandwidth_hz(band, band.stop_hz)
    noisy = _open(assessment, width, Reason.NOISE_FLOOR)
    affordable = sum(stop - start for start, stop in noisy) + _COMB_WIDTHS * width * len(noisy)
    spans = _open(assessment, width, Reason.DETECTOR) + noisy * (affordable <= _MOST_NOISY_WIDTHS * width)
    for span in intersect(merge(spans), _reach(bench, index)):
        settings = scan_settings(bench.capabilities, band, span[1])
        settings = with_input(replace(settings, detector=Detector.AVG), chosen)
        _scan(bench, "Average over", Sweep(*span, settings, dwell_s), Role.SCAN, index)


def bound_from_below(
    bench: Bench, index: int, frequency_hz: float, chosen: Input, cycle: PowerCycle | None
) -> None:
    """A filter wider than the limit's cannot break it, but a narrower one can."""
    width = limit_bandwidth_hz(bench.setup.bands[index], frequency_hz)
    settings = with_input(at_most(bench.capabilities, width), chosen)
    reach = _NARROW_LOOK_WIDTHS * width
    near = float(round(frequency_hz - reach)), float(round(frequency_hz + reach))
    for span in intersect([near], _reach(bench, index)):
        sweep = dwelling(bench.capabilities, span, settings, MAINS_CYCLE_S)
        for piece in outlasting(bench.capabilities, sweep, cycle):
            _scan(bench, "Narrower look at", piece, Role.ZOOM, index)


def _open(assessment: Assessment, width_hz: float, reason: Reason) -> list[Range]:
    spans = (span for finding in assessment.findings if finding.reason is reason for span in finding.ranges)
    padded = (
        (float(round(start - 2 * width_hz)), float(round(stop + 2 * width_hz))) for start, stop in spans
    )
    return merge(padded, _COMB_WIDTHS * width_hz)


def _reach(bench: Bench, index: int) -> list[Range]:
    band, capabilities = bench.setup.bands[index], bench.capabilities
    return intersect([(band.start_hz, band.stop_hz)], [(capabilities.min_hz, capabilities.max_hz)])


def _scan(bench: Bench, what: str, sweep: Sweep, role: Role, index: int) -> None:
    bench.expect(estimate_seconds(bench.capabilities, sweep))
    bench.step(f"{what} {format_range(sweep.start_hz, sweep.stop_hz)}")
    bench.scan(sweep, role, index)
