"""Pre-compliance, radiated or conducted: a peak prescan, then finals with the limit's detectors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ..emc import Band, Detector, Device, Filter, Role, Unit
from ..emc.assessment.trace_tools import stitch
from ..emc.documents import Angle, Distance, Duration
from ..files.store import Record
from ..instrument import Capabilities, Sweep
from ..instrument.defaults import sweep_settings
from ..instrument.grid import SETTLED_DWELL_S
from .catalog import Procedure, judge_record
from .finals.finals import FinalsSection
from .measuring.band_scan import BandScan, first_pass, is_recorded
from .measuring.cycle import for_cycle, is_begun, short_of_cycle
from .measuring.limit_settings import at_least, bandwidth_stretches, limit_bandwidth_hz
from .measuring.sweep_timing import quick_passes, usual_dwell_s, watching
from .plans.conditions import Polarization, each_of
from .plans.plan import EmissionPlan
from .plans.sections import BandSection, Text
from .plans.sizes import check_views
from .results.result import Conclusion
from .running.bench import Bench
from .sequences.all_round import all_round
from .sequences.method import Method
from .sequences.off_on import by_antenna, compare
from .sequences.patterns import azimuth_patterns
from .sequences.route import Conditions, there_and_back

QUICK_PASSES_S = 2.0
"""Before a swept prescan. They are likely to meet a line that is on for much of the time."""
TIME_DOMAIN_S = 1.0
"""On each window of a time-domain prescan: as long as a final, so that it misses no more than one."""
TIME_DOMAIN_ABOVE_1_GHZ_S = 0.1
"""Five mains cycles, for magnetrons. There are hundreds of windows up there, and no quasi-peak limit."""
AMBIENT_SHARE = 0.08
"""Of the prescan's time. The ambient scan can be brief: each excess is read again with the device off."""
SLOW_WATCH_S = 60.0
"""With no cycle stated, a band that would pass is watched for slow bursts if that takes no longer."""
USUAL_TURN_DEG = 45.0
USUAL_HEIGHT_M = 1.0
"""Where the prescans are made if a turntable or mast has none listed. Both are refined afterwards."""


class PrecompliancePlan(EmissionPlan):
    polarizations: list[Polarization] = Field(default_factory=list)
    heights: list[Distance] = Field(default_factory=list)
    azimuths: list[Annotated[Angle, Field(ge=0, lt=360)]] = Field(default_factory=list)
    """In degrees."""
    lines: list[Text] | None = None
    """The LISN's lines; L and N for a conducted limit unless given."""
    prescan_dwell: Duration | None = None
    """The time at each point of the prescan, where no cycle asks for more."""
    finals: FinalsSection = Field(default_factory=FinalsSection)


def precompliance(bench: Bench, plan: PrecompliancePlan) -> None:
    """Each LISN line and each orientation gets its own prescan, and the worst decides."""
    method = Method(
        plan.finals,
        plan.cycle or 0.0,
        plan.device_stays_on,
        review=True,
        on_name="Prescan",
        off_name="Ambient scan",
        slow_watch_s=0.0 if plan.cycle else SLOW_WATCH_S,
    )
    bench.switch(Device.ON if plan.device_stays_on else Device.OFF)
    prescans = [_prescan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    has_failed = False
    for on in by_antenna(bench, prescans):
        off = [_ambient_scan(scan, bench.setup.bands[scan.index]) for scan in on]
        set_ups, azimuths = _orientations(bench, plan, bench.setup.bands[on[0].index])
        if _goes_all_round(bench, off, set_ups, azimuths):
            all_round(bench, off, on, replace(method, slow_watch_s=0.0), set_ups, azimuths)
        else:
            for set_up, azimuth in product(set_ups, azimuths):
                has_failed = compare(bench, off, on, method, {**set_up, **azimuth}, has_failed)
    _say_what_is_lacking(bench)


def _orientations(
    bench: Bench, plan: PrecompliancePlan, band: Band
) -> tuple[list[Conditions], list[Conditions]]:
    """The antenna's set-ups, or the LISN's lines; and the device's azimuths."""
    if band.limit.unit in (Unit.DBUV, Unit.DBM):
        return [*each_of(line=["L", "N"] if plan.lines is None else plan.lines)], [{}]
    heights, azimuths = plan.heights, sorted(plan.azimuths)
    if not heights and (mast := bench.travel("height")):
        heights = [min(max(USUAL_HEIGHT_M, mast[0]), mast[1])]
    if not azimuths and (table := bench.travel("azimuth")):
        turn = np.arange(table[0], min(table[1] + 1, table[0] + 360), USUAL_TURN_DEG)
        azimuths = (turn % 360).tolist()
    check_views(math.prod(max(len(set(each)), 1) for each in (plan.polarizations, heights, azimuths)))
    set_ups = there_and_back(
        each_of(polarization=plan.polarizations), each_of(height=[f"{height:g} m" for height in heights])
    )
    return [*set_ups], [*each_of(azimuth=[f"{azimuth:g}" for azimuth in azimuths])]


def _goes_all_round(
    bench: Bench, off: Sequence[BandScan], set_ups: Sequence[Conditions], azimuths: Sequence[Conditions]
) -> bool:
    """Otherwise each view is finished before the next, which for two of them takes the fewest moves."""
    bands = [bench.setup.bands[scan.index] for scan in off]
    if "line" in set_ups[0] or any(need.spot_ranges for band in bands for need in band.limit.requirements):
        return False
    bench.arrange(**set_ups[0], **azimuths[0])
    bench.switch(Device.OFF)
    if "azimuth" in azimuths[0] and is_recorded(
        bench, first_pass(bench.capabilities, off[0].sweeps[0]), off[0].index
    ):
        # A resumed run that began with an ambient scan at each azimuth carries on in that way.
        return False
    has_controller = bool(bench.travel("azimuth") or bench.travel("height"))
    return has_controller or len(azimuths) > 1 or len(set_ups) > 2


def _prescan(bench: Bench, index: int, section: BandSection, plan: PrecompliancePlan) -> BandScan:
    band, sweeps = bench.setup.bands[index], []
    for start, stop in bandwidth_stretches(section.start, section.stop):
        settings = at_least(bench.capabilities, limit_bandwidth_hz(band, (start + stop) / 2))
        if section.rbw or section.filter:
            settings = sweep_settings(start, stop, section.rbw, section.filter, Detector.PEAK)
        sweeps.append(Sweep(start, stop, replace(settings, detector=section.detector or Detector.PEAK)))

    def timed(cycle_s: float) -> BandScan:
        parts = (part for sweep in sweeps for part in _timed(sweep, bench.capabilities, plan, cycle_s))
        return BandScan(index, section, tuple(parts))

    whole = timed(plan.cycle or 0.0)
    if not plan.cycle or any(
        sweep.time_domain or sweep.settings.detector is not Detector.PEAK for sweep in whole.sweeps
    ):
        return whole
    set_ups, azimuths = _orientations(bench, plan, band)
    bench.arrange(**set_ups[0], **azimuths[0])
    first = whole if plan.device_stays_on else _ambient_scan(whole, band)
    return whole if is_begun(bench, first) else for_cycle(bench, timed(0.0), whole, plan.cycle)


def _timed(sweep: Sweep, capabilities: Capabilities, plan: PrecompliancePlan, cycle_s: float) -> list[Sweep]:
    is_peak = sweep.settings.detector is Detector.PEAK
    time_domain = capabilities.time_domain_span_hz is not None and sweep.settings.filter is Filter.DB6
    dwell_s = usual_dwell_s(sweep)
    if time_domain:
        dwell_s = TIME_DOMAIN_S if sweep.stop_hz <= 1e9 else TIME_DOMAIN_ABOVE_1_GHZ_S
    dwell_s = max(plan.prescan_dwell or dwell_s, cycle_s, 0.0 if is_peak else SETTLED_DWELL_S)
    slow = watching(capabilities, replace(sweep, time_domain=time_domain), dwell_s)
    return [*(quick_passes(capabilities, sweep, QUICK_PASSES_S) if is_peak and not time_domain else ()), slow]


def _ambient_scan(scan: BandScan, band: Band) -> BandScan:
    """A prescan that can itself break the limit needs an ambient scan as long as its own."""
    detector = scan.sweeps[0].settings.detector
    if detector is not Detector.PEAK or any(line.detector is detector for line in band.limit.lines):
        return scan
    brief = (replace(sweep, dwell_s=sweep.dwell_s * AMBIENT_SHARE) for sweep in scan.sweeps if sweep.dwell_s)
    return replace(scan, sweeps=tuple(brief), watch_s=0.0)


def _say_what_is_lacking(bench: Bench) -> None:
    wanted = {line.detector for band in bench.setup.bands for line in band.limit.lines}
    for detector in sorted(wanted - bench.capabilities.detectors):
        bench.notice(
            f"This instrument has no {detector.label} detector. Its peak readings can clear that limit. "
            "What they show over it is bounded from zero span, which is only indicative, or else stays open."
        )


def conclude(record: Record, plan: PrecompliancePlan) -> Conclusion:
    assessment = short_of_cycle(judge_record(record).assessment, plan.cycle)
    scans = stitch(item for item in record.observations() if item.role is Role.SCAN)
    is_radiated = any(band.limit.unit is Unit.DBUV_M for band in record.header.setup.bands)
    azimuths = {item.conditions["azimuth"] for item in scans if "azimuth" in item.conditions}
    if is_radiated and (len(set(plan.polarizations)) < 2 or len(azimuths) < 2):
        assessment = assessment.with_notes(
            "The verdict holds for the orientations measured. The standard asks for the worst over both "
            "polarizations and a full turn: list polarizations, azimuths and heights in the plan."
        )
    times = [watch.seconds for watch in assessment.watches if watch.seconds is not None]
    extras: dict[str, Any] = {"watched_s": min(times, default=None)}
    if patterns := azimuth_patterns(scans, assessment, record.header.setup):
        extras["azimuth_patterns"] = patterns
    return Conclusion(assessment, extras=extras)


PROCEDURE = Procedure(PrecompliancePlan, precompliance, conclude)
