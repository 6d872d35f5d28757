"""Find where exactly a candidate lies, before time is spent on its final."""

from dataclasses import dataclass, replace

import numpy as np

from ...emc import Band, Detector, Filter, Role, Trace
from ...emc.assessment.rules.edges import EDGE_TOLERANCE, line_top
from ...emc.assessment.rules.inference import COMB_GAP, FINAL_REACH
from ...emc.ranges import Range
from ...instrument import Settings, Sweep
from ...instrument.grid import is_stepped, points_needed
from ..measuring.limit_settings import at_most
from ..running.bench import Bench
from ..running.operator import Candidate

_SKIRT = 1.5
_LINE_STEP = 0.1
"""Both in bandwidths."""
_LINE_DWELL_S = 0.6e-3
_KEYED_SWEEPS = 20
_HUMP_DWELL_S = 6e-3
_SEARCH_DWELL_S = 1.5e-3
_MAINS_CYCLE_S = 0.1
"""Whole cycles at 50 and 60 Hz, so that a magnetron's bursts are not taken for steady lines."""


@dataclass(frozen=True)
class Located:
    frequency_hz: float
    looked_at: Range
    is_line: bool


def brief_sweep(bench: Bench, span: Range, settings: Settings, step_hz: float, dwell_s: float) -> Sweep:
    """A sweep that watches each `step_hz` for `dwell_s`, however many points the instrument insists on."""
    capabilities = bench.capabilities
    start, stop = max(span[0], capabilities.min_hz), min(span[1], capabilities.max_hz)
    sweep = Sweep(float(round(start)), float(round(stop)), settings, step_hz=step_hz)
    if is_stepped(capabilities, settings):
        return replace(sweep, dwell_s=dwell_s)
    seconds = dwell_s * ((stop - start) / step_hz + 1)
    return replace(
        sweep, dwell_s=min(seconds, 0.999 * capabilities.max_sweep_s) / points_needed(capabilities, sweep)
    )


def locate(bench: Bench, band: int, candidate: Candidate, settings: Settings, cycle_s: float) -> Located:
    """A narrow zoom finds a line's true frequency. Anything else gets a wide one, to show its extent."""
    width = settings.filter.width_at_6db(settings.rbw_hz)
    settings = replace(settings, detector=Detector.PEAK)
    near_hz, seen = candidate.frequency_hz, candidate.emission
    reading_dbm = seen.reading_dbm if seen and seen.detector is Detector.PEAK else None
    # A scan with a wider filter places a line only roughly.
    doubt_hz = max(width, 0.7 * ((seen and seen.rbw_hz) or 0.0))

    def zoom(reach_hz: float, step_hz: float, dwell_s: float, sweeps: int = 1) -> Trace:
        span = (near_hz - reach_hz, near_hz + reach_hz)
        return bench.scan(
            replace(brief_sweep(bench, span, settings, step_hz, dwell_s), sweeps=sweeps), Role.ZOOM, band
        )

    def as_line(sweeps: int) -> tuple[Trace, Located | None]:
        trace = zoom(doubt_hz + _SKIRT * width, _LINE_STEP * width, max(_LINE_DWELL_S, cycle_s), sweeps)
        top = _nearest_top(trace, near_hz, doubt_hz)
        if not _is_line(trace, top, width) or (
            reading_dbm is not None and trace.level[top] < reading_dbm - 3
        ):
            return trace, None
        return trace, Located(snap(line_top(trace, top)[0], judged, width), _extent(trace), True)

    judged = bench.setup.bands[band]
    trace, line = as_line(sweeps=1)
    if line is None and cycle_s < _HUMP_DWELL_S:
        # A time-domain scan has watched long enough to show the whole hump already.
        if not (bench.capabilities.time_domain_span_hz and reading_dbm is not None):
            trace = zoom(FINAL_REACH * width, settings.rbw_hz / 2, _HUMP_DWELL_S)
        if _stands_alone(trace, candidate, width):
            line = as_line(_KEYED_SWEEPS)[1]
    if line is not None:
        return line
    frequency = _middle_of_top(trace, near_hz, reading_dbm, width, judged)
    return Located(snap(frequency, judged, width), _extent(trace), False)


def _extent(trace: Trace) -> Range:
    return float(trace.frequency_hz[0]), float(trace.frequency_hz[-1])


def _stands_alone(trace: Trace, candidate: Candidate, width: float) -> bool:
    """Neither a hump nor the tooth of a comb, so perhaps a keyed line that one sweep leaves in pieces."""
    seen = candidate.emission
    if seen is None or seen.reading_dbm is None or seen.span_hz[1] - seen.span_hz[0] > 2 * width:
        return False
    offset = np.abs(trace.frequency_hz - candidate.frequency_hz) / width
    return not (trace.level[(offset > 3) & (offset < 2 * COMB_GAP)] > seen.reading_dbm - 6).any()


def search(bench: Bench, band: int, span: Range, look: Settings, steps_per_rbw: int = 2) -> Trace | None:
    """Uncover steady signals with a plain average through a 3 dB filter: the CISPR one needs 1 s a point."""
    if Detector.AVG not in bench.capabilities.detectors:
        return None
    rbw_hz = at_most(bench.capabilities, 1.2 * look.filter.width_at_6db(look.rbw_hz)).rbw_hz
    settings = replace(look, rbw_hz=rbw_hz, filter=Filter.DB3, detector=Detector.AVG)
    # A point must last many times as long as a pulse does in the filter.
    dwell_s = max(_MAINS_CYCLE_S if span[1] > 1e9 else _SEARCH_DWELL_S, 100 / rbw_hz)
    sweep = brief_sweep(bench, span, settings, rbw_hz / steps_per_rbw, dwell_s)
    return bench.scan(replace(sweep, dwell_s=dwell_s), Role.SEARCH, band)


def locate_beneath_pulses(bench: Bench, band: int, near_hz: float, look: Settings) -> Located:
    """A peak zoom cannot find a steady line beneath pulses, but an average one can."""
    span = (near_hz - look.rbw_hz / 2, near_hz + look.rbw_hz / 2)
    trace = search(bench, band, span, look, steps_per_rbw=10)
    frequency = line_top(trace, int(trace.level.argmax()))[0] if trace else near_hz
    return Located(snap(frequency, bench.setup.bands[band], look.rbw_hz), span, True)


def _nearest_top(trace: Trace, near_hz: float, doubt_hz: float) -> int:
    within = np.abs(trace.frequency_hz - near_hz) <= doubt_hz
    return int(np.where(within, trace.level, -np.inf).argmax())


def _is_line(trace: Trace, top: int, width: float) -> bool:
    """Whether the top has the filter's own shape."""
    offset = np.abs(trace.frequency_hz - trace.frequency_hz[top]) / width
    shoulders = trace.level[offset <= 0.25]
    flanks = trace.level[(offset >= 0.7) & (offset <= 0.9)]
    return bool(
        shoulders.min() > trace.level[top] - 4 and len(flanks) and np.median(flanks) < trace.level[top] - 5
    )


def _middle_of_top(
    trace: Trace, near_hz: float, reading_dbm: float | None, width: float, band: Band
) -> float:
    """The middle of the candidate's own hump, among the points that share its limit."""
    frequency, level = trace.frequency_hz, trace.level
    limit, own_limit = band.limit.main.at(frequency), float(band.limit.main.at(near_hz))
    eligible = (np.abs(limit - own_limit) < 1) & (frequency >= band.start_hz) & (frequency <= band.stop_hz)
    beside = eligible & (np.abs(frequency - near_hz) <= COMB_GAP * width)
    top = max(level[beside].max(initial=-np.inf), -np.inf if reading_dbm is None else reading_dbm)
    found = np.unique([*frequency[eligible & (np.abs(level - top) <= 1)], near_hz])
    chain = np.cumsum(np.diff(found, prepend=found[0]) > COMB_GAP * width)
    own = found[chain == chain[found.searchsorted(near_hz)]]
    if len(own) > 1 and (reading_dbm is None or reading_dbm < top - 1):
        own = own[own != near_hz]
    return float(own[np.abs(own - (own[0] + own[-1]) / 2).argmin()])


def snap(frequency_hz: float, band: Band, width: float = 0.0) -> float:
    """Keep within the band, and put a line that is as good as on a limit's edge exactly there."""
    nearest = min(band.limit.main.edges, key=lambda edge: abs(edge - frequency_hz))
    if abs(nearest - frequency_hz) <= EDGE_TOLERANCE * width:
        frequency_hz = nearest
    applies = band.limit.main.ranges
    lowest, highest = max(band.start_hz, applies[0][0]), min(band.stop_hz, applies[-1][1])
    # A receiver takes the next band's filter at exactly 150 kHz and 30 MHz.
    highest -= highest in (150e3, 30e6)
    lowest += lowest == 1e9
    return float(round(min(max(frequency_hz, lowest), highest)))
