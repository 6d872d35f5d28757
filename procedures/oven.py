"""A microwave oven's emissions: peak scans all round, then closer readings at the worst orientations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..emc import Detector, Device, Role, Trace
from ..emc.quantities import format_range
from ..emc.ranges import Range, intersect
from ..instrument import Input, join
from .bench import Bench
from .catalog import Procedure
from .choices import at_least, with_input
from .comparison import by_antenna
from .finals import Finals
from .oven_plan import EMPTY, OvenPlan
from .oven_result import conclude
from .oven_sweeps import (
    MAINS_CYCLE_S,
    Fundamental,
    band_scan,
    catching,
    dwelling,
    find_fundamental,
    input_beside,
)
from .scanning import BandScan, first_input, scan_band
from .spots import spot_readings

WARM_UP_S = 10.0
_LOOK_HZ = 1e6
_CLOSE_LOOK_HZ = 40e6
_CHECK_DWELL_S = 0.1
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

    def __init__(self, bench: Bench, plan: OvenPlan, load: str, scans: Sequence[BandScan]) -> None:
        self._bench, self._plan, self._load, self._scans = bench, plan, load, scans
        self._views: list[_View] = []
        self._off: Trace | None = None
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
        repeats = self._bound_from_below() + self._spots(Detector.WEIGHTED) + self._spots(Detector.APD)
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
        self._off = self._look()

    def _look(self, near_hz: float | None = None) -> Trace | None:
        """At the fundamental, from behind the attenuator: quickly all about it, or closely near one frequency."""
        capabilities, span = self._bench.capabilities, self._plan.neighbourhood
        if span[1] > capabilities.max_hz:
            return None
        settings = at_least(capabilities, _LOOK_HZ)
        if near_hz is None:
            sweeps = catching(capabilities, span, settings, 0.0)
        else:
            span = max(near_hz - _CLOSE_LOOK_HZ, span[0]), min(near_hz + _CLOSE_LOOK_HZ, span[1])
            sweeps = [dwelling(capabilities, span, settings, MAINS_CYCLE_S)]
        return join([self._bench.scan(sweep, Role.RANGING, self._scans[0].index) for sweep in sweeps])

    def _orientation(self, conditions: dict[str, str]) -> None:
        bench = self._bench
        bench.arrange(**conditions)
        bench.step("Find the fundamental")
        view = _View(conditions, find_fundamental(self._look(), self._off))
        self._strongest_dbm = self._strongest_dbm or self._range()
        strongest = max(self._strongest_dbm, view.fundamental.reading_dbm if view.fundamental else -200.0)
        for scan in self._scans:
            chosen = first_input(bench, scan) if scan.is_fixed else input_beside(bench, scan, strongest)
            view.inputs[scan.index], traces = scan_band(bench, scan, "Peak scan", chosen)
            view.traces += traces
        self._finals(view)
        self._views.append(view)
        self._look()  # The timer may have run out meanwhile.

    def _finals(self, view: _View) -> None:
        """Where no one reading stands for a whole range, each orientation needs finals of its own."""
        bands = self._bench.setup.bands
        inputs = {
            index: chosen
            for index, chosen in view.inputs.items()
            if not any(need.spot_ranges for need in bands[index].limit.requirements)
        }
        if inputs:
            Finals(self._bench, self._plan.finals, self._plan.cycle or 0.0, inputs).run(review=False)

    def _dwell_on_magnetron(self) -> None:
        """Quick passes draw a magnetron as a comb. Watch each of its parts for whole mains cycles, at its worst."""
        best = max(self._views, key=lambda view: view.fundamental.reading_dbm if view.fundamental else -200)
        self._bench.arrange(**best.conditions)
        self._bench.step("Measure the operating frequency")
        near_hz = best.fundamental.frequency_hz if best.fundamental else self._plan.ism_band.centre_hz
        found = find_fundamental(self._look(near_hz), self._off)
        start, stop = found.span if found else (near_hz, near_hz)
        harmonics = [(order * (start - 2e6), order * (stop + 2e6)) for order in self._plan.orders]
        parts = [(span, self._worst_view(span, best)) for span in (*self._plan.side_lobes, *harmonics)]
        for view in sorted(self._views, key=lambda view: view is not best):
            if spans := [span for span, worst in parts if worst is view]:
                self._bench.arrange(**view.conditions)
                self._dwell(view, spans)
                self._finals(view)
                self._look()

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

    def _bound_from_below(self) -> list[Callable[[], object]]:
        return []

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
                self._look()
                taken += readings
        return taken


def oven(bench: Bench, plan: OvenPlan) -> None:
    scans = [band_scan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    for load in dict.fromkeys(plan.loads):
        if load == EMPTY:
            bench.warn(_EMPTY_WARNING)
        for group in by_antenna(bench, [scan for scan in scans if scan.sweeps]):
            _Round(bench, plan, load, group).run()


PROCEDURE = Procedure(OvenPlan, oven, conclude)
