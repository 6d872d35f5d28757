"""Agilent's ESA and PSA, the forerunners of the X-series."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .. import scpi
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import Hardware
from ..recorder import Hold
from ..scpi import HERTZ, Call
from ..scpi_instrument import Answer, Handler, Register
from .analyzer import CORRECTIONS, IMPEDANCE, LEFT_OVERS, SimulatedAnalyzer
from .keysight import WIDTHS_HZ
from .limit_lines import KeysightLines
from .markers import peaks
from .model import Model, ladder, snap
from .scans import coupled_rbw_hz
from .state import TraceState

_DETECTOR = "[SENSe]:DETector:[FUNCtion]"
_DETECTORS = {
    "POSitive": Detection.PEAK,
    "NEGative": Detection.NEGATIVE,
    "SAMPle": Detection.SAMPLE,
    "AVERage": Detection.VOLTAGE,
    "RMS": Detection.RMS,
}
_PSA_EMI_DETECTORS = {
    "EPOSitive": Detection.PEAK,
    "QPEak": Detection.QUASI_PEAK,
    "EAVerage": Detection.SAMPLE,
}
"""Its EMI average has no meter. It only samples, and leaves the averaging to the video filter."""
_LEFT_OVERS = LEFT_OVERS | {
    "external-gain": "CORR:OFFS:MAGN 20",
    "averaging": "AVER:COUN 20; AVER ON",
    "max-hold": "TRAC1:MODE MAXH",
    "transducer": "CORR:CSET1 ON",
    "75-ohm": "CORR:IMP 75",
}
_UNCALIBRATED = 8
_LISTED_PEAKS = 10


class _Agilent(SimulatedAnalyzer):
    holds: ClassVar = {
        "WRITe": Hold.WRITE,
        "MAXHold": Hold.MAX,
        "MINHold": Hold.MIN,
        "VIEW": Hold.VIEW,
        "BLANk": Hold.BLANK,
    }
    encodings: ClassVar = {"ASC": "ASC,+8", "REAL,32": "REAL,+32", "REAL,64": "REAL,+64", "INT,32": "INT,+32"}
    average_types: ClassVar[dict[str, Detection]]
    automatic_detection: ClassVar[Detection]
    no_error = '+0,"No error"'
    clamps = True
    restarts_hold = False
    overload_bits = (0, 16)
    summary_bit = 512
    level_format = "%+.8E"

    def reset(self) -> None:
        super().reset()
        self.settings.little_endian, self._average = False, Detection.LOG
        self._couple_detector()

    def define(self) -> None:
        super().define()
        self.on("SYSTem:OPTions?", self.list_options)
        self.keep("INSTrument:[SELect]", "SA")
        self.keep("INSTrument:NSELect", 1)
        self.ignore("CONFigure:SANalyzer")
        self.on("INITiate:RESTart", self.initiate)
        self.define_detector(_DETECTOR, self.all_traces)
        self.setting(
            "[SENSe]:DETector:AUTO", lambda _: self.settings.traces[1].automatic, self._set_automatic
        )
        self.define_hold("TRACe#:MODE")
        self.on("TRACe:[DATA]?", lambda call: self.trace_reply(self.named_trace(call)))
        self.on("TRACe:MATH:PEAK:[DATA]?", self._peak_table)
        self.setting("[SENSe]:AVERage:[STATe]", lambda _: self.settings.averaging, self._set_averaging)
        self.setting(
            "[SENSe]:AVERage:TYPE",
            lambda _: scpi.name_of(self._average, self.average_types),
            self._set_average,
        )
        self.keep("[SENSe]:AVERage:TYPE:AUTO", True)
        self.define_average_count("[SENSe]:AVERage:COUNt", 8192)
        self.on("[SENSe]:AVERage:CLEar", lambda _: self.restart_holds())
        self.attribute(CORRECTIONS, self.now, "transducer", Call.boolean)
        self.define_external_gain("[SENSe]:CORRection:OFFSet:[MAGNitude]")
        self.define_impedance(IMPEDANCE)
        self.register("STATus:QUEStionable:INTegrity", self.overload)
        self.register(
            "STATus:QUEStionable:INTegrity:UNCalibrated", Register(lambda: int(self.settings.too_fast))
        )
        self.register("STATus:QUEStionable:POWer", Register(lambda: 0))
        self.on(
            "STATus:QUEStionable:INTegrity:CONDition?",
            lambda _: self.overload.condition() | _UNCALIBRATED * self.settings.too_fast,
        )
        self.keep("[SENSe]:BANDwidth|BWIDth:VIDeo:RATio:AUTO", True)
        self.keep("INPut:COUPling", "AC DC")
        self.keep("DISPlay:ENABle", True)
        KeysightLines(self).define()

    def list_options(self, _: Call) -> str:
        return '"' + ",".join(self.option_names) + '"'

    def spell(self, number: float) -> str:
        mantissa, exponent = f"{number:+.11E}".split("E")
        return f"{mantissa}E{int(exponent):+04}"

    def spell_integer(self, number: int) -> str:
        return f"{number:+}"

    def sweep_count(self) -> int:
        return self.settings.average_count if self.settings.averaging else 1

    def initiate(self, call: Call, resume: bool = False) -> None:
        if self.settings.averaging:
            self.restart_holds()
        super().initiate(call, resume)

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection is Detection.RMS:  # An older name for the average detector on power.
            self._average = Detection.RMS
        super().set_detection(trace, self._average if detection is Detection.VOLTAGE else detection)

    def detector_name(self, trace: TraceState) -> str:
        return "AVER" if trace.detection in self.average_types.values() else super().detector_name(trace)

    def _set_average(self, call: Call) -> None:
        self._average = call.choice(self.average_types)
        for trace in self.settings.traces.values():
            if trace.detection in self.average_types.values():
                trace.detection = self._average

    def _set_averaging(self, call: Call) -> None:
        self.settings.averaging = call.boolean()
        self._couple_detector()
        self.restart_holds()

    def _set_automatic(self, call: Call) -> None:
        for trace in self.settings.traces.values():
            trace.automatic = call.boolean()
        self._couple_detector()

    def _couple_detector(self) -> None:
        for trace in self.settings.traces.values():
            if trace.automatic:
                trace.detection = Detection.SAMPLE if self.settings.averaging else self.automatic_detection

    def _peak_table(self, _: Call) -> bytes:
        axis, dbm = self.plotted(1)
        found = peaks(dbm, self.settings.excursion_db)[:_LISTED_PEAKS]
        return self.as_text(np.column_stack([axis, self.settings.shown(dbm)])[found].ravel(), "%+.10E")


class Esa(_Agilent):
    model = Model(
        "Hewlett-Packard, E4407B, {serial}, A.14.01",
        # The preamplifier ends at 3 GHz.
        Hardware(26.5e9, ((3e9, -146, -162), (12e9, -142, -142), (math.inf, -136, -136)), intercept_dbm=11),
        rbws_hz=(*ladder(10, 3e6), 5e6),
        emi_rbws_hz=(200.0, 9e3, 120e3),
        points=(101, 401, 8192),
        sweep_s=(1e-3, 4000.0),
        fastest_hz_per_s=4e11,
        attenuation_db=(5, 65),
        reference_dbm=(-149.9, 55),
        traces=3,
        options={"narrow-rbw": "1DR", "preamp": "1DS", "emi": "AYQ"},
    )
    detectors = _DETECTORS
    average_types: ClassVar = {"VIDeo|LPOWer": Detection.LOG, "RMS|POWer": Detection.RMS}
    automatic_detection = Detection.PEAK
    left_overs: ClassVar = _LEFT_OVERS | {
        "log-axis": "SWE:SPAC LOG",
        "generator": "OUTP ON",
        "emi-filter": "BAND 120kHz; DET:EMI QPE",
    }

    def define(self) -> None:
        super().define()
        self.define_log_axis("[SENSe]:SWEep:SPACing")
        self.define_generator("OUTPut:[STATe]")
        self.setting("[SENSe]:DETector:[FUNCtion]:EMI", self._emi_detector, self._set_emi_detector)
        self.keep("[SENSe]:DETector:[FUNCtion]:EMI:VIEW", "EMI")

    def set_rbw(self, call: Call) -> None:
        """There is no choice of filter: the three CISPR widths are 6 dB filters, and the rest 3 dB."""
        now, model = self.settings, self.model
        narrowest = model.rbws_hz[0] if "narrow-rbw" in self.features else 1e3
        asked = self.ranged(call, narrowest, model.rbws_hz[-1], HERTZ)
        now.six_db = asked in model.emi_rbws_hz
        now.manual_rbw_hz = asked if now.six_db else snap(asked, model.rbws_hz)

    def carry_out(self, handler: Handler, call: Call) -> Answer:
        answer = handler(call)
        if self.settings.manual_rbw_hz is None:  # Coupling never picks a CISPR width.
            self.settings.six_db = False
        return answer

    def detector_name(self, trace: TraceState) -> str:
        return "POS" if trace.detection in CISPR_DETECTIONS else super().detector_name(trace)

    def _emi_detector(self, _: Call) -> str:
        names = {Detection.QUASI_PEAK: "QPE", Detection.CISPR_AVERAGE: "AVER"}
        return names.get(self.settings.traces[1].detection, "OFF")

    def _set_emi_detector(self, call: Call) -> None:
        detection = call.choice(
            {"QPEak": Detection.QUASI_PEAK, "AVERage": Detection.CISPR_AVERAGE, "OFF": None}
        )
        if detection:
            self.require("emi")
        for trace in self.settings.traces.values():
            if detection or trace.detection in CISPR_DETECTIONS:
                trace.detection, trace.automatic = detection or Detection.PEAK, False


class Psa(_Agilent):
    model = replace(
        Esa.model,
        identity="Agilent Technologies, E4440A, {serial}, A.11.21",
        hardware=Hardware(26.5e9, ((3e9, -153, -165), (13.2e9, -149, -149), (math.inf, -143, -143))),
        rbws_hz=WIDTHS_HZ,
        vbws_hz=(*WIDTHS_HZ, 50e6),
        emi_rbws_hz=(200.0, 9e3, 120e3, 1e6),
        points=(101, 601, 8192),
        sweep_s=(1e-3, 2000.0),
        attenuation_db=(2, 70),
        reference_dbm=(-170, 30),
        options={"preamp": "1DS"},
        built_in=("emi",),
    )
    detectors: ClassVar = _DETECTORS | {"NORMal": Detection.NORMAL}
    average_types: ClassVar = {"LOG": Detection.LOG, "RMS": Detection.RMS, "SCALar": Detection.VOLTAGE}
    automatic_detection = Detection.NORMAL
    left_overs: ClassVar = _LEFT_OVERS | {"emi-filter": "DET QPE"}

    def define(self) -> None:
        super().define()
        self.on("*OPT?", self.list_options)
        self.on(_DETECTOR, self._set_detector)
        self.keep("[SENSe]:SWEep:TYPE", "AUTO FFT SWEep")

    def _set_detector(self, call: Call) -> None:
        """The EMI detectors bring the CISPR filters with them, and the others take them away."""
        now = self.settings
        emi = next((one for name, one in _PSA_EMI_DETECTORS.items() if scpi.spells(call.word(), name)), None)
        for trace in now.traces.values():
            self.set_detection(trace, emi or call.choice(self.detectors))
        self.set_six_db(emi is not None)
        if now.six_db and now.manual_rbw_hz is None:
            now.manual_rbw_hz = coupled_rbw_hz(now.centre_hz)

    def detector_name(self, trace: TraceState) -> str:
        if self.settings.six_db and trace.detection in _PSA_EMI_DETECTORS.values():
            return scpi.name_of(trace.detection, _PSA_EMI_DETECTORS)
        return super().detector_name(trace)
