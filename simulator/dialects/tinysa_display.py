"""The sweep on a tinySA's own screen, with its traces and markers."""

import numpy as np

from ...emc.trace import Array
from ..recorder import BLANK_DBM
from ..world import World
from .state import from_dbm
from .tinysa_radio import Radio, Scan
from .tinysa_words import Refusal, number, one_of, only

_MARKERS = 8
_UNITS = "dBm|dBmV|dBuV|V|W"
_AVERAGES = {"aver4": 4, "aver16": 16, "aver": 1000, "quasi": 4}
_MOST_CAUGHT_UP = 50
"""Sweeps that are made up for a hold or an average, spread over the time since the last look."""


class Display:
    def __init__(self, radio: Radio, world: World) -> None:
        self._radio, self._world = radio, world
        self.start_hz, self.stop_hz, self.points = 0.0, radio.board.normal_range_hz, radio.board.most_points
        self.paused, self.least_sweep_s, self.sweep_s = False, 0.0, 0.0
        self.unit, self.reference_dbm, self.scale_db, self.calculation = "dBm", -10.0, 10.0, "off"
        self.trigger, self.trigger_dbm = "auto", -50.0
        self._markers: dict[int, int | None] = {1: None}
        """The point that each is on. None follows the highest."""
        self._stored: Array | None = None
        self.restart()

    def restart(self) -> None:
        self._dbm: Array | None = None
        self._sweeps, self._swept_until_s = 0, self._world.now()

    @property
    def frequency_hz(self) -> Array:
        return np.linspace(self.start_hz, self.stop_hz, self.points).round()

    def sweep_once(self, start_s: float | None = None) -> Scan:
        step_hz = (self.stop_hz - self.start_hz) / (self.points - 1)
        scan = self._radio.scan(self.frequency_hz, step_hz, self.least_sweep_s, start_s)
        self.sweep_s, self._sweeps = float(scan.done_s[-1]), self._sweeps + 1
        if self.trigger == "auto" or scan.dbm.max() >= self.trigger_dbm:
            self._dbm = scan.dbm if self._dbm is None else self._calculated(self._dbm, scan.dbm)
            self.paused |= self.trigger == "single"
        return scan

    def _calculated(self, old: Array, new: Array) -> Array:
        if self.calculation in _AVERAGES:
            return old + (new - old) / min(self._sweeps, _AVERAGES[self.calculation])
        if self.calculation == "off":
            return new
        return np.minimum(old, new) if self.calculation == "minh" else np.maximum(old, new)

    def catch_up(self) -> None:
        """Make up the sweeps since the last look, and at least one."""
        if self.paused:
            return
        since_s, now_s = self._swept_until_s, self._world.now()
        self.sweep_once(now_s)
        if self.calculation != "off":
            missed = min(int((now_s - since_s) / self.sweep_s), _MOST_CAUGHT_UP)
            for start_s in np.linspace(since_s, now_s, missed, endpoint=False):
                self.sweep_once(float(start_s))
        self._swept_until_s = now_s

    def pause(self, paused: bool) -> None:
        if paused and not self.paused:
            self.catch_up()
        self.paused, self._swept_until_s = paused, self._world.now()

    def dbm(self) -> Array:
        self.catch_up()
        return np.full(self.points, BLANK_DBM) if self._dbm is None else self._dbm

    def in_unit(self, dbm: Array) -> Array:
        return from_dbm(np.round(dbm * 32) / 32, self.unit.upper())

    def set_range(self, start_hz: float, stop_hz: float, points: float) -> None:
        top = self._radio.board.model.hardware.highest_hz
        self.start_hz, self.stop_hz = sorted(min(max(hertz, 0), top) for hertz in (start_hz, stop_hz))
        self.points = int(min(max(points, 2), self._radio.board.most_points))
        self._radio.step_hz = (self.stop_hz - self.start_hz) / (self.points - 1)
        self._stored = None
        self.restart()

    def sweep(self, words: list[str]) -> str:
        start, stop = self.start_hz, self.stop_hz
        if not words:
            return f"{start:.0f} {stop:.0f} {self.points}"
        if words[0] in ("normal", "precise", "fast", "noise", "go", "abort"):
            return ""
        if words[0] in ("start", "stop", "center", "span", "cw"):
            hertz, centre, half = number(only(words[1:])), (start + stop) / 2, (stop - start) / 2
            half_around = min(half, hertz)
            ends = {
                "start": (hertz, max(stop, hertz)),
                "stop": (min(start, hertz), hertz),
                "center": (hertz - half_around, hertz + half_around),
                "span": (centre - hertz / 2, centre + hertz / 2),
                "cw": (hertz, hertz),
            }
            self.set_range(*ends[words[0]], self.points)
            return ""
        if len(words) > 3:
            raise Refusal
        self.set_range(*map(number, words), *(start, stop, self.points)[len(words) :])
        return ""

    def frequencies(self, _: list[str]) -> str:
        return "\r\n".join(f"{hertz:.0f}" for hertz in self.frequency_hz)

    def data(self, words: list[str]) -> str:
        """0 is the temporary trace, 1 the stored one and 2 the measurement."""
        if one_of(words or ["0"], "0|1|2") == "1":
            dbm = np.full(self.points, BLANK_DBM) if self._stored is None else self._stored
        else:
            dbm = self.dbm()
        return "\r\n".join(f"{level:e}" for level in self.in_unit(dbm))

    def calc(self, words: list[str]) -> str:
        self.calculation = one_of(words[-1:], "|".join(("off", "minh", "maxh", "maxd", *_AVERAGES)))
        self.restart()
        return ""

    def set_trigger(self, words: list[str]) -> str:
        if only(words) in ("auto", "normal", "single"):
            self.trigger, self.paused = words[0], False
        else:
            self.trigger_dbm = number(words[0])
            self.trigger = "normal" if self.trigger == "auto" else self.trigger
        return ""

    def trace(self, words: list[str]) -> str:
        match words[1:] if words[:1] == ["1"] else words:
            case []:
                return f"1: {self.unit} {self.reference_dbm:f} {self.scale_db:f} "
            case ["value"]:
                return "\r\n".join(f"trace 1 value {at} {dbm:.2f}" for at, dbm in enumerate(self.dbm()))
            case [unit]:
                self.unit = one_of([unit], _UNITS)
            case ["scale" | "reflevel", "auto"] | ["view", "on"]:
                pass
            case ["scale", value]:
                self.scale_db = number(value)
            case ["reflevel", value]:
                self.reference_dbm = number(value)
            case ["copy", "2"]:
                self._stored = self.dbm()
            case _:
                raise Refusal
        return ""

    def marker(self, words: list[str]) -> str:
        if words == ["off"]:
            self._markers.clear()
            return ""
        if not words:
            dbm = self.dbm()
            return "\r\n".join(self._marker_line(one, dbm) for one in sorted(self._markers))
        one = round(number(words[0], 1, _MARKERS))
        match words[1:]:
            case []:
                self._markers.setdefault(one, None)
                return self._marker_line(one, self.dbm())
            case ["peak"]:
                dbm = self.dbm()
                self._markers[one] = int(dbm.argmax())
                return self._marker_line(one, dbm)
            case ["on"] | ["tracking", "on"]:
                self._markers[one] = None
            case ["off"]:
                self._markers.pop(one, None)
            case [place]:
                value = number(place, 0)
                by_frequency = value > self.points
                self._markers[one] = int(
                    np.abs(self.frequency_hz - value).argmin() if by_frequency else value
                )
            case _:
                raise Refusal
        return ""

    def _marker_line(self, one: int, dbm: Array) -> str:
        at = self._markers[one]
        at = int(dbm.argmax()) if at is None else min(at, self.points - 1)
        return f"{one} {at} {self.frequency_hz[at]:.0f} {self.in_unit(dbm)[at]:.2e}"
