"""The Rohde & Schwarz ESR in receiver mode: the bargraph and the scan. Its spectrum mode is an FSV's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from ...emc.trace import Array
from .. import scpi
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import FrontEnd, Hardware
from ..recorder import BLANK_DBM, Leg
from ..scpi import HERTZ, SECONDS, Call, ScpiError
from ..scpi_instrument import Handler
from ..tuning import Filters, fixed, stepped, time_domain
from .analyzer import CONTINUOUS, INITIATE, RBW, SWEEP_TIME
from .model import snap
from .rohde import DETECTORS, MODE
from .rohde_fsv import Fsv
from .scans import ScanRange, coupled_rbw_hz, linear_grid, logarithmic_grid
from .state import TraceState

_RANGES = 10
_BARGRAPH_DETECTORS = 4
_BARGRAPH_ORDER = (
    Detection.PEAK,
    Detection.NEGATIVE,
    Detection.QUASI_PEAK,
    Detection.VOLTAGE,
    Detection.RMS,
    Detection.CISPR_AVERAGE,
    Detection.CISPR_RMS,
)
_SCAN = "[SENSe]:SCAN#"
_SPACING = "[SENSe]:SWEep:SPACing"


class Receiver(Fsv):
    """`settings` is that of the present mode, so what both modes have is defined once."""

    model = replace(
        Fsv.model,
        identity="Rohde&Schwarz,ESR-26,{serial},3.48",
        hardware=Hardware(26.5e9, ((math.inf, -150, -165),)),
        options={"preamp": "B22", "time-domain": "K53"},
        built_in=("emi",),
    )
    left_overs: ClassVar = {
        state: f"INST SAN; {commands}; INST REC; {commands}" for state, commands in Fsv.left_overs.items()
    }

    def reset(self) -> None:
        super().reset()
        self._other, self.settings = self.settings, self.preset()
        now = self.settings
        now.start_hz, now.stop_hz, now.unit, now.six_db = 150e3, 1e9, "DBUV", True
        now.manual_attenuation_db, now.continuous, now.traces[1].automatic = 10.0, False, False
        self.receiving = True
        self.tuned_hz, self.measuring_s, self.coupling = 100e6, 0.1, True
        self.scan_type, self.spacing, self.protected = "SCAN", "LIN", False
        self.range_count = 2
        self.ranges = [ScanRange(150e3, 30e6, 4e3, 9e3)]
        self.ranges += [ScanRange(30e6, 1e9, 40e3, 120e3, 100e-6) for _ in range(_RANGES - 1)]
        self.bargraph: list[Detection] = [Detection.PEAK]
        self.bargraph_runs = True
        self.bargraph_peaks: dict[Detection, tuple[float, float]] = {}
        self._bargraph_levels: Array = np.array([])
        self._bargraph_before = self._bargraph_levels

    def define(self) -> None:
        super().define()
        self.setting(MODE, lambda _: "REC" if self.receiving else "SAN", self._select_mode)
        self.on("INSTrument:LIST?", lambda _: "'RECEIVER','Receiver','SANALYZER','Spectrum'")
        self.remove(INITIATE, CONTINUOUS, "INSTrument:CREate:[NEW]", "INSTrument:CREate:REPLace")
        self.remove("INSTrument:DELete", "SYSTem:PRESet:CHANnel:[EXECute]")
        self.on("INITiate#:[IMMediate]", self._trigger)
        self.on("INITiate#:CONMeas", lambda call: self.initiate(call, resume=True))
        self.setting("INITiate#:CONTinuous", self._continuous, self._set_continuous)
        self.on("HOLD", lambda _: self.abort())
        self.attribute("INPut:ATTenuation:PROTection:[STATe]", lambda: self, "protected", Call.boolean)
        self._define_bargraph()
        self._define_scan()

    def fresh(self) -> Self:
        twin = super().fresh()
        if not self.receiving:
            twin.receiving, twin.settings = False, twin._other
        return twin

    def admits(self, pattern: str) -> bool:
        return super().admits(pattern) and (self.receiving or pattern.rstrip("?") != _SPACING)

    def _in_receiver_mode(self, pattern: str, name: str, parse: Handler) -> None:
        """Give a command a meaning of its own in receiver mode."""
        read, write = self._handlers[f"{pattern}?"], self._handlers[pattern]
        self.setting(
            pattern,
            lambda call: getattr(self, name) if self.receiving else read(call),
            lambda call: setattr(self, name, parse(call)) if self.receiving else write(call),
        )

    def _define_bargraph(self) -> None:
        top = self.model.hardware.highest_hz
        self._in_receiver_mode("[SENSe]:FREQuency:CENTer", "tuned_hz", self.between(9e3, top, HERTZ))
        self._in_receiver_mode(SWEEP_TIME, "measuring_s", self.between(10e-6, 100, SECONDS))
        self._in_receiver_mode(f"{RBW}:AUTO", "coupling", Call.boolean)
        self.on(f"{RBW}?", lambda _: self._bargraph_rbw_hz() if self.receiving else self.settings.rbw_hz)
        self.setting(
            "[SENSe]:DETector:RECeiver:[FUNCtion]",
            lambda _: ",".join(scpi.name_of(one, DETECTORS) for one in self.bargraph),
            self._set_bargraph,
        )
        self.on("DISPlay:BARGraph:PHOLd:RESet", lambda _: self.bargraph_peaks.clear())
        self.keep("DISPlay:BARGraph:PHOLd:[STATe]", False)
        self.keep("DISPlay:BARGraph:TCOupling:[STATe]", False)
        self.keep("INPut:TYPE", "INPUT1 INPUT2")
        self.keep("INPut:GAIN:AUTO", False)

    def _define_scan(self) -> None:
        top = self.model.hardware.highest_hz
        self.attribute("[SENSe]:FREQuency:MODE", lambda: self, "scan_type", self._scan_type)
        self.attribute(
            _SPACING,
            lambda: self,
            "spacing",
            lambda call: call.keyword("LINear", "LOGarithmic", "AUTO"),
        )
        self.attribute(
            "[SENSe]:SCAN:RANGes:[COUNt]",
            lambda: self,
            "range_count",
            lambda call: round(self.ranged(call, 1, _RANGES)),
        )
        for node, name, parse in (
            ("STARt", "start_hz", self.between(9e3, top, HERTZ)),
            ("STOP", "stop_hz", self.between(9e3, top, HERTZ)),
            ("STEP", "step_hz", self.between(0.01, top, HERTZ | {"PCT": "1"})),
            ("BANDwidth:[RESolution]", "rbw_hz", self._range_rbw),
            ("TIME", "dwell_s", self.between(10e-6, 100, SECONDS)),
            ("INPut:ATTenuation", "attenuation_db", self.attenuation),
            ("INPut:ATTenuation:AUTO", "automatic_attenuation", Call.boolean),
            ("INPut:GAIN:[STATe]", "preamp", self._range_preamp),
        ):
            self.setting(
                f"{_SCAN}:{node}",
                lambda call, name=name: getattr(self._effective(self._range(call)), name),
                lambda call, name=name, parse=parse: setattr(self._range(call), name, parse(call)),
            )
        self.setting("[SENSe]:SCAN:TDOMain", lambda _: self.ranges[0].dwell_s, self._set_every_dwell)
        self.keep(f"{_SCAN}:INPut:GAIN:AUTO", False)
        self.keep(f"{_SCAN}:INPut:GAIN:LNA:[STATe]", False)
        self.keep(f"{_SCAN}:INPut:GAIN:LNA:AUTO", False)
        self.keep(f"{_SCAN}:BARS", True)
        self.setting(
            f"{_SCAN}:NAME",
            lambda call: f"'{self._range(call).name}'",
            lambda call: setattr(self._range(call), "name", call.text()),
        )
        self.keep(f"{_SCAN}:INPut:TYPE", "INPUT1 INPUT2")
        self.keep("[SENSe]:FREQuency:TDOPtim", "AUTO DYNamic FAST")
        self.keep("TRACe:FEED:CONTrol", "NEVer ALWays")

    def _select_mode(self, call: Call) -> None:
        receiving = call.choice({"RECeiver|'RECEIVER'": True, "SANalyzer|'SPECTRUM'": False})
        if receiving != self.receiving:
            self.abort()
            self.recorder.clear()
            left = self.settings
            self.receiving, self.settings, self._other = receiving, self._other, left
            self.settings.encoding, self.settings.little_endian = left.encoding, left.little_endian
            self.settings.transducer, self.settings.generator = left.transducer, left.generator

    def _is_bargraph(self, call: Call) -> bool:
        return call.suffix(2) == 1 and self.receiving

    def _continuous(self, call: Call) -> bool:
        return self.bargraph_runs if self._is_bargraph(call) else self.settings.continuous

    def _set_continuous(self, call: Call) -> None:
        if self._is_bargraph(call):
            self.bargraph_runs = call.boolean()
        else:
            self.set_continuous(call)

    def _trigger(self, call: Call) -> None:
        if not self._is_bargraph(call):
            self.initiate(call)
        elif not self.bargraph_runs:
            self._run_bargraph(call)

    def attenuation(self, call: Call) -> float:
        value = super().attenuation(call)
        return self.within(value, 10 if self.protected else 0, value + 10)

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if self.receiving and detection in CISPR_DETECTIONS:
            self.set_six_db(True)
        super().set_detection(trace, detection)

    def _set_bargraph(self, call: Call) -> None:
        call.word()
        chosen = {call.choice(DETECTORS, index) for index in range(len(call.arguments))}
        if len(chosen) > _BARGRAPH_DETECTORS or not chosen <= set(_BARGRAPH_ORDER):
            raise ScpiError(-224)
        if chosen.intersection(CISPR_DETECTIONS):
            self.set_six_db(True)
        self.bargraph = [detection for detection in _BARGRAPH_ORDER if detection in chosen]

    def _forced_rbw_hz(self, frequency_hz: float, detections: set[Detection]) -> float | None:
        if not (self.coupling and detections.intersection(CISPR_DETECTIONS)):
            return None
        return min(coupled_rbw_hz(frequency_hz), 120e3 if Detection.QUASI_PEAK in detections else math.inf)

    def _bargraph_rbw_hz(self) -> float:
        return self._forced_rbw_hz(self.tuned_hz, set(self.bargraph)) or self.settings.manual_rbw_hz or 120e3

    def receiver_filters(self, rbw_hz: float) -> Filters:
        return Filters(rbw_hz * (1 if self.settings.six_db else math.sqrt(2)))

    def receiver_front(self, attenuation_db: float | None, preamp: bool) -> FrontEnd:
        """Automatic attenuation rises until the mixer is no longer overloaded."""
        hardware, emitters = self.model.hardware, self.world.emitters()
        if attenuation_db is not None:
            return FrontEnd(hardware, attenuation_db, preamp)
        fronts = [FrontEnd(hardware, float(db), preamp) for db in range(10, 80, 5)]
        return next((front for front in fronts if not front.overloaded(emitters)), fronts[-1])

    def fronts(self) -> list[FrontEnd]:
        if not self.receiving:
            return super().fronts()
        runs = [run for run in (self.recorder.last, self.meter.last) if run]
        if runs and max(runs, key=lambda run: run.end_s) is self.recorder.last:
            return [self._range_front(one) for one in self.ranges[: self.range_count]]
        return [self.receiver_front(self.settings.manual_attenuation_db, self.settings.preamp)]

    def _run_bargraph(self, call: Call, at_s: float | None = None) -> None:
        self._bargraph_before = self._bargraph_levels
        tuning = fixed(self.tuned_hz, self.measuring_s, self.receiver_filters(self._bargraph_rbw_hz()))
        front = self.receiver_front(self.settings.manual_attenuation_db, self.settings.preamp)
        self._bargraph_levels = self.read_at((tuning, front), self.bargraph, call, at_s)
        for detection, level in zip(self.bargraph, self._bargraph_levels.tolist(), strict=True):
            reading = (level, self.tuned_hz)
            self.bargraph_peaks[detection] = max(self.bargraph_peaks.get(detection, reading), reading)

    def bargraph_dbm(self, call: Call) -> Array:
        """While a measurement runs, the bargraph still shows the one before."""
        if self.bargraph_runs:
            self._run_bargraph(call, self.world.now() - self.measuring_s)
        levels = self._bargraph_before if self.meter.remaining_s else self._bargraph_levels
        return levels if len(levels) == len(self.bargraph) else np.full(len(self.bargraph), BLANK_DBM)

    def _scan_type(self, call: Call) -> str:
        kind = call.keyword("SCAN", "TDOMain", "CW|FIXed", "SWEep")
        if kind == "TDOM":
            self.require("time-domain")
        return kind

    def _range(self, call: Call) -> ScanRange:
        return self.ranges[call.suffix(_RANGES) - 1]

    def _range_rbw(self, call: Call) -> float:
        return snap(self.ranged(call, 10, 10e6, HERTZ), self.settings.offered_rbws_hz)

    def _range_preamp(self, call: Call) -> bool:
        if call.boolean():
            self.require("preamp")
        return call.boolean()

    def _set_every_dwell(self, call: Call) -> None:
        for one in self.ranges:
            one.dwell_s = self.ranged(call, 10e-6, 100, SECONDS)

    def _effective(self, one: ScanRange) -> ScanRange:
        """A range as it is scanned, with the instrument's own choices filled in."""
        rbw = self._forced_rbw_hz((one.start_hz + one.stop_hz) / 2, self.settings.detections)
        rbw = rbw or snap(one.rbw_hz, self.settings.offered_rbws_hz, "up")
        step = rbw / 4 if self.scan_type == "TDOM" else 0.4 * rbw if self.spacing == "AUTO" else one.step_hz
        return replace(one, rbw_hz=rbw, step_hz=step)

    def _range_front(self, one: ScanRange) -> FrontEnd:
        return self.receiver_front(None if one.automatic_attenuation else one.attenuation_db, one.preamp)

    def legs(self) -> Sequence[Leg]:
        if not self.receiving:
            return super().legs()
        legs: list[Leg] = []
        scan = time_domain if self.scan_type == "TDOM" else stepped
        grid = logarithmic_grid if self.spacing == "LOG" and scan is stepped else linear_grid
        for one in map(self._effective, self.ranges[: self.range_count]):
            start, stop = max(one.start_hz, self.settings.start_hz), min(one.stop_hz, self.settings.stop_hz)
            if start < stop:
                tuning = scan(grid(start, stop, one.step_hz), one.dwell_s, self.receiver_filters(one.rbw_hz))
                legs.append((tuning, self._range_front(one)))
        if not legs:
            raise ScpiError(-221)
        return legs

    def axis(self) -> Array:
        return (
            np.concatenate([tuning.frequency_hz for tuning, _ in self.legs()])
            if self.receiving
            else super().axis()
        )
