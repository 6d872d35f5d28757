"""Find the worst orientation as a lab does: prescan all round, then take each final where it was worst."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...emc import Assessment, Detector, Device, Emission, Reason, Role, Verdict
from ...emc.assessment.thresholds import COMB_GAP, SLIVER_HZ, STEADY_DB
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Settings
from ..finals.searching import search
from ..finals.weighted_apd import SpotReadings
from ..finals.zoom import snap
from ..measuring.band_scan import BandScan, scan_band
from ..measuring.limit_settings import final_settings, with_input
from ..measuring.watcher import GLANCE_S
from ..running.bench import Bench
from .last_look import LastLook
from .method import Method
from .refining import refine
from .route import Conditions, nearest_first, there_and_back
from .switching import check_the_switch
from .view import View

COMPARISON_S = 0.25
"""Five pulses at 20 Hz, and most of the quasi-peak meter's rise: enough to compare, though not to judge."""
AS_BAD_DB = 0.3
"""Prescans this close to the worst differ only by their scatter, so one that saves a move will do."""
_MOST_COMPARISONS = 40
"""In one orientation. What gets none has a final there instead."""
_MOST_ROUNDS = 4
_WORTH_A_VISIT = (Reason.DETECTOR, Reason.BANDWIDTH, Reason.COVERAGE, Reason.NOISE_FLOOR)


def all_round(
    bench: Bench,
    off: Sequence[BandScan],
    on: Sequence[BandScan],
    method: Method,
    set_ups: Sequence[Conditions],
    azimuths: Sequence[Conditions],
) -> None:
    """`set_ups` are the antenna's polarizations and heights. The ambient is scanned once for each."""
    if not method.stays_on:
        bench.switch(Device.OFF)
        for set_up in set_ups:
            bench.arrange(**set_up)
            for scan in off:
                scan_band(bench, scan, method.off_name)
        set_ups = set_ups[::-1]
    bench.switch(Device.ON)
    views = [View(bench, on, method, each) for each in there_and_back(set_ups, azimuths)]
    for view in views:
        bench.arrange(**view.conditions)
        view.scan()
        if method.cycle_s <= GLANCE_S:
            _compare_briefly(bench, view)
    visits = _Visits(bench, views, method)
    visits.follow_up()
    last_look = LastLook(bench, nearest_first(views, visits.here), visits.follow_up)
    last_look.take()
    views += refine(bench, views, method)
    spots, views = SpotReadings(bench, views, method.stays_on), nearest_first(views, visits.here)
    views[0].repeats += spots.read(visits.here)
    if not method.stays_on:
        last_look.check_still_running(views[0])
        check_the_switch(bench, views)
        spots.settle()


def _compare_briefly(bench: Bench, view: View) -> None:
    """Show of what kind each peak over the limit is, so that a final elsewhere can stand for it."""
    rows = [
        row
        for row in bench.assess().emissions
        if row.verdict is Verdict.INCONCLUSIVE and row.detector is Detector.PEAK and row.band in view.inputs
    ][:_MOST_COMPARISONS]
    searches: dict[tuple[int, Settings], list[Range]] = {}
    for row in rows:
        band = bench.setup.bands[row.band]
        frequency = snap(row.frequency_hz, band)
        for settings in final_settings(bench.capabilities, band, frequency):
            if settings.detector is not Detector.PEAK:
                settings = with_input(settings, view.inputs[row.band])
                bench.measure(frequency, settings, COMPARISON_S, (), Role.COMPARISON, row.band)
                look = replace(settings, detector=Detector.PEAK)
                searches.setdefault((row.band, look), []).append(_with_gap(row))
    for (index, look), spans in searches.items():
        for span in merge(spans):
            search(bench, index, span, look)


def _with_gap(row: Emission) -> Range:
    """A sweep draws slow pulses as a comb, so their hump may reach a gap beyond the last tooth."""
    gap_hz = COMB_GAP * (row.rbw_hz or 0.0)
    return row.span_hz[0] - gap_hz, row.span_hz[1] + gap_hz


class _Visits:
    """Go back to some of the orientations for their finals."""

    def __init__(self, bench: Bench, views: Sequence[View], method: Method) -> None:
        self._bench, self._views, self._method = bench, views, method
        self.here: Conditions = views[-1].conditions
        self._followed: dict[View, list[Range]] = {}
        self._has_begun = False
        self._hopeless: list[Range] = []
        """What a visit left open, as under an ambient. A weaker orientation would do no better."""

    def follow_up(self) -> None:
        """Called again, it takes up what has been seen since."""
        loudest = [] if self._has_begun else self._loudest()
        self._has_begun, self._followed = True, {}
        self._where_worst(loudest)
        self._where_still_open()

    def _where_worst(self, loudest: Sequence[View]) -> None:
        for number in range(_MOST_ROUNDS):
            rows = [row for row in self._bench.assess(all_views=True).emissions if self._wants_final(row)]
            wanted = self._share_out(rows, loudest if number == 0 else [], AS_BAD_DB if number == 0 else 0.0)
            if not wanted:
                return
            for view in nearest_first(list(wanted), self.here):
                self._visit(view, wanted[view], review=self._method.review and bool(wanted[view]))

    def _loudest(self) -> list[View]:
        """Each input is checked for overload once, in the orientation that loads it most."""
        by_input = {
            (band, chosen): view
            for view in sorted(self._views, key=lambda view: view.strongest_dbm)
            for band, chosen in view.inputs.items()
        }
        for view in self._views:
            if view not in by_input.values():
                view.trust_the_input()
        return list(dict.fromkeys(by_input.values()))

    def _share_out(
        self, rows: Sequence[Emission], due: Sequence[View], as_bad_db: float
    ) -> dict[View, list[Range]]:
        """As few orientations as will give each emission a final where it is worst, or as bad."""
        left = [(row, views) for row in rows if (views := self._worst_views(row, as_bad_db))]
        wanted: dict[View, list[Range]] = {view: [] for view in due}
        while left:
            counts = Counter(view for _, views in left for view in views)
            best = max(counts, key=lambda view: (view in wanted, counts[view]))
            wanted.setdefault(best, []).extend(_with_gap(row) for row, views in left if best in views)
            left = [(row, views) for row, views in left if best not in views]
        return wanted

    def _worst_views(self, row: Emission, as_bad_db: float) -> list[View]:
        """None where the emission has been followed up in its worst orientation already."""
        worst = [view for view in self._views if self._is_due(row, view)]
        if not worst or not as_bad_db or row.detector is not Detector.PEAK:
            return worst
        reach_hz = (row.rbw_hz or 0.0) / 2
        span = (row.span_hz[0] - reach_hz, row.span_hz[1] + reach_hz)
        top_dbm = worst[0].peak_dbm(row.band, span)
        if all(view.peak_dbm(row.band, _with_gap(row)) <= top_dbm + STEADY_DB for view in self._views):
            # With nothing stronger beside it, it may be one tooth of a comb whose teeth fall anywhere.
            span = _with_gap(row)
        return [view for view in self._views if view.peak_dbm(row.band, span) >= top_dbm - as_bad_db]

    def _where_still_open(self) -> None:
        """What is no emission's worst: skirts, spikes of noise, and a signal of another kind."""
        left = self._open(self._bench.assess(all_views=True))
        for view in nearest_first(self._views, self.here):
            if not (left := subtract(left, self._hopeless)):
                return
            self._bench.arrange(**view.conditions)
            own = subtract(intersect(self._open(self._bench.assess()), left), self._followed.get(view, []))
            if own:
                self._visit(view, own, review=False)
                left = self._open(self._bench.assess(all_views=True))

    def _open(self, assessment: Assessment) -> list[Range]:
        return _widened([*assessment.open_ranges(*_WORTH_A_VISIT), *assessment.skirts])

    def _wants_final(self, row: Emission) -> bool:
        is_near = row.verdict is Verdict.INCONCLUSIVE or row.margin_db < self._method.finals.margin
        return is_near and row.role is not Role.FINAL and not row.exempt

    def _is_due(self, row: Emission, view: View) -> bool:
        done = [*self._hopeless, *self._followed.get(view, [])]
        is_done = any(start <= row.frequency_hz <= stop for start, stop in done)
        return row.conditions == view.conditions and row.band in view.inputs and not is_done

    def _visit(self, view: View, spans: list[Range], review: bool) -> None:
        self._bench.arrange(**view.conditions)
        self.here = view.conditions
        view.follow_up(review, merge(spans))
        self._followed.setdefault(view, []).extend(spans)
        self._hopeless += intersect(_widened(self._bench.assess().open_ranges()), spans)


def _widened(ranges: Sequence[Range]) -> list[Range]:
    """So that a range of one frequency has some width to share with another."""
    return merge((start - SLIVER_HZ, stop + SLIVER_HZ) for start, stop in ranges)
