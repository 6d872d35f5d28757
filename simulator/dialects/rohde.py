"""Rohde & Schwarz spectrum analyzers: the FSV, and the FPC."""

import math
from typing import ClassVar

import numpy as np

from .. import scpi
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import PREAMP_DB, Hardware
from ..recorder import Hold
from ..scpi import DECIBELS, HERTZ, Call, ScpiError
from ..tuning import Filters, fixed
from .analyzer import BANDWIDTH, POINTS, RBW, SWEEP_COUNT, SimulatedAnalyzer
from .markers import MARKER, MARKERS
from .model import Model, ladder
from .state import TraceState

NOT_A_NUMBER = 9.91e37
EMI_RBWS_HZ = (10.0, 100.0, 200.0, 1e3, 9e3, 10e3, 100e3, 120e3, 1e6)
TRACE_DATA = "TRACe#:[DATA]?"
MODE = "INSTrument:[SELect]"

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


class _Rohde(SimulatedAnalyzer):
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
        self.keep("[SENSe]:SWEep:SPACing", "LINear LOGarithmic AUTO")
        self.attribute("OUTPut:[STATe]", self.now, "generator", Call.boolean)
        self.keep("SYSTem:DISPlay:UPDate", False)
        self.keep("INPut:IMPedance", 50.0, {"OHM": "1"})
        self.keep(f"{self.display}:Y:[SCALe]", 100.0, DECIBELS)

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


class Fsv(_Rohde):
    model = Model(
        "Rohde&Schwarz,FSV-30,{serial},3.70",
        Hardware(30e9, ((math.inf, -152, -162),)),
        rbws_hz=ladder(1, 10e6, (1, 2, 3, 5)),
        vbws_hz=ladder(1, 20e6, (1, 2, 3, 5)),
        emi_rbws_hz=EMI_RBWS_HZ,
        points=(101, 691, 32_001),
        attenuation_db=(5, 75),
        options={"preamp": "B24", "emi": "K54"},
    )
    detectors = DETECTORS

    def reset(self) -> None:
        super().reset()
        self.settings.count, self.settings.log_video = 0, False
        self._emi_on, self._peak_search, self._dwell_s = False, False, 1.0
        self._marker_detections: dict[int, Detection | None] = {}
        self._marker_results: dict[int, tuple[float, float]] = {}

    def define(self) -> None:
        super().define()
        self.on("INSTrument:LIST?", lambda _: "'SANALYZER','Spectrum'")
        self.setting(f"{RBW}:TYPE", lambda _: "PULS" if self.settings.six_db else "NORM", self._set_filter)
        # The video filter's place is a setting of its own here, whatever the display's scale.
        self.choice(f"{BANDWIDTH}:VIDeo:TYPE", self.now, "log_video", {"LINear": False, "LOGarithmic": True})
        self.keep(f"{self.display}:Y:[SCALe]:SPACing", "LOGarithmic LINear")
        self.keep(f"{self.display}:X:[SCALe]:SPACing", "LINear LOGarithmic")
        self.define_count("[SENSe]:AVERage:COUNt", 0, 200_000)
        self.on("[SENSe]:SWEep:COUNt:CURRent?", lambda _: self.recorder.passes_done)
        self.on("[SENSe]:SWEep:DURation?", lambda _: self.settings.sweep_s)
        self.on(
            "TRACe#:[DATA]:X?", lambda call: self.active_trace(call) and self.encode(self.axis(), "%.12g")
        )
        self.keep("[SENSe]:SWEep:TYPE", "AUTO SWEep FFT")
        self.keep("[SENSe]:AVERage:[STATe#]", False)
        self.keep("[SENSe]:AVERage:TYPE", "VIDeo LINear POWer")
        self.keep("[SENSe]:CORRection:TSET:[STATe]", False)
        self.keep("INPut:GAIN:[VALue]", 30.0, DECIBELS)
        self.keep("[SENSe]:CORRection:[STATe]", False)
        self.keep(f"{self.display}:SMOothing:[STATe]", False)
        self.keep("INPut:COUPling", "AC DC")
        self.keep("DISPlay:FORMat", "SINGle SPLit")
        self._define_emi_markers()

    def admits(self, pattern: str) -> bool:
        return "emi" in self.features or ":FMEasurement" not in pattern

    def _define_emi_markers(self) -> None:
        final = f"{MARKER}:FUNCtion:FMEasurement"
        choices: dict[str, Detection | None] = {"OFF": None, **DETECTORS}
        self.attribute(f"{final}:[STATe]", lambda: self, "_emi_on", Call.boolean)
        self.attribute(f"{final}:PEAK|PSEarch:AUTO", lambda: self, "_peak_search", Call.boolean)
        self.attribute(f"{final}:DWELl", lambda: self, "_dwell_s", self.between(100e-6, 100, scpi.SECONDS))
        self.setting(
            f"{final}:DETector",
            lambda call: scpi.name_of(self._marker_detections.get(call.suffix(MARKERS)), choices),
            lambda call: self._marker_detections.update({call.suffix(MARKERS): call.choice(choices)}),
        )
        self.on(f"{final}:RESult?", self._marker_result)

    def _set_filter(self, call: Call) -> None:
        kind = call.keyword("NORMal", "PULSe", "CISPr", "MIL", "CFILter", "RRC", "P5")
        self.set_six_db(kind in ("PULS", "CISP", "MIL"))
        for trace in self.settings.traces.values():
            if trace.detection in CISPR_DETECTIONS and not self.settings.six_db:
                trace.detection = Detection.PEAK

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        now = self.settings
        if detection in CISPR_DETECTIONS:
            self.require("emi")
            if not now.six_db:
                raise ScpiError(-221)
        if detection is Detection.QUASI_PEAK and now.manual_rbw_hz == 1e6:
            now.manual_rbw_hz = 120e3
        super().set_detection(trace, detection)

    def set_rbw(self, call: Call) -> None:
        now, before = self.settings, self.settings.manual_rbw_hz
        super().set_rbw(call)
        if now.rbw_hz == 1e6 and Detection.QUASI_PEAK in now.detections:
            now.manual_rbw_hz = before
            raise ScpiError(-221)

    def initiate(self, call: Call, resume: bool = False) -> None:
        super().initiate(call, resume)
        if self._emi_on and not self.settings.continuous:
            self._measure_markers(call)

    def _measure_markers(self, call: Call) -> None:
        """After the sweep, dwell on each marker that has a detector."""
        now, sweep = self.settings, self.recorder.last
        assert sweep is not None
        start_s = sweep.end_s
        for number, detection in sorted(self._marker_detections.items()):
            if self._peak_search and 1 in sweep.result:
                now.markers[number] = float(self.axis()[sweep.result[1].argmax()])
            if detection is None or number not in now.markers:
                continue
            frequency = (now.markers[number] if now.span_hz else now.centre_hz) - now.frequency_offset_hz
            filters = Filters(now.rbw_hz) if detection in CISPR_DETECTIONS else now.filters
            (level,) = self.read_at(
                (fixed(frequency, self._dwell_s, filters), now.front), [detection], call, start_s
            )
            start_s = self.world.now() + self.meter.remaining_s
            self._marker_results[number] = level, start_s

    def _marker_result(self, call: Call) -> bytes:
        level, ready_s = self._marker_results.get(call.suffix(MARKERS), (0.0, math.inf))
        ready = not self.world.until(ready_s)
        return b"%.9g" % (float(self.settings.shown(np.array(level))) if ready else NOT_A_NUMBER)

    def abort(self) -> None:
        if self.meter.remaining_s:
            self._marker_results = {}
        super().abort()


class Fpc(_Rohde):
    model = Model(
        "Rohde&Schwarz,FPC1500,{serial},1.70",
        Hardware(3e9, ((math.inf, -145, -162),), intercept_dbm=12),
        rbws_hz=ladder(1, 3e6),
        points=(1183, 1183, 1183),
        sweep_s=(20e-3, 1000.0),
        fastest_hz_per_s=3e10,
        attenuation_db=(5, 40),
        traces=2,
        options={"preamp": "B22"},
    )
    detectors = _PLAIN_DETECTORS
    encodings: ClassVar = {"ASC": "ASC", "REAL,32": "REAL,32"}

    def define(self) -> None:
        super().define()
        self.remove(POINTS)
        self.on("*OPT?", lambda _: ",".join(["B2", "B3", *self.option_names]))
        # These belong to the receiver mode, and leave the spectrum as it is.
        self.keep(f"{RBW}:CISPr", 120e3, HERTZ)
        self.keep(f"{RBW}:CISPr:AUTO", True)
        for node, preset in (("STARt", 30e6), ("STOP", 1e9), ("STEP", 60e3)):
            self.keep(f"[SENSe]:SCAN:{node}", preset, HERTZ)
