"""Who uses a frequency, and what may be radiating on it. Hints for a reader, never part of a verdict."""

from dataclasses import dataclass

from .allocations import services_at
from .ranges import Range


@dataclass(frozen=True)
class IsmBand:
    centre_hz: float
    start_hz: float
    stop_hz: float
    unrestricted: bool
    """CISPR 11 sets no limit here. In the other bands one is under consideration."""
    region: int | None = None
    """The only ITU region that has the band."""


ISM_BANDS = (
    IsmBand(6.78e6, 6.765e6, 6.795e6, False),
    IsmBand(13.56e6, 13.553e6, 13.567e6, True),
    IsmBand(27.12e6, 26.957e6, 27.283e6, True),
    IsmBand(40.68e6, 40.66e6, 40.70e6, True),
    IsmBand(433.92e6, 433.05e6, 434.79e6, False, region=1),
    IsmBand(915e6, 902e6, 928e6, True, region=2),
    IsmBand(2450e6, 2400e6, 2500e6, True),
    IsmBand(5800e6, 5725e6, 5875e6, True),
    IsmBand(24.125e9, 24e9, 24.25e9, True),
    IsmBand(61.25e9, 61e9, 61.5e9, False),
    IsmBand(122.5e9, 122e9, 123e9, False),
    IsmBand(245e9, 244e9, 246e9, False),
)

_Table = tuple[tuple[float, float, str], ...]

CISPR23_BANDS: _Table = (
    (0.15e6, 0.285e6, "LF broadcasting, aeronautical beacons"),
    (0.285e6, 0.49e6, "aeronautical beacons"),
    (0.49e6, 1.605e6, "MF broadcasting, aeronautical beacons"),
    (1.605e6, 4e6, "fixed links, aeronautical mobile"),
    (4e6, 15e6, "fixed links, aeronautical mobile"),
    (15e6, 20e6, "fixed links, aeronautical mobile"),
    (20e6, 30e6, "fixed links, aeronautical mobile"),
    (30e6, 68e6, "television, land mobile"),
    (68e6, 100e6, "aeronautical beacons, FM broadcasting, land mobile"),
    (100e6, 156e6, "FM broadcasting, ILS, aeronautical mobile, VOR, land mobile"),
    (156e6, 174e6, "land mobile"),
    (174e6, 216e6, "television, land mobile"),
    (216e6, 400e6, "ILS"),
    (400e6, 470e6, "fixed links, land mobile"),
    (470e6, 585e6, "television"),
    (585e6, 614e6, "aeronautical navigation, television"),
    (614e6, 854e6, "television"),
    (854e6, 960e6, "land mobile"),
)
"""The rows of the CISPR 23 worksheet, with the services that each protects."""

# Recalled from the informative annex of CISPR 11, and possibly incomplete.
_DISTRESS = "maritime distress and safety"
_SAFETY: _Table = (
    (10e3, 14e3, "radionavigation"),
    (90e3, 110e3, "radionavigation"),
    (283.5e3, 526.5e3, "aeronautical beacons and maritime safety"),
    (1.82e6, 1.88e6, "radionavigation"),
    (2.09055e6, 2.09105e6, _DISTRESS),
    (2.1735e6, 2.1905e6, _DISTRESS),
    (3.0215e6, 3.0275e6, "search and rescue"),
    (4.122e6, 4.2105e6, _DISTRESS),
    (5.6785e6, 5.6845e6, "search and rescue"),
    (6.212e6, 6.314e6, _DISTRESS),
    (8.288e6, 8.417e6, _DISTRESS),
    (12.287e6, 12.5795e6, _DISTRESS),
    (16.417e6, 16.807e6, _DISTRESS),
    (19.68e6, 19.681e6, _DISTRESS),
    (22.3755e6, 22.3765e6, _DISTRESS),
    (26.1e6, 26.101e6, _DISTRESS),
    (74.6e6, 75.4e6, "aeronautical marker beacons"),
    (108e6, 137e6, "aeronautical navigation and voice"),
    (156.2e6, 156.8375e6, _DISTRESS),
    (242.9e6, 243.1e6, "search and rescue"),
    (328.6e6, 335.4e6, "ILS glide path"),
    (399.9e6, 400.05e6, "satellite navigation"),
    (406e6, 406.1e6, "distress beacons"),
    (960e6, 1238e6, "aeronautical and satellite navigation"),
    (1300e6, 1350e6, "air-route radar"),
    (1544e6, 1625.5e6, "satellite navigation and safety"),
    (1645.5e6, 1660.5e6, "satellite distress and safety"),
    (2700e6, 3100e6, "airport and maritime radar"),
    (4200e6, 4400e6, "radio altimeters"),
    (5000e6, 5250e6, "aeronautical navigation"),
    (5350e6, 5460e6, "airborne radar"),
    (5600e6, 5650e6, "weather radar"),
    (9000e6, 9500e6, "approach and maritime radar"),
    (13250e6, 13400e6, "airborne Doppler navigation"),
)

# Equipment that is known by its frequency. All but the MRI lines are from ITU-R SM.2180, table 1.
_SOURCES: _Table = (
    (15e3, 30e3, "ultrasonic cleaning, induction heating"),
    (3.1e6, 3.3e6, "wood gluing"),
    (6.4e6, 6.6e6, "wood gluing"),
    (13.553e6, 13.567e6, "dielectric heating"),
    (26.957e6, 27.283e6, "dielectric heating, medical diathermy"),
    (40.66e6, 40.70e6, "dielectric heating"),
    (63.5e6, 64.1e6, "MRI at 1.5 T"),
    (123.0e6, 123.4e6, "MRI at 3 T"),  # Magnets of 2.89 T are sold as 3 T.
    (127.5e6, 128.1e6, "MRI at 3 T"),
    (433.05e6, 434.79e6, "medical equipment"),
    (902e6, 928e6, "food processing, rubber curing"),
    (2300e6, 2690e6, "microwave oven, rubber curing"),
)

# Equipment that is tuned anywhere in a range. Higher up, a line alone says too little for a hint.
_UNTUNED_SOURCES: _Table = (
    (0, 150e3, "induction heating, ultrasonic imaging"),
    (150e3, 1e6, "induction heating, ultrasonic diagnosis"),
    (1e6, 10e6, "surgical diathermy, valve induction generator, RF-stabilised arc welding"),
    (10e6, 45e6, "dielectric heating"),
)


def _names(table: _Table, frequency_hz: float) -> tuple[str, ...]:
    rows = (names for start, stop, names in table if start <= frequency_hz <= stop)
    return tuple(dict.fromkeys(name for names in rows for name in names.split(", ")))


def safety_service(frequency_hz: float) -> str | None:
    """The safety-related service at a frequency. The list is recalled, so this is advisory."""
    return next(iter(_names(_SAFETY, frequency_hz)), None)


def services(frequency_hz: float, region: int | None = None) -> tuple[str, ...]:
    """The radio services at a frequency in an ITU region, or in any."""
    return services_at(frequency_hz, region)


def likely_sources(frequency_hz: float, fundamental_hz: float | None = None) -> tuple[str, ...]:
    """The ISM equipment that works at this frequency or, for a harmonic, at its fundamental; often none."""
    behind = _names(_SOURCES, fundamental_hz) if fundamental_hz else ()
    return (
        _names(_SOURCES, frequency_hz)
        or tuple(f"{name} (harmonic)" for name in behind)
        or _names(_UNTUNED_SOURCES, frequency_hz)
    )


def unrestricted_bands(region: int | None) -> tuple[Range, ...]:
    """Where CISPR 11 sets no limit in an ITU region; without one, in every region."""
    return tuple(
        (band.start_hz, band.stop_hz)
        for band in ISM_BANDS
        if band.unrestricted and band.region in (None, region)
    )
