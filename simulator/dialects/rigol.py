"""Rigol's DSA815 and RSA3000."""

import math
from typing import ClassVar

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import PREAMP_DB, Hardware
from ..instrument import Client, Reply
from ..recorder import Hold
from ..scpi import SECONDS, Call, ScpiError
from .analyzer import BANDWIDTH, POINTS, SWEEP_COUNT, SWEEP_TIME, SimulatedAnalyzer
from .model import Model, ladder
from .state import TraceState

_DETECTORS = {
    "POSitive": Detection.PEAK,
    "NEGative": Detection.NEGATIVE,
    "NORMal": Detection.NORMAL,
    "SAMPle": Detection.SAMPLE,
    "QPEak": Detection.QUASI_PEAK,
}
_HOLDS = {
    "WRITe": Hold.WRITE,
    "MAXHold": Hold.MAX,
    "MINHold": Hold.MIN,
    "VIEW": Hold.VIEW,
    "BLANk": Hold.BLANK,
}
_MODE_SWITCH_S = 8.0


class _Rigol(SimulatedAnalyzer):
    clamps = True
    restarts_hold = False
    least_span_hz = 100.0
    display = "DISPlay:[WINdow|WINDow]:TRACe"
    _socket_dead = False

    def reset(self) -> None:
        super().reset()
        self.settings.little_endian, self.settings.mixer_dbm = False, -30.0

    def define(self) -> None:
        super().define()
        self.on("SYSTem:OPTions?", self._list_options)
        self.on("SYSTem:CONFigure:MESSage?", lambda _: "")
        self.setting(
            "SYSTem:COMMunicate:BRMT", lambda _: True, lambda call: setattr(self, "local", not call.boolean())
        )
        self.setting(f"{BANDWIDTH}:EMIFilter:STATe", lambda _: self.settings.six_db, self._set_emi_filter)
        self.define_detector("[SENSe]:DETector:[FUNCtion]", self.all_traces)
        self.define_hold("TRACe#:MODE")
        self.define_count(SWEEP_COUNT, 1, 9999)
        self.on(f"{SWEEP_COUNT}:CURRent?", lambda _: self.recorder.passes_done)
        self.on("TRACe:[DATA]?", lambda call: self.trace_reply(self.named_trace(call)))
        self.attribute("[SENSe]:CORRection:CSET#:[ALL]:[STATe]", self.now, "transducer", Call.boolean)
        self.attribute("OUTPut:[EXTernal]:[STATe]", self.now, "generator", Call.boolean)
        self.keep(f"{SWEEP_TIME}:AUTO:RULes", "NORMal ACCuracy")
        self.keep("INPut:IMPedance", 50.0)

    def _list_options(self, _: Call) -> str:
        rows = enumerate(self.model.options.items(), start=1)
        return ";".join(
            f"{n},{code},Official,{'Y' if name in self.features else 'N'}" for n, (name, code) in rows
        )

    def spell(self, number: float) -> str:
        return f"{number:.0f}" if number == round(number) else f"{number:.6e}"

    def describe(self, error: ScpiError, command: str) -> str:
        if error.code == -113:
            return '-113,"Undefined header; keyword cannot be found"'
        return super().describe(ScpiError(-220) if error.code != -350 else error, command)

    def failed(self, error: ScpiError, command: str, client: Client) -> None:
        super().failed(error, command, client)
        if client.raw_socket and error.code == -113 and command.split()[0].endswith("?"):
            self._socket_dead = True

    def _respond(self, message: str, client: Client) -> Reply:
        """One unanswered query kills the raw socket until the instrument is restarted."""
        reply = Reply() if self._socket_dead and client.raw_socket else super()._respond(message, client)
        return Reply() if self._socket_dead and client.raw_socket else reply

    def _set_emi_filter(self, call: Call) -> None:
        if "emi" in self.features and Detection.QUASI_PEAK not in self.settings.detections:
            self.set_six_db(call.boolean())

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection is not Detection.QUASI_PEAK or self.settings.six_db:
            super().set_detection(trace, detection)

    def set_preamp(self, call: Call) -> None:
        if not call.boolean() or self.settings.reference_dbm <= self.model.reference_dbm[1] - PREAMP_DB:
            super().set_preamp(call)

    def initiate(self, call: Call, resume: bool = False) -> None:
        if not self.settings.continuous:
            super().initiate(call, resume)

    def as_text(self, values: Array, text_format: str) -> bytes:
        return self.as_block(super().as_text(values, " %.6e"))

    def as_block(self, payload: bytes) -> bytes:
        return scpi.block(payload, digits=9)


class Dsa815(_Rigol):
    model = Model(
        "Rigol Technologies,DSA815,{serial},00.01.19.00.02",
        Hardware(1.5e9, ((math.inf, -135, -155),), intercept_dbm=10),
        rbws_hz=ladder(10, 1e6),
        emi_rbws_hz=(200.0, 9e3, 120e3),
        rounding="down",
        points=(601, 601, 601),
        sweep_s=(10e-3, 1500.0),
        fastest_hz_per_s=3e10,
        attenuation_db=(1, 30),
        reference_dbm=(-100, 20),
        traces=4,
        options={"emi": "EMI-DSA800"},
        built_in=("preamp",),
    )
    detectors: ClassVar = _DETECTORS | {"RMS": Detection.RMS, "VAVerage": Detection.VOLTAGE}
    holds: ClassVar = _HOLDS | {"VIDeoavg|POWeravg|POW": Hold.AVERAGE}
    encodings: ClassVar = {"ASC": "ASCII", "REAL,32": "REAL,32"}
    display = "DISPlay:WINdow:TRACe"

    def define(self) -> None:
        super().define()
        self.remove(POINTS)

    def detector_name(self, trace: TraceState) -> str:
        return "QPEAK" if trace.detection is Detection.QUASI_PEAK else super().detector_name(trace)

    def hold_name(self, hold: Hold) -> str:
        return "BLANK" if hold is Hold.BLANK else super().hold_name(hold)


class Rsa3000(_Rigol):
    model = Model(
        "Rigol Technologies,RSA3045,{serial},00.01.00",
        Hardware(4.5e9, ((math.inf, -141, -161),), intercept_dbm=10),
        rbws_hz=ladder(10, 3e6),
        vbws_hz=ladder(1, 10e6),
        points=(101, 801, 10_001),
        sweep_s=(1e-3, 4000.0),
        fastest_hz_per_s=1e11,
        attenuation_db=(1, 50),
        reference_dbm=(-170, 30),
        options={"emi": "RSA3000-EMC", "preamp": "RSA3000-PA"},
    )
    detectors: ClassVar = _DETECTORS | {"AVERage|VAVerage": Detection.VOLTAGE, "RAVerage|RMS": Detection.RMS}
    holds: ClassVar = _HOLDS | {"AVERage": Hold.AVERAGE}
    encodings: ClassVar = {"ASC": "ASC,8", "REAL,32": "REAL,32", "REAL,64": "REAL,64", "INT,32": "INT,32"}

    def reset(self) -> None:
        super().reset()
        self._mode, self._switched_s = "SA", -math.inf

    def define(self) -> None:
        super().define()
        self.setting("INSTrument:[SELect]", lambda _: self._mode, self._select_mode)
        self.on("[SENSe]:FREQuency:SPAN:ZERO", lambda _: self.set_span(0))
        self.define_detector("[SENSe]:DETector:TRACe#")
        self.define_hold("TRACe#:TYPE")
        final = "[SENSe]:FSCan:FINal:DETector#"
        self.keep(final, "POSitive QPEak CAVerage RAVerage AVERage NEGative OFF")
        self.keep(f"{final}:DWELl", 0.2, SECONDS)

    def busy_s(self) -> float:
        return max(super().busy_s(), self.world.until(self._switched_s))

    def admits(self, pattern: str) -> bool:
        return self._mode == "SA" or not pattern.startswith(("INITiate:[", "TRACe:[DATA]"))

    def _select_mode(self, call: Call) -> None:
        mode = call.keyword("SA|GPSA", "RTSA", "EMI")
        if mode != self._mode:
            self._mode, self._switched_s = mode, self.world.now() + _MODE_SWITCH_S

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection is Detection.QUASI_PEAK and "emi" in self.features:
            self.set_six_db(True)
        super().set_detection(trace, detection)
