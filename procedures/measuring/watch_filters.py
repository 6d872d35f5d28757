"""The filters through which a band is watched for bursts, and the sweeps and readings that do it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from ...emc import Detector, Role, Trace
from ...emc.assessment.trace_tools import (
    NOISE_CREST_DB,
    OFF_TUNE_DB,
    WATCH_SPARE,
    WATCH_STEP,
    Allowance,
    is_close,
    noise_reading_db,
)
from ...emc.ranges import Range, intersect, merge, total_hz
from ...instrument import Capabilities, Input, Settings, Sweep
from ...instrument.grid import is_stepped, points_needed
from ..running.bench import Bench
from .limit_settings import at_least, bandwidth_stretches, limit_bandwidth_hz, with_input

NARROWING = 2.5
"""Each closer filter is at least this many times narrower. About 3 takes the fewest steps in all."""
_WIDEST_SHARE = 0.2
"""Of the frequency. A wider filter would hear the analyzer's own line at 0 Hz."""
_MOST_READINGS = 16
"""More steps than this are swept, which spares the link."""
_STEPS_A_SWEEP = 32
"""Few enough that an overload ends the watch early, and that an aborted run loses little."""
_BRIEF_S = 0.05
"""On a step. So brief a watch is swept whole, since each request would take longer on the link."""
_BRIEF_STEPS_A_SWEEP = 1500
_SHARE_OF_LONGEST = 0.9
"""Of the instrument's longest sweep, to leave room for its rounding."""
_CELLS = 256
"""A range is cut into so many to choose each one's filter."""


@dataclass(frozen=True)
class Stretch:
    """A range to be watched through one filter, for bursts that recur within `seconds`."""

    span: Range
    settings: Settings
    seconds: float

    @property
    def width_hz(self) -> float:
        return _width_hz(self.settings)

    def step_hz(self, capabilities: Capabilities) -> float:
        """How much is watched at once."""
        if _is_time_domain(capabilities, self.settings):
            return capabilities.time_domain_span_hz or 0.0
        return WATCH_STEP * self.width_hz

    def steps(self, capabilities: Capabilities) -> int:
        return max(math.ceil((self.span[1] - self.span[0]) / self.step_hz(capabilities) - 1e-6), 1)

    def instrument_s(self, capabilities: Capabilities) -> float:
        return self.steps(capabilities) * self.seconds * WATCH_SPARE

    def beginning(self, capabilities: Capabilities, seconds: float) -> "Stretch":
        """The steps that begin within so many seconds."""
        stop_hz = self.span[0] + math.ceil(seconds / self.seconds) * self.step_hz(capabilities)
        return replace(self, span=(self.span[0], min(stop_hz, self.span[1])))

    def parts(self, capabilities: Capabilities) -> list["Stretch"]:
        """Equal parts, each short enough for one sweep."""
        most = _BRIEF_STEPS_A_SWEEP if self.seconds <= _BRIEF_S else _STEPS_A_SWEEP
        count = math.ceil(self.steps(capabilities) / most)
        edges = np.linspace(*self.span, count + 1).tolist()
        return [replace(self, span=(edges[index], edges[index + 1])) for index in range(count)]


def filters_for(capabilities: Capabilities, allowance: Allowance, frequency_hz: float) -> list[Settings]:
    """Widest first, down to the limit's own. A time-domain scan needs no other."""
    own = at_least(capabilities, limit_bandwidth_hz(allowance.band, frequency_hz))
    if _is_time_domain(capabilities, own):
        return [own]
    # A video filter narrower than the RBW would smooth the bursts.
    widest_hz = max(capabilities.vbw_hz, default=math.inf)
    offered = [Settings(rbw_hz) for rbw_hz in reversed(capabilities.rbw_3db_hz) if rbw_hz <= widest_hz]
    return [*(each for each in offered if not is_close(_width_hz(each), allowance.lines, frequency_hz)), own]


def closer_filter(
    capabilities: Capabilities, allowance: Allowance, frequency_hz: float, width_hz: float
) -> Settings:
    filters = filters_for(capabilities, allowance, frequency_hz)
    return next((each for each in filters if _width_hz(each) * NARROWING <= width_hz), filters[-1])


def widest_stretches(
    capabilities: Capabilities,
    allowance: Allowance,
    chosen: Input,
    span: Range,
    seconds: float,
    widest_hz: float = math.inf,
) -> Iterator[Stretch]:
    """A range, cut by the widest filter whose noise lies under the limit."""
    for part in bandwidth_stretches(*span):
        *wide, own = filters_for(capabilities, allowance, sum(part) / 2)
        filters = [*(each for each in wide if _width_hz(each) <= widest_hz), own]
        edges = np.geomspace(*part, _CELLS + 1)
        fits = np.array([_fits(capabilities, allowance, chosen, each, edges, seconds) for each in filters])
        fits[-1] = True
        first = 0
        for widest, cells in groupby(fits.argmax(axis=0).tolist()):
            after = first + len(list(cells))
            options = [
                Stretch((float(edges[first]), float(edges[after])), each, seconds)
                for each in reversed(filters[widest:])
            ]
            # Of those that take equally long, the narrowest leaves least to narrow down.
            yield min(options, key=lambda option: option.steps(capabilities))
            first = after


def quickest_width_hz(
    capabilities: Capabilities, allowance: Allowance, spans: Sequence[Range], filled: Sequence[Range]
) -> float:
    """The filter that takes fewest steps, if the limit's own must follow it round the ranges `filled`."""
    widths = [_width_hz(each) for each in filters_for(capabilities, allowance, sum(spans[0]) / 2)]

    def steps(width: float) -> float:
        again = intersect(merge((start - width, stop + width) for start, stop in filled), spans)
        return total_hz(spans) / width + (total_hz(again) / widths[-1] if width != widths[-1] else 0.0)

    return min(widths, key=steps)


def _fits(
    capabilities: Capabilities,
    allowance: Allowance,
    chosen: Input,
    settings: Settings,
    edges: np.ndarray,
    seconds: float,
) -> np.ndarray:
    """For each cell between the edges, whether the filter's noise stays under the limit there."""
    starts, width = edges[:-1], _width_hz(settings)
    noise = np.full(
        len(starts),
        capabilities.noise_dbm(settings.rbw_hz, settings.filter, chosen.attenuation_db, chosen.preamp),
    )
    for start, stop, rise_db in capabilities.noisier_ranges:
        noise[(edges[1:] > start) & (starts <= stop)] += rise_db
    noise += noise_reading_db(Detector.PEAK, width, seconds) + NOISE_CREST_DB + OFF_TUNE_DB
    reach_hz = max(WATCH_STEP * width, float(np.diff(edges).max()))
    return (noise < allowance.dbm(starts, reach_hz)) & (settings.rbw_hz <= _WIDEST_SHARE * starts)


def watch(bench: Bench, band: int, stretch: Stretch, chosen: Input) -> list[Trace]:
    """Stay within reach of every frequency of the stretch for its time, without a break."""
    capabilities, settings = bench.capabilities, with_input(stretch.settings, chosen)
    start, stop = max(stretch.span[0], capabilities.min_hz), min(stretch.span[1], capabilities.max_hz)
    stepped, steps = is_stepped(capabilities, settings), stretch.steps(capabilities)
    dwell_s = min(stretch.seconds * WATCH_SPARE, capabilities.longest_s(stepped))
    if _is_time_domain(capabilities, settings):
        sweep = Sweep(math.floor(start), math.ceil(stop), settings, dwell_s, time_domain=True)
        return [bench.scan(sweep, Role.WATCH, band)]
    step_hz = stretch.step_hz(capabilities)
    if steps > _MOST_READINGS + 2 and (parts := _apart_from_the_ends(capabilities, (start, stop), step_hz)):
        return [trace for part in parts for trace in watch(bench, band, replace(stretch, span=part), chosen)]
    sweep = Sweep(math.floor(start - step_hz / 2), math.ceil(stop + step_hz / 2), settings)
    sweep_s = dwell_s * (sweep.stop_hz - sweep.start_hz) / step_hz
    can_sweep = (
        not (stepped or capabilities.least_point_s)
        and capabilities.min_hz <= sweep.start_hz < sweep.stop_hz <= capabilities.max_hz
        and sweep_s < _SHARE_OF_LONGEST * capabilities.max_sweep_s
    )
    if steps > (1 if stretch.seconds <= _BRIEF_S else _MOST_READINGS) and can_sweep:
        intervals = points_needed(capabilities, sweep) - 1
        trace = bench.scan(replace(sweep, dwell_s=sweep_s / intervals), Role.WATCH, band)
        if (trace.instrument_s or sweep_s) > sweep_s / 2:
            return [trace]
        # An FFT analyzer heard all the points at once, so each of them needs the whole time.
        whole = bench.scan(replace(sweep, dwell_s=dwell_s), Role.WATCH, band)
        # Its sweep may be too short for that. Zero span is not.
        if (whole.dwell_s or dwell_s) >= min(stretch.seconds, dwell_s):
            return [trace, whole]
    centres = start + (np.arange(steps) + 0.5) * (stop - start) / steps
    return [
        bench.measure(float(round(hertz)), settings, dwell_s, (), Role.WATCH, band)[0] for hertz in centres
    ]


def _apart_from_the_ends(capabilities: Capabilities, span: Range, step_hz: float) -> list[Range]:
    """A sweep must overrun its range, so a step at the end of the instrument's is watched by itself."""
    start, stop = span
    cuts = [start + step_hz] if start - step_hz / 2 < capabilities.min_hz + 1 else []
    cuts += [stop - step_hz] if stop + step_hz / 2 > capabilities.max_hz - 1 else []
    return list(pairwise([start, *cuts, stop])) if cuts else []


def _width_hz(settings: Settings) -> float:
    return settings.filter.width_at_6db(settings.rbw_hz)


def _is_time_domain(capabilities: Capabilities, settings: Settings) -> bool:
    return capabilities.time_domain_span_hz is not None and is_stepped(capabilities, settings)
