"""A device in a TEM cell: a peak scan with each of its axes upright, then the same finals in all three."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...emc import Assessment, Detector, Device, Emission, Observation, Role, Trace, Verdict, assess
from ...emc.assessment.thresholds import ALIKE_DB, LINE_REACH, SLOW_PULSES_DB, VANISHED_DB
from ...emc.assessment.trace_tools import expected_floor_dbm, line_top
from ...emc.quantities import format_frequency, format_range
from ...instrument import Input, Settings, Sweep, estimate_seconds
from ...instrument.defaults import sweep_settings
from ...instrument.ranging import padded
from ..catalog import Procedure
from ..measuring.band_scan import BandScan, scan_band
from ..measuring.limit_settings import (
    at_least,
    bandwidth_stretches,
    final_groups,
    limit_bandwidth_hz,
    with_input,
)
from ..measuring.linearity_check import is_overloaded_at
from ..measuring.sweep_timing import quick_passes, usual_dwell_s, watching
from ..plans.sections import BandSection
from ..running.bench import Bench
from ..sequences.still_running import look_again, plain_lines
from .plan import AXES, TemPlan
from .result import conclude
from .stretches import Stretches
from .summing import summed

SUM_DB = 4.8
"""Three equal readings add to this much more than one. A scan may have caught a pulse in only one."""
LONG_DWELL_S = 15.0
"""For an emission that a final missed, or for slow pulses: CISPR 16-2-3's time for one that fluctuates."""
_MOST_ROUNDS = 3
"""Each costs the operator two turns of the device."""
_QUICK_S = 2.0
_WORTH_CHECKING_DB = 30.0
"""A line no higher than this over the noise loads no mixer."""


@dataclass(frozen=True)
class _Final:
    band: int
    frequency_hz: float
    groups: Sequence[Sequence[Settings]]
    dwell_s: float


class _Test:
    def __init__(self, bench: Bench, plan: TemPlan) -> None:
        self._bench, self._plan = bench, plan
        self._scans = [self._prescan(index, band) for index, band in enumerate(plan.bands())]
        self._axes = list(AXES)
        self._inputs: dict[tuple[str, int], Input] = {}
        self._taken: list[_Final] = []
        self._stretches = Stretches(bench, self._dwell_s, plan.finals.settle == "scan")

    def run(self) -> None:
        bench, stays_on = self._bench, self._plan.device_stays_on
        if not stays_on:
            bench.arrange(axis=AXES[0])
            bench.switch(Device.OFF)
            for scan in self._scans:
                scan_band(bench, scan, "Ambient scan")
        bench.switch(Device.ON)
        for axis in AXES:
            bench.arrange(axis=axis)
            for scan in self._scans:
                self._inputs[axis, scan.index] = self._scan(scan)
        for _ in range(_MOST_ROUNDS):
            assessment = self._assess()
            finals = self._wanted(assessment)
            # What the first finals leave open is broadband, and is measured point by point.
            stretches = self._stretches.propose(assessment) if self._taken else []
            if not finals and not stretches:
                break
            # Each round begins in the position in which the last one ended.
            self._axes.reverse()
            for axis in self._axes:
                self._read(finals, axis)
                self._sweep(stretches, axis)
            self._taken += finals
        if not stays_on:
            self._check_still_running()
            self._check_with_device_off()

    def _prescan(self, index: int, section: BandSection) -> BandScan:
        capabilities, band, sweeps = self._bench.capabilities, self._bench.setup.bands[index], []
        stop = min(section.stop, self._plan.cell.usable_to or section.stop)
        for span in bandwidth_stretches(section.start, stop) if section.start < stop else ():
            settings = at_least(capabilities, limit_bandwidth_hz(band, sum(span) / 2))
            if section.rbw or section.filter:
                settings = sweep_settings(*span, section.rbw, section.filter, Detector.PEAK)
            sweep = Sweep(*span, settings)
            slow = watching(capabilities, sweep, max(usual_dwell_s(sweep), self._plan.cycle or 0.0))
            sweeps += [*quick_passes(capabilities, sweep, _QUICK_S), slow]
        return BandScan(index, section, tuple(sweeps))

    def _scan(self, scan: BandScan) -> Input:
        """Again behind more attenuation, for as long as its strongest line is compressed."""
        bench, chosen = self._bench, None
        while True:
            chosen, traces = scan_band(bench, scan, "Prescan", chosen)
            safer = None if scan.is_fixed else padded(bench.capabilities, chosen)
            if not traces or not self._is_compressed(scan, chosen, traces) or safer is None:
                return chosen
            chosen = safer

    def _is_compressed(self, scan: BandScan, chosen: Input, traces: Sequence[Trace]) -> bool:
        sweep, trace = max(zip(scan.sweeps, traces, strict=True), key=lambda pair: pair[1].level.max())
        frequency, level = line_top(trace, int(trace.level.argmax()))
        floor = expected_floor_dbm(trace)
        if floor is not None and level < floor + _WORTH_CHECKING_DB:
            return False
        self._bench.step("Check linearity with a step of attenuation")
        settings = with_input(sweep.settings, chosen)
        return is_overloaded_at(self._bench, scan.index, frequency, settings, self._dwell_s, level)

    @property
    def _dwell_s(self) -> float:
        # Twice the cycle holds one whole burst, whenever the dwell begins.
        return max(self._plan.finals.dwell, 2 * (self._plan.cycle or 0.0))

    def _assess(self) -> Assessment:
        return assess(summed(self._bench.observations(all_views=True)), self._bench.setup)

    def _wanted(self, assessment: Assessment) -> list[_Final]:
        """A final for each emission near the limit, and a longer one where the first was too brief."""
        margin_db, room = max(self._plan.finals.margin, SUM_DB), self._plan.finals.most - len(self._taken)
        traces = [
            item for item in summed(self._bench.observations(all_views=True)) if item.device is Device.ON
        ]
        seen = self._bench.observations(all_views=True)
        finals = [
            replace(final, dwell_s=LONG_DWELL_S)
            for final in self._taken
            if self._longest_s(final) < LONG_DWELL_S and _was_too_brief(final, seen)
        ]
        for row in assessment.emissions:
            is_near = row.margin_db < margin_db or row.verdict is Verdict.INCONCLUSIVE
            if is_near and row.role is Role.SCAN:
                scans = [item.trace for item in traces if item.role is Role.SCAN and item.band == row.band]
                if (final := self._final_for(row, scans)) and not self._longest_s(final):
                    finals.append(final)
        return finals[: max(room, 0)]

    def _longest_s(self, final: _Final) -> float:
        """The longest dwell that this frequency has had."""
        reach_hz = final.groups[0][0].rbw_hz / 4
        alike = (one for one in self._taken if abs(one.frequency_hz - final.frequency_hz) <= reach_hz)
        return max((one.dwell_s for one in alike), default=0.0)

    def _final_for(self, row: Emission, scans: Sequence[Trace]) -> _Final | None:
        band, reach = self._bench.setup.bands[row.band], LINE_REACH * (row.rbw_hz or 0.0)
        parts = [
            part
            for scan in scans
            if len(part := scan.between(row.frequency_hz - reach, row.frequency_hz + reach))
        ]
        part = max(parts, key=lambda part: part.level.max())
        frequency, _ = line_top(part, int(abs(part.frequency_hz - row.frequency_hz).argmin()))
        frequency = float(round(min(max(frequency, band.start_hz), band.stop_hz)))
        groups = final_groups(self._bench.capabilities, band, frequency, may_fail=row.margin_db < 0)
        return _Final(row.band, frequency, groups, self._dwell_s) if groups else None

    def _read(self, finals: Sequence[_Final], axis: str) -> None:
        bench = self._bench
        bench.arrange(axis=axis)
        bench.expect(sum(final.dwell_s * len(final.groups) for final in finals))
        for number, final in enumerate(finals, 1):
            bench.step(f"Final {number} of {len(finals)} at {format_frequency(final.frequency_hz, 6)}")
            for first, *others in final.groups:
                settings, also = (
                    with_input(first, self._inputs[axis, final.band]),
                    [one.detector for one in others],
                )
                bench.measure(final.frequency_hz, settings, final.dwell_s, also, Role.FINAL, final.band)

    def _sweep(self, stretches: Sequence[tuple[int, Sweep]], axis: str) -> None:
        bench = self._bench
        for band, sweep in stretches:
            bench.expect(estimate_seconds(bench.capabilities, sweep))
            bench.step(
                f"Scan {format_range(sweep.start_hz, sweep.stop_hz)} with {sweep.settings.detector.label}"
            )
            bench.scan(
                replace(sweep, settings=with_input(sweep.settings, self._inputs[axis, band])), Role.SCAN, band
            )

    def _check_still_running(self) -> None:
        """A battery may have run down. It takes a turn only if the last position showed no line."""
        bench = self._bench
        if self._assess().verdict is Verdict.FAIL:
            return
        scans = [item for item in bench.observations(all_views=True) if item.role is Role.SCAN]
        off = [replace(item, conditions={}) for item in scans if item.device is Device.OFF]
        for axis in reversed(self._axes):
            on = [item for item in scans if item.device is Device.ON and item.conditions["axis"] == axis]
            if lines := plain_lines(assess([*off, *on], bench.setup).emissions):
                bench.arrange(axis=axis)
                self._axes.sort(key=lambda other: other == axis)
                inputs = {band: chosen for (at, band), chosen in self._inputs.items() if at == axis}
                look_again(bench, lines, inputs, lambda _: self._dwell_s)
                return

    def _check_with_device_off(self) -> None:
        """A cable through the cell's wall, or a door ajar, lets broadcasts in."""
        over = {round(row.frequency_hz) for row in self._assess().emissions if row.margin_db < 0}
        self._bench.switch(Device.OFF)
        longest = {final.frequency_hz: final for final in self._taken if round(final.frequency_hz) in over}
        self._read(list(longest.values()), self._axes[-1])


def _was_too_brief(final: _Final, seen: Sequence[Observation]) -> bool:
    """Whether its pulses are slow, or it comes and goes and may have been away in some position."""
    reach, weighted, pauses = LINE_REACH * final.groups[0][0].rbw_hz, [], False
    for axis in AXES:
        parts = [
            (item.role, part)
            for item in seen
            if item.device is Device.ON and item.conditions["axis"] == axis
            if len(part := item.trace.between(final.frequency_hz - reach, final.frequency_hz + reach))
        ]
        passes = [
            part.level.max() for role, part in parts if role is Role.SCAN and part.detector is Detector.PEAK
        ]
        levels = {part.detector: part.level.max() for role, part in parts if role is Role.FINAL}
        if passes and (peak := levels.get(Detector.PEAK)) is not None:
            if peak < max(passes) - VANISHED_DB or peak - levels.get(Detector.QP, peak) > SLOW_PULSES_DB:
                return True
            pauses |= min(passes) < peak - VANISHED_DB
            weighted.append(min(levels.values()))
    # A weak position is either a null of the emission's pattern or a pause.
    return bool(pauses and max(weighted) - min(weighted) > ALIKE_DB)


def tem(bench: Bench, plan: TemPlan) -> None:
    _Test(bench, plan).run()


PROCEDURE = Procedure(TemPlan, tem, conclude, as_judged=summed)
