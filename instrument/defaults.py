"""The settings that a single sweep or reading gets where the user leaves them out."""

import math
from dataclasses import replace

from ..emc import Detector, Filter, InputError
from ..emc.assessment.thresholds import MAINS_CYCLE_S
from ..emc.cispr16 import cispr_band
from .capabilities import Capabilities
from .checks import WEIGHTED_RBW_HZ, check
from .contract import Settings, Sweep
from .grid import points_needed

SURVEY_RBW_HZ = 100e3
"""That of the field method in Report ITU-R SM.2180."""
MAINS_DWELL_S = 1.035 * MAINS_CYCLE_S
"""On each half bandwidth: a whole cycle, even where the mains runs slow."""
LONGEST_USUAL_SWEEP_S = 30.0
"""Over 30 to 1000 MHz this still meets 50 Hz pulses that are 0.7 MHz wide."""
LONGEST_CONDUCTED_SWEEP_S = 70.0
"""Up to 30 MHz, where rectifiers make narrow lines pulse: half a mains cycle on each step of 4.5 kHz."""


def sweep_settings(
    start_hz: float, stop_hz: float, rbw_hz: float | None, filter: Filter | None, detector: Detector
) -> Settings:
    """A survey's filter, unless the detector or the kind of filter calls for the CISPR bandwidth."""
    filter = filter or _usual_filter(rbw_hz, detector)
    if rbw_hz is None and detector is Detector.WEIGHTED:
        rbw_hz = WEIGHTED_RBW_HZ
    if rbw_hz is None and filter is Filter.DB6:
        edges = math.nextafter(start_hz, stop_hz), math.nextafter(stop_hz, start_hz)
        rbw_hz, last_hz = (cispr_band(edge).bandwidth_hz for edge in edges)
        if rbw_hz != last_hz:
            raise InputError("This range has more than one CISPR bandwidth. Give an RBW, or sweep each band.")
    return Settings(SURVEY_RBW_HZ if rbw_hz is None else rbw_hz, filter, detector)


def catching_pulses(capabilities: Capabilities, sweep: Sweep) -> Sweep:
    """A peak sweep with no time of its own, slowed until it meets what pulses with the mains."""
    check(capabilities, sweep)
    if sweep.settings.detector is not Detector.PEAK or sweep.dwell_s is not None or sweep.hold_s is not None:
        return sweep
    if sweep.time_domain:
        return replace(sweep, dwell_s=MAINS_DWELL_S)
    steps = (sweep.stop_hz - sweep.start_hz) / (sweep.settings.rbw_hz / 2) + 1
    longest_s = LONGEST_CONDUCTED_SWEEP_S if sweep.stop_hz <= 30e6 else LONGEST_USUAL_SWEEP_S
    return replace(sweep, dwell_s=min(steps * MAINS_DWELL_S, longest_s) / points_needed(capabilities, sweep))


def reading_settings(
    hertz: float, rbw_hz: float | None, filter: Filter | None, detector: Detector
) -> Settings:
    """The CISPR bandwidth of the frequency, unless another filter is asked for."""
    if rbw_hz is not None:
        return Settings(rbw_hz, filter or _usual_filter(rbw_hz, detector), detector)
    if filter is Filter.DB3:
        return Settings(SURVEY_RBW_HZ, filter, detector)
    return Settings(cispr_band(hertz).bandwidth_hz, Filter.DB6, detector)


def reading_dwell_s(detector: Detector) -> float:
    """CISPR 16-1-1 has test signals with periods up to 1.6 s. A meter needs two and half a second."""
    return 4.0 if detector in (Detector.QP, Detector.AVG) else 2.0


def _usual_filter(rbw_hz: float | None, detector: Detector) -> Filter:
    """9 kHz and 120 kHz exist only as CISPR filters, and quasi-peak only behind one."""
    return Filter.DB6 if detector is Detector.QP or rbw_hz in (9e3, 120e3) else Filter.DB3
