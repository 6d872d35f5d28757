"""A device in a TEM cell: a peak scan with each of its axes upright, then the same finals in all three."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ...emc import (
    Assessment,
    Detector,
    Device,
    Emission,
    Observation,
    Role,
    Trace,
    UnsupportedError,
    Verdict,
    assess,
)
from ...emc.assessment.thresholds import (
    ALIKE_DB,
    FINAL_CELL,
    LINE_REACH,
    SLOW_BURSTS_S,
    SLOW_PULSES_DB,
    VANISHED_DB,
)
from ...emc.assessment.trace_tools import expected_floor_dbm, line_top
from ...emc.quantities import format_frequency, format_range
from ...instrument import Input, Settings, Sweep, estimate_seconds
from ...instrument.defaults import sweep_settings
from ...instrument.ranging import padded
from ..catalog import Procedure
from ..finals.range_scans import METER_RISE_S
from ..finals.zero_span import ENVELOPE_S, NARROWER, envelopes, lacks_a_detector
from ..measuring.band_scan import BandScan, scan_band
from ..measuring.limit_settings import (
    at_least,
    at_most,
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
from ..sequences.warming import Line, Warming, listen
from .plan import AXES, TemPlan
from .result import conclude
from .stretches import Stretches
from .summing import SUM_DB, summed
from .switching import FailingLine, switch_on_again
from .watching import BandWatch

LONG_DWELL_S = 15.0
"""For an emission that a final missed, or for slow pulses: CISPR 16-2-3's time for one that fluctuates."""
_MOST_ROUNDS = 5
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
    in_zero_span: Sequence[Settings] = ()
    """The filters whose envelopes bound the level, where the instrument lacks the limit's detector."""


class _Test:
    def __init__(self, bench: Bench, plan: TemPlan) -> None:
        self._bench, self._plan = bench, plan
        self._scans = [self._prescan(index, band) for index, band in enumerate(plan.bands())]
        self._axes = list(AXES)
        self._inputs: dict[tuple[str, int], Input] = {}
        self._taken: list[_Final] = []
        # With a cycle, the prescan itself lasts that long at each step.
        self._watches = {
            scan.index: BandWatch(bench, scan) for scan in self._scans if scan.sweeps and not plan.cycle
        }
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
            self._wait_for_start_up()
            for scan in self._scans:
                chosen, traces = self._scan(scan)
                if watch := self._watches.get(scan.index):
                    watch.add_position(axis, chosen, traces)
                    chosen = chosen if watch.may_fail else watch.watch(axis)
                self._inputs[axis, scan.index] = chosen
        for _ in range(_MOST_ROUNDS):
            assessment = self._assess()
            finals = self._wanted(assessment)
            # What the first finals leave open is broadband, and is measured point by point.
            stretches = self._stretches.propose(assessment) if self._taken else []
            # The watch waits for the first finals, since a fail needs none.
            may_pass = assessment.verdict is not Verdict.FAIL and (self._taken or not finals)
            behind = [index for index, watch in self._watches.items() if may_pass and watch.is_behind]
            if not (finals or stretches or behind):
                break
            # Each round begins in the position in which the last one ended.
            self._axes.reverse()
            for axis in self._axes:
                self._read(finals, axis)
                self._sweep(stretches, axis)
                for index in behind:
                    self._inputs[axis, index] = self._watches[index].watch(axis)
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

    def _wait_for_start_up(self) -> None:
        """A second look would take three more placings of the device, so the first one waits."""
        bench = self._bench
        for scan in [scan for scan in self._scans if scan.sweeps][:1] if bench.uptime.start_up_left_s else ():
            bench.step("Give the device time to start")
            sweep = scan.sweeps[0]
            protected = with_input(sweep.settings, Input(bench.capabilities.protective_attenuation_db, False))
            listen(bench, scan.index, sweep.start_hz, protected, bench.uptime.start_up_left_s)

    def _scan(self, scan: BandScan) -> tuple[Input, list[Trace]]:
        """Again behind more attenuation, for as long as its strongest line is compressed."""
        bench, chosen = self._bench, None
        while True:
            chosen, traces = scan_band(bench, scan, "Prescan", chosen)
            safer = None if scan.is_fixed else padded(bench.capabilities, chosen)
            if not traces or not self._is_compressed(scan, chosen, traces) or safer is None:
                return chosen, traces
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
        return assess(summed(self._bench.observations(all_views=True), self._bench.setup), self._bench.setup)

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
            if not is_near or row.role not in (Role.SCAN, Role.WATCH):
                continue
            scans = [item.trace for item in traces if item.role is Role.SCAN and item.band == row.band]
            if row.role is Role.SCAN or _shows(scans, row):
                if (final := self._final_for(row, scans)) and not self._longest_s(final):
                    finals.append(final)
            else:
                finals += [final for final in self._finals_for_burst(row) if not self._longest_s(final)]
        return finals[: max(room, 0)]

    def _finals_for_burst(self, row: Emission) -> list[_Final]:
        """A watch places a burst only to within a step, so there is a final to either side as well."""
        band = self._bench.setup.bands[row.band]
        step_hz = 1.1 * FINAL_CELL * limit_bandwidth_hz(band, row.frequency_hz)
        middle_hz = min(max(row.frequency_hz, band.start_hz + step_hz), band.stop_hz - step_hz)
        dwell_s = max(self._dwell_s, 2 * SLOW_BURSTS_S + METER_RISE_S)
        places = [float(round(middle_hz + side * step_hz)) for side in (0, -1, 1)]
        return [final for hertz in places if (final := self._final_at(row, hertz, dwell_s))]

    def _final_at(self, row: Emission, frequency_hz: float, dwell_s: float) -> _Final | None:
        capabilities, band = self._bench.capabilities, self._bench.setup.bands[row.band]
        groups = final_groups(capabilities, band, frequency_hz, may_fail=row.margin_db < 0)
        if row.verdict is Verdict.PASS or not lacks_a_detector(capabilities, band, frequency_hz):
            return _Final(row.band, frequency_hz, groups, dwell_s) if groups else None
        width_hz = limit_bandwidth_hz(band, frequency_hz)
        wide = at_least(capabilities, width_hz)
        filters = [wide, at_most(capabilities, width_hz), at_most(capabilities, width_hz / NARROWER)]
        return _Final(row.band, frequency_hz, [[wide], *groups], max(dwell_s, ENVELOPE_S), filters)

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
        return self._final_at(row, frequency, self._dwell_s)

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
            filters = [with_input(each, self._inputs[axis, final.band]) for each in final.in_zero_span]
            seconds = min(final.dwell_s, bench.capabilities.max_sweep_s)
            with suppress(UnsupportedError):
                envelopes(bench, final.band, final.frequency_hz, filters, seconds)()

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
                self._check_not_rising(lines, axis)
                return

    def _check_not_rising(self, rows: Sequence[Emission], axis: str) -> None:
        """The three positions cannot be added while the device is still warming up."""
        warming = Warming(self._bench)
        warming.add(
            [
                Line.of(
                    replace(row, margin_db=row.margin_db - SUM_DB), self._peak(row, axis), 0.0, row.reading
                )
                for row in sorted(rows, key=lambda row: row.margin_db)
            ]
        )
        # A burst that the first reading missed rises only once.
        if warming.rising() and (rising := warming.rising()):
            warming.report(rising)

    def _peak(self, row: Emission, axis: str) -> Settings:
        bandwidth_hz = limit_bandwidth_hz(self._bench.setup.bands[row.band], row.frequency_hz)
        return with_input(at_least(self._bench.capabilities, bandwidth_hz), self._inputs[axis, row.band])

    def _check_with_device_off(self) -> None:
        """A cable through the cell's wall, or a door ajar, lets broadcasts in."""
        over = {round(row.frequency_hz) for row in self._assess().emissions if row.margin_db < 0}
        self._bench.switch(Device.OFF)
        longest = {
            final.frequency_hz: replace(final, in_zero_span=())
            for final in self._taken
            if round(final.frequency_hz) in over
        }
        self._read(list(longest.values()), self._axes[-1])
        failing = [
            FailingLine(
                row.band,
                final.frequency_hz,
                {axis: self._peak(row, axis) for axis in AXES},
                lambda axis, dwell_s, final=final: self._read([replace(final, dwell_s=dwell_s)], axis),
            )
            for row in self._assess().emissions
            if row.verdict is Verdict.FAIL
            and not row.exempt
            and (final := longest.get(round(row.frequency_hz)))
        ]
        switch_on_again(self._bench, failing, self._axes[-1])


def _shows(scans: Sequence[Trace], row: Emission) -> bool:
    """Whether the prescans saw what a watch did."""
    reach_hz = row.rbw_hz or 0.0
    parts = (scan.between(row.frequency_hz - reach_hz, row.frequency_hz + reach_hz) for scan in scans)
    return any((part.level > row.reading - ALIKE_DB).any() for part in parts)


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
