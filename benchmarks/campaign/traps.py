"""Kinds of case that each aim at one weak place of a measurement."""

import math
import random
from dataclasses import replace

from .case import Case
from .composer import Composer
from .instruments import data_sheet
from .limits import ISM_MHZ, MHZ, Path
from .truth import Signal

TRAPS = (
    "between points",
    "segment edge",
    "limit edge",
    "ISM edge",
    "slow pulses",
    "keyed",
    "under pulses",
    "under an ambient",
    "intermittent ambient",
    "overload",
    "insensitive",
    "short antenna table",
    "link fault",
    "oven",
)
FAULTS = ("late-reply", "drop-mid-block", "drop-idle", "fragmented", "early-opc", "garbage", "slow-sweep")
_NEED_THEIR_OWN_PLAN = ("overload", "insensitive", "short antenna table", "oven")


def trap(number: int, model: str, kind: str, dice: random.Random) -> Case:
    is_template = kind not in _NEED_THEIR_OWN_PLAN and dice.random() < 0.5
    holds_itself = data_sheet(model).holds_itself
    conducted = dice.random() < 0.2 and kind != "short antenna table"
    if conducted:
        path = Path("cispr11-g2b-conducted", None, 0.0, round(dice.uniform(3, 12), 1))
        ranges = [(0.15, 30), (10, 30), *[(0.15, 3), (4, 8)] * 2]
        start, stop = dice.choice(ranges if holds_itself else [(0.15, 1), (4.5, 5.5)])
    else:
        limits = ["cispr11-g2b-radiated", "cispr11-g1a-radiated"]
        limit = dice.choice(limits if kind == "ISM edge" else [*limits, "fcc15-b-radiated"])
        distance = 3 if is_template or "fcc" in limit else dice.choice([3, 3, 10])
        path = Path(limit, distance, round(dice.uniform(2, 12), 1), round(dice.uniform(2, 6), 1))
        ranges = [(30, 1000), (30, 300), *[(30, 90), (200, 260), (940, 1000)] * 4]
        start, stop = dice.choice(ranges if holds_itself else [(75, 90), (222, 238), (950, 965)])
    if kind == "ISM edge":
        start, stop = (13, 28) if conducted else (30, 50)
        path = replace(path, limit=path.limit.replace("g1a", "g2b"))
    procedure = dice.choice(["precompliance"] * 6 + ["survey"] * 3 + ["monitor"] * (not is_template))
    if kind == "oven":
        edition = dice.choice(["ed4", "ed6"])
        path = Path(
            f"cispr11-g2b-oven-{edition}", 3, round(dice.uniform(10, 20), 1), round(dice.uniform(2, 4), 1)
        )
        procedure, (start, stop) = "oven", (1000, 2900) if holds_itself else (2350, 2550)
    if is_template:
        path = replace(path, loss_db=0.0)
    case = Case(number, model, kind, procedure, path, start * MHZ, stop * MHZ, is_template)
    _Traps(case, dice).compose()
    return case


class _Traps(Composer):
    """Puts in one signal for the trap, and a few quiet ones around it."""

    def compose(self) -> None:
        super().compose()
        for _ in range(self.dice.randrange(4) if self.case.kind != "oven" else 0):
            self._add(
                self.dice.choice([self._carrier, self._carrier, self._pulses])(), -self.dice.uniform(3, 20)
            )
        for _ in range(self.dice.randrange(3)):
            self._add(self._carrier("ambient"), -self.dice.uniform(7, 20))

    def _between_points(self) -> None:
        self._add(self._carrier(), self.excess)

    def _segment_edge(self) -> None:
        case = self.case
        step = self.dice.choice([self.width / 2, 50e3]) if case.path.distance_m else self.width / 2
        count = math.ceil((case.stop_hz - case.start_hz) / step / (case.data_sheet.segment_points - 1))
        edge = case.start_hz + (case.stop_hz - case.start_hz) * self.dice.randint(0, count) / count
        self._add(self._carrier(hertz=round(edge)), self.excess)

    def _near_one_of(self, edges: list[float]) -> Signal:
        offset = self.dice.choice([0, 0, -1, 1]) * self.dice.choice([0.02, 0.15, 0.5, 1.2]) * self.width
        return self._carrier(hertz=round(self.dice.choice(edges) + offset))

    def _limit_edge(self) -> None:
        case = self.case
        edges = [edge for edge in case.path.edges_hz() if case.start_hz <= edge <= case.stop_hz]
        self._add(self._near_one_of(edges or [case.stop_hz]), self.excess)

    def _ism_edge(self) -> None:
        start, stop = (
            round(edge * MHZ) for edge in ISM_MHZ[2 if self.case.path.distance_m else self.dice.randrange(2)]
        )
        if self.dice.random() < 0.6:
            self._add(self._near_one_of([start, stop]), self.excess)
            return
        self._add(self._carrier(hertz=(start + stop) / 2), self.dice.uniform(10, 30))
        offset = self.dice.choice([-1, 1]) * (
            (stop - start) / 2 + self.dice.choice([0.6, 1.5, 4]) * self.width
        )
        self._add(self._carrier(hertz=round((start + stop) / 2 + offset)), self.excess)

    def _slow_pulses(self) -> None:
        self._add(self._pulses((2, 10, 20)), self.excess)

    def _keyed(self) -> None:
        with_the_mains = replace(self._carrier(), kind="keyed", on_s=1e-3, period_s=0.02)
        self._add(self.dice.choice([self._bursts(), self._bursts(), with_the_mains]), self.excess)

    def _under_pulses(self) -> None:
        cover = self._add(self._pulses((10, 100)), -self.dice.uniform(6, 10))
        hertz = round(cover.hertz + self.dice.uniform(-0.45, 0.45) * cover.width_hz)
        self._add(self._carrier(hertz=hertz), self.excess)

    def _under_an_ambient(self) -> None:
        own = self._add(self._carrier(), self.excess)
        hertz = round(own.hertz + self.dice.uniform(-0.5, 0.5) * self.width)
        self._add(self._carrier("ambient", hertz), self.dice.uniform(-12, 25))

    def _intermittent_ambient(self) -> None:
        self._add(self._carrier(), self.excess)
        ambient = self._bursts("ambient") if self.dice.random() < 0.5 else self._pulses((10, 100), "ambient")
        self._add(ambient, self.dice.uniform(-10, 15))

    def _overload(self) -> None:
        """Two strong signals out of band, one of them the device's, whose product falls in it."""
        case = self.case
        product = (
            self._add(self._carrier(), self.excess).hertz if self.dice.random() < 0.5 else self._anywhere()
        )
        if not case.signals:
            self._add(self._carrier(), self.excess)
        near = case.stop_hz + self.dice.uniform(5, 40) * MHZ
        level = self.dice.uniform(-45, 0)
        case.signals.append(Signal("device", "carrier", float(round(near)), round(level, 1)))
        case.signals.append(
            Signal("ambient", "carrier", float(round(2 * round(near) - product)), round(level, 1))
        )
        case.attenuation_db = self.dice.choice([None, None, 0.0])

    def _insensitive(self) -> None:
        case = self.case
        if self.dice.random() < 0.5:
            case.attenuation_db = self.dice.choice([20.0, 30.0])
        else:
            case.path = replace(case.path, loss_db=case.path.loss_db + round(self.dice.uniform(8, 35), 1))
        self._add(self.dice.choice([self._carrier, self._pulses])(), self.excess)

    def _short_antenna_table(self) -> None:
        self.case.table_stop_hz = self._anywhere()
        self._add(self._carrier(), self.excess)

    def _link_fault(self) -> None:
        self.case.fault = (self.dice.choice(FAULTS), self.dice.randrange(12))
        self._add(self.dice.choice([self._carrier, self._pulses])(), self.excess)

    def _oven(self) -> None:
        """A steady spur, which reads the same weighted as at its peak, beside the magnetron."""
        self.case.signals.append(
            Signal("device", "magnetron", 2450 * MHZ, round(self.dice.uniform(-45, -25), 1))
        )
        self._add(self._carrier(), self.excess)
