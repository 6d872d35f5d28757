"""Watch an emission in zero span, on an instrument that lacks the limit's detector."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Band, Detector, Role, Trace
from ...emc.assessment.thresholds import MAINS_CYCLE_S
from ...emc.assessment.trace_tools import line_top, width_hz
from ...instrument import Capabilities, Input, Settings
from ..measuring.limit_settings import (
    at_least,
    at_most,
    final_settings,
    limit_bandwidth_hz,
    limit_detectors,
    with_input,
)
from ..running.bench import Bench
from .final import Final
from .zoom import SLOW_CYCLE_S, Located, brief_sweep, snap

ENVELOPE_S = 2.0
"""The computed detector starts from rest, and takes this long to settle on 10 Hz pulses."""
NARROWER = 8
"""Each further filter is this much narrower: as far as the last one's tuning can be trusted."""
NARROWEST_HZ = 1e3
"""A real clock wanders too far for a narrower filter."""


def lacks_a_detector(capabilities: Capabilities, band: Band, frequency_hz: float) -> bool:
    """Whether the limit here needs a detector that the instrument lacks, and that zero span can bound."""
    offered = {settings.detector for settings in final_settings(capabilities, band, frequency_hz)}
    return bool({Detector.QP, Detector.AVG}.intersection(limit_detectors(band, frequency_hz)) - offered)


def watch_in_zero_span(
    bench: Bench,
    band: int,
    frequency_hz: float,
    chosen: Input,
    seconds: float,
    cycle_s: float,
    located: Located,
) -> tuple[Final, Callable[[], object]]:
    """A wide filter bounds the level from above, and narrower ones from below and show how long pulses are.

    Returns the peak that was seen, and the way to take the same envelopes again.
    """
    capabilities, is_line = bench.capabilities, located.is_line
    bandwidth = limit_bandwidth_hz(bench.setup.bands[band], frequency_hz)
    wide, middle, narrow = (
        with_input(settings, chosen)
        for settings in (
            at_least(capabilities, bandwidth),
            at_most(capabilities, bandwidth),
            at_most(capabilities, bandwidth / NARROWER),
        )
    )
    if cycle_s >= SLOW_CYCLE_S:
        filters = [wide, narrow if is_line else middle]
        if is_line and Detector.RMS in capabilities.detectors:
            # Its energy shows how long a burst lasts that fills only part of a point.
            filters.append(replace(narrow, detector=Detector.RMS))
    elif is_line:
        # A single pulse would draw a peak sweep away from the line beneath it.
        by_energy = located.is_beneath_pulses and Detector.RMS in capabilities.detectors
        tuning = replace(narrow, detector=Detector.RMS) if by_energy else narrow
        frequency_hz, narrowest = _tuned(bench, band, frequency_hz, tuning, bandwidth)
        narrowest = replace(narrowest, detector=Detector.PEAK)
        frequency_hz = snap(frequency_hz, bench.setup.bands[band], narrowest.rbw_hz)
        filters = [wide, middle, narrowest]
        if Detector.RMS in capabilities.detectors and Detector.AVG not in capabilities.detectors:
            # Its energy shows that the line stays on within each point of the peak envelope.
            filters.append(replace(narrowest, detector=Detector.RMS))
    else:
        filters = [wide, middle, narrow]
        if Detector.RMS in capabilities.detectors:
            # Its energy shows how many impulses one point of the peak envelope holds.
            filters.append(replace(wide, detector=Detector.RMS))
    seconds = min(max(seconds, ENVELOPE_S), capabilities.max_sweep_s)
    take = envelopes(bench, band, frequency_hz, filters, seconds)
    return Final(band, frequency_hz, [wide], [_peak(take()[0])]), take


def envelopes(
    bench: Bench, band: int, frequency_hz: float, filters: Sequence[Settings], seconds: float
) -> Callable[[], list[Trace]]:
    def take() -> list[Trace]:
        return [bench.envelope(frequency_hz, settings, seconds, band) for settings in dict.fromkeys(filters)]

    return take


def _tuned(
    bench: Bench, band: int, frequency_hz: float, settings: Settings, doubt_hz: float
) -> tuple[float, Settings]:
    """Close in on a line, to the narrowest filter that holds it."""
    while True:
        span = (frequency_hz - doubt_hz / 3, frequency_hz + doubt_hz / 3)
        sweep = brief_sweep(bench, span, settings, settings.rbw_hz / 3, MAINS_CYCLE_S)
        trace = bench.scan(sweep, Role.RANGING, band)
        frequency_hz, doubt_hz = float(round(line_top(trace, int(trace.level.argmax()))[0])), width_hz(trace)
        allowed = [rbw for rbw in bench.capabilities.rbw_3db_hz if rbw >= NARROWEST_HZ]
        narrower = max(at_most(bench.capabilities, doubt_hz / NARROWER).rbw_hz, min(allowed))
        if narrower >= settings.rbw_hz:
            return frequency_hz, settings
        settings = replace(settings, rbw_hz=narrower)


def _peak(envelope: Trace) -> Trace:
    return replace(
        envelope,
        frequency_hz=envelope.frequency_hz[:1],
        level=np.array([envelope.level.max()]),
        dwell_s=(envelope.dwell_s or 0.0) * len(envelope),
    )
