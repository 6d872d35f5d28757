"""Watch a band widely for bursts, then look closely where something shows."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...emc import Emission, Observation, Role, Trace
from ...emc.assessment.thresholds import DISTINCT_DB, LINE_REACH, SKIRT_REACH
from ...emc.assessment.trace_tools import Allowance, Background, Excess, Watches, is_close, recurrence_s
from ...emc.quantities import format_duration, format_frequency, format_range
from ...emc.ranges import Range, intersect, merge, subtract
from ...instrument import Input
from ...instrument.ranging import safer_input
from ..running.bench import Bench
from .band_scan import BandScan
from .limit_settings import with_input
from .watch_filters import NARROWING, Stretch, closer_filter, filters_for, watch, widest_stretches

GLANCE_S = 0.1
"""Long enough for what is steady, and for pulses of 10 Hz and faster."""
RARE_S = 15.0
"""For a burst that did not come again. CISPR 16-2-3 watches a fluctuating reading this long."""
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
        self, bench: Bench, scan: BandScan, chosen: Input, scans: Sequence[Trace], margin_db: float = 0.0
    ) -> None:
        self.chosen = chosen
        """The input, which a burst may have shown to be too sensitive."""
        self.traces: list[Trace] = []
        self._bench, self._scan, self._margin_db = bench, scan, margin_db
        band = bench.setup.bands[scan.index]
        self._allowance = Allowance(bench.setup, band, [need.line for need in band.limit.requirements])
        self._scans = [Observation(trace) for trace in scans]
        self._background = Background([], self._scans)
        self._watched: list[Stretch] = []
        """With the present input."""
        self._too_long: list[Stretch] = []
        self._tried: set[tuple[Excess, _Look]] = set()
        self._slow: list[Range] = []
        self._is_stuck = False
        """The input overloads, and there is no safer one."""

    def watch_widely(self, spans: Iterable[Range], seconds: float, budget_s: float = math.inf) -> float:
        """Watch once what is not yet sure, the cheapest parts first. Returns the time that it took.

        Where a signal filled the filter of an earlier watch, a narrower one is used.
        """
        capabilities, spent_s, chosen = self._bench.capabilities, 0.0, self.chosen
        stretches = list(self._unsure(intersect(spans, self._allowance.needed), seconds))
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

    def home_in(self, seconds: float, budget_s: float = math.inf, thorough: bool = True) -> float:
        """Follow each burst that a wide watch saw down to the limit's own filter. Returns the time taken."""
        spent_s = 0.0
        while spent_s < budget_s and not self._is_stuck:
            looks = _ALL_LOOKS if thorough else _QUICK_LOOKS
            left = [
                (excess, look)
                for excess in self._watches().unaccounted(self._margin_db)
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
            if row.margin_db < self._margin_db and not intersect([_around(row)], self._slow)
        ]
        for number, row in enumerate(waiting):
            span = _around(row)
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
        for edge in (edge for line in self._allowance.lines for edge in line.edges):
            own = filters_for(self._bench.capabilities, self._allowance, edge)[-1]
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
        own = filters_for(self._bench.capabilities, self._allowance, row.frequency_hz)[-1]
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

    def _watches(self) -> Watches:
        watched = [Observation(trace, role=Role.WATCH) for trace in self.traces]
        return Watches([*self._scans, *watched], self._allowance, self._background)

    def _is_close(self, stretch: Stretch) -> bool:
        return is_close(stretch.width_hz, self._allowance.lines, sum(stretch.span) / 2)

    def _close(self) -> list[Stretch]:
        return list(filter(self._is_close, self._watched))

    def _unsure(self, spans: Sequence[Range], seconds: float) -> Iterable[Stretch]:
        watches = self._watches().sure()
        sure = [(each.start_hz, each.stop_hz) for each in watches if (each.seconds or 0.0) >= seconds]
        left = subtract(spans, sure + [each.span for each in self._too_long if each.seconds <= seconds])
        earlier = [each for each in self._watched if each.seconds >= seconds]
        pieces: list[tuple[Range, float]] = []
        for width_hz in sorted({each.width_hz for each in earlier}):
            alike = [each for each in earlier if each.width_hz == width_hz]
            narrower = [each.span for each in alike if not self._is_narrowest(each)]
            pieces += [(span, width_hz / NARROWING) for span in intersect(left, narrower)]
            left = subtract(left, [each.span for each in alike])
        for span, widest_hz in [*pieces, *((span, math.inf) for span in left)]:
            if span[1] - span[0] > _NARROWEST_HZ:
                yield from widest_stretches(
                    self._bench.capabilities, self._allowance, self.chosen, span, seconds, widest_hz
                )

    def _is_narrowest(self, stretch: Stretch) -> bool:
        filters = filters_for(self._bench.capabilities, self._allowance, sum(stretch.span) / 2)
        return stretch.settings == filters[-1]

    def _closer(self, excess: Excess, look: _Look, seconds: float) -> list[Stretch]:
        """What this look would add to those that have been taken."""
        capabilities = self._bench.capabilities
        settings = closer_filter(capabilities, self._allowance, excess.frequency_hz, excess.width_hz)
        if look.least_s is None:
            seconds = min(seconds, GLANCE_S)
        else:
            seconds = max(seconds, look.least_s, round(excess.seconds))
        reach = look.reach * excess.width_hz
        span = max(excess.frequency_hz - reach, capabilities.min_hz), excess.frequency_hz + reach
        done = [each.span for each in self._watched if each.settings == settings and each.seconds >= seconds]
        fresh = subtract(intersect([span], [(0.0, capabilities.max_hz)]), merge(done))
        # The neighbouring points of one burst would each add a sliver.
        if sum(stop - start for start, stop in fresh) < reach / 2:
            return []
        return [Stretch(each, settings, seconds) for each in fresh]

    def _watch(self, stretch: Stretch, text: str) -> float:
        bench = self._bench
        if stretch.seconds > GLANCE_S or not self._watched:
            bench.step(
                f"{text}, {format_duration(stretch.seconds)} at a time "
                f"through {format_frequency(stretch.settings.rbw_hz)}"
            )
        traces = watch(bench, self._scan.index, stretch, self.chosen)
        self.traces += traces
        self._watched.append(stretch)
        if recurrence_s(traces[-1]) < stretch.seconds:
            # The instrument cannot dwell so long, and would not through a narrower filter either.
            self._too_long.append(stretch)
        if any(trace.overloaded for trace in traces):
            safer = None if self._scan.is_fixed else safer_input(bench.capabilities, traces)
            if safer is None:
                self._is_stuck = True
            else:
                self.chosen, self._watched, self._tried = safer, [], set()
                bench.step(f"A burst overloaded the input: going on with {safer}")
        return stretch.instrument_s(bench.capabilities)


def _around(row: Emission) -> Range:
    reach_hz = LINE_REACH * (row.rbw_hz or 0.0)
    return row.span_hz[0] - reach_hz, row.span_hz[1] + reach_hz
