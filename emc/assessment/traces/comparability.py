"""What a reading may prove: one that reads high can only clear a limit, one that reads low only break it."""

from dataclasses import dataclass

from ...cispr16 import CISPR_BANDS, CisprBand
from ...limits import LimitLine
from ...trace import Detector, Filter, Trace
from ..thresholds import SAME_WIDTH

_NEVER_ABOVE = {
    Detector.PEAK: set(Detector),
    Detector.QP: {Detector.QP, Detector.AVG},
    Detector.RMS: {Detector.RMS, Detector.AVG},
    Detector.AVG: {Detector.AVG},
}
_AVERAGING = (Detector.AVG, Detector.RMS, Detector.WEIGHTED)
_WEIGHTING_VBW_HZ = 10.0
"""The logarithmic video filter behind which CISPR 11 states its weighted limits."""


@dataclass(frozen=True)
class Power:
    clears: bool
    breaks: bool


def reads_at_least(detector: Detector | None, other: Detector | None) -> bool:
    """Whether `detector` never reads lower than `other`."""
    return detector is not None and other in _NEVER_ABOVE.get(detector, {detector})


def detector_power(trace: Trace, line: LimitLine) -> Power:
    clears = reads_at_least(trace.detector, line.detector) and not trace.averaged
    return Power(clears, reads_at_least(line.detector, trace.detector))


def is_smoothed(trace: Trace) -> bool:
    """Behind a video filter narrower than its RBW, a detector that should follow pulses reads them low."""
    is_narrow = bool(trace.vbw_hz and trace.rbw_hz and trace.vbw_hz * SAME_WIDTH < trace.rbw_hz)
    return is_narrow and trace.detector not in _AVERAGING


def hides_pulses(trace: Trace, line: LimitLine) -> bool:
    """On a logarithmic display, which no file rules out, smoothed pulses read under their average too."""
    if line.detector is Detector.WEIGHTED:
        return is_smoothed(trace) and (trace.vbw_hz or 0.0) < _WEIGHTING_VBW_HZ
    return is_smoothed(trace)


def bandwidth_power(trace: Trace, line: LimitLine, band: CisprBand) -> Power:
    """Where the kind of filter is unknown, only what both kinds would allow."""
    if trace.rbw_hz is None:
        return Power(False, False)
    wanted = line.bandwidth_hz or band.bandwidth_hz
    clears, breaks = not hides_pulses(trace, line), True
    for kind in [trace.filter] if trace.filter else Filter:
        narrowest, widest = wanted / SAME_WIDTH, wanted * SAME_WIDTH
        if kind is Filter.DB6 and wanted == band.bandwidth_hz:
            narrowest, widest = band.tolerance_hz
        width = kind.width_at_6db(trace.rbw_hz)
        clears, breaks = clears and width >= narrowest, breaks and width <= widest
    return Power(clears, breaks)


def measuring_bands() -> list[tuple[float, float, CisprBand]]:
    """The CISPR bands, with the outer two stretched over all frequencies."""
    edges = [0.0, *(band.stop_hz for band in CISPR_BANDS[:-1]), float("inf")]
    return list(zip(edges, edges[1:], CISPR_BANDS, strict=False))


def width_hz(trace: Trace) -> float:
    """The filter's width at 6 dB, taking the wider kind where it is unknown; 0 with no RBW."""
    return (trace.filter or Filter.DB3).width_at_6db(trace.rbw_hz or 0.0)


def never_lower(trace: Trace, other: Trace) -> bool:
    """Whether `trace` would read at least as much as `other` of any signal."""
    if (trace.averaged and not other.averaged) or (is_smoothed(trace) and not is_smoothed(other)):
        return False
    as_high = trace.detector is other.detector or reads_at_least(trace.detector, other.detector)
    return as_high and width_hz(trace) * SAME_WIDTH >= width_hz(other)


def is_closer(trace: Trace, other: Trace) -> bool:
    """Whether `trace` gives a tighter upper bound than `other`."""
    return never_lower(other, trace) and not never_lower(trace, other)
