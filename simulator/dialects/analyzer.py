"""The commands that the SCPI analyzers have in common, and the pieces that families build theirs from."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from .. import scpi
from ..detectors import Detection
from ..recorder import Hold
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from ..scpi_instrument import Handler, Step
from .markers import Markers
from .model import ladder, next_of, snap
from .state import UNITS, AnalyzerState, TraceState, Trigger, from_dbm, to_dbm
from .sweeper import Sweeper

BANDWIDTH = "[SENSe]:BANDwidth|BWIDth"
RBW = f"{BANDWIDTH}:[RESolution]"
POINTS = "[SENSe]:SWEep:POINts"
SWEEP_TIME = "[SENSe]:SWEep:TIME"
SWEEP_COUNT = "[SENSe]:SWEep:COUNt"
BYTE_ORDER = "FORMat:BORDer"
INITIATE = "INITiate:[IMMediate]"
CONTINUOUS = "INITiate:CONTinuous"
ENCODING = "FORMat:[TRACe]:[DATA]"
TRIGGER = "TRIGger:[SEQuence]"
CORRECTIONS = "[SENSe]:CORRection:CSET#:[ALL]:[STATe]"
IMPEDANCE = "[SENSe]:CORRection:IMPedance:[INPut]:[MAGNitude]"

LEFT_OVERS = {
    "offset": "DISP:WIND:TRAC:Y:RLEV:OFFS -20",
    "frequency-offset": "FREQ:OFFS 10MHz",
    "units": "UNIT:POW DBUV; FORM REAL,32",
    "trigger": "TRIG:SOUR EXT",
}
"""Those that most families spell alike. Where there is a choice, they make levels read low."""

_DECADE_STEPS = (1, 2, 5)
_REFERENCE_STEP_DB = 10.0
_AUTOMATIC = "DEF"
"""For a coupled setting, DEF means automatic."""


class SimulatedAnalyzer(Sweeper):
    detectors: ClassVar[Mapping[str, Detection]]
    holds: ClassVar[Mapping[str, Hold]]
    encodings: ClassVar[Mapping[str, str]] = {"ASC": "ASC,0", "REAL,32": "REAL,32", "REAL,64": "REAL,64"}
    """The formats of trace data, with what their query answers."""
    triggers: ClassVar[Mapping[str, Trigger]] = {
        "IMMediate": Trigger.FREE,
        "EXTernal": Trigger.EXTERNAL,
        "VIDeo": Trigger.LEVEL,
    }
    display = "DISPlay:[WINDow]:TRACe"
    attenuator = "[SENSe]:POWer:[RF]:ATTenuation"
    preamplifier = "[SENSe]:POWer:[RF]:GAIN:[STATe]"
    least_span_hz = 10.0

    def now(self) -> AnalyzerState:
        return self.settings

    def reset(self) -> None:
        super().reset()
        self._trigger_name = scpi.short(next(iter(self.triggers)))

    def define(self) -> None:
        super().define()
        self._define_frequency()
        self._define_bandwidth()
        self.define_amplitude()
        self.define_sweep()
        self.markers = Markers(self)
        self.markers.define(self.set_centre)
        for switch in ("CALCulate:MATH:STATe", "CALCulate:NTData:[STATe]", "[SENSe]:SWEep:EGATe:[STATe]"):
            self.keep(switch, False)
        self.on("SYSTem:PRESet", lambda _: self.reset())
        self.setting(ENCODING, lambda _: self.encodings[self.settings.encoding], self.set_encoding)
        self.choice(BYTE_ORDER, self.now, "little_endian", {"NORMal": False, "SWAPped": True})

    def _define_frequency(self) -> None:
        top = self.model.hardware.highest_hz
        for node, name, write in (
            ("STARt", "start_hz", self.set_start),
            ("STOP", "stop_hz", self.set_stop),
            ("CENTer", "centre_hz", self.set_centre),
        ):
            self.setting(
                f"[SENSe]:FREQuency:{node}",
                lambda _, name=name: getattr(self.settings, name),
                lambda call, write=write: write(self.ranged(call, 0.0, top, HERTZ)),
                lambda direction, name=name: getattr(self.settings, name) + direction * self.settings.step_hz,
            )
        spans = (*ladder(10, top, _DECADE_STEPS), top)
        self.setting(
            "[SENSe]:FREQuency:SPAN",
            lambda _: self.settings.span_hz,
            lambda call: self.set_span(self.ranged(call, 0.0, top, HERTZ)),
            lambda direction: next_of(self.settings.span_hz, spans, direction),
        )
        self.on("[SENSe]:FREQuency:SPAN:FULL", lambda _: self.set_span(top))
        self.attribute(
            "[SENSe]:FREQuency:OFFSet", self.now, "frequency_offset_hz", self.between(-1e11, 1e11, HERTZ)
        )
        self.define_step("[SENSe]:FREQuency:CENTer:STEP:[INCRement]")

    def define_step(self, pattern: str) -> None:
        top = self.model.hardware.highest_hz
        self.coupled(
            pattern,
            "step_hz",
            lambda call: setattr(self.settings, "manual_step_hz", self.ranged(call, 1, top, HERTZ)),
        )

    def _define_bandwidth(self) -> None:
        self.coupled(
            RBW,
            "rbw_hz",
            self.set_rbw,
            lambda direction: next_of(self.settings.rbw_hz, self.settings.offered_rbws_hz, direction),
        )
        self.coupled(
            f"{BANDWIDTH}:VIDeo",
            "vbw_hz",
            self.set_vbw,
            lambda direction: next_of(self.settings.vbw_hz, self.model.vbws_hz, direction),
        )
        self.attribute(f"{BANDWIDTH}:VIDeo:RATio", self.now, "video_ratio", self.between(1e-6, 3e6))

    def define_amplitude(self) -> None:
        self.coupled(
            self.attenuator,
            "attenuation_db",
            self.set_attenuation,
            lambda direction: self.settings.attenuation_db + direction * self.model.attenuation_db[0],
        )
        self.setting(self.preamplifier, lambda _: self.settings.preamp, self.set_preamp)
        scale = f"{self.display}:Y:[SCALe]"
        self.define_reference(f"{scale}:RLEVel")
        self.keep(f"{scale}:PDIVision", 10.0, DECIBELS)
        self.choice(f"{scale}:SPACing", self.now, "log_video", {"LOGarithmic": True, "LINear": False})
        self.define_unit("UNIT:POWer")

    def define_reference(self, pattern: str) -> None:
        def step(direction: int) -> str:
            return (
                f"{self.settings.reference_dbm + self.settings.shift_db + direction * _REFERENCE_STEP_DB}DBM"
            )

        self.setting(pattern, self.shown_reference, self.set_reference, step, preset="0DBM")
        self.attribute(f"{pattern}:OFFSet", self.now, "offset_db", self.between(-200, 200, DECIBELS))

    def define_sweep(self) -> None:
        times = [microseconds / 1e6 for microseconds in ladder(1, 1e10, _DECADE_STEPS)]
        self.coupled(
            SWEEP_TIME,
            "sweep_s",
            self.set_sweep_time,
            lambda direction: next_of(self.settings.sweep_s, times, direction),
        )
        self.define_points(POINTS)
        self.setting(CONTINUOUS, lambda _: self.settings.continuous, self.set_continuous)
        self.on(INITIATE, self.initiate)
        self.on("ABORt", lambda _: self.abort())
        self.setting(f"{TRIGGER}:SOURce", lambda _: self._trigger_name, self._set_trigger)
        self.define_trigger_level(f"{TRIGGER}:VIDeo:LEVel")
        self.on("*TRG", lambda _: self.trigger_now())

    def _set_trigger(self, call: Call) -> None:
        self.settings.trigger, self._trigger_name = call.choice(self.triggers), call.keyword(*self.triggers)

    def between(self, low: float, high: float, units: Mapping[str, str] | None = None) -> Handler:
        return lambda call: float(self.ranged(call, low, high, units))

    def coupled(self, pattern: str, name: str, write: Handler, step: Step | None = None) -> None:
        """A setting with an automatic state, which keeps its value when that is switched off."""

        def set_automatic(call: Call) -> None:
            setattr(self.settings, f"manual_{name}", None if call.boolean() else getattr(self.settings, name))

        def set_value(call: Call) -> None:
            if call.word() == _AUTOMATIC:
                setattr(self.settings, f"manual_{name}", None)
            else:
                write(call)

        self.setting(pattern, lambda _: getattr(self.settings, name), set_value, step, preset=_AUTOMATIC)
        self.setting(
            f"{pattern}:AUTO", lambda _: getattr(self.settings, f"manual_{name}") is None, set_automatic
        )

    def define_points(self, pattern: str) -> None:
        least, _, most = self.model.points
        self.attribute(pattern, self.now, "points", lambda call: round(self.ranged(call, least, most)))

    def define_trigger_level(self, pattern: str) -> None:
        self.attribute(pattern, self.now, "trigger_dbm", self.between(-170, 30, {"DBM": "1"}))

    def define_log_axis(self, pattern: str) -> None:
        self.choice(pattern, self.now, "log_axis", {"LINear": False, "LOGarithmic": True})

    def define_external_gain(self, pattern: str) -> None:
        self.attribute(pattern, self.now, "external_gain_db", self.between(-120, 120, DECIBELS))

    def define_impedance(self, pattern: str) -> None:
        def parse(call: Call) -> int:
            ohms = round(call.number({"OHM": "1"}))
            if ohms not in (50, 75):
                raise ScpiError(-224)
            return ohms

        self.attribute(pattern, self.now, "impedance_ohm", parse)

    def define_generator(self, switch: str) -> None:
        self.attribute(switch, self.now, "generator", Call.boolean)
        level = "SOURce:[EXTernal]:POWer:[LEVel]:[IMMediate]:[AMPLitude]"
        self.attribute(level, self.now, "generator_dbm", self.between(-60, 0, {"DBM": "1"}))

    def define_average_count(self, pattern: str, most: int) -> None:
        self.attribute(pattern, self.now, "average_count", lambda call: round(self.ranged(call, 1, most)))

    def define_average_switch(self, pattern: str) -> None:
        """Another way to choose a trace's average mode."""

        def is_on(call: Call) -> bool:
            return self.trace_of(call).hold is Hold.AVERAGE

        def switch(call: Call) -> None:
            if call.boolean() != is_on(call):
                self.set_hold(call.suffix(self.model.traces), Hold.AVERAGE if call.boolean() else Hold.WRITE)

        self.setting(pattern, is_on, switch)

    def define_unit(self, pattern: str) -> None:
        self.attribute(
            pattern,
            self.now,
            "unit",
            lambda call: call.keyword("DBM", "DBMV", "DBUV", "DBUA", "V|VOLT", "W|WATT"),
        )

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
        if hold is Hold.VIEW:
            self.freeze(number)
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

    def set_vbw(self, call: Call) -> None:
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

    def shown_reference(self, _: Call) -> float:
        now = self.settings
        return float(from_dbm(np.array(now.reference_dbm + now.shift_db), now.unit))

    def reference(self, call: Call) -> float:
        """The level that a command asks for, in dBm at the input."""
        if scpi.spells(call.word(), "MINimum|MAXimum"):
            return self.ranged(call, *self.model.reference_dbm)
        value, unit = call.quantity()
        if unit and unit not in UNITS:
            raise ScpiError(-131)
        dbm = to_dbm(float(value), unit or self.settings.unit) - self.settings.shift_db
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
