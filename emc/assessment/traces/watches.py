"""What long peak watches show: where no burst can have hidden, and what no closer reading accounts for."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...cispr16 import cispr_band
from ...joining import join
from ...limits import LimitLine
from ...quantities import Unit
from ...ranges import Range, contains, intersect, merge, subtract
from ...trace import Array, Detector, Trace
from ..result import Watch
from ..setup import Band, Observation, Role, Setup
from ..thresholds import FILTER_SLACK, FINAL_CELL, SAME_WIDTH, SKIRT_REACH, SLIVER_HZ, STANDARD_STEP
from .background import Background
from .comparability import width_hz
from .grid import Mask, cell_bounds, highest_within, skirt_db
from .linearity import net_attenuation_db, too_strong_for_a_product

WATCH_STEP = 2 * FINAL_CELL
"""In widths of the watch's filter. A burst is heard while the tuning is within half of this."""
OFF_TUNE_DB = 1.5
"""What a Gaussian filter loses at the edge of such a step."""
WATCH_SPARE = 1.05
"""A watch lasts this much longer than the recurrence that it is sure of, to hold a whole burst."""
NOISE_CREST_DB = 3.0
"""In a watch of seconds, noise passes its typical peak by this much less than once in a million."""
CLOSE_WIDTH = 2.2
"""In the limit's bandwidths. Up to this a watch counts as a scan: 300 Hz at 3 dB is 2.1 times 200 Hz."""
ACCOUNTED_DB = 2.0
"""A watch may read this much more than closer readings add up to: the error of switching filters, twice."""
NEXT_FILTER = 4.5
"""An equally long watch up to this many times narrower may hold pulses in its noise, so that counts."""
BROADBAND_WIDTHS = 2.0
"""In widths of a watch's filter. What grows with the filter over so wide a range is no single burst."""
_IMPULSE_WIDTH = 1.065
"""A Gaussian filter's impulse bandwidth, in its widths at 6 dB."""
_BINS_PER_WIDTH = 8


@dataclass(frozen=True)
class Excess:
    """A point of a wide watch that stands higher than any closer reading accounts for."""

    frequency_hz: float
    over_db: float
    width_hz: float
    seconds: float
    """The recurrence for which it was watched."""


def is_close(filter_width_hz: float, lines: Sequence[LimitLine], frequency_hz: float) -> bool:
    """Whether a filter is so near to the limit's own that there is no narrowing it further."""
    wanted_hz = max(line.bandwidth_hz or cispr_band(frequency_hz).bandwidth_hz for line in lines)
    return filter_width_hz <= CLOSE_WIDTH * wanted_hz


def joined_watches(observations: Iterable[Observation]) -> list[Observation]:
    """The watches among these. Neighbouring readings that were taken alike become one trace."""
    sweeps: list[Observation] = []
    readings: dict[object, list[Observation]] = {}
    for item in observations:
        trace = item.trace
        if item.role is not Role.WATCH or not _is_peak(trace) or not trace.dwell_s:
            continue
        if len(trace) > 1:
            sweeps.append(item)
        else:
            kind = trace.rbw_hz, trace.filter, net_attenuation_db(trace), round(math.log2(trace.dwell_s))
            readings.setdefault(kind, []).append(item)
    for alike in readings.values():
        alike.sort(key=lambda item: item.trace.frequency_hz[0])
        gaps = np.diff([item.trace.frequency_hz[0] for item in alike])
        cuts = (np.flatnonzero(gaps > STANDARD_STEP * width_hz(alike[0].trace)) + 1).tolist()
        for first, after in zip([0, *cuts], [*cuts, len(alike)], strict=True):
            trace = join([item.trace for item in alike[first:after]])
            sweeps.append(replace(alike[first], trace=replace(trace, stepped=True)))
    return sweeps


def watches_across_edges(on: Iterable[Observation], line: LimitLine) -> list[Trace]:
    """For each edge of a limit, the longest close watch across it. It shows on which side a burst lies."""
    traces = [item.trace for item in joined_watches(on) if not item.trace.overloaded]
    found = []
    for edge in line.edges if traces else ():
        across = [
            trace
            for trace in traces
            if trace.frequency_hz[0] < edge < trace.frequency_hz[-1]
            and is_close(width_hz(trace), [line], edge)
        ]
        found += sorted(across, key=recurrence_s)[-1:]
    return found


@dataclass(frozen=True)
class Allowance:
    """The highest reading that is still under some limit lines, over one band."""

    setup: Setup
    band: Band
    lines: Sequence[LimitLine]

    @cached_property
    def needed(self) -> list[Range]:
        applies = [span for line in self.lines for span in line.ranges]
        excluded = [(item.start_hz, item.stop_hz) for item in self.setup.excluded]
        return subtract(intersect([(self.band.start_hz, self.band.stop_hz)], applies), excluded)

    def dbm(self, frequency_hz: Array, reach_hz: float) -> Array:
        """At the input, by the strictest frequency within reach. Infinite where nothing is judged."""
        lowest = np.minimum.reduce([self._at(frequency_hz + shift) for shift in (-reach_hz, 0, reach_hz)])
        edges = np.array([*(edge for line in self.lines for edge in line.edges), *np.ravel(self.needed)])
        for edge, allowed in zip(edges, self._at(edges), strict=True):
            near = np.abs(frequency_hz - edge) <= reach_hz
            lowest[near] = np.minimum(lowest[near], allowed)
        return lowest

    def _at(self, frequency_hz: Array) -> Array:
        band, setup = self.band, self.setup
        inside = frequency_hz.clip(band.start_hz, band.stop_hz)
        limit = np.fmin.reduce([line.at(inside) for line in self.lines])
        allowed = limit - band.chain.offset(inside, Unit.DBM, band.limit.unit)
        allowed -= setup.guard_db + setup.penalty_db(band.limit)
        return np.where(contains(self.needed, frequency_hz) & ~np.isnan(allowed), allowed, np.inf)


class Watches:
    """The watches of one view, beside the other device-on traces of that view.

    `off` may come from any view. A transmitter in it can account for a burst on a wide filter's skirt.
    """

    def __init__(
        self,
        on: Sequence[Observation],
        allowance: Allowance,
        background: Background,
        off: Sequence[Observation] = (),
    ) -> None:
        self._ambients = [
            item.trace for item in off if item.role in (Role.SCAN, Role.FINAL) and _is_peak(item.trace)
        ]
        self._allowance, self._background = allowance, background
        self.observations = joined_watches(on)
        traces = [item.trace for item in self.observations]
        # An input that one burst overloaded was overloaded in the other watches too, flag or no flag.
        unsafe_db = max((net_attenuation_db(each) for each in traces if each.overloaded), default=-math.inf)
        self.observations = [
            replace(item, trace=replace(item.trace, overloaded=True))
            if net_attenuation_db(item.trace) <= unsafe_db
            else item
            for item in self.observations
        ]
        self._watches = [item.trace for item in self.observations]
        self._others = [
            item.trace
            for item in on
            if item.role in (Role.SCAN, Role.ZOOM, Role.FINAL) and _is_peak(item.trace)
        ]

    def is_close(self, trace: Trace) -> bool:
        middle_hz = float(trace.frequency_hz[0] + trace.frequency_hz[-1]) / 2
        return is_close(width_hz(trace), self._allowance.lines, middle_hz)

    def stands_out(self, trace: Trace) -> Mask:
        return trace.level > self._noise_dbm(trace)

    def sure(self) -> list[Watch]:
        """Where a burst over the limit would have shown, or did show in a close watch."""
        found = []
        for trace in (trace for trace in self._watches if not trace.overloaded):
            frequency, reach = trace.frequency_hz, FINAL_CELL * width_hz(trace) + SLIVER_HZ
            hidden = self._over_db(trace) > 0
            if self.is_close(trace) and hidden.any():
                hidden &= ~self.stands_out(trace)
            if _is_stepped(trace):
                spans = merge((hertz - reach, hertz + reach) for hertz in frequency[~hidden].tolist())
            else:
                # A sweep gives a frequency its full time only if it passes the whole step around it.
                swept = frequency[0] + reach - 4 * SLIVER_HZ, frequency[-1] - reach + 4 * SLIVER_HZ
                holes = ((hertz - reach, hertz + reach) for hertz in frequency[hidden].tolist())
                spans = subtract([swept], holes) if swept[0] < swept[1] else []
            seconds = recurrence_s(trace)
            found += [Watch(*span, seconds) for span in intersect(spans, self._allowance.needed)]
        return found

    def overloaded(self) -> list[Range]:
        """What was watched, if no input was found that the signals did not overload."""
        if not all(trace.overloaded for trace in self._watches):
            return []
        spans = (_extent(trace, FINAL_CELL * width_hz(trace)) for trace in self._watches)
        return intersect(spans, self._allowance.needed)

    def unaccounted(self, margin_db: float = 0.0) -> list[Excess]:
        """What wide watches saw over the limit, or within a margin of it, and nothing closer saw again."""
        found = []
        for trace in self._watches:
            if self.is_close(trace) and not trace.overloaded:
                continue
            over_db = self._over_db(trace)
            high = over_db > -margin_db
            if trace.overloaded:
                high &= too_strong_for_a_product(trace, trace.level)
            if not high.any() or not (high := high & self.stands_out(trace)).any():
                continue
            frequency = trace.frequency_hz[high]
            left = _amplitude(trace.level[high] - ACCOUNTED_DB) > self._accounted_for(trace, high)
            if left.any():
                left &= _amplitude(trace.level[high] - ACCOUNTED_DB) > self._as_impulses(trace, frequency)
            found += [
                Excess(hertz, over, width_hz(trace), recurrence_s(trace))
                for hertz, over in zip(frequency[left].tolist(), over_db[high][left].tolist(), strict=True)
            ]
        return found

    def _over_db(self, trace: Trace) -> Array:
        allowed = self._allowance.dbm(trace.frequency_hz, FINAL_CELL * width_hz(trace))
        return trace.level + OFF_TUNE_DB - allowed

    def _noise_dbm(self, trace: Trace) -> Array:
        floor, crest_db = self._background.floor(trace, trace.frequency_hz)
        return floor + max(crest_db, NOISE_CREST_DB)

    def _accounted_for(self, watch: Trace, points: Mask) -> Array:
        """The highest amplitude at these points that closer traces explain."""
        frequency, reach_hz = watch.frequency_hz[points], SKIRT_REACH * width_hz(watch)
        closer = list(self._closer(watch, frequency[0] - reach_hz, frequency[-1] + reach_hz))
        signals = _in_wide_filter(watch, frequency, ((trace, self.stands_out(trace)) for trace in closer))
        as_long = [
            (trace, np.isfinite(trace.level))
            for trace in closer
            if trace in self._watches and WATCH_SPARE * recurrence_s(trace) >= recurrence_s(watch)
            if width_hz(trace) * NEXT_FILTER >= width_hz(watch)
        ]
        noise = _amplitude(self._noise_dbm(watch)[points])
        return np.maximum(signals + noise, _in_wide_filter(watch, frequency, as_long))

    def _as_impulses(self, watch: Trace, frequency_hz: Array) -> Array:
        """The amplitude of the impulses that the watches show, grown in proportion to the filter."""
        most, width = np.zeros(len(frequency_hz)), width_hz(watch)
        for trace, chosen in self._impulses:
            # Through the same filter, one point could be a burst that has this height by chance.
            is_broad = np.ptp(trace.frequency_hz[chosen]) >= BROADBAND_WIDTHS * width
            if width_hz(trace) * SAME_WIDTH < width or (width_hz(trace) <= width and is_broad):
                offset = np.abs(frequency_hz[:, None] - trace.frequency_hz[chosen]) - width_hz(trace)
                level = trace.level[chosen] - skirt_db(offset.clip(min=0), FILTER_SLACK * width)
                most = np.maximum(most, _amplitude(level.max(axis=1)) * width / width_hz(trace))
        return most

    @cached_property
    def _impulses(self) -> list[tuple[Trace, Mask]]:
        """The points of wide watches that exceed a close trace by the ratio of their filters."""
        usable = [trace for trace in (*self._watches, *self._others) if not trace.overloaded]
        close = [
            (trace, cell_bounds(trace), np.where(self.stands_out(trace), trace.level, -np.inf))
            for trace in filter(self.is_close, usable)
        ]
        found = []
        for wide in (trace for trace in usable if not self.is_close(trace)):
            hertz, width = wide.frequency_hz, width_hz(wide)
            grown = np.full(len(wide), -np.inf)
            for trace, bounds, signals in close:
                if bounds[0] < hertz[-1] + width and hertz[0] - width < bounds[-1]:
                    top = highest_within(bounds, signals, hertz - width, hertz + width)
                    grown = np.fmax(grown, top + 20 * math.log10(width / width_hz(trace)))
            if (chosen := np.abs(wide.level - grown) <= ACCOUNTED_DB).any():
                found.append((wide, chosen))
        return found

    def _closer(self, watch: Trace, start_hz: float, stop_hz: float) -> Iterator[Trace]:
        """The traces that can account for a watch. An overloaded one needs no narrower filter."""
        widest = width_hz(watch) * (SAME_WIDTH if watch.overloaded else 1 / SAME_WIDTH)
        for trace in (*self._watches, *self._others, *self._ambients):
            reaches = trace.frequency_hz[0] <= stop_hz and trace.frequency_hz[-1] >= start_hz
            if reaches and not trace.overloaded and width_hz(trace) <= widest:
                yield trace


def _in_wide_filter(watch: Trace, frequency_hz: Array, closer: Iterable[tuple[Trace, Mask]]) -> Array:
    """The amplitude that a watch can read of these points of closer traces: all of them, adding in phase."""
    width = width_hz(watch)
    start, stop = frequency_hz[0] - SKIRT_REACH * width, frequency_hz[-1] + SKIRT_REACH * width
    bin_hz = width / _BINS_PER_WIDTH
    centres = np.arange(start + bin_hz / 2, stop + 2 * bin_hz, bin_hz)
    spread, single = np.zeros((2, len(centres)))
    for trace, chosen in closer:
        near = chosen & (trace.frequency_hz >= start) & (trace.frequency_hz <= stop)
        hertz, amplitude = trace.frequency_hz[near] - start, _amplitude(trace.level[near])
        bins = (hertz / bin_hz).astype(int)
        np.maximum.at(single, bins, amplitude)
        # A sweep hears a burst only once in each step, so the step's highest point stands for it.
        steps = (hertz / (WATCH_STEP * width_hz(trace))).astype(int)
        order = np.lexsort((amplitude, steps))
        tops = order[np.diff(steps[order], append=-1) != 0]
        share = amplitude[tops] * WATCH_STEP / _IMPULSE_WIDTH
        spread = np.maximum(spread, np.bincount(bins[tops], share, len(centres)))
    used = single > 0
    doubt_hz = bin_hz / 2 + (0.0 if _is_stepped(watch) else _step_hz(watch) / 2)
    offset = (np.abs(frequency_hz[:, None] - centres[used]) - doubt_hz).clip(min=0)
    gain = _amplitude(-skirt_db(offset, FILTER_SLACK * width))
    return np.maximum(gain @ spread[used], (gain * single[used]).max(axis=1, initial=0.0))


def recurrence_s(trace: Trace) -> float:
    """The slowest recurrence that a watch is sure to have caught."""
    all_at_once = (trace.dwell_s or 0.0) * len(trace) > 2 * (trace.instrument_s or math.inf)
    points_in_step = (
        1.0 if _is_stepped(trace) or all_at_once else WATCH_STEP * width_hz(trace) / _step_hz(trace)
    )
    return float(f"{(trace.dwell_s or 0.0) * points_in_step / WATCH_SPARE:.3g}")


def _is_peak(trace: Trace) -> bool:
    return trace.detector is Detector.PEAK and trace.unit is Unit.DBM and bool(trace.rbw_hz)


def _is_stepped(trace: Trace) -> bool:
    return len(trace) == 1 or bool(trace.stepped)


def _step_hz(trace: Trace) -> float:
    return float(trace.frequency_hz[-1] - trace.frequency_hz[0]) / (len(trace) - 1)


def _extent(trace: Trace, reach_hz: float) -> Range:
    return float(trace.frequency_hz[0]) - reach_hz, float(trace.frequency_hz[-1]) + reach_hz


def _amplitude(level_db: Array) -> Array:
    return 10 ** (level_db / 20)
