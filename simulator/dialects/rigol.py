"""Rigol's DSA800 and RSA3000 series."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import PREAMP_DB, Hardware
from ..instrument import Client, Reply
from ..recorder import Hold
from ..scpi import SECONDS, Call, ScpiError
from ..scpi_instrument import Answer, Handler
from ..world import World
from . import screen
from .analyzer import (
    BANDWIDTH,
    CORRECTIONS,
    IMPEDANCE,
    LEFT_OVERS,
    POINTS,
    SWEEP_COUNT,
    SWEEP_TIME,
    SimulatedAnalyzer,
)
from .limit_lines import RigolLines
from .model import Model, ladder
from .state import TraceState
from .storage import screenshot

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
_MODE_NUMBERS = {"1": "SA", "2": "RTSA"}
_EMI_FILTER = f"{BANDWIDTH}:EMIFilter:STATe"
_LEFT_OVERS = LEFT_OVERS | {
    "max-hold": "TRAC1:MODE MAXH",
    "generator": "OUTP ON",
    "emi-filter": "BAND:EMIF:STAT ON; DET QPE",
}


class _Rigol(SimulatedAnalyzer):
    clamps = True
    restarts_hold = False
    least_span_hz = 100.0
    quasi_peak_brings_filter = False
    _socket_dead = False

    def __init__(
        self, world: World, options: Iterable[str] | None, variants: frozenset[str] = frozenset()
    ) -> None:
        # These two are ways of answering for an option that is missing.
        super().__init__(world, () if variants & {"na", "silent-option"} else options, variants)

    def power_on(self) -> None:
        super().power_on()
        self._socket_dead = False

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
        self.setting(_EMI_FILTER, lambda _: self.settings.six_db, self._set_emi_filter)
        self.define_detector("[SENSe]:DETector:[FUNCtion]", self.all_traces)
        self.define_hold("TRACe#:MODE")
        self.define_count(SWEEP_COUNT, 1, 9999)
        self.on(f"{SWEEP_COUNT}:CURRent?", lambda _: self.sweeps_done())
        self.on("TRACe:[DATA]?", lambda call: self.trace_reply(self.named_trace(call)))
        self.attribute(CORRECTIONS, self.now, "transducer", Call.boolean)
        self.define_generator("OUTPut:[EXTernal]:[STATe]")
        self.keep(f"{SWEEP_TIME}:AUTO:RULes", "NORMal ACCuracy SPEed")
        self.define_impedance("INPut:IMPedance")
        self.ignore("CALibration:[ALL]")
        if "silent-option" in self.variants:
            self.remove(_EMI_FILTER)
        if "na" in self.variants:
            for feature in self.model.options:
                self.on(f"{_EMI_FILTER if feature == 'emi' else self.preamplifier}?", lambda _: "N/A")

    def carry_out(self, handler: Handler, call: Call) -> Answer:
        if "deaf" in self.variants:
            self._wait(lambda: self.recorder.remaining_s, call.client)
        return handler(call)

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
        if "bare-blocks" in self.variants and not client.raw_socket and reply.data.startswith(b"#"):
            reply.data = reply.data[:-1]  # The link's END alone closes the block.
        return Reply() if self._socket_dead and client.raw_socket else reply

    def _set_emi_filter(self, call: Call) -> None:
        if "emi" in self.features and Detection.QUASI_PEAK not in self.settings.detections:
            self.set_six_db(call.boolean())

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection is Detection.QUASI_PEAK and self.quasi_peak_brings_filter and "emi" in self.features:
            self.set_six_db(True)
        if detection is not Detection.QUASI_PEAK or self.settings.six_db:
            super().set_detection(trace, detection)

    def set_preamp(self, call: Call) -> None:
        if not call.boolean() or self.settings.reference_dbm <= self.model.reference_dbm[1] - PREAMP_DB:
            super().set_preamp(call)

    def initiate(self, call: Call, resume: bool = False) -> None:
        if not self.settings.continuous:
            super().initiate(call, resume)

    def as_text(self, values: Array, text_format: str) -> bytes:
        return self.as_block(super().as_text(values, "%14.6e"))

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
    offered_variants = ("na", "silent-option", "deaf", "bare-blocks")
    left_overs: ClassVar = _LEFT_OVERS | {
        "offset": "DISP:WIN:TRAC:Y:RLEV:OFFS -20",
        "log-axis": "DISP:WIN:TRAC:X:SPAC LOG",
        "averaging": "TRAC1:MODE VID; SWE:COUN 20",
        "transducer": "CORR:CSET1 ON",
        "75-ohm": "INP:IMP 75",
    }

    def define(self) -> None:
        super().define()
        if self.model.points[0] == self.model.points[2]:
            self.remove(POINTS)
        self.define_log_axis(f"{self.display}:X:[SCALe]:SPACing")
        self.define_average_count("TRACe:AVERage:COUNt", 1000)
        self.on("TRACe:AVERage:COUNt:CURRent?", lambda _: self.averages_done())
        self.on("TRACe:AVERage:CLEar|RESet", lambda _: self.restart_holds())
        self.on("PRIVate:SNAP?", lambda _: self.as_block(screen.bmp(screenshot(self))))
        RigolLines(self).define()

    def detector_name(self, trace: TraceState) -> str:
        return "QPEAK" if trace.detection is Detection.QUASI_PEAK else super().detector_name(trace)

    def hold_name(self, hold: Hold) -> str:
        return "BLANK" if hold is Hold.BLANK else super().hold_name(hold)


class Dsa832(Dsa815):
    """The DSA832E: settable points, an optional preamplifier, and other couplings."""

    model = replace(
        Dsa815.model,
        identity="Rigol Technologies,DSA832E,{serial},00.01.04.00.00",
        hardware=Hardware(3.2e9, ((math.inf, -141, -158),), intercept_dbm=10),
        rounding="nearest",
        points=(101, 601, 3001),
        sweep_s=(1e-3, 3200.0),
        options={"emi": "EMI-DSA800", "preamp": "PA-DSA832"},
        built_in=(),
    )
    offered_variants = ("na",)
    quasi_peak_brings_filter = True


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
    quasi_peak_brings_filter = True
    offered_variants = ("win", "na")
    left_overs: ClassVar = _LEFT_OVERS | {
        "offset": "DISP:WINDOW:TRAC:Y:RLEV:OFFS -20",
        "external-gain": "CORR:SA:RF:GAIN 20",
        "averaging": "TRAC1:MODE AVER; AVER:COUN 20",
        "75-ohm": "CORR:IMP 75",
    }

    def reset(self) -> None:
        super().reset()
        self._mode, self._switched_s = "SA", -math.inf

    def define(self) -> None:
        """Two transcriptions of the guide disagree. In the variant `win`, the tree is the DSA800's."""
        like_dsa800 = "win" in self.variants
        self.display = "DISPlay:WINdow:TRACe" if like_dsa800 else "DISPlay:WINDow:TRACe"
        super().define()
        if not like_dsa800:
            self.remove(CORRECTIONS, "INPut:IMPedance")
        self.define_external_gain("[SENSe]:CORRection:SA:[RF]:GAIN")
        self.define_impedance(IMPEDANCE)
        self.define_average_count("[SENSe]:AVERage:COUNt", 10_000)
        self.on("[SENSe]:AVERage:COUNt:CURRent?", lambda _: self.averages_done())
        self.setting(
            "INSTrument:[SELect]",
            lambda _: self._mode,
            lambda call: self._select_mode(call.keyword("SA|GPSA", "RTSA", "EMI")),
        )
        self.setting(
            "INSTrument:NSELect",
            lambda _: 1 if self._mode == "SA" else 2,
            lambda call: self._select_mode(call.choice(_MODE_NUMBERS)),
        )
        self.ignore("CONFigure:SANalyzer")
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

    def _select_mode(self, mode: str) -> None:
        if mode != self._mode:
            self._mode, self._switched_s = mode, self.world.now() + _MODE_SWITCH_S

    def as_text(self, values: Array, text_format: str) -> bytes:
        text = super().as_text(values, text_format)
        return text[len("#9123456789") :].lstrip() if "win" in self.variants else text
