"""Most analyzers read one detector after another, so a burst can come in the peak's turn and in no other.

The final then looks like pulses that weigh little, and would clear an emission that it never weighed.
"""

from dataclasses import replace

from ...emc import Detector, Reason, Role
from ...emc.assessment.thresholds import ALIKE_DB, DISTINCT_DB
from ...emc.quantities import format_duration, format_frequency
from ...instrument import Settings
from ..measuring.limit_settings import at_most
from ..measuring.watcher import GLANCE_S
from ..running.bench import Bench
from .final import SLOW_PULSES_DWELL_S, Final


def clears_in_turn(bench: Bench, final: Final, margin_db: float) -> bool:
    """Whether the final's peak is over the limit, and what clears it was read at another time."""
    is_in_turn = len(final.settings) > bench.capabilities.simultaneous_detectors
    return is_in_turn and margin_db >= 0 and final.weighting_db > max(margin_db, ALIKE_DB)


def recurs_in_time(bench: Bench, final: Final, margin_db: float) -> bool:
    """Whether the emission comes so often that each of the final's readings must have met it."""
    peak = replace(final.settings[0], detector=Detector.PEAK)

    def read(settings: Settings, seconds: float) -> float:
        (trace,) = bench.measure(final.frequency_hz, settings, seconds, (), Role.RANGING, final.band)
        return float(trace.level[0])

    def shows(seconds: float) -> bool:
        return read(peak, seconds) > final.peak_dbm - min(DISTINCT_DB, final.weighting_db / 2)

    def is_on_throughout() -> bool:
        if Detector.AVG not in bench.capabilities.detectors:
            return False
        mean_dbm = read(_plain_average(bench, peak), GLANCE_S)
        return mean_dbm > final.peak_dbm - final.weighting_db + max(margin_db, DISTINCT_DB)

    # Two readings in a row that both show it prove that it comes within their time, unless one long burst
    # has lasted from the first into the second.
    for seconds in (GLANCE_S, final.dwell_s / 2) if final.lasted(SLOW_PULSES_DWELL_S) else (GLANCE_S,):
        if shows(seconds):
            if is_on_throughout():
                return False
            if shows(seconds):
                return True
    return False


def report_as_too_rare(bench: Bench, final: Final) -> None:
    where, time = format_frequency(final.frequency_hz, 6), format_duration(final.dwell_s)
    cause = f"The emission at {where} is over the limit in peak, and a final of {time} may have missed it."
    remedy = "Set cycle to the longest time between its bursts, and measure again."
    bench.log("doubt", {"reason": Reason.INTERMITTENT.value, "cause": cause, "remedy": remedy})


def _plain_average(bench: Bench, peak: Settings) -> Settings:
    """Through a 3 dB filter, since the CISPR average needs a second."""
    narrower = at_most(bench.capabilities, peak.rbw_hz)
    return replace(peak, rbw_hz=narrower.rbw_hz, filter=narrower.filter, detector=Detector.AVG)
