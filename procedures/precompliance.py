"""Pre-compliance, radiated or conducted: a peak prescan, then finals with the limit's detectors."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from ..emc import Band, Detector, Filter, Unit
from ..emc.assessment.traces.stitching import stitch
from ..emc.documents import Distance, Duration
from ..files.store import Record
from ..instrument import Capabilities, Sweep
from ..instrument.defaults import sweep_settings
from .catalog import Procedure, judge_record
from .finals.finals import FinalsSection
from .measuring.band_scan import BandScan
from .measuring.intermittence import observation_note, shortest_watch
from .measuring.limit_settings import at_least, bandwidth_stretches, limit_bandwidth_hz
from .measuring.sweep_timing import quick_passes, usual_dwell_s, watching
from .plans.conditions import Polarization, each_of
from .plans.plan import EmissionPlan
from .plans.sections import BandSection, Text
from .results.result import Conclusion
from .running.bench import Bench
from .sequences.off_on import Method, by_antenna, compare

_QUICK_S = 2.0
_TIME_DOMAIN_S = 1.0
_AMBIENT_SHARE = 0.08
"""The ambient scan can be brief, because each excess is read again with the device off."""


class PrecompliancePlan(EmissionPlan):
    polarizations: list[Polarization] = Field(default_factory=list)
    heights: list[Distance] = Field(default_factory=list)
    azimuths: list[Annotated[float, Field(ge=0, lt=360)]] = Field(default_factory=list)
    """In degrees."""
    lines: list[Text] | None = None
    """The LISN's lines; L and N for a conducted limit unless given."""
    prescan_dwell: Duration | None = None
    """The time at each point of the prescan, where no cycle asks for more."""
    finals: FinalsSection = Field(default_factory=FinalsSection)


def precompliance(bench: Bench, plan: PrecompliancePlan) -> None:
    """Each line, polarization, height and azimuth gets its own prescan and finals, and the worst decides."""
    on = [_prescan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    method = Method(
        plan.finals,
        plan.cycle or 0.0,
        plan.device_stays_on,
        review=True,
        on_name="Prescan",
        off_name="Ambient scan",
    )
    for group in by_antenna(bench, on):
        band = bench.setup.bands[group[0].index]
        for conditions in _views(plan, band):
            bench.arrange(**conditions)
            compare(
                bench, [_ambient_scan(scan, bench.setup.bands[scan.index]) for scan in group], group, method
            )
    _say_what_is_lacking(bench)


def _views(plan: PrecompliancePlan, band: Band) -> list[dict[str, str]]:
    if band.limit.unit in (Unit.DBUV, Unit.DBM):
        return each_of(line=["L", "N"] if plan.lines is None else plan.lines)
    return each_of(
        polarization=plan.polarizations,
        height=[f"{height:g} m" for height in plan.heights],
        azimuth=[f"{azimuth:g}" for azimuth in plan.azimuths],
    )


def _prescan(bench: Bench, index: int, section: BandSection, plan: PrecompliancePlan) -> BandScan:
    band, sweeps = bench.setup.bands[index], []
    for start, stop in bandwidth_stretches(section.start, section.stop):
        middle = (start + stop) / 2
        settings = at_least(bench.capabilities, limit_bandwidth_hz(band, middle))
        if section.rbw or section.filter:
            settings = sweep_settings(start, stop, section.rbw, section.filter, Detector.PEAK)
        sweep = Sweep(start, stop, replace(settings, detector=section.detector or Detector.PEAK))
        sweeps += _timed(sweep, bench.capabilities, plan)
    return BandScan(index, section, tuple(sweeps))


def _timed(sweep: Sweep, capabilities: Capabilities, plan: PrecompliancePlan) -> list[Sweep]:
    is_peak = sweep.settings.detector is Detector.PEAK
    time_domain = capabilities.time_domain_span_hz is not None and sweep.settings.filter is Filter.DB6
    dwell_s = usual_dwell_s(sweep)
    if time_domain:
        dwell_s = _TIME_DOMAIN_S if sweep.stop_hz <= 1e9 else _TIME_DOMAIN_S / 10
    dwell_s = max(plan.prescan_dwell or dwell_s, plan.cycle or 0.0, 0.0 if is_peak else 1.0)
    slow = watching(capabilities, replace(sweep, time_domain=time_domain), dwell_s)
    return [*(quick_passes(capabilities, sweep, _QUICK_S) if is_peak and not time_domain else ()), slow]


def _ambient_scan(scan: BandScan, band: Band) -> BandScan:
    """A prescan that can itself break the limit needs an ambient scan as long as its own."""
    detector = scan.sweeps[0].settings.detector
    if detector is not Detector.PEAK or any(line.detector is detector for line in band.limit.lines):
        return scan
    brief = (replace(sweep, dwell_s=sweep.dwell_s * _AMBIENT_SHARE) for sweep in scan.sweeps if sweep.dwell_s)
    return replace(scan, sweeps=tuple(brief))


def _say_what_is_lacking(bench: Bench) -> None:
    wanted = {line.detector for band in bench.setup.bands for line in band.limit.lines}
    for detector in sorted(wanted - bench.capabilities.detectors):
        bench.notice(
            f"This instrument has no {detector.label} detector. Its peak readings can clear that limit, "
            "but what they show over it stays open until it is measured with a receiver."
        )


def conclude(record: Record, plan: PrecompliancePlan) -> Conclusion:
    assessment, scans = judge_record(record).assessment, stitch(record.observations())
    notes = list(observation_note(scans))
    radiated = any(band.limit.unit is Unit.DBUV_M for band in record.header.setup.bands)
    if radiated and (len(plan.polarizations) < 2 or len(plan.azimuths) < 2):
        notes.append(
            "The verdict holds for the orientations measured. The standard asks for the worst over both "
            "polarizations and a full turn: list polarizations, azimuths and heights in the plan."
        )
    watch = shortest_watch(scans)
    return Conclusion(
        replace(assessment, warnings=(*assessment.warnings, *notes)), extras={"watched_s": watch and watch[0]}
    )


PROCEDURE = Procedure(PrecompliancePlan, precompliance, conclude)
