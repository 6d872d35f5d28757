"""The serial shell of a tinySA and a tinySA Ultra, after their firmware (main.c, sa_cmd.c)."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import ClassVar

from ..faults import Fault
from ..frontend import Hardware
from ..instrument import Client, Reply
from ..overrides import OverrideFailed
from ..world import World
from . import screen
from .model import Model
from .tinysa_display import Display
from .tinysa_radio import Board, Radio
from .tinysa_scans import Output, Scanner, lines, typed
from .tinysa_words import Refusal, number, one_of, only, prefixed

_PROMPT = b"ch> "
_MOST_ARGUMENTS = 4
_SLOW = 1.5
"""The firmware's own estimate of a scan is a minimum. The variant `slow` takes this many times as long."""
_USAGE = {
    "mode": "usage: mode [low] input|output",
    "rbw": "usage: rbw 0.2..850|auto",
    "attenuate": "usage: attenuate 0..31|auto",
    "sweeptime": "usage: sweeptime 0.003..60",
    "zero": "usage: zero {level}",
    "repeat": "usage: repeat 1..1000",
    "lna": "usage: lna off|on",
    "spur": "usage: spur off|on|auto",
    "ultra": "usage: ultra off|on|auto|start|harm {freq}",
    "output": "usage: output on|off",
    "abort": "usage: abort [off|on]",
    "calc": "usage: calc [{trace#}] off|minh|maxh|maxd|aver4|aver16|aver|quasi",
    "scan": "usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]",
    "scanraw": "usage: scanraw {start(Hz)} {stop(Hz)} [points] [options]",
    "sweep": "usage: sweep {start(Hz)} [stop(Hz)] [points]\r\n\tsweep {start|stop|center|span|cw} {freq(Hz)}",
    "data": "usage: data [0-2]",
    "ext_gain": "usage: ext_gain -100.0..+100.0",
    "deviceid": "usage: deviceid [<number>]",
    "trigger": "trigger {value}\r\ntrigger {auto|normal|single}",
    "trace": "trace {dBm|dBmV|dBuV|V|W}\r\ntrace {scale|reflevel} auto|{value}\r\ntrace [{trace#}] value",
    "marker": "marker [n] [on|off|peak|{freq}|{index}]",
}


class TinySa(Scanner):
    model = Model(
        "tinySA4_v1.4-240-g0000000",
        Hardware(6e9, ((math.inf, -147, -165),), intercept_dbm=0),
        rbws_hz=(200.0, 1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 600e3, 850e3),
        built_in=("preamp",),
    )
    board = Board(
        model,
        ultra=True,
        normal_range_hz=800e6,
        settling_s=(
            (300e3, 150e-6),
            (100e3, 300e-6),
            (30e3, 400e-6),
            (10e3, 900e-6),
            (3e3, 1.6e-3),
            (1e3, 4e-3),
            (0, 18.7e-3),
        ),
        most_points=450,
        zero_db=174,
        screen=(480, 320),
    )
    terminator = b"\r"
    greeting = b"\r\ntinySA Shell\r\n" + _PROMPT
    offered_variants = ("slow", "old-firmware")
    left_overs: ClassVar = {
        "external-gain": "ext_gain 20",
        "averaging": "calc aver16; repeat 10",
        "max-hold": "calc maxh",
        "trigger": "trigger 0",
        "generator": "mode low output",
        "spur-removal": "spur on",
        "units": "trace dBuV; zero 150",
    }

    def __init__(
        self, world: World, options: Iterable[str] | None, variants: frozenset[str] = frozenset()
    ) -> None:
        super().__init__(world, variants)
        self.model.features(options)
        self._old = "old-firmware" in variants
        self._version = self.model.identity.replace("-240-", "-143-") if self._old else self.model.identity
        self._id = 0
        self.power_on()

    def power_on(self) -> None:
        super().power_on()
        radio = self._radio = Radio(self.board, self.world, _SLOW if "slow" in self.variants else 1.0)
        display = self._display = Display(radio, self.world)
        self._zero_db, self._can_abort = self.board.zero_db, False
        self._commands: dict[str, Callable[[list[str]], str | None]] = {
            "version": self._describe_version,
            "info": self._describe_board,
            "help": lambda _: (
                "commands: " + " ".join(sorted({*self._commands, "scan", "scanraw", "capture"}))
            ),
            "pause": lambda _: self._pause(True),
            "resume": lambda _: self._pause(False),
            "status": lambda _: "Paused" if display.paused else "Resumed",
            "vbat": lambda _: "4132 mV",
            "time": lambda _: time.strftime("%Y/%m/%d %H:%M:%S", time.gmtime(self.world.clock.now())),
            "deviceid": self._device_id,
            "abort": self._abort,
            "mode": self._mode,
            "output": self._output,
            "lna": lambda words: setattr(radio, "lna", one_of(words, "on|off") == "on"),
            "ultra": lambda words: setattr(radio, "ultra", one_of(words, "on|off|auto") != "off"),
            "spur": self._spur,
            "rbw": self._rbw,
            "attenuate": self._attenuate,
            "ext_gain": lambda words: setattr(radio, "external_gain_db", number(only(words), -100, 100)),
            "repeat": lambda words: setattr(radio, "repeat", round(number(only(words), 1, 1000))),
            "zero": lambda words: setattr(self, "_zero_db", round(number(only(words), -999, 999))),
            "sweeptime": lambda words: setattr(display, "least_sweep_s", number(only(words), 0, 60)),
            "sweep": display.sweep,
            "frequencies": display.frequencies,
            "data": display.data,
            "calc": display.calc,
            "trace": display.trace,
            "marker": display.marker,
            "trigger": display.set_trigger,
        }
        if self._old:
            del self._commands["abort"]
        if not self.board.ultra:
            del self._commands["lna"], self._commands["ultra"], self._commands["time"]

    @property
    def radiating(self) -> bool:
        return self._radio.generating

    def _respond(self, message: str, client: Client) -> Reply:
        line = typed(message)
        name, *words = line.split() or [""]
        if name:
            self._record(line.strip())
        scanning = name in ("scan", "scanraw")
        # A fault aimed at TRAC, the other models' trace query, strikes a scan.
        names = (line, "TRAC", "INIT") if scanning else (line,)
        self._reboot_if_due(names, by_default=True)
        fault = self.faults.take_for_reply(names, scanning)
        # A fault spoils a reply as a whole, and on virtual time there is nothing to wait for.
        output = Output(client, at_once=fault is None and not self.world.virtual)
        output.held += line.encode("latin-1") + b"\r\n"
        try:
            if self._run(name, words, names, output):
                output.held += _PROMPT
        except (Refusal, OverrideFailed) as refusal:
            if words not in ([], ["?"]) or name not in self._commands:
                self._record_refusal(line.strip(), str(refusal) or "its usage was printed")
            output.held += lines(str(refusal) or self._usage(name)) + _PROMPT
        return Reply(bytes(output.held), fault, hang_up=self.faults.take(Fault.DROP_IDLE, names) is not None)

    def _run(self, name: str, words: list[str], names: tuple[str, ...], output: Output) -> bool:
        """Whether the command came to its end. One that was interrupted prints no prompt."""
        if len(words) > _MOST_ARGUMENTS:
            raise Refusal(f"too many arguments, max {_MOST_ARGUMENTS}")
        if override := next((one for one in reversed(self.overrides) if one.command == name), None):
            answer = override.answer(words)
            output.held += (
                answer if isinstance(answer, bytes) else lines("" if answer is None else str(answer))
            )
        elif name in ("scan", "scanraw"):
            return (self._scan if name == "scan" else self._scan_raw)(words, names, output)
        elif name == "capture":
            output.held += screen.rgb565(
                screen.draw(self._display.dbm(), self._display.reference_dbm, *self.board.screen)
            )
        elif name in self._commands:
            output.held += lines(self._commands[name](words) or "")
        elif name:
            raise Refusal(f"{name}?")
        return True

    def _usage(self, name: str) -> str:
        """Four settings are read back this way, on a second line."""
        values = {
            "rbw": f"{prefixed(self._radio.rbw_hz)}Hz",
            "attenuate": f"{self._radio.attenuation_db:.2f}",
            "sweeptime": f"{prefixed(max(self._display.sweep_s, self._display.least_sweep_s))}s",
            "zero": f"{self._zero_db}dBm",
        }
        usage = _USAGE[name] if self.board.ultra else _USAGE[name].replace("0.2..850", "2..600")
        return f"{usage}\r\n{values[name]}" if name in values else usage

    def _describe_version(self, _: list[str]) -> str:
        hardware = "HW Version:V0.4.5.1 " if self.board.ultra else ""
        return f"{self._version}\r\n{hardware}{self.serial}"

    def _describe_board(self, _: list[str]) -> str:
        name = "tinySA ULTRA" if self.board.ultra else "tinySA"
        return f"{name}\r\nVersion: {self._version}\r\nSerial: {self.serial}"

    def _output(self, words: list[str]) -> None:
        """Muted or not, the output mode counts as radiating."""
        one_of(words, "on|off")

    def _spur(self, words: list[str]) -> None:
        self._radio.spur = one_of(words, "on|off|auto" if self.board.ultra else "on|off")

    def _pause(self, paused: bool) -> None:
        self._display.pause(paused)
        self.local = not paused

    def _device_id(self, words: list[str]) -> str | None:
        if not words:
            return f"deviceid {self._id}"
        self._id = round(number(only(words), 0))
        return None

    def _abort(self, words: list[str]) -> None:
        if words:
            self._can_abort = one_of(words, "on|off") == "on"

    def _mode(self, words: list[str]) -> None:
        """A change of mode presets the receiver."""
        band = one_of(words[:-1] or ["low"], "low") if self.board.ultra else one_of(words[:-1], "low|high")
        mode, radio = (band == "high", one_of(words[-1:], "input|output") == "output"), self._radio
        if mode != (radio.high_input, radio.generating):
            radio.high_input, radio.generating = mode
            radio.asked_rbw_hz, radio.asked_attenuation_db, radio.lna = None, 0.0, False

    def _rbw(self, words: list[str]) -> None:
        widest_khz = 850 if self.board.ultra else 600
        self._radio.asked_rbw_hz = (
            None if only(words) in ("auto", "0") else 1e3 * number(words[0], 0.2, widest_khz)
        )

    def _attenuate(self, words: list[str]) -> None:
        asked_db = 0 if only(words) == "auto" else int(number(words[0]))
        self._radio.asked_attenuation_db = float(min(max(asked_db, 0), 31))


class TinySaBasic(TinySa):
    model = replace(
        TinySa.model,
        identity="tinySA_v1.4-240-g0000000",
        hardware=Hardware(960e6, ((math.inf, -147, -147),), intercept_dbm=0),
        rbws_hz=(
            2.6e3,
            3.1e3,
            5.6e3,
            10.6e3,
            19.2e3,
            32.2e3,
            56.2e3,
            112.1e3,
            142.8e3,
            191.5e3,
            269.3e3,
            335.5e3,
            620.7e3,
        ),
        built_in=(),
    )
    board = Board(
        model,
        ultra=False,
        normal_range_hz=350e6,
        settling_s=(
            (191e3, 300e-6),
            (142e3, 350e-6),
            (75e3, 450e-6),
            (56e3, 650e-6),
            (37e3, 700e-6),
            (18e3, 1.1e-3),
            (9e3, 1.7e-3),
            (5e3, 3.3e-3),
            (0, 6.4e-3),
        ),
        most_points=290,
        zero_db=128,
        screen=(320, 240),
    )
    offered_variants = ()
