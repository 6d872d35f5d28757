"""The measuring bands of CISPR 16-1-1."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CisprBand:
    name: str
    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    """At 6 dB."""
    tolerance_hz: tuple[float, float]
    """The widths that a CISPR filter may have. Recalled, not checked against the standard."""
    charge_s: float | None
    discharge_s: float | None
    meter_s: float


CISPR_BANDS = (
    CisprBand("A", 9e3, 150e3, 200, (100, 300), 45e-3, 500e-3, 160e-3),
    CisprBand("B", 150e3, 30e6, 9e3, (8e3, 10e3), 1e-3, 160e-3, 160e-3),
    CisprBand("C", 30e6, 300e6, 120e3, (100e3, 500e3), 1e-3, 550e-3, 100e-3),
    CisprBand("D", 300e6, 1e9, 120e3, (100e3, 500e3), 1e-3, 550e-3, 100e-3),
    CisprBand("E", 1e9, 18e9, 1e6, (300e3, 2e6), None, None, 100e-3),
)


def cispr_band(frequency_hz: float) -> CisprBand:
    """The band of a frequency. An edge belongs to the band above, but for 1 GHz, where quasi-peak ends."""
    if frequency_hz > 1e9:
        return CISPR_BANDS[-1]
    return next((band for band in CISPR_BANDS[:3] if frequency_hz < band.stop_hz), CISPR_BANDS[3])
