"""Quick sweeps with a low detector, which show the steady signals that pulses hide from a peak scan."""

from collections.abc import Sequence
from dataclasses import replace

from ...emc import Band, Detector, Filter, Role, Trace
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.ranges import Range, merge, subtract
from ...instrument import Capabilities, Settings, Sweep, estimate_seconds
from ..measuring.limit_settings import at_most, bandwidth_stretches, limit_detectors
from ..running.bench import Bench

PULSES_A_POINT = 100
"""A point lasts this many times as long as a pulse does in the filter, so that one counts for little."""
LEAST_POINT_S = 1.5e-3
WHOLE_MAINS_CYCLES_S = 5 * MAINS_CYCLE_S
"""Five cycles at 50 Hz and six at 60 Hz, so that a magnetron's bursts are not taken for steady lines."""
PEAK_SEARCH_NARROWER = 25
"""With a peak detector alone, a filter this much narrower drops impulses by 28 dB and leaves a line."""


def search_sweep(bench: Bench, band: int, span: Range, look: Settings, steps_per_rbw: int = 2) -> Sweep:
    """A plain average through a 3 dB filter, since the CISPR average needs 1 s a point."""
    capabilities, judged = bench.capabilities, bench.setup.bands[band]
    width = look.filter.width_at_6db(look.rbw_hz)
    detector = next(
        each for each in (Detector.AVG, Detector.RMS, Detector.PEAK) if each in capabilities.detectors
    )
    wide_enough = (rbw for rbw in capabilities.rbw_3db_hz if Filter.DB3.width_at_6db(rbw) >= width * 0.99)
    rbw_hz = min(wide_enough, default=capabilities.rbw_3db_hz[-1])
    dwell_s = min(max(PULSES_A_POINT / rbw_hz, LEAST_POINT_S), WHOLE_MAINS_CYCLES_S)
    if detector is Detector.PEAK:
        rbw_hz, dwell_s = at_most(capabilities, width / PEAK_SEARCH_NARROWER).rbw_hz, LEAST_POINT_S
    elif span[1] > 1e9:
        dwell_s = WHOLE_MAINS_CYCLES_S
    elif Detector.AVG in limit_detectors(judged, sum(span) / 2):
        dwell_s = max(dwell_s, MAINS_CYCLE_S)
    settings, step_hz = (
        replace(look, rbw_hz=rbw_hz, filter=Filter.DB3, detector=detector),
        rbw_hz / steps_per_rbw,
    )
    start, stop = max(span[0], capabilities.min_hz), min(span[1], capabilities.max_hz)
    return Sweep(float(round(start)), float(round(stop)), settings, dwell_s, step_hz=step_hz)


def search(bench: Bench, band: int, span: Range, look: Settings, steps_per_rbw: int = 2) -> Trace:
    return bench.scan(search_sweep(bench, band, span, look, steps_per_rbw), Role.SEARCH, band)


class Searcher:
    """Searches each range once."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._searched: dict[int, list[Range]] = {}

    def sweeps(self, band: int, spans: Sequence[Range], look: Settings) -> list[Sweep]:
        """The sweeps that would cover what has not been searched."""
        bench, judged = self._bench, self._bench.setup.bands[band]
        left = subtract(spans, self._searched.get(band, []))
        if not left:
            return []
        first = search_sweep(bench, band, left[0], look)
        if Detector.AVG in limit_detectors(judged, left[0][0]):
            left = _filled(bench.capabilities, judged, left, first.step_hz or 0.0)
        return [search_sweep(bench, band, span, look) for span in left]

    def seconds(self, sweeps: Sequence[Sweep]) -> float:
        return sum(estimate_seconds(self._bench.capabilities, sweep) for sweep in sweeps)

    def search(self, band: int, spans: Sequence[Range], look: Settings) -> list[Range]:
        """Returns the ranges that were swept."""
        swept = []
        for sweep in self.sweeps(band, spans, look):
            self._bench.scan(sweep, Role.SEARCH, band)
            swept.append((sweep.start_hz - 1, sweep.stop_hz + 1))
        self._searched[band] = merge([*self._searched.get(band, []), *swept])
        return swept


def _filled(capabilities: Capabilities, band: Band, spans: Sequence[Range], step_hz: float) -> list[Range]:
    """A narrow span takes as long as one that fills the instrument's fewest points, so it is widened."""
    least_hz, filled = (capabilities.min_points - 1) * step_hz, []
    ends = [stop for _, stop in bandwidth_stretches(band.start_hz, band.stop_hz)]
    for start, stop in spans:
        end = min((end for end in ends if end > start), default=stop)
        filled.append((start, max(stop, min(start + least_hz, end))))
        if len(filled) > 1 and start <= filled[-2][1]:
            filled[-2:] = [(filled[-2][0], max(filled[-2][1], stop))]
    return filled
