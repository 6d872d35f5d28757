"""A Siglent SSA3000X."""

import math
from typing import ClassVar

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import PREAMP_DB, Hardware
from ..instrument import Client
from ..recorder import Hold
from ..scpi import SECONDS, Call, ScpiError
from ..tuning import Tuning, stepped
from .analyzer import BANDWIDTH, BYTE_ORDER, POINTS, SWEEP_COUNT, SimulatedAnalyzer
from .model import Model, ladder
from .state import TraceState

_AVERAGE_TYPES = {"LOGPower": Detection.LOG, "POWer": Detection.RMS, "VOLTage": Detection.VOLTAGE}
_NOISE = (
    (1e6, -107, -132),
    (10e6, -132, -148),
    (200e6, -137, -156),
    (1.5e9, -135, -155),
    (math.inf, -126, -145),
)
_MIXER_DBM = -20.0


class Ssa3000(SimulatedAnalyzer):
    model = Model(
        "Siglent Technologies,SSA3032X,{serial},1.3.9.10",
        Hardware(3.2e9, _NOISE, intercept_dbm=10),
        rbws_hz=ladder(10, 1e6),
        emi_rbws_hz=(200.0, 9e3, 120e3),
        rounding="up",
        points=(751, 751, 751),
        sweep_s=(1e-3, 3000.0),
        fastest_hz_per_s=2e10,
        attenuation_db=(1, 51),
        reference_dbm=(-100, 30),
        traces=4,
        options={"emi": "EMI"},
        built_in=("preamp",),
    )
    detectors: ClassVar = {
        "POSitive": Detection.PEAK,
        "NEGative": Detection.NEGATIVE,
        "SAMPle": Detection.SAMPLE,
        "AVERage": Detection.VOLTAGE,
        "NORMAL|NORM": Detection.NORMAL,
        "QUASi": Detection.QUASI_PEAK,
    }
    holds: ClassVar = {
        "WRITe": Hold.WRITE,
        "MAXHold": Hold.MAX,
        "MINHold": Hold.MIN,
        "AVERage": Hold.AVERAGE,
        "VIEW": Hold.VIEW,
        "BLANk": Hold.BLANK,
    }
    encodings: ClassVar = {"ASC": "ASCii", "REAL,32": "REAL"}
    clamps = True
    restarts_hold = False
    least_span_hz = 100.0
    level_format = "%.6e"

    def reset(self) -> None:
        super().reset()
        self.settings.mixer_dbm = _MIXER_DBM
        self._average, self._dwell_s = Detection.LOG, 0.05

    def define(self) -> None:
        super().define()
        self.remove("SYSTem:ERRor:[NEXT]", POINTS, BYTE_ORDER)
        self.on(
            "SYSTem:OPTions?", lambda _: "".join(f"{name}," for name in ("Meas", *self.option_names, "TG"))
        )
        self.keep("INSTrument:[SELect]", "SA")
        self.on("[SENSe]:FREQuency:SPAN:ZERO", lambda _: self.set_span(0))
        self.on("[SENSe]:FREQuency:SPAN:HALF", lambda _: self.set_span(self.settings.span_hz / 2))
        self.setting(
            "[SENSe]:FILTer:TYPE",
            lambda _: "EMI" if self.settings.six_db else "GAUSS",
            lambda call: self._set_filter(call.choice({"EMI": True, "GAUSS|GAUSsian": False})),
        )
        self.define_detector("[SENSe]:DETector:TRACe#:[FUNCtion]")
        self.define_hold("TRACe#:MODE")
        self.define_count(SWEEP_COUNT, 1, 99_999)
        self.setting(
            "[SENSe]:AVERage:TYPE", lambda _: scpi.name_of(self._average, _AVERAGE_TYPES), self._set_average
        )
        self.attribute("[SENSe]:QPD:DWELl:TIME", lambda: self, "_dwell_s", self.between(1e-6, 10, SECONDS))
        self.on(
            "TRACe:[DATA]?", lambda call: self.trace_reply(round(self.ranged(call, 1, self.model.traces)))
        )
        self.attribute("[SENSe]:CORRection:CSET#:[ALL]:[STATe]", self.now, "transducer", Call.boolean)
        self.attribute("OUTPut:[STATe]", self.now, "generator", Call.boolean)
        self.keep("[SENSe]:SWEep:MODE", "AUTO FFT SWEep")
        self.keep("[SENSe]:SWEep:SPEed", "NORMal ACCUracy")
        self.keep(f"{BANDWIDTH}:VIDeo:RATio:CONFig", True)

    def failed(self, error: ScpiError, command: str, client: Client) -> None:
        """Nothing tells of a command that was not carried out."""

    def spell(self, number: float) -> str:
        return f"{number:.9E}"

    def _set_filter(self, six_db: bool) -> None:
        self.set_six_db(six_db)
        for trace in self.settings.traces.values():
            if trace.detection is Detection.QUASI_PEAK and not six_db:
                trace.detection = Detection.PEAK

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection is not Detection.QUASI_PEAK or self.settings.six_db:
            super().set_detection(trace, self._average if detection is Detection.VOLTAGE else detection)

    def detector_name(self, trace: TraceState) -> str:
        return "AVER" if trace.detection in _AVERAGE_TYPES.values() else super().detector_name(trace)

    def _set_average(self, call: Call) -> None:
        self._average = call.choice(_AVERAGE_TYPES)
        for trace in self.settings.traces.values():
            if trace.detection in _AVERAGE_TYPES.values():
                trace.detection = self._average

    def _highest_reference_dbm(self) -> float:
        now = self.settings
        attenuation = (
            self.model.attenuation_db[1] if now.manual_attenuation_db is None else now.attenuation_db
        )
        return attenuation - PREAMP_DB * now.preamp + _MIXER_DBM

    def set_reference(self, call: Call) -> None:
        self.settings.reference_dbm = min(self.reference(call), self._highest_reference_dbm())

    def set_attenuation(self, call: Call) -> None:
        super().set_attenuation(call)
        self.settings.reference_dbm = min(self.settings.reference_dbm, self._highest_reference_dbm())

    def set_preamp(self, call: Call) -> None:
        super().set_preamp(call)
        self.settings.reference_dbm = min(self.settings.reference_dbm, self._highest_reference_dbm())

    def tuning(self) -> Tuning:
        """With quasi-peak it steps, and dwells on every point, whatever the sweep time says."""
        tuning = super().tuning()
        if Detection.QUASI_PEAK in self.settings.detections and not tuning.zero_span:
            return stepped(tuning.frequency_hz, self._dwell_s, tuning.filters)
        return tuning

    def as_text(self, values: Array, text_format: str) -> bytes:
        return super().as_text(values, text_format) + b","
