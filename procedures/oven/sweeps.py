"""Sweeps that catch a magnetron, which transmits for only part of each mains cycle."""

from dataclasses import replace

import numpy as np

from ...emc import Band, Detector, Unit
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.ranges import Range, intersect
from ...instrument import Capabilities, Input, Settings, Sweep, estimate_seconds, segments
from ...instrument.defaults import sweep_settings
from ...instrument.grid import is_stepped, points_needed
from ...instrument.ranging import input_for
from ..measuring.band_scan import BandScan
from ..measuring.limit_settings import at_least, bandwidth_stretches, limit_bandwidth_hz
from ..measuring.sweep_timing import watching
from ..plans.sections import BandSection
from ..running.bench import Bench
from .plan import OvenPlan

PASSES = 12
"""Enough to leave no fifth of a mains cycle unseen, at 50 Hz and at 60 Hz alike."""
LEAST_PASSES = 60
"""For each load. So many miss a line that is on for a tenth of each mains cycle once in 500 times."""
_MAINS_HZ = np.array([[50.0], [60.0]])
_WIDEST_UNSEEN_SHARE = 0.2
"""Of a mains cycle. A magnetron conducts for about twice as long."""
_SLOWER_THAN_FASTEST = 1.5
"""So that the instrument keeps the time that it is asked for."""
_LEAST_PASS_S = 0.12
"""Slower than any instrument's own minimum, which may be in step with the mains."""
_SPARED_HEADROOM_DB = 7.0
"""Of the 10 dB that ranging keeps for many signals at once. A magnetron is one."""
_PEAK_NOISE_DB = 18.0
"""How far a long max hold can read above the data sheet's mean noise."""


def dwelling(capabilities: Capabilities, span: Range, settings: Settings, cycle_s: float) -> Sweep:
    """Watches each step of half a bandwidth for this long."""
    time_domain = is_stepped(capabilities, settings) and capabilities.time_domain_span_hz is not None
    return watching(capabilities, Sweep(*span, settings, time_domain=time_domain), cycle_s)


def catching(capabilities: Capabilities, span: Range, settings: Settings, hold_s: float) -> list[Sweep]:
    """Quick passes that meet the mains cycle at all its phases, unless dwelling through it is quicker."""
    quick = []
    for part in segments(capabilities, Sweep(*span, settings)):
        share_s = hold_s * (part.stop_hz - part.start_hz) / (span[1] - span[0])
        pass_s = out_of_step(
            max(_SLOWER_THAN_FASTEST * estimate_seconds(capabilities, part), share_s / PASSES, _LEAST_PASS_S)
        )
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


def scan_settings(capabilities: Capabilities, band: Band, frequency_hz: float) -> Settings:
    """A plain average needs a 3 dB filter, and settles only the peaks that were read through the same."""
    if band.limit.main.detector is Detector.AVG:
        capabilities = replace(capabilities, rbw_6db_hz=())
    return at_least(capabilities, limit_bandwidth_hz(band, frequency_hz))


def band_scan(bench: Bench, index: int, section: BandSection, plan: OvenPlan) -> BandScan:
    """The peak sweeps of as much of a band as the instrument reaches."""
    capabilities, sweeps = bench.capabilities, []
    for reached in intersect([(section.start, section.stop)], [(capabilities.min_hz, capabilities.max_hz)]):
        section = section.model_copy(update={"start": reached[0], "stop": reached[1]})
        for span in bandwidth_stretches(*reached):
            settings = scan_settings(capabilities, bench.setup.bands[index], sum(span) / 2)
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
