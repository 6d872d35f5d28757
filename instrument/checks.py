"""Refuse what an instrument lacks, before any sweep, and say what it has."""

import math
from collections.abc import Callable, Sequence

from ..emc import Detector, Filter, InputError, UnsupportedError
from ..emc.quantities import format_duration, format_frequency, format_range
from .capabilities import Capabilities
from .contract import Settings, Sweep
from .grid import dwell_seconds, is_stepped

WEIGHTED_RBW_HZ = 1e6
WEIGHTED_VBW_HZ = 10.0
_NARROWEST_WEIGHTED_HZ = 300e3
"""For a lower bound, where the 1 MHz filter is a 3 dB one and so too wide to prove an excess."""
_WIDEST_QUASI_PEAK_HZ = 120e3
_MOST_POINTS = 100_000_000


def check(capabilities: Capabilities, sweep: Sweep) -> None:
    """Raise `UnsupportedError` unless the instrument can make this sweep, in however many segments."""
    _check_numbers(sweep)
    _check_range(capabilities, sweep.start_hz, sweep.stop_hz)
    _check_settings(capabilities, sweep.settings)
    if sweep.settings.detector is Detector.APD:
        raise UnsupportedError("APD is measured at one frequency, not swept. Sweep with the peak detector.")
    if sweep.time_domain and capabilities.time_domain_span_hz is None:
        raise UnsupportedError("This instrument has no time-domain scan. Use an ordinary sweep.")
    if sweep.time_domain and not is_stepped(capabilities, sweep.settings):
        raise UnsupportedError("A time-domain scan needs a 6 dB filter, and cannot be weighted.")
    if (sweep.stop_hz - sweep.start_hz) / (sweep.step_hz or sweep.settings.rbw_hz / 2) > _MOST_POINTS:
        raise UnsupportedError("That sweep needs over 100 million points. Narrow the range or widen the RBW.")
    stepped = is_stepped(capabilities, sweep.settings)
    longest_s = capabilities.longest_s(stepped) / (1 if stepped else capabilities.min_points)
    _check_dwell(dwell_seconds(capabilities, sweep) or 0.0, longest_s)


def check_reading(
    capabilities: Capabilities, frequency_hz: float, settings: Sequence[Settings], dwell_s: float
) -> None:
    """Likewise for a dwell on one frequency, with each of these settings."""
    if not 0 < dwell_s < math.inf:
        raise InputError("A dwell must be longer than 0 s.")
    _check_range(capabilities, frequency_hz, frequency_hz)
    for each in settings:
        _check_settings(capabilities, each)
        if each.detector is Detector.WEIGHTED:
            raise UnsupportedError("The weighted level is swept, not measured at one frequency. Use a sweep.")
        _check_dwell(dwell_s, capabilities.longest_s(is_stepped(capabilities, each)))


def check_envelope(
    capabilities: Capabilities, frequency_hz: float, settings: Settings, seconds: float
) -> None:
    """Likewise for a level against time."""
    if settings.detector not in (Detector.PEAK, Detector.SAMPLE, Detector.AVG, Detector.RMS):
        raise UnsupportedError(
            f"The {settings.detector.label} detector does not follow a level in time. Use peak."
        )
    if not 0 < seconds < math.inf:
        raise InputError("A recording must be longer than 0 s.")
    _check_range(capabilities, frequency_hz, frequency_hz)
    _check_settings(capabilities, settings)
    _check_dwell(seconds, capabilities.max_sweep_s)


def _check_numbers(sweep: Sweep) -> None:
    if not sweep.start_hz <= sweep.stop_hz:
        start, stop = format_frequency(sweep.start_hz), format_frequency(sweep.stop_hz)
        raise InputError(f"The start, {start}, is above the stop, {stop}. Swap them.")
    if any(time is not None and not 0 <= time < math.inf for time in (sweep.dwell_s, sweep.hold_s)):
        raise InputError("A dwell or hold time must be 0 s or more, and finite.")
    if sweep.sweeps < 1 or (sweep.step_hz is not None and not sweep.step_hz > 0):
        raise InputError("A sweep needs at least one pass and a step of more than 0 Hz.")


def _check_range(capabilities: Capabilities, start_hz: float, stop_hz: float) -> None:
    if not capabilities.min_hz <= start_hz <= stop_hz <= capabilities.max_hz:
        covered = format_range(capabilities.min_hz, capabilities.max_hz)
        raise UnsupportedError(f"This instrument covers {covered}, not {format_range(start_hz, stop_hz)}.")


def _check_dwell(dwell_s: float, longest_s: float) -> None:
    if dwell_s > longest_s:
        raise UnsupportedError(
            f"This instrument can dwell {format_duration(longest_s)} on a point here, "
            f"not {format_duration(dwell_s)}."
        )


def _check_settings(capabilities: Capabilities, settings: Settings) -> None:
    _check_detector(capabilities, settings)
    widths = capabilities.bandwidths(settings.filter)
    if not widths:
        raise UnsupportedError(
            "This instrument has no 6 dB (CISPR) filters. "
            f"Its 3 dB filters are {_listed(capabilities.rbw_3db_hz, format_frequency)}."
        )
    _one_of(settings.rbw_hz, widths, f"{settings.filter.label} filter", format_frequency)
    if settings.vbw_hz is not None:
        _one_of(settings.vbw_hz, capabilities.vbw_hz, "video bandwidth", format_frequency)
    if settings.attenuation_db is not None:
        _one_of(settings.attenuation_db, capabilities.attenuations_db, "attenuation", "{:g} dB".format)
    if settings.preamp and capabilities.preamp_gain_db is None:
        raise UnsupportedError("This instrument has no preamplifier. Leave it off.")
    if settings.preamp and capabilities.preamp_needs_no_attenuation and settings.attenuation_db != 0:
        raise UnsupportedError(
            "This instrument's preamplifier bypasses the attenuator. Ask for 0 dB with it."
        )


def _check_detector(capabilities: Capabilities, settings: Settings) -> None:
    detector = settings.detector
    if detector not in capabilities.detectors:
        offered = ", ".join(each for each in Detector if each in capabilities.detectors)
        raise UnsupportedError(f"This instrument has no {detector.label} detector. It has {offered}.")
    if detector is Detector.QP and (settings.filter is Filter.DB3 or settings.rbw_hz > _WIDEST_QUASI_PEAK_HZ):
        widths = [width for width in capabilities.rbw_6db_hz if width <= _WIDEST_QUASI_PEAK_HZ]
        raise UnsupportedError(f"Quasi-peak needs a 6 dB filter: {_listed(widths, format_frequency)}.")
    if detector is Detector.WEIGHTED and (
        not _NARROWEST_WEIGHTED_HZ <= settings.rbw_hz <= WEIGHTED_RBW_HZ
        or settings.vbw_hz not in (None, WEIGHTED_VBW_HZ)
    ):
        raise UnsupportedError("The weighted level is measured with an RBW of 1 MHz and a VBW of 10 Hz.")


def _one_of(value: float, offered: Sequence[float], what: str, show: Callable[[float], str]) -> None:
    if not any(math.isclose(value, each, rel_tol=1e-9) for each in offered):
        raise UnsupportedError(
            f"This instrument has no {what} of {show(value)}. It has {_listed(offered, show)}."
        )


def _listed(values: Sequence[float], show: Callable[[float], str]) -> str:
    if len(values) > 8 and values[2] - values[1] == values[-1] - values[-2]:
        return f"{show(values[0])} to {show(values[-1])} in steps of {show(values[1] - values[0])}"
    return ", ".join(map(show, values)) or "none that can be set"
