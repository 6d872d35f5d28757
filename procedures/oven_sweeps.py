"""Sweeps that catch a magnetron, which transmits for only part of each mains cycle."""

from dataclasses import dataclass, replace

import numpy as np

from ..emc import Detector, Trace, Unit
from ..emc.assessment.background import DISTINCT_DB
from ..emc.ranges import Range, intersect, merge
from ..instrument import Capabilities, Input, Settings, Sweep, estimate_seconds, segments
from ..instrument.defaults import sweep_settings
from ..instrument.grid import is_stepped, points_needed
from ..instrument.ranging import input_for
from .bench import Bench
from .choices import at_least, bandwidth_stretches, limit_bandwidth_hz
from .oven_plan import OvenPlan
from .scanning import BandScan
from .sections import BandSection

PASSES = 24
MAINS_CYCLE_S = 0.02
_MAINS_HZ = np.array([[50.0], [60.0]])
_WIDEST_UNSEEN_SHARE = 0.15
_RUNNING_DB = 20.0
_WIDEST_GAP_HZ = 5e6
_SPARED_HEADROOM_DB = 7.0
"""Of the 10 dB that ranging keeps for many signals at once. A magnetron is one."""
_PEAK_NOISE_DB = 18.0
"""How far a long max hold can read above the data sheet's mean noise."""


def dwelling(capabilities: Capabilities, span: Range, settings: Settings, cycle_s: float) -> Sweep:
    """Keeps every frequency inside the filter for a whole cycle."""
    if is_stepped(capabilities, settings):
        return Sweep(*span, settings, cycle_s, time_domain=capabilities.time_domain_span_hz is not None)
    sweep = Sweep(*span, settings)
    steps = (span[1] - span[0]) / (settings.rbw_hz / 2) + 1
    return replace(sweep, dwell_s=cycle_s * min(steps / points_needed(capabilities, sweep), 1.0))


def catching(capabilities: Capabilities, span: Range, settings: Settings, hold_s: float) -> list[Sweep]:
    """Many quick passes that meet the mains cycle at all its phases, unless dwelling through it is quicker."""
    quick = []
    for part in segments(capabilities, Sweep(*span, settings)):
        share_s = hold_s * (part.stop_hz - part.start_hz) / (span[1] - span[0])
        pass_s = out_of_step(max(estimate_seconds(capabilities, part), share_s / PASSES))
        quick.append(replace(part, dwell_s=pass_s / points_needed(capabilities, part), sweeps=PASSES))
    slow = dwelling(capabilities, span, settings, MAINS_CYCLE_S)
    slow_s = estimate_seconds(capabilities, slow)
    if slow_s < sum(estimate_seconds(capabilities, part) for part in quick):
        return [replace(slow, sweeps=int(np.ceil(max(hold_s / slow_s, 1))))]
    return quick


def out_of_step(least_s: float) -> float:
    """The next time of a pass with which the passes spread evenly over a cycle of 50 Hz and of 60 Hz."""
    for pass_s in (np.ceil(least_s * 1e3) + np.arange(100)) / 1e3:
        phases = np.sort(np.arange(PASSES) * pass_s * _MAINS_HZ % 1)
        if np.diff(phases, append=phases[:, :1] + 1).max() <= _WIDEST_UNSEEN_SHARE:
            return float(pass_s)
    return least_s


def band_scan(bench: Bench, index: int, section: BandSection, plan: OvenPlan) -> BandScan:
    """The peak sweeps of as much of a band as the instrument reaches."""
    capabilities, sweeps = bench.capabilities, []
    for reached in intersect([(section.start, section.stop)], [(capabilities.min_hz, capabilities.max_hz)]):
        section = section.model_copy(update={"start": reached[0], "stop": reached[1]})
        for span in bandwidth_stretches(*reached):
            settings = at_least(capabilities, limit_bandwidth_hz(bench.setup.bands[index], sum(span) / 2))
            if section.rbw or section.filter:
                settings = sweep_settings(*span, section.rbw, section.filter, Detector.PEAK)
            if plan.cycle:
                sweeps.append(dwelling(capabilities, span, settings, plan.cycle))
            else:
                share = (span[1] - span[0]) / (reached[1] - reached[0])
                sweeps += catching(capabilities, span, settings, plan.hold * share)
    return BandScan(index, section, tuple(sweeps))


def input_beside(bench: Bench, scan: BandScan, strongest_dbm: float) -> Input:
    """The usual input, or where its noise would reach the limit, one that only just takes the fundamental."""
    capabilities, band = bench.capabilities, bench.setup.bands[scan.index]
    chosen = input_for(capabilities, strongest_dbm)
    frequency, settings = np.linspace(scan.section.start, scan.section.stop, 500), scan.sweeps[-1].settings
    noise_dbm = capabilities.noise_dbm(settings.rbw_hz, settings.filter, chosen.attenuation_db, chosen.preamp)
    noise = noise_dbm + _PEAK_NOISE_DB + band.chain.offset(frequency, Unit.DBM, band.limit.unit)
    if any((noise > line.at(frequency)).any() for line in band.limit.lines):
        chosen = input_for(capabilities, strongest_dbm - _SPARED_HEADROOM_DB)
    return replace(chosen, preamp=False) if scan.section.preamp is False else chosen


@dataclass(frozen=True)
class Fundamental:
    reading_dbm: float
    span: Range
    """Where it stays within 6 dB of its top."""

    @property
    def frequency_hz(self) -> float:
        return sum(self.span) / 2


def find_fundamental(look: Trace | None, off: Trace | None) -> Fundamental | None:
    """The strongest signal, if that is the oven's: not noise, nor a wireless network."""
    if look is None:
        return None
    top = int(look.level.argmax())
    reading = float(look.level[top])
    ambient = -np.inf if off is None else float(off.level.max()) + DISTINCT_DB
    if reading < max(float(np.percentile(look.level, 10)) + _RUNNING_DB, ambient):
        return None
    high = look.frequency_hz[look.level >= reading - DISTINCT_DB]
    spans = merge(zip(high.tolist(), high.tolist(), strict=True), _WIDEST_GAP_HZ)
    return Fundamental(reading, next(span for span in spans if span[1] >= look.frequency_hz[top]))
