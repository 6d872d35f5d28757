"""A microwave oven's emissions: peak scans all round, then closer readings at the worst orientations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

from ...emc import Detector, Device, Filter, Reason, Role, Trace, Verdict
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.quantities import format_duration, format_range
from ...emc.ranges import Range, intersect
from ...instrument import Input
from ...instrument.ranging import padded
from ..catalog import Procedure
from ..finals.finals import Final
from ..finals.weighted_apd import SpotReadings, input_at
from ..measuring.band_scan import BandScan, first_input, scan_band
from ..measuring.limit_settings import with_input
from ..running.bench import Bench
from ..sequences.off_on import by_antenna
from ..sequences.route import nearest_first
from ..sequences.switching import check_the_switch
from .finals import bound_from_below, settle
from .finder import Finder
from .fundamental import FADED_DB, Fundamental
from .harmonics import HarmonicCheck
from .loads import EMPTY, time_to_boil_s
from .plan import OvenPlan
from .power_cycle import outlasting
from .readings import hears_fundamental
from .result import conclude
from .spurs import find_spurs
from .sweeps import LEAST_PASSES, PASSES, band_scan, dwelling, input_beside

WARM_UP_S = 10.0
"""CISPR 11 disregards an oven's first seconds."""
_DRIFT_HZ = 2e6
"""How far the fundamental may move between the look at it and the dwell on its harmonics."""
_WORTH_TURNING_DB = 1.0
"""Orientations that differ by less differ by no more than two readings of one do."""
_RECHECK_S = 1.0
_NOTHING_DBM = -200.0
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
    finals: list[Final] = field(default_factory=list)
    repeats: list[Callable[[], object]] = field(default_factory=list)
    """What is to be read with the oven off."""

    @property
    def fundamental_dbm(self) -> float:
        return self.fundamental.reading_dbm if self.fundamental else _NOTHING_DBM

    def dwell_at(self, frequency_hz: float) -> float:
        return _RECHECK_S

    def highest_dbm(self, span: Range) -> float:
        tops = (float(trace.between(*span).level.max(initial=_NOTHING_DBM)) for trace in self.traces)
        return max(tops, default=_NOTHING_DBM)


class _Round:
    """All that is measured of one load with one antenna."""

    def __init__(
        self, bench: Bench, plan: OvenPlan, load: str, scans: Sequence[BandScan], before: "_Round | None"
    ) -> None:
        """An antenna behind a filter takes what is known of the fundamental from the round `before`."""
        self._bench, self._plan, self._load, self._scans = bench, plan, load, scans
        self._views: list[_View] = []
        self._finder = Finder(bench, plan, scans[0].index)
        self._finder.cycle = before._finder.cycle if before else None
        self._known: Range | None = before._known if before else None
        self._hears = hears_fundamental(bench.setup, scans[0].index, plan) and self._finder.reaches
        self._harmonics = HarmonicCheck(bench)
        self._padded: dict[int, Input] = {}
        self._dwelt_on: list[Range] = []
        self._strongest_dbm: float | None = None
        self._conditions: Mapping[str, str] = {}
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
        self._add_passes()
        self._dwell_on_magnetron()
        self._look_for_spurs()
        self._bound_from_below()
        spots = SpotReadings(
            bench,
            self._views,
            plan.device_stays_on,
            self._pause_s,
            self._switch,
            self._arrange,
            self._check_running,
        )
        repeats = spots.read(self._conditions)
        if not plan.device_stays_on:
            self._check_with_oven_off(repeats)
            spots.settle()
        self._follow_the_frequency()
        self._leave_off()

    @property
    def _pause_s(self) -> float:
        return self._finder.cycle.pause_s if self._finder.cycle else 0.0

    @property
    def _best(self) -> _View:
        return max(self._views, key=lambda view: view.fundamental_dbm)

    def _arrange(self, conditions: Mapping[str, str]) -> None:
        self._bench.arrange(**conditions)
        self._conditions = conditions

    def _switch(self, device: Device) -> None:
        self._bench.switch(device)
        self._is_on = device is Device.ON
        self._is_warm &= self._is_on

    def _leave_off(self) -> None:
        """The bench switches only for a sweep, and the oven must be off before its load is touched."""
        if not self._plan.device_stays_on:
            self._switch(Device.OFF)
            self._range()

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
        self._arrange(conditions)
        for scan in self._scans:
            scan_band(self._bench, scan, "Ambient scan")
        self._finder.note_ambient()

    def _check_running(self) -> None:
        """The oven's timer may have run out meanwhile."""
        if self._hears:
            before = [view.fundamental_dbm for view in self._views if view.conditions == self._conditions]
            self._finder.find(least_dbm=max(before, default=_NOTHING_DBM) - FADED_DB)

    def _time_pauses(self) -> None:
        bench, finder = self._bench, self._finder
        bench.step("Watch for pauses of the magnetron")
        finder.time_pauses()
        if finder.cycle and bench.offer(
            f"The magnetron pauses for up to {format_duration(self._pause_s)}, which slows the test. "
            "The method asks for full power. Have you now set it, so that the oven can be watched again?"
        ):
            finder.time_pauses()
        if finder.cycle:
            bench.log("power_cycle", {"load": self._load, **asdict(finder.cycle)})

    def _orientation(self, conditions: dict[str, str]) -> None:
        bench, is_first = self._bench, not self._views
        self._arrange(conditions)
        if is_first and self._hears:
            self._time_pauses()
        bench.step("Find the fundamental")
        view = _View(conditions, self._finder.find())
        self._strongest_dbm = self._strongest_dbm or self._range()
        if is_first and self._hears and view.fundamental:
            self._finder.measure_width(view.fundamental_dbm)
        for scan in self._scans:
            self._peak_scan(view, scan, max(self._strongest_dbm, view.fundamental_dbm))
        settle(bench, self._plan, view.inputs)
        self._views.append(view)
        self._check_running()

    def _peak_scan(self, view: _View, scan: BandScan, strongest_dbm: float) -> None:
        """Again behind more attenuation, for as long as the analyzer makes harmonics of its own."""
        bench, index, capabilities = self._bench, scan.index, self._bench.capabilities
        chosen = first_input(bench, scan) if scan.is_fixed else input_beside(bench, scan, strongest_dbm)
        sweeps = (
            piece for sweep in scan.sweeps for piece in outlasting(capabilities, sweep, self._finder.cycle)
        )
        scan = replace(scan, sweeps=tuple(sweeps))
        while True:
            chosen = min(
                chosen, self._padded.get(index, chosen), key=lambda one: one.mixer_dbm(capabilities, 0.0)
            )
            chosen, traces = scan_band(bench, scan, "Peak scan", chosen)
            is_false = view.fundamental is not None and self._harmonics.finds_false(
                scan, chosen, traces, view.fundamental.span, view.fundamental_dbm, self._pause_s
            )
            if not is_false or scan.is_fixed or (safer := padded(capabilities, chosen)) is None:
                break
            self._padded[index] = safer
        view.inputs[index] = chosen
        view.traces += traces

    def _add_passes(self) -> None:
        """A plan with few orientations has had too few passes to meet a brief part of the mains cycle."""
        if self._plan.cycle:
            return
        # Sweeps that outlast a pause have already been repeated.
        repeats = 0 if self._finder.cycle else max(LEAST_PASSES // PASSES - len(self._views), 0)
        best = self._best
        for _ in range(repeats):
            self._arrange(best.conditions)
            for scan in self._scans:
                best.inputs[scan.index], traces = scan_band(
                    self._bench, scan, "Peak scan again", best.inputs[scan.index]
                )
                best.traces += traces
        self._bench.log("passes", PASSES * (len(self._views) + repeats))

    def _dwell_on_magnetron(self) -> None:
        """Quick passes draw a magnetron as a comb. Watch each part for whole mains cycles, at its worst."""
        best = self._best
        self._arrange(best.conditions)
        self._bench.step("Measure the operating frequency")
        found, centre = self._finder.find(closely=True), self._plan.ism_band.centre_hz
        if found and self._hears:
            self._finder.measure_width(found.reading_dbm)
        start, stop = self._known = found.span if found else self._known or (centre, centre)
        harmonics = [(order * (start - _DRIFT_HZ), order * (stop + _DRIFT_HZ)) for order in self._plan.orders]
        self._dwelt_on = [*self._plan.side_lobes, *harmonics]
        parts = [(span, self._worst_view(span, best)) for span in self._dwelt_on]
        for view in sorted(self._views, key=lambda view: view is not best):
            if spans := [span for span, worst in parts if worst is view]:
                self._arrange(view.conditions)
                self._dwell(view, spans)
                settle(self._bench, self._plan, view.inputs)
                self._check_running()

    def _look_for_spurs(self) -> None:
        """Before a pass: in each polarization, at the azimuth where the oven leaks most."""
        bench = self._bench
        if self._plan.cycle or bench.assess(all_views=True).verdict is Verdict.FAIL:
            return
        by_level = sorted(self._views, key=lambda view: view.fundamental_dbm)
        loudest = {view.conditions["polarization"]: view for view in by_level}
        for view in nearest_first(list(loudest.values()), self._conditions):
            self._arrange(view.conditions)
            for scan in self._scans:
                spans, is_whole = find_spurs(
                    bench, scan, view.inputs[scan.index], self._finder.cycle, self._dwelt_on
                )
                bench.log("spurs sought", is_whole)
                if spans:
                    self._dwell(view, spans)
                    settle(bench, self._plan, view.inputs)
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
                sweep = dwelling(bench.capabilities, span, settings, MAINS_CYCLE_S)
                for piece in outlasting(bench.capabilities, sweep, self._finder.cycle):
                    bench.scan(piece, Role.SCAN, scan.index)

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
            chosen = input_at(self._views, row.conditions, row.band)
            main = bench.setup.bands[row.band].limit.main
            is_over = main.detector is row.detector is Detector.PEAK and row.level > main.at(row.frequency_hz)
            if chosen and is_over and Reason.BANDWIDTH in row.reasons:
                self._arrange(row.conditions)
                bound_from_below(bench, row.band, row.frequency_hz, chosen, self._finder.cycle)
                return

    def _check_with_oven_off(self, repeats: Sequence[Callable[[], object]]) -> None:
        """The fundamental must go with the oven, and so must each line that fails."""
        views = nearest_first(self._views, self._conditions)

        def watch_without_oven() -> None:
            self._switch(Device.OFF)
            for repeat in repeats:
                repeat()
            if self._hears:
                self._finder.watch_ambient()
            else:
                self._range()
            # Whatever is read next with the oven on waits until it is warm.
            self._is_on = True

        views[0].repeats.append(watch_without_oven)
        check_the_switch(self._bench, views)
        self._switch(Device.OFF)

    def _follow_the_frequency(self) -> None:
        bench, plan, best = self._bench, self._plan, self._best
        if self._load == EMPTY or not self._hears or best.fundamental is None:
            return
        seconds = time_to_boil_s(self._load, plan.rf_power) if plan.follow is None else plan.follow
        question = (
            f"Follow the frequency while a fresh load heats to boiling, for {format_duration(seconds)}?"
        )
        if not seconds or (plan.follow is None and not bench.offer(question)):
            return
        self._arrange(best.conditions)
        if not plan.device_stays_on:
            self._leave_off()
            bench.ask(
                "Renew the load with cold water, and set the oven's timer. The old water is hot.", "load"
            )
        self._switch(Device.ON)
        bench.step("Follow the frequency as the load heats")
        self._finder.measure_width(best.fundamental_dbm, seconds)
        self._check_running()
        bench.log("followed", {"load": self._load, "seconds": seconds})


def oven(bench: Bench, plan: OvenPlan) -> None:
    scans = [band_scan(bench, index, band, plan) for index, band in enumerate(plan.bands())]
    bench.log("reach_hz", [bench.capabilities.min_hz, bench.capabilities.max_hz])
    groups = by_antenna(bench, [scan for scan in scans if scan.sweeps])
    # The antenna that hears the fundamental goes first, since the others need what it finds.
    groups.sort(key=lambda group: not hears_fundamental(bench.setup, group[0].index, plan))
    for load in plan.each_load:
        if load == EMPTY:
            bench.warn(_EMPTY_WARNING)
        latest = None
        for group in groups:
            latest = _Round(bench, plan, load, group, latest)
            latest.run()


PROCEDURE = Procedure(OvenPlan, oven, conclude)
