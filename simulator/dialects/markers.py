"""Markers on the first trace."""

import numpy as np

from ...emc.trace import Array
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from .sweeper import Sweeper

MARKER = "CALCulate:MARKer#"
MARKERS = 16
EXCURSION_DB = 6.0


def peaks(dbm: Array) -> list[int]:
    """The points that stand out from the dips on both sides, highest first."""
    found, top, valley, climbing = [], 0, np.inf, False
    levels = dbm.tolist()
    for index, level in enumerate(levels):
        if not climbing:
            valley = min(valley, level)
            top, climbing = index, level >= valley + EXCURSION_DB
        elif level > levels[top]:
            top = index
        elif level <= levels[top] - EXCURSION_DB:
            found.append(top)
            valley, climbing = level, False
    return sorted(found, key=lambda index: -levels[index])


def define_markers(analyzer: Sweeper) -> None:
    def position(call: Call) -> float:
        axis = analyzer.axis()
        return analyzer.settings.markers.setdefault(call.suffix(MARKERS), float(axis[len(axis) // 2]))

    def place(call: Call, x: float) -> None:
        analyzer.settings.markers[call.suffix(MARKERS)] = float(x)

    def switch(call: Call, on: bool) -> None:
        position(call)
        if not on:
            del analyzer.settings.markers[call.suffix(MARKERS)]

    def trace() -> tuple[Array, Array]:
        dbm, axis = analyzer.trace_dbm(1), analyzer.axis()
        if len(dbm) != len(axis):
            raise ScpiError(-230)
        return axis, dbm

    def level(call: Call) -> float:
        axis, dbm = trace()
        return float(analyzer.settings.shown(dbm)[np.abs(axis - position(call)).argmin()])

    def to_highest(call: Call) -> None:
        axis, dbm = trace()
        place(call, axis[dbm.argmax()])

    def to_next(call: Call, side: int) -> None:
        axis, dbm = trace()
        here, found = int(np.abs(axis - position(call)).argmin()), peaks(dbm)
        if side:
            found = sorted((index for index in found if (index - here) * side > 0), key=lambda i: i * side)
        else:
            found = [index for index in found if index != here and dbm[index] < dbm[here]]
        if not found:
            raise ScpiError(-200)
        place(call, axis[found[0]])

    def is_on(call: Call) -> bool:
        return call.suffix(MARKERS) in analyzer.settings.markers

    analyzer.setting(f"{MARKER}:[STATe]", is_on, lambda call: switch(call, call.boolean()))
    analyzer.setting(
        f"{MARKER}:MODE",
        lambda call: "POS" if is_on(call) else "OFF",
        lambda call: switch(call, call.keyword("POSition", "OFF") == "POS"),
    )
    analyzer.setting(f"{MARKER}:X", position, lambda call: place(call, call.number(HERTZ | SECONDS)))
    analyzer.on(f"{MARKER}:Y?", level)
    analyzer.on(f"{MARKER}:MAXimum:[PEAK|MAX]", to_highest)
    for node, side in (("NEXT", 0), ("LEFT", -1), ("RIGHt", 1)):
        analyzer.on(f"{MARKER}:MAXimum:{node}", lambda call, side=side: to_next(call, side))
    analyzer.on(f"{MARKER}:AOFF", lambda _: analyzer.settings.markers.clear())
    analyzer.keep(f"{MARKER}:TRACe", 1)
    analyzer.keep(f"{MARKER}:PEXCursion", EXCURSION_DB, DECIBELS)
