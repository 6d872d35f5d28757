"""One reading from the levels of a zero-span sweep."""

import numpy as np

from ..emc import Detector, Trace
from ..emc.cispr16 import cispr_band

APD_PROBABILITY = 0.1


def reduce_series(reading: Trace, series_dbm: np.ndarray) -> float:
    """`reading` says how the series was taken: where, for how long and with which detector."""
    series_dbm = series_dbm.astype(np.float64)
    if reading.plain_average and reading.dwell_s:
        meter_s = cispr_band(float(reading.frequency_hz[0])).meter_s
        return metered_dbm(series_dbm, reading.dwell_s, meter_s)
    if reading.detector is Detector.RMS:
        return float(10 * np.log10(np.mean(10 ** (series_dbm / 10))))
    if reading.detector is Detector.APD:
        return float(np.quantile(series_dbm, 1 - APD_PROBABILITY, method="higher"))
    return float(series_dbm[-1] if reading.detector is Detector.SAMPLE else series_dbm.max())


def metered_dbm(series_dbm: np.ndarray, duration_s: float, meter_s: float) -> float:
    """The highest swing of a critically damped meter that is fed this envelope, as in CISPR 16-1-1.

    The swing is scaled by that of a steady carrier, so that a short dwell never reads low.
    """
    ticks = np.linspace(0, duration_s / meter_s, len(series_dbm) + 1)
    step_response = 1 - (1 + ticks) * np.exp(-ticks)
    swing = np.convolve(10 ** (series_dbm / 20), np.diff(step_response[ticks < 40 + ticks[1]]))
    return float(20 * np.log10(swing[: len(series_dbm)].max() / step_response[-1]))
