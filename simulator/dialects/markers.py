"""Markers: placing them, searching with them, and reading them alone or against another."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...emc.trace import Array
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from .state import EXCURSION_DB
from .sweeper import Sweeper

MARKER = "CALCulate:MARKer#"
MARKERS = 16


def peaks(dbm: Array, excursion_db: float = EXCURSION_DB) -> list[int]:
    """The points that stand out from the dips on both sides, highest first."""
    found, top, valley, climbing = [], 0, np.inf, False
    levels = dbm.tolist()
    for index, level in enumerate(levels):
        if not climbing:
            valley = min(valley, level)
            top, climbing = index, level >= valley + excursion_db
        elif level > levels[top]:
            top = index
        elif level <= levels[top] - excursion_db:
            found.append(top)
            valley, climbing = level, False
    return sorted(found, key=lambda index: -levels[index])


class Markers:
    root = MARKER

    def __init__(self, analyzer: Sweeper) -> None:
        self.analyzer = analyzer
        self.number: Callable[[Call], int] = lambda call: call.suffix(MARKERS)
        """Which marker a command is for."""

    @property
    def positions(self) -> dict[int, float]:
        return self.analyzer.settings.markers

    def define(self, set_centre: Callable[[float], None]) -> None:
        analyzer = self.analyzer
        self.define_moves()
        analyzer.setting(f"{MARKER}:MODE", self._mode, self._set_mode)
        analyzer.on(f"{MARKER}:[SET|FUNCtion]:CENTer", lambda call: set_centre(self._frequency_hz(call)))
        analyzer.on(f"{MARKER}:[SET|FUNCtion]:RLEVel|REFerence", self._to_reference)
        analyzer.attribute(
            f"{MARKER}:[PEAK]:PEXCursion|EXCursion",
            lambda: analyzer.settings,
            "excursion_db",
            lambda call: analyzer.ranged(call, 0.1, 100, DECIBELS),
        )

    def define_moves(self) -> None:
        analyzer, root = self.analyzer, self.root
        analyzer.setting(f"{root}:[STATe]", self.is_on, lambda call: self._switch(call, call.boolean()))
        analyzer.setting(f"{root}:X", self._x, self._set_x)
        analyzer.on(f"{root}:Y?", self.y)
        for extreme, sign in (("MAXimum", 1), ("MINimum", -1)):
            analyzer.on(f"{root}:{extreme}:[PEAK|MAX]", partial(self._to_extreme, sign))
            for node, side in (("NEXT", 0), ("LEFT", -1), ("RIGHt", 1)):
                analyzer.on(f"{root}:{extreme}:{node}", partial(self._to_next, sign, side))
        analyzer.on(f"{root}:AOFF", self._all_off)
        analyzer.setting(f"{root}:TRACe", self._trace_number, self._set_trace)

    def is_on(self, call: Call) -> bool:
        return self.number(call) in self.positions

    def position(self, call: Call) -> float:
        """Asking for a marker switches it on, in the middle."""
        axis = self.analyzer.axis()
        return self.positions.setdefault(self.number(call), float(axis[len(axis) // 2]))

    def plotted(self, call: Call) -> tuple[Array, Array]:
        return self.analyzer.plotted(self._trace_number(call))

    def level_dbm(self, call: Call) -> float:
        axis, dbm = self.plotted(call)
        return float(dbm[np.abs(axis - self.position(call)).argmin()])

    def y(self, call: Call) -> float:
        if origin := self._origin(call):
            return self.level_dbm(call) - origin[1]
        return float(self.analyzer.settings.shown(np.array(self.level_dbm(call))))

    def _origin(self, call: Call) -> tuple[float, float] | None:
        return self.analyzer.settings.marker_origins.get((self.root, self.number(call)))

    def _trace_number(self, call: Call) -> int:
        return self.analyzer.settings.marker_traces.get((self.root, self.number(call)), 1)

    def _set_trace(self, call: Call) -> None:
        trace = round(self.analyzer.ranged(call, 1, self.analyzer.model.traces))
        self.analyzer.settings.marker_traces[self.root, self.number(call)] = trace

    def _x(self, call: Call) -> float:
        return self.position(call) - self._counted_from(call)

    def _counted_from(self, call: Call) -> float:
        origin = self._origin(call)
        return origin[0] if origin else 0.0

    def _set_x(self, call: Call) -> None:
        self.positions[self.number(call)] = call.number(HERTZ | SECONDS) + self._counted_from(call)

    def _frequency_hz(self, call: Call) -> float:
        now = self.analyzer.settings
        if not now.span_hz:
            raise ScpiError(-221)
        return min(max(self.position(call), now.start_hz), now.stop_hz)

    def _switch(self, call: Call, on: bool) -> None:
        self.position(call)
        if not on:
            del self.positions[self.number(call)]
            self.analyzer.settings.marker_origins.pop((self.root, self.number(call)), None)

    def _all_off(self, _: Call) -> None:
        self.positions.clear()
        self.analyzer.settings.delta_markers.clear()
        self.analyzer.settings.marker_origins.clear()

    def _mode(self, call: Call) -> str:
        return "DELT" if self._origin(call) else "POS" if self.is_on(call) else "OFF"

    def _set_mode(self, call: Call) -> None:
        mode, origins = call.keyword("POSition", "DELTa", "OFF"), self.analyzer.settings.marker_origins
        self._switch(call, mode != "OFF")
        origins.pop((self.root, self.number(call)), None)
        if mode == "DELT":
            origins[self.root, self.number(call)] = self.position(call), self.level_dbm(call)

    def _to_reference(self, call: Call) -> None:
        low, high = self.analyzer.model.reference_dbm
        self.analyzer.settings.reference_dbm = min(max(round(self.level_dbm(call), 2), low), high)

    def _to_extreme(self, sign: int, call: Call) -> None:
        axis, dbm = self.plotted(call)
        self.positions[self.number(call)] = float(axis[(sign * dbm).argmax()])

    def _to_next(self, sign: int, side: int, call: Call) -> None:
        axis, dbm = self.plotted(call)
        heights, here = sign * dbm, int(np.abs(axis - self.position(call)).argmin())
        found = peaks(heights, self.analyzer.settings.excursion_db)
        if side:
            found = sorted((index for index in found if (index - here) * side > 0), key=lambda i: i * side)
        else:
            found = [index for index in found if heights[index] < heights[here]]
        if not found:
            raise ScpiError(-200)
        self.positions[self.number(call)] = float(axis[found[0]])
