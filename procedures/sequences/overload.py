"""Which lines of a band are checked for overload."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...emc import Assessment, Detector, Trace
from ...emc.assessment.thresholds import SAME_SIGNAL_DB, SLIVER_HZ
from ...emc.assessment.trace_tools import expected_floor_dbm
from ...instrument import Capabilities, Input, Settings
from ...instrument.ranging import product_dbm
from ..finals.finals import Final
from ..measuring.band_scan import BandScan
from ..measuring.limit_settings import at_most, with_input
from ..measuring.linearity_check import is_overloaded_at
from ..running.bench import Bench

WORTH_CHECKING_DB = 30.0
"""A line no higher than this over the noise loads no mixer."""
SUSPECT_MARGIN_DB = 10.0
"""Three signals make a product 6 dB stronger than two do, and the intercept is only a guess."""


@dataclass(frozen=True)
class _Line:
    frequency_hz: float
    settings: Settings
    reading_dbm: float


def is_overloaded(
    bench: Bench,
    scan: BandScan,
    chosen: Input,
    traces: Sequence[Trace],
    finals: Sequence[Final],
    assessment: Assessment,
    dwell_at: Callable[[float], float],
) -> bool:
    """Check the strongest line for compression, and each excess that could be a product of strong lines.

    `traces` are those of the scan, or none where its strongest line has been checked already.
    """
    if any(trace.overloaded for final in finals for trace in final.traces):
        return True
    strongest = _strongest(scan, traces, finals)
    loudest = max(strongest.reading_dbm if strongest else -math.inf, bench.strongest_dbm)
    suspect_dbm = product_dbm(bench.capabilities, chosen, loudest, loudest) + SUSPECT_MARGIN_DB
    excesses = [
        row for row in assessment.emissions if row.margin_db < 0 and not (row.is_ambient or row.exempt)
    ]
    lines = [strongest] if strongest else []
    lines += [
        _Line(final.frequency_hz, _most_sensitive(bench.capabilities, final.settings[0].rbw_hz), -math.inf)
        for final in finals
        if final.peak_dbm < suspect_dbm
        and any(abs(final.frequency_hz - row.frequency_hz) <= 2 * SLIVER_HZ for row in excesses)
    ]
    if lines:
        bench.step("Check linearity with a step of attenuation")
    return any(
        is_overloaded_at(
            bench,
            scan.index,
            line.frequency_hz,
            with_input(line.settings, chosen),
            dwell_at(line.frequency_hz),
            expected_dbm=line.reading_dbm,
            may_be_product=line.reading_dbm < suspect_dbm,
        )
        for line in lines
    )


def _strongest(scan: BandScan, traces: Sequence[Trace], finals: Sequence[Final]) -> _Line | None:
    """Of the scan's lines, and of the bursts that only a final has read in full."""
    if not traces:
        return None
    sweep, trace = max(zip(scan.sweeps, traces, strict=True), key=lambda pair: pair[1].level.max())
    frequency, reading = trace.peak() or (0.0, -math.inf)
    line = _Line(frequency, sweep.settings, reading)
    for final in finals:
        if final.peak_dbm > line.reading_dbm + SAME_SIGNAL_DB:
            line = _Line(final.frequency_hz, final.settings[0], final.peak_dbm)
    if line.reading_dbm <= (expected_floor_dbm(trace) or -math.inf) + WORTH_CHECKING_DB:
        return None
    return replace(line, settings=replace(line.settings, detector=Detector.PEAK))


def _most_sensitive(capabilities: Capabilities, bandwidth_hz: float) -> Settings:
    """Keeps a weak product clear of the noise that the pad adds."""
    detector = Detector.AVG if Detector.AVG in capabilities.detectors else Detector.PEAK
    return replace(at_most(capabilities, bandwidth_hz / 2), detector=detector)
