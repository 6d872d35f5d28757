"""The limits, and the way from each to the instrument's input. Nothing here comes from ismscope."""

import cmath
import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

MHZ = 1e6
DBM_TO_DBUV = 106.99
LOOP_FACTOR_DB = -20.0
PROBE_DB_OHM = 5.0
SEPTUM_M = 0.5
ISM_MHZ = [(13.553, 13.567), (26.957, 27.283), (40.66, 40.70), (2400, 2500)]

_DEVICE_HEIGHT_M = 0.8
_MAST_M = [1 + step / 50 for step in range(151)]


@dataclass(frozen=True)
class Limit:
    rows: dict[str, list[tuple[float, float, float, float]]]
    """For each detector: start and stop in MHz, then the level at each."""
    bandwidth_hz: float = 120e3
    transducer: Literal["antenna", "loop", "probe", "lisn"] = "antenna"
    nearer_db: tuple[tuple[float, float], ...] = ()
    """Each other distance, with how much higher the limit is there."""
    exempts_ism: bool = True


_AT_3_M = ((3, 10.0),)
LIMITS = {
    "cispr11-g2b-radiated": Limit(
        {
            "qp": [
                (30, 80.872, 30, 30),
                (80.872, 81.848, 50, 50),
                (81.848, 134.786, 30, 30),
                (134.786, 136.414, 50, 50),
                (136.414, 230, 30, 30),
                (230, 1000, 37, 37),
            ]
        },
        nearer_db=_AT_3_M,
    ),
    "cispr11-g1a-radiated": Limit({"qp": [(30, 230, 40, 40), (230, 1000, 47, 47)]}, nearer_db=_AT_3_M),
    "cispr11-g1b-radiated": Limit({"qp": [(30, 230, 30, 30), (230, 1000, 37, 37)]}, nearer_db=_AT_3_M),
    "cispr11-g1a-in-situ": Limit({"qp": [(30, 230, 30, 30), (230, 1000, 37, 37)]}, nearer_db=((10, 9.54),)),
    "fcc15-b-radiated": Limit(
        {
            "qp": [
                (30, 88, 40, 40),
                (88, 216, 43.52, 43.52),
                (216, 960, 46.02, 46.02),
                (960, 1000, 53.98, 53.98),
            ]
        },
        exempts_ism=False,
    ),
    "fcc18-non-ism": Limit({"avg": [(30, 900, 23.52, 23.52)]}, nearer_db=((10, 29.54),)),
    "cispr11-g1b-microwave": Limit({"peak": [(1000, 3000, 70, 70)], "avg": [(1000, 3000, 50, 50)]}, 1e6),
    "cispr11-cooker-magnetic": Limit({"qp": [(0.009, 0.07, 69, 69), (0.07, 0.1485, 69, 39)]}, 200, "loop"),
    "cispr11-g2b-magnetic": Limit({"qp": [(0.15, 30, 39, 3)]}, 9e3, "loop"),
    "cispr11-cooker-loop-horizontal": Limit({"qp": [(0.1485, 30, 58, 22)]}, 9e3, "probe"),
    "cispr11-g2b-conducted": Limit(
        {
            "qp": [(0.15, 0.5, 66, 56), (0.5, 5, 56, 56), (5, 30, 60, 60)],
            "avg": [(0.15, 0.5, 56, 46), (0.5, 5, 46, 46), (5, 30, 50, 50)],
        },
        9e3,
        "lisn",
    ),
    "cispr11-g2b-oven-ed4": Limit(
        {
            "peak": [(1000, 2300, 92, 92), (2300, 2400, 110, 110), (2500, 5725, 92, 92)],
            "weighted": [(1000, 2400, 60, 60), (2500, 5725, 60, 60)],
        },
        1e6,
    ),
    # A steady spur over this peak limit fails both second chances too: weighted, at 60, and APD, at 70.
    "cispr11-g2b-oven-ed6": Limit({"peak": [(1000, 2400, 70, 70), (2500, 5725, 70, 70)]}, 1e6),
}


@dataclass(frozen=True)
class Path:
    """From the limit's quantity to the instrument's input."""

    limit: str
    distance_m: float | None
    gain_dbi: float
    loss_db: float
    in_a_cell: bool = False
    """The level is then that of a wire which stands upright in a TEM cell."""

    @property
    def table(self) -> Limit:
        return LIMITS[self.limit]

    @property
    def bandwidth_hz(self) -> float:
        return self.table.bandwidth_hz

    def limit_dbm(self, hertz: float, detector: str) -> float:
        """Infinite where there is no limit."""
        mhz, table = hertz / MHZ, self.table
        levels = [
            low + (high - low) * math.log(mhz / start) / math.log(stop / start)
            for start, stop, low, high in table.rows[detector]
            if start <= mhz <= stop
        ]
        if not levels or (table.exempts_ism and any(start < mhz < stop for start, stop in ISM_MHZ)):
            return math.inf
        nearer_db = dict(table.nearer_db).get(self.distance_m or 0, 0.0)
        return min(levels) + nearer_db - self._factor_db(hertz) - DBM_TO_DBUV - self.loss_db

    def edges_hz(self) -> list[float]:
        rows = [row[:2] for rows in self.table.rows.values() for row in rows]
        return sorted({round(edge * MHZ) for row in rows + ISM_MHZ for edge in row})

    def _factor_db(self, hertz: float) -> float:
        """What is added to dBµV to give the limit's quantity."""
        if self.in_a_cell:
            assert self.distance_m
            return 20 * math.log10(_field_of_a_wire(hertz, self.distance_m) * wire_moment_am(1.0))
        antenna_db = 20 * math.log10(hertz / MHZ) - self.gain_dbi - 29.774
        factors = {"antenna": antenna_db, "loop": LOOP_FACTOR_DB, "probe": -PROBE_DB_OHM, "lisn": 0.0}
        return factors[self.table.transducer]


def wire_moment_am(volts: float) -> float:
    """The current times the length of an upright wire that gives this voltage at the port of a 50 Ω cell."""
    return 2 * volts * SEPTUM_M / 50


@cache
def _field_of_a_wire(hertz: float, distance_m: float) -> float:
    """In V/m for 1 A·m: the most that a mast finds over a ground plane, however the wire is turned."""
    wavenumber = 2 * math.pi * hertz / 299_792_458

    def ray(mast_m: float, source_m: float, is_upright: bool) -> complex:
        path_m = math.hypot(distance_m, mast_m - source_m)
        return (distance_m / path_m) ** (2 * is_upright) * cmath.exp(-1j * wavenumber * path_m) / path_m

    rays = max(
        abs(ray(mast_m, _DEVICE_HEIGHT_M, is_upright) + mirrored * ray(mast_m, -_DEVICE_HEIGHT_M, is_upright))
        for mast_m in _MAST_M
        for is_upright, mirrored in ((True, 1), (False, -1))
    )
    return 376.73 * wavenumber / (4 * math.pi) * rays
