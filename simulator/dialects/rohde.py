"""What Rohde & Schwarz spectrum analyzers have in common, and the FPC."""

import math
from typing import ClassVar

from ..detectors import Detection
from ..frontend import PREAMP_DB, Hardware
from ..recorder import Hold
from ..scpi import DECIBELS, HERTZ, Call, ScpiError
from .analyzer import LEFT_OVERS, POINTS, RBW, SWEEP_COUNT, TRIGGER, SimulatedAnalyzer
from .markers import MARKER
from .model import Model, ladder
from .rohde_markers import DeltaMarkers
from .state import TraceState
from .storage import define_hardcopy

TRACE_DATA = "TRACe#:[DATA]?"
MODE = "INSTrument:[SELect]"

_AVERAGES_AT_COUNT_ZERO = 10
ROHDE_LEFT_OVERS = LEFT_OVERS | {
    "averaging": "DISP:TRAC:MODE AVER; SWE:COUN 20",
    "max-hold": "DISP:TRAC:MODE MAXH",
    "transducer": "CORR:TRAN:SEL 'ANTENNA'; CORR:TRAN ON",
    "75-ohm": "INP:IMP 75",
}
_PLAIN_DETECTORS = {
    "POSitive": Detection.PEAK,
    "APEak": Detection.PEAK,
    "NEGative": Detection.NEGATIVE,
    "SAMPle": Detection.SAMPLE,
    "RMS": Detection.RMS,
    "AVERage": Detection.VOLTAGE,
}
DETECTORS = _PLAIN_DETECTORS | {
    "QPEak": Detection.QUASI_PEAK,
    "CAVerage": Detection.CISPR_AVERAGE,
    "CRMS": Detection.CISPR_RMS,
}


def _quoted(call: Call) -> str:
    return "'" + call.text().replace("'", "''") + "'"


class Rohde(SimulatedAnalyzer):
    holds: ClassVar = {
        "WRITe": Hold.WRITE,
        "MAXHold": Hold.MAX,
        "MINHold": Hold.MIN,
        "AVERage": Hold.AVERAGE,
        "VIEW": Hold.VIEW,
        "BLANk": Hold.BLANK,
    }
    display = "DISPlay:[WINDow]:[SUBWindow]:TRACe#"
    attenuator = "INPut:ATTenuation"
    preamplifier = "INPut:GAIN:STATe"
    overload_bits = (1, 4)
    overload_is_momentary = True
    _transducer_name = "'ANTENNA'"

    def define(self) -> None:
        super().define()
        self.on("*OPT?", lambda _: ",".join(self.option_names) or "0")
        self.on("SYSTem:ERRor:ALL?", self._all_errors)
        for command in ("&GTL", "@LOC"):
            self.on(command, lambda _: setattr(self, "local", True))
        self.ignore("&GTR", "@REM", "&NREN", "INPut:ATTenuation:PROTection:RESet")
        self.register("STATus:QUEStionable:POWer", self.overload)
        self.setting(MODE, lambda _: "SAN", lambda call: call.choice({"SANalyzer|'SPECTRUM'": None}))
        self.define_unit("CALCulate:UNIT:POWer")
        self.define_count(SWEEP_COUNT, 0, 200_000)
        self.define_detector("[SENSe]:[WINDow]:DETector#:[FUNCtion]")
        self.setting(
            "[SENSe]:[WINDow]:DETector#:[FUNCtion]:AUTO",
            lambda call: self.trace_of(call).automatic,
            self._set_auto,
        )
        self.define_hold(f"{self.display}:MODE")
        self.setting(
            f"{self.display}:[STATe]", lambda call: self.trace_of(call).hold is not Hold.BLANK, self._show
        )
        self.on(TRACE_DATA, self.trace_data)
        self.on("INITiate:CONMeas", lambda call: self.initiate(call, resume=True))
        transducer = "[SENSe]:CORRection:TRANsducer#"
        self.attribute(f"{transducer}:[STATe]", self.now, "transducer", Call.boolean)
        self.attribute(f"{transducer}:SELect", lambda: self, "_transducer_name", _quoted)
        self.on(
            f"{transducer}:ACTive?", lambda _: self._transducer_name if self.settings.transducer else "''"
        )
        self.keep("SYSTem:DISPlay:UPDate", False)
        self.define_impedance("INPut:IMPedance")
        self.keep(f"{self.display}:Y:[SCALe]", 100.0, DECIBELS)
        self.remove(f"{TRIGGER}:VIDeo:LEVel", f"{MARKER}:MODE")
        DeltaMarkers(self).define_moves()
        define_hardcopy(self)

    def average_count(self) -> int:
        return self.settings.count or _AVERAGES_AT_COUNT_ZERO

    def describe(self, error: ScpiError, command: str) -> str:
        return f'{error.code},"{error};{command}"'

    def detector_name(self, trace: TraceState) -> str:
        return "APE" if trace.automatic else super().detector_name(trace)

    def set_attenuation(self, call: Call) -> None:
        super().set_attenuation(call)
        now = self.settings
        now.reference_dbm = min(now.reference_dbm, now.attenuation_db - PREAMP_DB * now.preamp)

    def active_trace(self, call: Call) -> int:
        call.suffix(1)  # the window, not the trace
        number = self.named_trace(call)
        if self.settings.traces[number].hold is Hold.BLANK:
            raise ScpiError(-221)
        return number

    def trace_data(self, call: Call) -> bytes:
        return self.trace_reply(self.active_trace(call))

    def _all_errors(self, _: Call) -> str:
        errors, self.errors = self.errors, []
        return ",".join(errors) or self.no_error

    def _set_auto(self, call: Call) -> None:
        trace = self.trace_of(call)
        trace.automatic = call.boolean()
        if trace.automatic:
            trace.detection = Detection.PEAK

    def _show(self, call: Call) -> None:
        if call.boolean() == (self.trace_of(call).hold is Hold.BLANK):
            self.trace_of(call).hold = Hold.WRITE if call.boolean() else Hold.BLANK


class Fpc(Rohde):
    model = Model(
        "Rohde&Schwarz,FPC1500,{serial},1.70",
        Hardware(3e9, ((math.inf, -145, -162),), intercept_dbm=12),
        rbws_hz=ladder(1, 3e6),
        points=(1183, 1183, 1183),
        sweep_s=(20e-3, 1000.0),
        fastest_hz_per_s=3e10,
        attenuation_db=(5, 40),
        pads_75_ohm=True,
        traces=2,
        options={"preamp": "B22"},
    )
    detectors = _PLAIN_DETECTORS
    encodings: ClassVar = {"ASC": "ASC", "REAL,32": "REAL,32"}
    left_overs: ClassVar = ROHDE_LEFT_OVERS | {"generator": "SOUR:TG:STAT ON"}

    def define(self) -> None:
        super().define()
        self.remove(POINTS)
        self.define_generator("SOURce:TG:STATe")
        self.on("*OPT?", lambda _: ",".join(["B2", "B3", *self.option_names]))
        # These belong to the receiver mode, and leave the spectrum as it is.
        self.keep(f"{RBW}:CISPr", 120e3, HERTZ)
        self.keep(f"{RBW}:CISPr:AUTO", True)
        for node, preset in (("STARt", 30e6), ("STOP", 1e9), ("STEP", 60e3)):
            self.keep(f"[SENSe]:SCAN:{node}", preset, HERTZ)
