"""Limit lines and their check, in the two command trees that the makers use."""

from collections.abc import Callable

import numpy as np

from ...emc.trace import Array
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from ..scpi_instrument import Handler
from .state import UNITS, LimitLine
from .sweeper import Sweeper

_LINES = 8
_SPACINGS = {"LINear": False, "LOGarithmic": True}
_LEVELS = dict.fromkeys(UNITS, "1")


def breaches(analyzer: Sweeper, line: LimitLine) -> np.ndarray:
    """Which points of its trace are beyond a line. At a step, both of its levels apply."""
    axis, dbm = analyzer.plotted(line.trace)
    levels, beyond = analyzer.settings.shown(dbm, line.unit), np.zeros(len(axis), dtype=bool)
    if len(line.x) != len(line.y):
        raise ScpiError(-221)

    def scale(x: Array) -> Array:
        return np.log(np.maximum(x, 1e-9)) if line.logarithmic else x

    for end in range(1, len(line.x)):
        x, y = np.array(line.x[end - 1 : end + 1]), line.y[end - 1 : end + 1]
        if x[0] < x[1] and (not line.joined or line.joined[end]):
            limit = np.interp(scale(axis), scale(x), y)
            beyond |= (axis >= x[0]) & (axis <= x[1]) & (levels > limit if line.upper else levels < limit)
    return beyond


class _Lines:
    def __init__(self, analyzer: Sweeper) -> None:
        self.analyzer = analyzer

    def line(self, call: Call) -> LimitLine:
        return self.analyzer.settings.limit_lines.setdefault(call.suffix(_LINES, 0), LimitLine())

    def field(
        self, pattern: str, name: str, parse: Callable[[Call], object], show: Handler | None = None
    ) -> None:
        self.analyzer.setting(
            pattern,
            show or (lambda call: getattr(self.line(call), name)),
            lambda call: setattr(self.line(call), name, parse(call)),
        )

    def spacing(self, pattern: str) -> None:
        self.field(
            pattern,
            "logarithmic",
            lambda call: call.choice(_SPACINGS),
            lambda call: "LOG" if self.line(call).logarithmic else "LIN",
        )

    def trace_number(self, call: Call) -> int:
        return round(self.analyzer.ranged(call, 1, self.analyzer.model.traces))

    def listed(self, values: list[float]) -> str:
        return ",".join(map(self.analyzer.spell, values))

    def delete(self, call: Call) -> None:
        self.analyzer.settings.limit_lines.pop(call.suffix(_LINES, 0), None)


class RohdeLines(_Lines):
    """`CALC:LIM`: frequencies and levels come in two lists."""

    def define(self) -> None:
        analyzer, root = self.analyzer, "CALCulate:LIMit#"
        self.field(f"{root}:NAME", "name", Call.text, lambda call: f"'{self.line(call).name}'")
        self.field(
            f"{root}:UNIT",
            "unit",
            lambda call: call.keyword("DBM", "DBMV", "DBUV", "DBUA", "V|VOLT", "W|WATT"),
        )
        self.field(f"{root}:TRACe", "trace", self.trace_number)
        self.field(f"{root}:STATe", "checked", Call.boolean)
        self.field(
            f"{root}:CONTrol:[DATA]",
            "x",
            lambda call: call.numbers(HERTZ | SECONDS),
            lambda call: self.listed(self.line(call).x),
        )
        self.spacing(f"{root}:CONTrol:SPACing")
        analyzer.keep(f"{root}:CONTrol:DOMain", "FREQuency TIME")
        analyzer.keep(f"{root}:CONTrol:MODE", "ABSolute")
        analyzer.setting(f"{root}:TRACe#:CHECk", self._checks_trace, self._check_trace)
        analyzer.ignore(f"{root}:COMMent", f"{root}:CLEar:[IMMediate]")
        analyzer.on(f"{root}:DELete", self.delete)
        analyzer.on(f"{root}:ACTive?", self._active)
        analyzer.on(f"{root}:FAIL?", self._fails)
        self._define_side(f"{root}:UPPer", upper=True)
        self._define_side(f"{root}:LOWer", upper=False)

    def _define_side(self, root: str, upper: bool) -> None:
        def set_levels(call: Call) -> None:
            self.line(call).y, self.line(call).upper = call.numbers(_LEVELS), upper

        def show(call: Call) -> None:
            if self.line(call).upper == upper:
                self.line(call).shown = call.boolean()
            elif call.boolean():
                raise ScpiError(-221)

        def shift(call: Call) -> None:
            self.line(call).y = [level + call.number(DECIBELS) for level in self.line(call).y]

        analyzer = self.analyzer
        analyzer.setting(f"{root}:[DATA]", lambda call: self.listed(self.line(call).y), set_levels)
        analyzer.setting(
            f"{root}:STATe", lambda call: self.line(call).shown and self.line(call).upper == upper, show
        )
        analyzer.on(f"{root}:SHIFt", shift)
        analyzer.keep(f"{root}:MODE", "ABSolute")
        analyzer.keep(f"{root}:SPACing", "LINear")
        analyzer.keep(f"{root}:MARGin", 0.0, DECIBELS)  # A margin is shown, but fails nothing.

    def _checks_trace(self, call: Call) -> bool:
        return self.line(call).checked and self.line(call).trace == call.suffix(self.analyzer.model.traces)

    def _check_trace(self, call: Call) -> None:
        line, trace = self.line(call), call.suffix(self.analyzer.model.traces)
        if call.boolean() or line.trace == trace:
            line.checked, line.trace = call.boolean(), trace

    def _active(self, _: Call) -> str:
        return (
            ",".join(f"'{one.name}'" for one in self.analyzer.settings.limit_lines.values() if one.shown)
            or "''"
        )

    def _fails(self, call: Call) -> bool:
        line = self.line(call)
        return line.checked and bool(breaches(self.analyzer, line).any())


class TripleLines(_Lines):
    """`CALC:LLIN`: each point is a frequency, a level, and whether it joins the one before."""

    root = "CALCulate:LLINe#"

    def define(self) -> None:
        analyzer, root = self.analyzer, self.root
        analyzer.setting(f"{root}:DATA", self._data, self._set_data)
        analyzer.on(f"{root}:DELete", self.delete)
        analyzer.on("CALCulate:LLINe:ALL:DELete", lambda _: analyzer.settings.limit_lines.clear())
        analyzer.keep("CALCulate:LLINe:CONTrol:DOMain", "FREQuency TIME")
        self.field(f"{root}:STATe|DISPlay", "shown", Call.boolean)
        self.spacing(f"{root}:CONTrol:INTerpolate:TYPE")

    def _data(self, call: Call) -> str:
        line = self.line(call)
        points = zip(line.x, line.y, line.joined, strict=True)
        return ",".join(f"{self.listed([x, y])},{joined:d}" for x, y, joined in points)

    def _set_data(self, call: Call) -> None:
        numbers, line = call.numbers(HERTZ | SECONDS | _LEVELS), self.line(call)
        if len(numbers) % 3:
            raise ScpiError(-109)
        line.x, line.y, line.joined = numbers[0::3], numbers[1::3], [bool(one) for one in numbers[2::3]]
        line.unit = self.analyzer.settings.unit


class KeysightLines(TripleLines):
    def __init__(self, analyzer: Sweeper, lines_a_trace: int = _LINES) -> None:
        super().__init__(analyzer)
        self._lines_a_trace = lines_a_trace

    def line(self, call: Call) -> LimitLine:
        number = call.suffix(_LINES, 0)
        preset = LimitLine(trace=(number - 1) // self._lines_a_trace + 1)
        return self.analyzer.settings.limit_lines.setdefault(number, preset)

    def define(self) -> None:
        super().define()
        analyzer, root = self.analyzer, self.root
        self.field(
            f"{root}:TYPE",
            "upper",
            lambda call: call.choice({"UPPer": True, "LOWer": False}),
            lambda call: "UPP" if self.line(call).upper else "LOW",
        )
        self.field(f"{root}:TRACe", "trace", self.trace_number)
        analyzer.keep("CALCulate:LLINe:TEST", True)
        analyzer.on(f"{root}:FAIL?", lambda call: bool(breaches(analyzer, self.line(call)).any()))


class RigolLines(TripleLines):
    """Line 1 is the lower and line 2 the upper. They are tested only in the pass/fail measurement."""

    def line(self, call: Call) -> LimitLine:
        number = call.suffix(2, 0)
        return self.analyzer.settings.limit_lines.setdefault(number, LimitLine(upper=number == 2))

    def define(self) -> None:
        super().define()
        analyzer = self.analyzer
        analyzer.on("CONFigure:PF", lambda _: analyzer.kept.update({("CONFigure:PF", ()): True}))
        analyzer.keep("CALCulate:LLINe:FAIL:STOP:STATe", True)
        analyzer.on("CALCulate:LLINe:FAIL?", self._verdict)
        analyzer.on("CALCulate:LLINe:FAIL:RATIo|RATio?", lambda _: 100 * (self._failing_share() or 0.0))

    def _failing_share(self) -> float | None:
        analyzer = self.analyzer
        lines = [one for one in analyzer.settings.limit_lines.values() if one.shown and one.x]
        if not lines or ("CONFigure:PF", ()) not in analyzer.kept or analyzer.polled():
            return None
        return float(np.any([breaches(analyzer, one) for one in lines], axis=0).mean())

    def _verdict(self, _: Call) -> str:
        share = self._failing_share()
        return "UNMEAS" if share is None else "FAIL" if share else "PASS"
