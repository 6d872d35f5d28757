"""Watch a band widely for bursts, then look closely where something shows."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...emc import Detector, Device, Emission, Observation, Role, Setup, Trace
from ...emc.assessment.thresholds import (
    COMB_GAP,
    DISTINCT_DB,
    LINE_REACH,
    MAINS_CYCLE_S,
    SKIRT_REACH,
    SLOW_BURSTS_S,
)
from ...emc.assessment.trace_tools import (
    Allowance,
    Background,
    Excess,
    Watches,
    cell_bounds,
    cells,
    is_close,
    recurrence_s,
    width_hz,
)
from ...emc.quantities import format_duration, format_frequency, format_range
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input
from ...instrument.ranging import safer_input
from ..running.bench import Bench
from .band_scan import BandScan
from .limit_settings import bandwidth_stretches, with_input
from .watch_filters import (
    NARROWING,
    Stretch,
    closer_filter,
    filters_for,
    quickest_width_hz,
    watch,
    widest_stretches,
)

GLANCE_S = 0.1
"""Long enough for what is steady, and for pulses of 10 Hz and faster."""
RARE_S = 15.0
"""For a burst that did not come again. CISPR 16-2-3 watches a fluctuating reading this long."""
ABOUT_A_MAINS_CYCLE_S = 0.98 * MAINS_CYCLE_S
"""Instruments round the sweep time."""
_MOST_GLANCED_ROWS = 30
_NARROWEST_HZ = 10.0
"""What rounding leaves between two stretches is narrower than this."""


@dataclass(frozen=True)
class _Look:
    """One way to look for an excess through the next narrower filter."""

    reach: float
    """To either side, in widths of the filter that saw it."""
    least_s: float | None
    """None is a glance. Any other look lasts at least as long as the watch did."""


_QUICK_LOOKS = (_Look(1.5, None), _Look(0.3, 0.0))
"""A glance all round it, which accounts for a steady signal; then the full time at its top."""
_ALL_LOOKS = (*_QUICK_LOOKS, _Look(1.3, 0.0), _Look(0.3, RARE_S))


class Watcher:
    """The watch of one band in one view, with the device on. `scans` are that band's traces."""

    def __init__(
        self,
        bench: Bench,
        scan: BandScan,
        chosen: Input,
        scans: Sequence[Trace],
        margin_db: float = 0.0,
        setup: Setup | None = None,
    ) -> None:
        self.chosen = chosen
        """The input, which a burst may have shown to be too sensitive."""
        self.traces: list[Trace] = []
        self._bench, self._scan, self._margin_db = bench, scan, margin_db
        band = bench.setup.bands[scan.index]
        self.allowance = Allowance(
            setup or bench.setup, band, [need.line for need in band.limit.requirements]
        )
        self._scans = [Observation(trace) for trace in scans]
        self._background = Background([], self._scans)
        self.watched: list[Stretch] = []
        """With the present input."""
        self._too_long: list[Stretch] = []
        self._doubtful: list[tuple[Stretch, int | None]] = []
        """Slow watches, each with the breaks that the run had had; None if the device was still starting."""
        self._stale = 0, 0
        """How many of the traces, and of the watched stretches, a second look must not rely on."""
        self._tried: set[tuple[Excess, _Look]] = set()
        self._slow: list[Range] = []
        self._is_stuck = False
        """The input overloads, and there is no safer one."""

    def watch_widely(
        self, spans: Iterable[Range], seconds: float, budget_s: float = math.inf, widest_hz: float = math.inf
    ) -> float:
        """Watch once what is not yet sure, the cheapest parts first. Returns the time that it took.

        Where a signal filled the filter of an earlier watch, a narrower one is used.
        """
        capabilities, spent_s, chosen = self._bench.capabilities, 0.0, self.chosen
        stretches = list(self._unsure(intersect(spans, self.allowance.needed), seconds, widest_hz))
        for stretch in sorted(stretches, key=lambda each: -each.step_hz(capabilities)):
            for part in stretch.parts(capabilities):
                steps = part.steps(capabilities)
                affordable = min((budget_s - spent_s) / part.instrument_s(capabilities) * steps, steps)
                if affordable < 1 or self.chosen != chosen or self._is_stuck:
                    return spent_s
                if affordable < steps:
                    start = part.span[0]
                    part = replace(part, span=(start, start + int(affordable) * part.step_hz(capabilities)))
                spent_s += self._watch(part, f"Watch {format_range(*part.span)} for bursts")
        return spent_s

    def watch_until_sure(self, spans: Sequence[Range], seconds: float, budget_s: float = math.inf) -> float:
        """Narrow down beside steady signals too, which could mask a burst. Returns the time that it took."""
        spent_s = 0.0
        while more_s := self.watch_widely(spans, seconds, budget_s - spent_s):
            spent_s += more_s
        return spent_s

    def look_again(self, spans: Sequence[Range], seconds: float, slow_budget_s: float) -> None:
        """Watch these ranges afresh: for slow bursts if that fits the budget, and else for `seconds`."""
        self._stale, spans = (len(self.traces), len(self.watched)), intersect(spans, self.allowance.needed)
        if slow_budget_s and seconds < SLOW_BURSTS_S:
            slow = self._unsure(spans, SLOW_BURSTS_S)
            if sum(each.instrument_s(self._bench.capabilities) for each in slow) <= slow_budget_s:
                self.watch_widely(spans, SLOW_BURSTS_S)
        if seconds > GLANCE_S:
            self.watch_until_sure(spans, seconds)
        else:
            self.watch_briefly(spans, seconds)
        self._stale = 0, 0

    def watch_briefly(self, spans: Sequence[Range], seconds: float) -> None:
        """Widely, then through the limit's own filter. At this pace, those in between save little."""
        capabilities, chosen = self._bench.capabilities, None
        spans = intersect(spans, self.allowance.needed)
        while chosen != self.chosen and not self._is_stuck:
            chosen = self.chosen
            for part in bandwidth_stretches(self._scan.section.start, self._scan.section.stop):
                if (within := intersect(spans, [part])) and self.chosen == chosen:
                    widest_hz = quickest_width_hz(
                        capabilities, self.allowance, within, self._over_limit(self.allowance)
                    )
                    self.watch_widely(within, seconds, widest_hz=widest_hz)
            wider = [each for each in self.watched[self._stale[1] :] if not self._is_narrowest(each)]
            left = self._unless_averaged(lambda allowance: self._left(spans, seconds, allowance))
            left = intersect(left, [each.span for each in wider])
            for span in left:
                for stretch in widest_stretches(capabilities, self.allowance, chosen, span, seconds, 0.0):
                    for part in stretch.parts(capabilities):
                        if self.chosen == chosen and not self._is_stuck:
                            self._watch(part, f"Watch {format_range(*part.span)} for bursts")

    def hidden_from_peak(self) -> list[Range]:
        """Where a line that is keyed with the mains could break a limit, and add nothing to the peak."""
        return self._unless_averaged(self._over_limit)

    def _unless_averaged(self, ranges_for: Callable[[Allowance], list[Range]]) -> list[Range]:
        """An average limit needs no peak watch where that detector was swept for a mains cycle a point."""
        averaged = merge(
            (float(trace.frequency_hz[0]), float(trace.frequency_hz[-1]))
            for item in self._bench.observations()
            if (item.role, item.band, item.device) == (Role.SEARCH, self._scan.index, Device.ON)
            if (trace := item.trace).detector is Detector.AVG
            and (trace.dwell_s or 0.0) >= ABOUT_A_MAINS_CYCLE_S
        )
        ranges = ranges_for(self.allowance)
        others = [line for line in self.allowance.lines if line.detector is not Detector.AVG]
        if not averaged or len(others) in (0, len(self.allowance.lines)):
            return ranges
        return merge(
            [
                *subtract(ranges, averaged),
                *intersect(ranges, ranges_for(replace(self.allowance, lines=others))),
            ]
        )

    def _over_limit(self, allowance: Allowance) -> list[Range]:
        """Where the scans' peak reading is, with the gaps that a sweep leaves in a hump of slow pulses."""
        spans = []
        for trace in (item.trace for item in self._scans):
            is_over = trace.level > allowance.dbm(trace.frequency_hz, 0.0)
            spans += merge(cells(cell_bounds(trace), is_over), COMB_GAP * width_hz(trace))
        return merge(spans)

    def repeat_doubtful(self, since_break: bool) -> None:
        """Repeat the slow watches made as the device started; with `since_break`, those before a resume."""
        breaks, watched = self._bench.uptime.breaks, self._doubtful
        due = [each for each, then in watched if then is None or (since_break and then < breaks)]
        self._doubtful = [(each, then) for each, then in watched if each not in due]
        self.repeat(dict.fromkeys(due))

    def repeat(self, stretches: Iterable[Stretch]) -> None:
        for stretch in stretches:
            self._watch(stretch, f"Watch {format_range(*stretch.span)} again")

    def home_in(self, seconds: float, budget_s: float = math.inf, thorough: bool = True) -> float:
        """Follow each burst that a wide watch saw down to the limit's own filter. Returns the time taken."""
        spent_s = 0.0
        while spent_s < budget_s and not self._is_stuck:
            looks = _ALL_LOOKS if thorough else _QUICK_LOOKS
            left = [
                (excess, look)
                for excess in self._watches(self.allowance).unaccounted(self._margin_db)
                # What stays under the limit is worth listing, but not worth a long search.
                for look in (looks if excess.over_db > 0 else _QUICK_LOOKS)
                if (excess, look) not in self._tried
            ]
            left.sort(key=lambda pair: -pair[0].over_db)
            for excess, look in left:
                self._tried.add((excess, look))
                if stretches := self._closer(excess, look, seconds):
                    text = f"Look closer at {format_frequency(excess.frequency_hz, 4)}"
                    spent_s += sum(self._watch(stretch, text) for stretch in stretches)
                    break
            else:
                break
        return spent_s

    def slow_ranges(self, rows: Iterable[Emission]) -> list[tuple[Range, float]]:
        """Which of the emissions that await a final come in bursts, and how far apart those may be."""
        slow = []
        waiting = [
            row
            for row in rows
            if row.band == self._scan.index and row.role in (Role.SCAN, Role.WATCH)
            if row.margin_db < self._margin_db and not intersect([around_line(row)], self._slow)
        ]
        for number, row in enumerate(waiting):
            span = around_line(row)
            seconds = max(
                (each.seconds for each in self._close() if intersect([each.span], [span])), default=0.0
            )
            is_many = number >= _MOST_GLANCED_ROWS
            if seconds > GLANCE_S if is_many else self._pauses(row):
                slow.append((span, max(seconds, self._scan.watch_s)))
        self._slow += [span for span, _ in slow]
        for span, seconds in slow:
            self._watch_across_edges(span, seconds)
        return slow

    def _watch_across_edges(self, span: Range, seconds: float) -> None:
        """A burst in an ISM band reads over the limit on its edge. Only its top shows where it lies."""
        for edge in (edge for line in self.allowance.lines for edge in line.edges):
            own = filters_for(self._bench.capabilities, self.allowance, edge)[-1]
            reach_hz = SKIRT_REACH * own.rbw_hz
            is_inside = self._scan.section.start < edge < self._scan.section.stop
            if is_inside and span[0] <= edge <= span[1]:
                done = [each.span for each in self._close() if each.seconds >= seconds]
                for part in subtract([(edge - reach_hz, edge + reach_hz)], done):
                    self._watch(
                        Stretch(part, own, seconds), f"Look across the edge at {format_frequency(edge)}"
                    )

    def _pauses(self, row: Emission) -> bool:
        """Whether one of two glances misses the emission."""
        own = filters_for(self._bench.capabilities, self.allowance, row.frequency_hz)[-1]
        settings = with_input(own, self.chosen)
        glance = partial(
            self._bench.measure, row.frequency_hz, settings, GLANCE_S, (), Role.COMPARISON, row.band
        )
        return any(glance()[0].level[0] < row.reading - DISTINCT_DB for _ in range(2))

    def repeats_with_device_off(self, spans: Sequence[Range]) -> list[Callable[[], object]]:
        """The close watches of these ranges, which tell an ambient's bursts from the device's."""
        return [
            partial(watch, self._bench, self._scan.index, replace(stretch, span=span), self.chosen)
            for stretch in self._close()
            for span in intersect([stretch.span], spans)
        ]

    def _watches(self, allowance: Allowance, first: int = 0) -> Watches:
        watched = [Observation(trace, role=Role.WATCH) for trace in self.traces[first:]]
        return Watches([*self._scans, *watched], allowance, self._background)

    def _is_close(self, stretch: Stretch) -> bool:
        return is_close(stretch.width_hz, self.allowance.lines, sum(stretch.span) / 2)

    def _close(self) -> list[Stretch]:
        return list(filter(self._is_close, self.watched))

    def _left(self, spans: Sequence[Range], seconds: float, allowance: Allowance) -> list[Range]:
        """Where a burst could still have hidden, and a watch could be long enough."""
        watches = self._watches(allowance, self._stale[0]).sure()
        sure = [(each.start_hz, each.stop_hz) for each in watches if (each.seconds or 0.0) >= seconds]
        left = subtract(spans, sure + [each.span for each in self._too_long if each.seconds <= seconds])
        return [span for span in left if span[1] - span[0] > _NARROWEST_HZ]

    def _unsure(
        self, spans: Sequence[Range], seconds: float, widest_hz: float = math.inf
    ) -> Iterable[Stretch]:
        left = self._left(spans, seconds, self.allowance)
        earlier = [each for each in self.watched[self._stale[1] :] if each.seconds >= seconds]
        pieces: list[tuple[Range, float]] = []
        for filter_hz in sorted({each.width_hz for each in earlier}):
            alike = [each for each in earlier if each.width_hz == filter_hz]
            narrower = [each.span for each in alike if not self._is_narrowest(each)]
            pieces += [(span, filter_hz / NARROWING) for span in intersect(left, narrower)]
            left = subtract(left, [each.span for each in alike])
        for span, most_hz in [*pieces, *((span, widest_hz) for span in left)]:
            if span[1] - span[0] > _NARROWEST_HZ:
                yield from widest_stretches(
                    self._bench.capabilities, self.allowance, self.chosen, span, seconds, most_hz
                )

    def _is_narrowest(self, stretch: Stretch) -> bool:
        filters = filters_for(self._bench.capabilities, self.allowance, sum(stretch.span) / 2)
        return stretch.settings == filters[-1]

    def _closer(self, excess: Excess, look: _Look, seconds: float) -> list[Stretch]:
        """What this look would add to those that have been taken."""
        capabilities = self._bench.capabilities
        settings = closer_filter(capabilities, self.allowance, excess.frequency_hz, excess.width_hz)
        if look.least_s is None:
            seconds = min(seconds, GLANCE_S)
        else:
            seconds = max(seconds, look.least_s, round(excess.seconds))
        reach = look.reach * excess.width_hz
        span = max(excess.frequency_hz - reach, capabilities.min_hz), excess.frequency_hz + reach
        done = [each.span for each in self.watched if each.settings == settings and each.seconds >= seconds]
        fresh = subtract(intersect([span], [(0.0, capabilities.max_hz)]), merge(done))
        # The neighbouring points of one burst would each add a sliver.
        if sum(stop - start for start, stop in fresh) < reach / 2:
            return []
        return [Stretch(each, settings, seconds) for each in fresh]

    def _watch(self, stretch: Stretch, text: str) -> float:
        bench = self._bench
        if stretch.seconds > GLANCE_S or not self.watched:
            bench.step(
                f"{text}, {format_duration(stretch.seconds)} at a time "
                f"through {format_frequency(stretch.settings.rbw_hz)}"
            )
        starting_s = bench.uptime.start_up_left_s
        traces = watch(bench, self._scan.index, stretch, self.chosen)
        if stretch.seconds > GLANCE_S:
            self._doubtful.append((stretch, bench.uptime.breaks))
            if starting_s:
                self._doubtful.append((stretch.beginning(bench.capabilities, starting_s), None))
        self.traces += traces
        self.watched.append(stretch)
        if recurrence_s(traces[-1]) < stretch.seconds:
            # The instrument cannot dwell so long, and would not through a narrower filter either.
            self._too_long.append(stretch)
        if any(trace.overloaded for trace in traces):
            safer = None if self._scan.is_fixed else safer_input(bench.capabilities, traces)
            if safer is None:
                self._is_stuck = True
            else:
                self.chosen, self.watched, self._tried = safer, [], set()
                self._stale = self._stale[0], 0
                bench.step(f"A burst overloaded the input: going on with {safer}")
        return stretch.instrument_s(bench.capabilities)


def around_line(row: Emission) -> Range:
    reach_hz = LINE_REACH * (row.rbw_hz or 0.0)
    return row.span_hz[0] - reach_hz, row.span_hz[1] + reach_hz
