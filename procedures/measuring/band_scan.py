"""Scan a band with an input that is as sensitive as its signals allow."""

import math
from dataclasses import dataclass, replace

from ...emc import Detector, Role, Trace
from ...emc.quantities import format_range
from ...instrument import Capabilities, Input, Sweep, join, segments
from ...instrument.grid import SETTLED_DWELL_S
from ...instrument.ranging import input_options, safer_input
from ..plans.sections import BandSection
from ..running.bench import Bench
from .limit_settings import final_settings, with_input
from .sweep_timing import PASS_S, staggered_s

_MOST_PASSES = 12
"""A long hold is taken in passes, so that it can be watched as it builds up."""
_AS_GOOD_AS_ALL = 0.999
"""Instruments round a sweep time, and the remainder is not worth another pass."""


@dataclass(frozen=True)
class BandScan:
    """The sweeps that cover one band of the plan. Their input is chosen when they are made."""

    index: int
    section: BandSection
    sweeps: tuple[Sweep, ...]
    watch_s: float = 0.0
    """The recurrence of the bursts that the band is then watched for; 0 for no watch."""
    watch_budget_s: float = math.inf
    """The instrument time that this watch may take."""

    @property
    def is_fixed(self) -> bool:
        return self.section.attenuation is not None


def is_recorded(bench: Bench, sweep: Sweep, band: int) -> bool:
    """Whether the run that is being resumed made this sweep, behind any input, as things now stand."""
    return any(
        bench.has_recorded(replace(sweep, settings=with_input(sweep.settings, chosen)), Role.SCAN, band)
        for chosen in input_options(bench.capabilities)
    )


def first_input(bench: Bench, scan: BandScan) -> Input:
    section = scan.section
    # Even for a fixed input, this look finds what would overload it from outside the band.
    chosen = bench.choose_input(section.start, section.stop, scan.index)
    if section.attenuation is not None:
        return Input(section.attenuation, bool(section.preamp))
    return replace(chosen, preamp=False) if section.preamp is False and chosen.preamp else chosen


def scan_band(
    bench: Bench, scan: BandScan, what: str, chosen: Input | None = None
) -> tuple[Input, list[Trace]]:
    """Repeats the band behind more attenuation for as long as it overloads, unless the plan fixes that."""
    bench.step(f"{what} {format_range(scan.section.start, scan.section.stop)}")
    chosen = chosen or first_input(bench, scan)
    while True:
        traces = [
            _held(bench, replace(sweep, settings=with_input(sweep.settings, chosen)), scan.index)
            for sweep in scan.sweeps
        ]
        safer = None if scan.is_fixed else safer_input(bench.capabilities, traces)
        if safer is None:
            return chosen, traces
        chosen = safer
        bench.step(f"Overload: again with {chosen}")


def _weighted_detectors(bench: Bench, sweep: Sweep, band: int) -> list[Detector]:
    """The limit's own detectors, where a time-domain peak scan lasts long enough to read them for nothing."""
    is_settled = sweep.time_domain and not sweep.hold_s and (sweep.dwell_s or 0.0) >= SETTLED_DWELL_S
    if not is_settled or sweep.settings.detector is not Detector.PEAK:
        return []
    own = final_settings(bench.capabilities, bench.setup.bands[band], (sweep.start_hz + sweep.stop_hz) / 2)
    weighted = [each.detector for each in own if each.detector is not Detector.PEAK]
    return weighted[: bench.capabilities.simultaneous_detectors - 1]


def _held(bench: Bench, sweep: Sweep, band: int) -> Trace:
    also = _weighted_detectors(bench, sweep, band)
    if also and not bench.has_recorded(sweep, Role.SCAN, band):
        return bench.scan_together(sweep, also, band)
    hold_s, pass_s = sweep.hold_s or 0.0, _pass_s(bench.capabilities, sweep)
    traces = [bench.scan(first_pass(bench.capabilities, sweep), Role.SCAN, band)]
    while not traces[-1].overloaded:
        if sum(trace.instrument_s or pass_s for trace in traces) >= _AS_GOOD_AS_ALL * hold_s:
            break
        traces.append(bench.scan(replace(sweep, hold_s=staggered_s(pass_s, len(traces))), Role.SCAN, band))
    return join(traces)


def first_pass(capabilities: Capabilities, sweep: Sweep) -> Sweep:
    return replace(sweep, hold_s=min(sweep.hold_s or 0.0, _pass_s(capabilities, sweep)) or None)


def _pass_s(capabilities: Capabilities, sweep: Sweep) -> float:
    return max(PASS_S * len(segments(capabilities, sweep)), (sweep.hold_s or 0.0) / _MOST_PASSES)
