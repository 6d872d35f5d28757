"""Siglent's SSA3000X, SSA3000X Plus and SSA5000A."""

import math
from dataclasses import replace
from typing import ClassVar

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import PREAMP_DB, Hardware
from ..instrument import Client
from ..recorder import Hold
from ..scpi import SECONDS, Call, ScpiError
from ..tuning import Tuning, stepped
from . import screen
from .analyzer import (
    BANDWIDTH,
    BYTE_ORDER,
    CORRECTIONS,
    IMPEDANCE,
    LEFT_OVERS,
    POINTS,
    SWEEP_COUNT,
    SimulatedAnalyzer,
)
from .model import Model, ladder
from .state import TraceState
from .storage import screenshot

_AVERAGE_TYPES = {"LOGPower": Detection.LOG, "POWer": Detection.RMS, "VOLTage": Detection.VOLTAGE}
_NOISE = (
    (1e6, -107, -132),
    (10e6, -132, -148),
    (200e6, -137, -156),
    (1.5e9, -135, -155),
    (math.inf, -126, -145),
)
_MIXER_DBM = -20.0
_LEFT_OVERS = LEFT_OVERS | {
    "units": "UNIT:POW DBUV; FORM REAL",
    "transducer": "CORR:CSET1 ON",
    "75-ohm": "CORR:IMP OHM75",
    "emi-filter": "FILT:TYPE EMI; DET:TRAC1 QUAS",
}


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
    offered_variants = ("unit-replies", "qp-restarts")
    left_overs: ClassVar = _LEFT_OVERS | {
        "averaging": "TRAC1:MODE AVER; SWE:COUN 20",
        "max-hold": "TRAC1:MODE MAXH",
        "generator": "OUTP ON",
    }
    option_separator = " "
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
        self.on("SYSTem:OPTions?", self._list_options)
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
        self.on("TRACe:[DATA]?", lambda call: self.trace_reply(self.named_trace(call)))
        self.attribute(CORRECTIONS, self.now, "transducer", Call.boolean)
        self.on("[SENSe]:CORRection:OFF", lambda _: setattr(self.settings, "transducer", False))
        self.choice(IMPEDANCE, self.now, "impedance_ohm", {"OHM50": 50, "OHM75": 75})
        self.define_generator("OUTPut:[STATe]")
        self.define_average_count("[SENSe]:AVERage:TRACe#:COUNt", 999)
        self.on("[SENSe]:AVERage:TRACe#?", lambda _: self.averages_done())
        self.on(
            "[SENSe]:AVERage:TRACe#:CLEar", lambda call: self.restart_holds(call.suffix(self.model.traces))
        )
        self.on("INITiate:RESTart", self._restart)
        self.on("HCOPy:SDUMp:DATA?", lambda _: self.as_block(screen.bmp(screenshot(self))))
        if "unit-replies" in self.variants:
            level = f"{self.display}:Y:[SCALe]:RLEVel"
            self.on(f"{level}?", lambda call: f"{self.spell(self.shown_reference(call))} {self._unit_name()}")
            self.on(f"{level}:OFFSet?", lambda _: f"{self.spell(self.settings.offset_db)} dB")
        self.keep("[SENSe]:SWEep:MODE", "AUTO FFT SWEep")
        self.keep("[SENSe]:SWEep:SPEed", "NORMal ACCUracy")
        self.keep(f"{BANDWIDTH}:VIDeo:RATio:CONFig", True)

    def _list_options(self, _: Call) -> str:
        return "".join(name + self.option_separator for name in ("Meas", *self.option_names, "TG"))

    def _unit_name(self) -> str:
        return {"DBM": "dBm", "DBMV": "dBmV", "DBUV": "dBuV"}.get(self.settings.unit, self.settings.unit)

    def _restart(self, call: Call) -> None:
        self.restart_holds()
        self.initiate(call)

    def named_trace(self, call: Call) -> int:
        return round(self.ranged(call, 1, self.model.traces))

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
            self.abort()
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
        if Detection.QUASI_PEAK not in self.settings.detections:
            return tuning
        # The manual does not say whether the detector keeps its charge from one dwell to the next.
        keeps_charge = tuning.zero_span and "qp-restarts" not in self.variants
        return replace(stepped(tuning.frequency_hz, self._dwell_s, tuning.filters), zero_span=keeps_charge)

    def as_text(self, values: Array, text_format: str) -> bytes:
        return super().as_text(values, text_format) + b","


class _Newer(Ssa3000):
    """What the Plus and the SSA5000A share. `REAL` alone means 64 bits here."""

    encodings: ClassVar = {"ASC": "ASCii", "REAL,32": "REAL,32", "REAL,64": "REAL"}
    option_separator = ","

    def define(self) -> None:
        super().define()
        self.remove("HCOPy:SDUMp:DATA")

    def set_encoding(self, call: Call) -> None:
        kind = call.keyword("ASCii", "REAL", "REAL32")
        single = kind == "REAL32" or call.arguments[1:] == ("32",)
        self.settings.encoding = "ASC" if kind == "ASC" else "REAL,32" if single else "REAL,64"


class Ssa3000Plus(_Newer):
    model = replace(
        Ssa3000.model,
        identity="Siglent Technologies,SSA3032X Plus,{serial},3.2.2.6.2R10",
        rbws_hz=ladder(1, 1e6),
        emi_rbws_hz=(200.0, 9e3, 120e3, 1e6),
        points=(1001, 1001, 1001),
    )
    offered_variants = ("doubles",)

    def define(self) -> None:
        super().define()
        self.define_points(POINTS)  # It is answered, but no setting moves it.

    def named_trace(self, call: Call) -> int:
        by_name = call.word().startswith("TRAC")
        return SimulatedAnalyzer.named_trace(self, call) if by_name else super().named_trace(call)

    def as_block(self, payload: bytes) -> bytes:
        return payload if "doubles" in self.variants else super().as_block(payload)


class Ssa5000(_Newer):
    model = replace(
        Ssa3000.model,
        identity="Siglent Technologies,SSA5085A,{serial},1.1.2.2.0",
        hardware=Hardware(
            26.5e9, ((1e6, -125, -140), (3e9, -143, -161), (13.6e9, -139, -157), (math.inf, -127, -148))
        ),
        rbws_hz=ladder(1, 10e6),
        vbws_hz=ladder(1, 10e6),
        emi_rbws_hz=(200.0, 9e3, 120e3, 1e6),
        points=(201, 751, 10_001),
        sweep_s=(1e-3, 4000.0),
        fastest_hz_per_s=1e11,
        attenuation_db=(2, 50),
        reference_dbm=(-170, 23),
        traces=6,
    )
    holds: ClassVar = {"WRITe": Hold.WRITE, "MAXHold": Hold.MAX, "MINHold": Hold.MIN, "AVERage": Hold.AVERAGE}
    encodings: ClassVar = {"ASC": "ASCii", "REAL,32": "REAL32", "REAL,64": "REAL"}
    offered_variants = ("qp-restarts",)
    left_overs: ClassVar = _LEFT_OVERS | {
        "averaging": "TRAC1:TYPE AVER; SWE:COUN 20",
        "max-hold": "TRAC1:TYPE MAXH",
    }

    def define(self) -> None:
        super().define()
        self.remove("TRACe#:MODE", "TRACe:[DATA]", "OUTPut:[STATe]")
        self.on("SYSTem:OPTions?", lambda _: "".join(f"{name}," for name in self.option_names))
        self.define_points(POINTS)
        self.define_hold("TRACe#:TYPE")
        self.on("TRACe#:[DATA]?", lambda call: self.trace_reply(call.suffix(self.model.traces)))
