"""Whether a skilled engineer could settle a case with its instrument, if need be by excluding ambients."""

import math
from dataclasses import replace

from .case import Case
from .truth import Signal, true_excess_db

CLEAR_DB = 3.0
"""A truth nearer to the limit than this lies within the uncertainty of any measurement."""
APART_DB = 6.0
"""A signal can be measured this far above its background."""
_PEAK_OVER_MEAN_NOISE_DB = 13.0
_NARROW_HZ = 1e3
"""The narrowest filter that there is time for over a whole channel."""


def is_decidable(case: Case) -> bool:
    least, most = case.excess_db
    if case.table_stop_hz or case.mistake in ("swapped", "narrow video filter"):
        return False
    if case.procedure == "shielding":
        noise_dbm = case.data_sheet.preamp_noise_dbm_hz + 10 * math.log10(
            max(300, case.data_sheet.narrowest_hz)
        )
        return abs(least) >= CLEAR_DB and noise_dbm + _PEAK_OVER_MEAN_NOISE_DB + APART_DB < -100
    if least >= CLEAR_DB:
        return any(_can_be_failed(case, signal) for signal in case.signals if signal.source == "device")
    return most <= -CLEAR_DB and _can_be_passed(case)


def _excess_db(case: Case, signal: Signal) -> tuple[float, float]:
    return true_excess_db([signal], case.path, case.start_hz, case.stop_hz)


def _can_be_failed(case: Case, signal: Signal) -> bool:
    sheet, excess_db = case.data_sheet, _excess_db(case, signal)[0]
    is_line = signal.kind == "carrier" and not signal.spread
    if case.procedure in ("monitor", "check"):
        is_read = case.procedure == "check" and sheet.quasi_peak and not case.mistake
    elif case.procedure == "oven":
        is_read = sheet.weighted
    else:
        # Without quasi-peak, a bound from zero span lies some way under the level of pulses and bursts.
        is_read = sheet.quasi_peak or is_line or excess_db >= (20 if signal.cycle_s > 0.02 else APART_DB)
    is_heard = _noise_dbm(case) + CLEAR_DB <= _strictest_dbm(case) + excess_db
    return excess_db >= CLEAR_DB and is_read and is_heard and not _is_masked(case, signal, is_line)


def _is_masked(case: Case, signal: Signal, is_line: bool) -> bool:
    bandwidth = case.path.bandwidth_hz
    narrow_hz = max(_NARROW_HZ, case.data_sheet.narrowest_hz) if is_line else bandwidth
    for ambient in (other for other in case.signals if other.source == "ambient"):
        occupied_hz = ambient.width_hz + (120e3 if "fm" in ambient.extra else 0.0)
        gap_hz = abs(ambient.hertz - signal.hertz) - (occupied_hz - signal.width_hz) / 2
        level = ambient.dbm + (10 * math.log10(narrow_hz / bandwidth) + APART_DB if ambient.width_hz else 0.0)
        if gap_hz < 3 * narrow_hz and level + APART_DB > signal.dbm:
            return True
    return False


def _can_be_passed(case: Case) -> bool:
    own = [signal for signal in case.signals if signal.source == "device"]
    peak_clears = all(
        _excess_db(case, replace(signal, kind="carrier", spread=0.0))[1] <= -CLEAR_DB for signal in own
    )
    is_read = case.procedure != "monitor" and case.data_sheet.quasi_peak and case.mistake != "peak detector"
    return (is_read or peak_clears) and _noise_dbm(case) + CLEAR_DB <= _strictest_dbm(case)


def _strictest_dbm(case: Case) -> float:
    path = case.path
    places = [hertz for hertz in path.edges_hz() if case.start_hz <= hertz <= case.stop_hz]
    # A weighted reading has no crest of noise, and lies under its mean.
    smoothed_db = _PEAK_OVER_MEAN_NOISE_DB - CLEAR_DB if case.data_sheet.weighted else 0.0
    return min(
        path.limit_dbm(hertz, detector) + smoothed_db * (detector == "weighted")
        for hertz in (case.start_hz, case.stop_hz, *places)
        for detector in path.table.rows
    )


def _noise_dbm(case: Case) -> float:
    """The peak noise, behind the attenuation that the strongest signal calls for.

    With this 3 dB under a level, the noise of any other detector is the usual 6 dB under it or more.
    """
    sheet, bandwidth = case.data_sheet, case.path.bandwidth_hz
    wide = (
        signal.dbm + 20 * math.log10(max(min(signal.width_hz, 3e6) / bandwidth, 1)) for signal in case.signals
    )
    over_db = max(wide, default=-200.0) - (sheet.linear_dbm - 10)
    density = min(sheet.noise_dbm_hz + max(over_db, 0), sheet.preamp_noise_dbm_hz + max(over_db + 20, 0))
    outer_db = 25 if case.start_hz < 1e6 else 8 if case.start_hz < 10e6 or case.stop_hz > 1.5e9 else 0
    return density + 10 * math.log10(max(bandwidth, sheet.narrowest_hz)) + _PEAK_OVER_MEAN_NOISE_DB + outer_db
