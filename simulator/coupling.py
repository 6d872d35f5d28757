"""How much of a source reaches the input: by azimuth and height, and inside a TEM cell."""

import math

import numpy as np

from ..emc.trace import Array
from .scene_parts import Dipole, Ground, Lobe

_LIGHT_M_PER_S = 299_792_458.0
_LINE_OHM = 50.0
_MAST_M = np.linspace(1.0, 4.0, 601)
_LOBE_HEIGHT_M = 1.5
"""How far above or below its height a lobe has fallen by its whole depth."""
_FAINTEST = 1e-15


def lobe_db(lobe: Lobe, azimuth: float | None, height_m: float | None) -> float:
    """Zero in the lobe's own direction, and for whatever is not set."""
    loss = 0.0
    if lobe.azimuth is not None and azimuth is not None:
        away = abs((azimuth - lobe.azimuth + 180) % 360 - 180)
        if lobe.width:
            loss += min(3 * (2 * away / lobe.width) ** 2, lobe.depth)
        else:
            loss += lobe.depth * (1 - math.cos(math.radians(away))) / 2
    if lobe.height is not None and height_m is not None:
        away = min(abs(height_m - lobe.height) / _LOBE_HEIGHT_M, 1.0)
        loss += lobe.depth * (1 - math.cos(math.pi * away)) / 2
    return -loss


def ground_db(ground: Ground, frequency_hz: float, height_m: float, is_horizontal: bool) -> float:
    """The direct and the reflected ray of a short dipole, against their best sum between 1 and 4 m."""

    def ray(source_m: float) -> np.ndarray:
        path = np.hypot(ground.distance, heights - source_m)
        pattern = 1.0 if is_horizontal else (ground.distance / path) ** 2
        return pattern * np.exp(-2j * math.pi * frequency_hz / _LIGHT_M_PER_S * path) / path

    heights: Array = np.append(_MAST_M, height_m)
    # Metal mirrors a horizontal current reversed, and a vertical one as it is.
    field = np.abs(ray(ground.height) + (-1 if is_horizontal else 1) * ray(-ground.height))
    return 20 * math.log10(max(field[-1] / field[:-1].max(), _FAINTEST))


def cell_port_dbm(dipole: Dipole, frequency_hz: float, septum_height_m: float, upright: str) -> float:
    """The cell as a transmission line, matched at both ends, with the source between septum and floor.

    `upright` is the axis of the device that points up. The next in the order x, y, z lies across the cell.
    """
    up = {"x": 0, "y": 1}.get(upright.strip().casefold(), 2)
    axis = np.array(dipole.axis) / math.hypot(*dipole.axis)
    if dipole.length is not None:
        # The wire's upright part feeds a share of its current into the line, and half of that goes each way.
        fed_a = dipole.current * dipole.length * axis[up] / septum_height_m
        volts = fed_a / 2 * _LINE_OHM
    else:
        # The loop's flux links the line and makes a voltage in series with it, half for each end.
        assert dipole.area is not None
        henries_per_m = _LINE_OHM / _LIGHT_M_PER_S
        mutual_h = henries_per_m * dipole.area * axis[(up + 1) % 3] / septum_height_m
        volts = 2 * math.pi * frequency_hz * mutual_h * dipole.current / 2
    return 10 * math.log10(max(abs(volts), _FAINTEST) ** 2 / _LINE_OHM * 1e3)
