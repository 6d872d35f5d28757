"""The settings that come closest to what a limit asks for, on the instrument at hand."""

from dataclasses import replace
from itertools import pairwise

from ...emc import Band, Detector, Filter
from ...emc.assessment import SPOT_DETECTORS
from ...emc.cispr16 import CISPR_BANDS, cispr_band
from ...emc.ranges import Range
from ...instrument import Capabilities, Input, Settings

_HIGHEST_FIRST = (Detector.PEAK, Detector.QP, Detector.RMS, Detector.AVG)


def with_input(settings: Settings, chosen: Input) -> Settings:
    return replace(settings, attenuation_db=chosen.attenuation_db, preamp=chosen.preamp)


def limit_bandwidth_hz(band: Band, frequency_hz: float) -> float:
    return band.limit.main.bandwidth_hz or cispr_band(frequency_hz).bandwidth_hz


def bandwidth_stretches(start_hz: float, stop_hz: float) -> list[Range]:
    """The range, cut wherever the CISPR bandwidth changes."""
    changes = [
        lower.stop_hz
        for lower, upper in pairwise(CISPR_BANDS)
        if lower.bandwidth_hz != upper.bandwidth_hz and start_hz < lower.stop_hz < stop_hz
    ]
    return list(zip([start_hz, *changes], [*changes, stop_hz], strict=True))


def at_least(capabilities: Capabilities, bandwidth_hz: float) -> Settings:
    """The CISPR filter, or else the narrowest that can still clear the limit; failing that, the widest."""
    if bandwidth_hz in capabilities.rbw_6db_hz:
        return Settings(bandwidth_hz, Filter.DB6)
    wide_enough = [rbw for rbw in capabilities.rbw_3db_hz if Filter.DB3.width_at_6db(rbw) >= bandwidth_hz]
    return Settings(min(wide_enough, default=capabilities.rbw_3db_hz[-1]))


def at_most(capabilities: Capabilities, bandwidth_hz: float) -> Settings:
    """The widest 3 dB filter that can still break the limit."""
    narrow_enough = [rbw for rbw in capabilities.rbw_3db_hz if Filter.DB3.width_at_6db(rbw) <= bandwidth_hz]
    return Settings(max(narrow_enough, default=capabilities.rbw_3db_hz[0]))


def filter_read_back_as(capabilities: Capabilities, rbw_hz: float | None) -> Settings:
    """The filter that gave a trace this RBW. Some instruments report a width beside the one asked for."""
    if rbw_hz and rbw_hz in capabilities.rbw_6db_hz:
        return Settings(rbw_hz, Filter.DB6)
    return Settings(min(capabilities.rbw_3db_hz, key=lambda offered: abs(offered - (rbw_hz or 0.0))))


def limit_detectors(band: Band, frequency_hz: float) -> list[Detector]:
    """The detectors of the limit's lines at a frequency, for those that are read by dwelling."""
    wanted = {
        line.detector
        for line in band.limit.lines
        if line.detector not in SPOT_DETECTORS and line.ranges[0][0] <= frequency_hz <= line.ranges[-1][1]
    }
    return [detector for detector in _HIGHEST_FIRST if detector in wanted]


def final_settings(capabilities: Capabilities, band: Band, frequency_hz: float) -> list[Settings]:
    """One for each of the limit's detectors that the instrument has."""
    settings = at_least(capabilities, limit_bandwidth_hz(band, frequency_hz))
    return [
        replace(settings, detector=detector)
        for detector in limit_detectors(band, frequency_hz)
        if detector in capabilities.detectors
        and (detector is not Detector.QP or settings.filter is Filter.DB6)
    ]


def lower_bound_settings(
    capabilities: Capabilities, band: Band, frequency_hz: float, rbw_hz: float | None = None
) -> Settings | None:
    """A reading that is never above the limit's own, which can prove a fail where that cannot be taken."""
    detectors = limit_detectors(band, frequency_hz)
    detector = Detector.PEAK if detectors == [Detector.PEAK] else Detector.AVG
    if not detectors or detector not in capabilities.detectors:
        return None
    narrow = at_most(capabilities, limit_bandwidth_hz(band, frequency_hz))
    return Settings(filter_read_back_as(capabilities, rbw_hz or narrow.rbw_hz).rbw_hz, detector=detector)


def final_groups(
    capabilities: Capabilities, band: Band, frequency_hz: float, may_fail: bool
) -> list[list[Settings]]:
    """The limit's own readings with a peak beside them, and a lower bound where they fall short of it."""
    own, groups = final_settings(capabilities, band, frequency_hz), []
    has_cispr_filter = any(settings.filter is Filter.DB6 for settings in own)
    weighted = [settings for settings in own if settings.detector is not Detector.PEAK]
    if weighted or has_cispr_filter:
        groups.append([*weighted, replace(own[0], detector=Detector.PEAK)])
    if (
        may_fail
        and not has_cispr_filter
        and (lower := lower_bound_settings(capabilities, band, frequency_hz))
    ):
        groups.append([lower])
    return groups
