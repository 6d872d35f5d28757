"""The commands that the SCPI analyzers have in common, and the pieces that families build theirs from."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from .. import scpi
from ..detectors import Detection
from ..recorder import Hold
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from ..scpi_instrument import Handler
from .markers import define_markers
from .model import snap
from .state import UNITS, AnalyzerState, TraceState, from_dbm, to_dbm
from .sweeper import Sweeper

BANDWIDTH = "[SENSe]:BANDwidth|BWIDth"
RBW = f"{BANDWIDTH}:[RESolution]"
POINTS = "[SENSe]:SWEep:POINts"
SWEEP_TIME = "[SENSe]:SWEep:TIME"
SWEEP_COUNT = "[SENSe]:SWEep:COUNt"
BYTE_ORDER = "FORMat:BORDer"
INITIATE = "INITiate:[IMMediate]"
CONTINUOUS = "INITiate:CONTinuous"


class SimulatedAnalyzer(Sweeper):
    detectors: ClassVar[Mapping[str, Detection]]
    holds: ClassVar[Mapping[str, Hold]]
    encodings: ClassVar[Mapping[str, str]] = {"ASC": "ASC,0", "REAL,32": "REAL,32", "REAL,64": "REAL,64"}
    """The formats of trace data, with what their query answers."""
    display = "DISPlay:[WINDow]:TRACe"
    attenuator = "[SENSe]:POWer:[RF]:ATTenuation"
    preamplifier = "[SENSe]:POWer:[RF]:GAIN:[STATe]"
    least_span_hz = 10.0

    def now(self) -> AnalyzerState:
        return self.settings

    def define(self) -> None:
        super().define()
        self._define_frequency()
        self._define_bandwidth()
        self._define_amplitude()
        self._define_sweep()
        define_markers(self)
        for switch in ("CALCulate:MATH:STATe", "CALCulate:NTData:[STATe]", "[SENSe]:SWEep:EGATe:[STATe]"):
            self.keep(switch, False)
        self.on("SYSTem:PRESet", lambda _: self.reset())
        self.setting(
            "FORMat:[TRACe]:[DATA]", lambda _: self.encodings[self.settings.encoding], self.set_encoding
        )
        self.choice(BYTE_ORDER, self.now, "little_endian", {"NORMal": False, "SWAPped": True})

    def _define_frequency(self) -> None:
        top = self.model.hardware.highest_hz
        for node, name, write in (
            ("STARt", "start_hz", self.set_start),
            ("STOP", "stop_hz", self.set_stop),
            ("CENTer", "centre_hz", self.set_centre),
            ("SPAN", "span_hz", self.set_span),
        ):
            self.setting(
                f"[SENSe]:FREQuency:{node}",
                lambda _, name=name: getattr(self.settings, name),
                lambda call, write=write: write(self.ranged(call, 0.0, top, HERTZ)),
            )
        self.on("[SENSe]:FREQuency:SPAN:FULL", lambda _: self.set_span(top))
        self.attribute(
            "[SENSe]:FREQuency:OFFSet", self.now, "frequency_offset_hz", self.between(-1e11, 1e11, HERTZ)
        )
        self.keep("[SENSe]:FREQuency:CENTer:STEP:[INCRement]", 1e6, HERTZ)

    def _define_bandwidth(self) -> None:
        self.coupled(RBW, "rbw_hz", self.set_rbw)
        self.coupled(f"{BANDWIDTH}:VIDeo", "vbw_hz", self._set_vbw)
        self.attribute(f"{BANDWIDTH}:VIDeo:RATio", self.now, "video_ratio", self.between(1e-6, 3e6))

    def _define_amplitude(self) -> None:
        self.coupled(self.attenuator, "attenuation_db", self.set_attenuation)
        self.setting(self.preamplifier, lambda _: self.settings.preamp, self.set_preamp)
        scale = f"{self.display}:Y:[SCALe]"
        self.setting(f"{scale}:RLEVel", self._reference, self.set_reference)
        self.attribute(f"{scale}:RLEVel:OFFSet", self.now, "offset_db", self.between(-200, 200, DECIBELS))
        self.keep(f"{scale}:PDIVision", 10.0, DECIBELS)
        self.choice(f"{scale}:SPACing", self.now, "log_video", {"LOGarithmic": True, "LINear": False})
        self.define_unit("UNIT:POWer")

    def _define_sweep(self) -> None:
        self.coupled(SWEEP_TIME, "sweep_s", self.set_sweep_time)
        least, _, most = self.model.points
        self.attribute(POINTS, self.now, "points", lambda call: round(self.ranged(call, least, most)))
        self.setting(CONTINUOUS, lambda _: self.settings.continuous, self.set_continuous)
        self.on(INITIATE, self.initiate)
        self.on("ABORt", lambda _: self.abort())
        self.keep("TRIGger:[SEQuence]:SOURce", "IMMediate EXTernal VIDeo")

    def between(self, low: float, high: float, units: Mapping[str, str] | None = None) -> Handler:
        return lambda call: float(self.ranged(call, low, high, units))

    def coupled(self, pattern: str, name: str, write: Handler) -> None:
        """A setting with an automatic state, which keeps its value when that is switched off."""

        def set_automatic(call: Call) -> None:
            setattr(self.settings, f"manual_{name}", None if call.boolean() else getattr(self.settings, name))

        self.setting(pattern, lambda _: getattr(self.settings, name), write)
        self.setting(
            f"{pattern}:AUTO", lambda _: getattr(self.settings, f"manual_{name}") is None, set_automatic
        )

    def define_unit(self, pattern: str) -> None:
        self.attribute(pattern, self.now, "unit", lambda call: call.keyword(*UNITS[:-2], "V|VOLT", "W|WATT"))

    def define_count(self, pattern: str, least: int, most: int) -> None:
        self.attribute(pattern, self.now, "count", lambda call: round(self.ranged(call, least, most)))

    def define_detector(self, pattern: str, traces: Callable[[Call], list[TraceState]] | None = None) -> None:
        """`traces` says which traces a command is for, if not the one that its suffix names."""
        chosen = traces or (lambda call: [self.trace_of(call)])

        def write(call: Call) -> None:
            detection = call.choice(self.detectors)
            for trace in chosen(call):
                self.set_detection(trace, detection)

        self.setting(pattern, lambda call: self.detector_name(chosen(call)[0]), write)

    def define_hold(self, pattern: str) -> None:
        self.setting(
            pattern,
            lambda call: self.hold_name(self.trace_of(call).hold),
            lambda call: self.set_hold(call.suffix(self.model.traces), call.choice(self.holds)),
        )

    def all_traces(self, _: Call) -> list[TraceState]:
        return list(self.settings.traces.values())

    def trace_of(self, call: Call) -> TraceState:
        return self.settings.traces[call.suffix(self.model.traces)]

    def named_trace(self, call: Call) -> int:
        return call.choice({f"TRACE{number}|TRAC{number}": number for number in self.settings.traces})

    def detector_name(self, trace: TraceState) -> str:
        return scpi.name_of(trace.detection, self.detectors)

    def hold_name(self, hold: Hold) -> str:
        return scpi.name_of(hold, self.holds)

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        trace.detection, trace.automatic = detection, False

    def set_hold(self, number: int, hold: Hold) -> None:
        self.settings.traces[number].hold = hold
        self.restart_holds(number)

    def set_start(self, start: float) -> None:
        now, top = self.settings, self.model.hardware.highest_hz
        now.start_hz = min(start, top - self.least_span_hz)
        now.stop_hz = max(now.stop_hz, now.start_hz + self.least_span_hz)

    def set_stop(self, stop: float) -> None:
        now = self.settings
        now.stop_hz = max(stop, self.least_span_hz)
        now.start_hz = min(now.start_hz, now.stop_hz - self.least_span_hz)

    def set_centre(self, centre: float) -> None:
        now = self.settings
        half = min(now.span_hz / 2, centre, self.model.hardware.highest_hz - centre)
        now.start_hz, now.stop_hz = centre - half, centre + half

    def set_span(self, span: float) -> None:
        now, half = self.settings, max(span, self.least_span_hz) / 2 if span else 0.0
        centre = min(max(now.centre_hz, half), self.model.hardware.highest_hz - half)
        now.start_hz, now.stop_hz = centre - half, centre + half

    def set_rbw(self, call: Call) -> None:
        asked = self.ranged(call, self.model.rbws_hz[0], self.model.rbws_hz[-1], HERTZ)
        self.settings.manual_rbw_hz = snap(asked, self.settings.offered_rbws_hz, self.model.rounding)

    def set_six_db(self, six_db: bool) -> None:
        """Change the kind of filter, and move the bandwidth up to one that it offers."""
        now = self.settings
        if six_db:
            self.require("emi")
        now.six_db = six_db
        if now.manual_rbw_hz is not None:
            now.manual_rbw_hz = snap(now.manual_rbw_hz, now.offered_rbws_hz, "up")

    def _set_vbw(self, call: Call) -> None:
        offered = self.model.vbws_hz
        self.settings.manual_vbw_hz = snap(self.ranged(call, offered[0], offered[-1], HERTZ), offered)

    def set_sweep_time(self, call: Call) -> None:
        shortest, longest = self.model.sweep_s
        asked = self.ranged(call, 1e-6, longest, SECONDS)
        self.settings.manual_sweep_s = max(asked, shortest) if self.settings.span_hz else asked

    def attenuation(self, call: Call) -> float:
        step, most = self.model.attenuation_db
        return float(step * math.floor(self.ranged(call, 0, most, DECIBELS) / step + 0.5))

    def set_attenuation(self, call: Call) -> None:
        self.settings.manual_attenuation_db = self.attenuation(call)

    def set_preamp(self, call: Call) -> None:
        if call.boolean():
            self.require("preamp")
        self.settings.preamp = call.boolean()

    def _reference(self, _: Call) -> float:
        now = self.settings
        return float(from_dbm(np.array(now.reference_dbm + now.offset_db), now.unit))

    def reference(self, call: Call) -> float:
        """The level that a command asks for, in dBm at the input."""
        value, unit = call.quantity()
        if unit and unit not in UNITS:
            raise ScpiError(-131)
        dbm = to_dbm(float(value), unit or self.settings.unit) - self.settings.offset_db
        return self.within(round(dbm, 2), *self.model.reference_dbm)

    def set_reference(self, call: Call) -> None:
        self.settings.reference_dbm = self.reference(call)

    def set_encoding(self, call: Call) -> None:
        kind = call.keyword("ASCii", "REAL", "INTeger")
        bits = round(call.number(index=1)) if len(call.arguments) > 1 else 32
        encoding = kind if kind == "ASC" else f"{kind},{bits}"
        if encoding not in self.encodings:
            raise ScpiError(-224)
        self.settings.encoding = encoding
