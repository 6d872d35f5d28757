"""A microwave oven's emissions: peak scans all round, then closer readings at the worst orientations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...emc import Detector, Device, Filter, Reason, Role, Trace
from ...emc.quantities import format_range
from ...emc.ranges import Range, intersect
from ...instrument import Input
from ..catalog import Procedure
from ..finals.weighted_apd import spot_readings
from ..measuring.band_scan import BandScan, first_input, scan_band
from ..measuring.limit_settings import with_input
from ..running.bench import Bench
from ..sequences.off_on import by_antenna
from .finals import bound_from_below, settle
from .fundamental import Finder, Fundamental
from .plan import EMPTY, OvenPlan
from .readings import hears_fundamental
from .result import conclude
from .sweeps import MAINS_CYCLE_S, band_scan, dwelling, input_beside

WARM_UP_S = 10.0
_DRIFT_HZ = 2e6
_WORTH_TURNING_DB = 1.0
_EMPTY_WARNING = (
    "The oven is about to run empty, which can overheat and damage it. Stay with it, be ready to switch it "
    "off, and let it cool afterwards."
)


@dataclass
class _View:
    """What was found at one orientation."""

    conditions: dict[str, str]
    fundamental: Fundamental | None
    inputs: dict[int, Input] = field(default_factory=dict)
    traces: list[Trace] = field(default_factory=list)

    def highest_dbm(self, span: Range) -> float:
        return max(
            (float(trace.between(*span).level.max(initial=-200)) for trace in self.traces), default=-200
        )


class _Round:
    """All that is measured of one load with one antenna."""

    def __init__(
        self, bench: Bench, plan: OvenPlan, load: str, scans: Sequence[BandScan], known: Range | None
    ) -> None:
        self._bench, self._plan, self._load, self._scans = bench, plan, load, scans
        self._views: list[_View] = []
        self.known = known
        """The fundamental's extent, which an antenna behind a filter takes from the one before."""
        self._finder = Finder(bench, plan.neighbourhood, scans[0].index)
        self._hears = hears_fundamental(bench.setup, scans[0].index, plan)
        self._strongest_dbm: float | None = None
        self._is_on, self._is_warm = False, plan.device_stays_on
        bench.before_measuring = self._warm_up

    def run(self) -> None:
        bench, plan = self._bench, self._plan
        for polarization in dict.fromkeys(plan.polarizations):
            conditions = {"load": self._load, "polarization": polarization}
            if not plan.device_stays_on:
                self._ambient(conditions)
            self._switch(Device.ON)
            for azimuth in dict.fromkeys(plan.azimuths):
                self._orientation(conditions | {"azimuth": f"{azimuth:g}"})
        self._dwell_on_magnetron()
        self._bound_from_below()
        repeats = self._spots(Detector.WEIGHTED) + self._spots(Detector.APD)
        if not plan.device_stays_on:
            self._switch(Device.OFF)
            bench.step("Check that the emissions go with the oven")
            for repeat in repeats:
                repeat()
            # The bench switches only for a sweep, and the oven must be off before its load is touched.
            self._range()

    def _switch(self, device: Device) -> None:
        self._bench.switch(device)
        self._is_on = device is Device.ON
        self._is_warm &= self._is_on

    def _warm_up(self) -> None:
        if self._is_on and not self._is_warm:
            self._bench.wait(WARM_UP_S - self._plan.switch.settle)
            self._is_warm = True

    def _range(self) -> float:
        first = self._scans[0]
        self._bench.choose_input(first.section.start, first.section.stop, first.index)
        return self._bench.strongest_dbm

    def _ambient(self, conditions: Mapping[str, str]) -> None:
        self._switch(Device.OFF)
        self._bench.arrange(**conditions)
        for scan in self._scans:
            scan_band(self._bench, scan, "Ambient scan")
        self._finder.note_ambient()

    def _check_running(self) -> None:
        """The oven's timer may have run out meanwhile."""
        if self._hears:
            self._finder.find()

    def _orientation(self, conditions: dict[str, str]) -> None:
        bench = self._bench
        bench.arrange(**conditions)
        bench.step("Find the fundamental")
        view = _View(conditions, self._finder.find())
        self._strongest_dbm = self._strongest_dbm or self._range()
        strongest = max(self._strongest_dbm, view.fundamental.reading_dbm if view.fundamental else -200.0)
        for scan in self._scans:
            chosen = first_input(bench, scan) if scan.is_fixed else input_beside(bench, scan, strongest)
            view.inputs[scan.index], traces = scan_band(bench, scan, "Peak scan", chosen)
            view.traces += traces
        settle(bench, self._plan, view.inputs)
        self._views.append(view)
        self._check_running()

    def _dwell_on_magnetron(self) -> None:
        """Quick passes draw a magnetron as a comb. Watch each part for whole mains cycles, at its worst."""
        best = max(self._views, key=lambda view: view.fundamental.reading_dbm if view.fundamental else -200)
        self._bench.arrange(**best.conditions)
        self._bench.step("Measure the operating frequency")
        found, centre = self._finder.find(closely=True), self._plan.ism_band.centre_hz
        start, stop = found.span if found else self.known or (centre, centre)
        self.known = start, stop
        harmonics = [(order * (start - _DRIFT_HZ), order * (stop + _DRIFT_HZ)) for order in self._plan.orders]
        parts = [(span, self._worst_view(span, best)) for span in (*self._plan.side_lobes, *harmonics)]
        for view in sorted(self._views, key=lambda view: view is not best):
            if spans := [span for span, worst in parts if worst is view]:
                self._bench.arrange(**view.conditions)
                self._dwell(view, spans)
                settle(self._bench, self._plan, view.inputs)
                self._check_running()

    def _worst_view(self, span: Range, usual: _View) -> _View:
        worst = max(self._views, key=lambda view: view.highest_dbm(span))
        return worst if worst.highest_dbm(span) > usual.highest_dbm(span) + _WORTH_TURNING_DB else usual

    def _dwell(self, view: _View, spans: Sequence[Range]) -> None:
        bench = self._bench
        for scan in self._scans:
            reach = min(scan.section.stop, bench.capabilities.max_hz)
            for start, stop in intersect(spans, [(scan.section.start, reach)]):
                settings = next(sweep.settings for sweep in scan.sweeps if sweep.stop_hz >= stop)
                settings = with_input(settings, view.inputs[scan.index])
                bench.step(f"Dwell on {format_range(start, stop)}")
                span = float(round(start)), float(round(stop))
                bench.scan(dwelling(bench.capabilities, span, settings, MAINS_CYCLE_S), Role.SCAN, scan.index)

    def _view_at(self, conditions: Mapping[str, str], band: int) -> _View | None:
        return next(
            (view for view in self._views if view.conditions == conditions and band in view.inputs), None
        )

    def _bound_from_below(self) -> None:
        """Without the limit's own filter, try to prove the worst excess over a peak limit."""
        bench = self._bench
        if not any(
            bench.setup.bands[scan.index].limit.main.detector is Detector.PEAK
            and sweep.settings.filter is Filter.DB3
            for scan in self._scans
            for sweep in scan.sweeps
        ):
            return
        for row in bench.assess(all_views=True).emissions:
            view = self._view_at(row.conditions, row.band)
            main = bench.setup.bands[row.band].limit.main
            is_over = main.detector is row.detector is Detector.PEAK and row.level > main.at(row.frequency_hz)
            if view and is_over and Reason.BANDWIDTH in row.reasons:
                bench.arrange(**view.conditions)
                bound_from_below(bench, row.band, row.frequency_hz, view.inputs[row.band])
                return

    def _spots(self, detector: Detector) -> list[Callable[[], object]]:
        """The readings of this kind that are still called for. Returns those to repeat with the oven off."""
        bench, taken = self._bench, []
        if all(line.detector is not detector for band in bench.setup.bands for line in band.limit.lines):
            return []
        spots = [spot for spot in bench.assess(all_views=True).spots if detector in spot.detectors]
        for view in self._views:
            readings = [
                reading
                for spot in spots
                if self._view_at(spot.conditions, spot.band) is view
                for reading in spot_readings(
                    bench, replace(spot, detectors=(detector,)), view.inputs[spot.band]
                )
            ]
            if readings:
                bench.arrange(**view.conditions)
                for reading in readings:
                    reading()
                self._check_running()
                taken += readings
        return taken


def oven(bench: Bench, plan: OvenPlan) -> None:
    scans = [band_scan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    bench.log("reach_hz", [bench.capabilities.min_hz, bench.capabilities.max_hz])
    for load in dict.fromkeys(plan.loads):
        if load == EMPTY:
            bench.warn(_EMPTY_WARNING)
        known = None
        for group in by_antenna(bench, [scan for scan in scans if scan.sweeps]):
            (this := _Round(bench, plan, load, group, known)).run()
            known = this.known


PROCEDURE = Procedure(OvenPlan, oven, conclude)
