"""Readings and traces from series of levels."""

import numpy as np

from ..emc import Detector, Trace
from ..emc.cispr16 import cispr_band
from ..emc.metering import highest_swing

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
    step_s, volts = duration_s / len(series_dbm), 10 ** (series_dbm / 20)
    steady = highest_swing(np.ones(len(volts)), step_s, meter_s)
    return float(20 * np.log10(highest_swing(volts, step_s, meter_s) / steady))


def detect(envelope: np.ndarray, detector: Detector, most_points: int) -> np.ndarray:
    """What an analyzer's detector would make of an envelope in the square root of milliwatts, in dBm."""
    firsts = np.linspace(0, len(envelope), min(most_points, len(envelope)), endpoint=False).astype(int)
    counts = np.diff(firsts, append=len(envelope))
    if detector is Detector.PEAK:
        points = np.maximum.reduceat(envelope, firsts)
    elif detector is Detector.AVG:
        points = np.add.reduceat(envelope, firsts) / counts
    elif detector is Detector.RMS:
        points = np.sqrt(np.add.reduceat(envelope**2, firsts) / counts)
    else:
        points = envelope[firsts]
    return 20 * np.log10(points.astype(np.float64))


def onto_grid(frequency_hz: np.ndarray, level: np.ndarray, grid_hz: np.ndarray) -> np.ndarray:
    """Levels at evenly spaced points. Each takes the highest of the levels nearest to it, so none is lost."""
    order = np.argsort(frequency_hz, kind="stable")
    frequency_hz, level = frequency_hz[order], level[order]
    result = np.interp(grid_hz, frequency_hz, level)
    if len(grid_hz) > 1:
        nearest = np.round((frequency_hz - grid_hz[0]) / (grid_hz[1] - grid_hz[0])).astype(int)
        inside = (nearest >= 0) & (nearest < len(grid_hz))
        np.maximum.at(result, nearest[inside], level[inside])
    return result
