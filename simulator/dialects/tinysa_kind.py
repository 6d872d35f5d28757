"""A tinySA Ultra's serial shell."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...emc.trace import Array
from ..detectors import Detection
from ..faults import Fault
from ..frontend import FrontEnd, Hardware
from ..instrument import Client, Reply, SimulatedInstrument
from ..recorder import Hold, Recorder
from ..tuning import Filters, stepped
from ..world import World
from .model import Model, snap

_PROMPT = b"ch> "
_LONGEST_LINE = 47
_MOST_ARGUMENTS = 4
_MOST_SCAN_POINTS = 450
_MOST_RAW_POINTS = 1_000_000
_NORMAL_RANGE_HZ = 800e6
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "k": 1e3, "M": 1e6, "G": 1e9}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))([mukMG]?)", re.ASCII)
_USAGE = {
    "mode": "mode [low] input|output",
    "rbw": "rbw 0.2..850|auto",
    "attenuate": "attenuate 0..31|auto",
    "sweeptime": "sweeptime 0.003..60",
    "zero": "zero {level}",
    "repeat": "repeat 1..1000",
    "lna": "lna off|on",
    "spur": "spur off|on|auto",
    "ultra": "ultra off|on|auto|start {freq}",
    "output": "output on|off",
    "abort": "abort [off|on]",
    "calc": "calc off|minh|maxh|maxd|aver4|aver16|aver|quasi",
    "scan": "scan {start(Hz)} {stop(Hz)} [points] [outmask]",
    "scanraw": "scanraw {start(Hz)} {stop(Hz)} [points] [options]",
}


class _Refusal(Exception):
    """Carries the line to print, or nothing for the command's usage."""


class KindTinySa(SimulatedInstrument):
    model = Model(
        "tinySA4_v1.4-199-g0000000",
        Hardware(6e9, ((math.inf, -147, -165),), intercept_dbm=0),
        rbws_hz=(200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3),
        built_in=("preamp",),
    )
    terminator = b"\r"
    greeting = b"\r\ntinySA Shell\r\n" + _PROMPT

    def __init__(self, world: World, options: Iterable[str] | None) -> None:
        super().__init__(world)
        self.model.features(options)
        self._recorder = Recorder(world)
        self._numbers: dict[str, float | None] = {
            "rbw": None,
            "attenuate": None,
            "sweeptime": 0.0,
            "zero": 174.0,
            "repeat": 1.0,
        }
        self._words = {
            "mode": "input",
            "lna": "off",
            "spur": "auto",
            "ultra": "off",
            "output": "off",
            "calc": "off",
        }
        self._span_hz = _NORMAL_RANGE_HZ
        self._commands: dict[str, Callable[[list[str]], str]] = {
            "version": lambda _: f"{self.model.identity}\r\nHW Version:V0.4.5.1 {self.serial}",
            "info": lambda _: f"tinySA ULTRA\r\nVersion: {self.model.identity}\r\nSerial: {self.serial}",
            "help": lambda _: "Commands: " + " ".join(sorted({*self._commands, *_USAGE})),
            "pause": lambda _: self._hand_over(local=False),
            "resume": lambda _: self._hand_over(local=True),
            "abort": lambda _: "",
            "mode": lambda words: self._choose("mode", words[-1:], "input output"),
            "lna": lambda words: self._choose("lna", words, "on off"),
            "spur": lambda words: self._choose("spur", words, "on off auto"),
            "ultra": lambda words: self._choose("ultra", words, "on off auto"),
            "output": lambda words: self._choose("output", words, "on off"),
            "calc": lambda words: self._choose("calc", words, "off minh maxh maxd aver4 aver16 aver quasi"),
            "rbw": lambda words: self._adjust("rbw", words, 0.2, 850, _prefixed(self._rbw_hz) + "Hz"),
            "attenuate": lambda words: self._adjust("attenuate", words, 0, 31, f"{self._attenuation_db:.2f}"),
            "sweeptime": lambda words: self._adjust(
                "sweeptime", words, 0, 60, _prefixed(self._value("sweeptime")) + "s"
            ),
            "zero": lambda words: self._adjust("zero", words, -999, 999, f"{self._value('zero'):.0f}dBm"),
            "repeat": lambda words: self._adjust("repeat", words, 1, 1000, f"{self._value('repeat'):.0f}"),
        }

    def power_on(self) -> None:
        self._recorder.abort()

    @property
    def radiating(self) -> bool:
        return self._words["mode"] == "output"

    @property
    def _rbw_hz(self) -> float:
        asked_khz = self._numbers["rbw"]
        return snap(self._span_hz / 225 if asked_khz is None else asked_khz * 1e3, self.model.rbws_hz, "up")

    @property
    def _attenuation_db(self) -> float:
        return 0.0 if self._words["lna"] == "on" else float(round(self._value("attenuate")))

    def _value(self, name: str) -> float:
        return self._numbers[name] or 0.0

    def _respond(self, message: str, client: Client) -> Reply:
        line = "".join(character for character in message if character >= " ")[:_LONGEST_LINE]
        echo = line.encode("latin-1") + b"\r\n"
        name, *words = line.split() or [""]
        if name:
            self._record(line.strip())
        scanning = name in ("scan", "scanraw")
        # A fault aimed at TRAC, the other models' trace query, strikes a scan.
        names = (line, "TRAC", "INIT") if scanning else (line,)
        try:
            if len(words) > _MOST_ARGUMENTS:
                raise _Refusal(f"too many arguments, max {_MOST_ARGUMENTS}")
            if scanning:
                output = self._scan(name, words, names, client)
            else:
                text = self._commands[name](words) if name in self._commands else name and f"{name}?"
                output = _lines(text) + _PROMPT
        except _Refusal as refusal:
            output = _lines(str(refusal) or f"usage: {_USAGE[name]}") + _PROMPT
        fault = self.faults.take_for_reply(names, scanning)
        return Reply(echo + output, fault, hang_up=self.faults.take(Fault.DROP_IDLE, names) is not None)

    def _hand_over(self, local: bool) -> str:
        self.local = local
        return ""

    def _choose(self, name: str, words: list[str], choices: str) -> str:
        if len(words) != 1 or words[0] not in choices.split():
            raise _Refusal
        self._words[name] = words[0]
        return ""

    def _adjust(self, name: str, words: list[str], low: float, high: float, present: str) -> str:
        if not words:
            return f"usage: {_USAGE[name]}\r\n{present}"
        if words[0] == "auto" and name in ("rbw", "attenuate"):
            self._numbers[name] = None
        elif low <= _number(words[0]) <= high:
            self._numbers[name] = _number(words[0])
        else:
            raise _Refusal
        return ""

    def _scan(self, name: str, words: list[str], names: tuple[str, ...], client: Client) -> bytes:
        if len(words) < 2:
            raise _Refusal
        start, stop, points, mask = (*map(_number, words), *(_MOST_SCAN_POINTS, 0)[len(words) - 2 :])
        if not 0 <= start <= stop:
            raise _Refusal("frequency range is invalid")
        most = _MOST_SCAN_POINTS if name == "scan" else _MOST_RAW_POINTS
        if not 1 + (name == "scan") <= points <= most:
            raise _Refusal(f"sweep points exceeds range {most}")
        if name == "scan":
            self.local = False
            frequency = np.linspace(start, stop, int(points)).round()
        else:
            # The firmware's step is a whole number of hertz in float32, and the stop is never reached.
            step = np.float32((stop - start) // int(points))
            frequency = start + (step * np.arange(int(points), dtype=np.float32)).astype(float)
        dbm = self._measure(frequency, stop - start, names)
        done = self._await_scan(name, names, client)
        frequency, dbm = (values[: int(done * len(values))] for values in (frequency, dbm))
        output = _table(frequency, dbm, int(mask)) if name == "scan" else _packed(dbm + self._value("zero"))
        return output + _PROMPT * (done == 1)

    def _await_scan(self, name: str, names: tuple[str, ...], client: Client) -> float:
        """The share of the scan that gets done. A queued command interrupts scanraw."""
        recorder, whole_s = self._recorder, self._recorder.remaining_s
        if self.faults.take(Fault.EARLY_OPC, names):
            return 0.5
        self._wait(lambda: 0.0 if name == "scanraw" and client.queued() else recorder.remaining_s, client)
        return 1 - recorder.remaining_s / whole_s if recorder.remaining_s else 1.0

    def _measure(self, frequency: Array, span_hz: float, names: tuple[str, ...]) -> Array:
        self._span_hz, points = span_hz, len(frequency)
        rbw = self._rbw_hz
        needed_s = (span_hz / (20_000 * (rbw / 1e3) ** 2) + points / 500) / 2 * self._value("repeat")
        sweep_s = max(needed_s * (2 if self._words["spur"] == "on" else 1), self._value("sweeptime"))
        tuning = stepped(frequency, sweep_s / points, Filters(rbw * math.sqrt(2)))
        if (step := span_hz / points) > rbw / 2:
            tuning = replace(tuning, bucket_hz=step)
        # Above its normal range the input's low-pass filter is in the way, unless ultra mode is on.
        top = self.model.hardware.highest_hz if self._words["ultra"] != "off" else _NORMAL_RANGE_HZ
        hardware = replace(self.model.hardware, highest_hz=0 if self.radiating else top)
        front = FrontEnd(hardware, self._attenuation_db, self._words["lna"] == "on")
        run = self._recorder.start([(tuning, front)], {1: (Detection.PEAK, Hold.WRITE)})
        run.end_s += self.faults.slowed_s(names, sweep_s)
        return run.result[1]


def _number(word: str) -> float:
    found = _NUMBER.fullmatch(word)
    if found is None or abs(value := float(found[1]) * _PREFIXES[found[2]]) > 1e11:
        raise _Refusal
    return value


def _prefixed(value: float) -> str:
    prefix = "k" if value >= 1e3 else "m" if 0 < value < 1 else ""
    return f"{value / _PREFIXES[prefix]:g}{prefix}"


def _lines(text: str) -> bytes:
    return (text and f"{text}\r\n").encode("latin-1")


def _packed(above_zero_db: Array) -> bytes:
    points = np.empty(len(above_zero_db), dtype=[("mark", "S1"), ("level", "<u2")])
    points["mark"], points["level"] = b"x", np.clip(np.round(32 * above_zero_db), 0, 0xFFFF)
    return b"{" + points.tobytes() + b"}"


def _table(frequency: Array, dbm: Array, mask: int) -> bytes:
    def row(hertz: float, level: float) -> str:
        # This firmware prints an exact power of ten with a colon for its first digit.
        measured = f"{level:e}".replace("-1.000000e+02", "-:.000000e+01")
        columns = (f"{hertz:.0f} ", f"{measured} 0.000000000 ", *["0.000000e+00 0.000000000 "] * 2)
        return "".join(column for bit, column in enumerate(columns) if mask >> bit & 1)

    rows = map(row, frequency.tolist(), (np.round(dbm * 32) / 32).tolist())
    return b"".join(map(_lines, rows))
