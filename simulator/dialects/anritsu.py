"""Anritsu's handhelds: the Spectrum Master MS2720T and the Field Master Pro MS2090A."""

import math
from dataclasses import replace
from typing import ClassVar

from ...emc.trace import Array
from ..detectors import Detection
from ..frontend import Hardware
from ..recorder import Hold
from ..scpi import SECONDS, Call
from ..scpi_instrument import Answer, Handler
from .analyzer import (
    BANDWIDTH,
    BYTE_ORDER,
    IMPEDANCE,
    INITIATE,
    LEFT_OVERS,
    POINTS,
    SWEEP_TIME,
    SimulatedAnalyzer,
)
from .model import Model, ladder
from .state import TraceState

_SWEEP_COMPLETE = 256
_DETECTORS = {
    "POSitive": Detection.PEAK,
    "RMS": Detection.RMS,
    "NEGative": Detection.NEGATIVE,
    "SAMPle": Detection.SAMPLE,
}


class _Anritsu(SimulatedAnalyzer):
    encodings: ClassVar = {"ASC": "ASC", "REAL,32": "REAL,32", "INT,32": "INT,32"}
    clamps = True
    restarts_hold = False
    level_format = "%.3f"

    def reset(self) -> None:
        super().reset()
        now = self.settings
        now.reference_dbm, now.mixer_dbm, now.video_ratio, now.average_count = 10.0, -20.0, 0.33, 10
        now.log_video = False
        self._shortest_s = self.model.sweep_s[0]
        self._frozen: dict[int, Array] = {}

    def define(self) -> None:
        super().define()
        self.remove(POINTS, BYTE_ORDER, f"{SWEEP_TIME}:AUTO")
        self.on("STATus:OPERation:[EVENt]?", lambda _: 0 if self.polled() else _SWEEP_COMPLETE)
        self.setting(SWEEP_TIME, lambda _: self._shortest_s, self.set_sweep_time)
        self.on(f"{SWEEP_TIME}:ACTual?", lambda _: self.settings.sweep_s)
        self.keep("[SENSe]:SWEep:MODE", "FAST PERFormance NOFFt")
        self.define_detector("[SENSe]:DETector:[FUNCtion]", self.all_traces)
        self.define_average_count("[SENSe]:AVERage:COUNt", 65_535)
        self.choice(f"{BANDWIDTH}:VIDeo:TYPE", self.now, "log_video", {"LINear": False, "LOGarithmic": True})
        self.on("TRACe:[DATA]?", self._trace_data)
        self.keep("TRACe#:DISPlay:[STATe]", True)
        self.keep("CALCulate:MARKer:PEAK:THReshold", 0.0)
        self.attribute("[SENSe]:FSTRength:STATe", self.now, "transducer", Call.boolean)

    def define_update(self, pattern: str) -> None:
        """A switch beside the trace's type. While it is off, the trace stays as it was."""

        def switch(call: Call) -> None:
            number = call.suffix(self.model.traces)
            if call.boolean():
                self._frozen.pop(number, None)
            else:
                self._frozen[number] = self.trace_dbm(number)

        self.setting(pattern, lambda call: call.suffix(self.model.traces) not in self._frozen, switch)

    def trace_dbm(self, number: int) -> Array:
        return self._frozen[number] if number in self._frozen else super().trace_dbm(number)

    def carry_out(self, handler: Handler, call: Call) -> Answer:
        """The sweep time that is set is a least time. The instrument takes longer where it has to."""
        answer, now = handler(call), self.settings
        needed_s = min(now.settled_sweep_s, self.model.sweep_s[1]) if now.span_hz else 0.0
        now.manual_sweep_s = max(self._shortest_s, needed_s)
        return answer

    def set_sweep_time(self, call: Call) -> None:
        self._shortest_s = self.ranged(call, 10e-6, 600, SECONDS)

    def _trace_data(self, call: Call) -> bytes:
        return self.trace_reply(round(self.ranged(call, 1, self.model.traces)) if call.arguments else 1)

    def as_text(self, values: Array, text_format: str) -> bytes:
        return self.as_block(super().as_text(values, text_format))

    def sweep_all(self, call: Call) -> None:
        """As many sweeps as the average count, from a cleared trace."""
        if not self.settings.continuous:
            self.arm(call, self.settings.average_count, keep=False)


class Ms2720(_Anritsu):
    model = Model(
        '"Anritsu,MS2720T/720,{serial},4.80"',
        Hardware(20e9, ((4e9, -145, -161), (9e9, -140, -159), (math.inf, -136, -156)), intercept_dbm=10),
        rbws_hz=ladder(1, 10e6),
        vbws_hz=ladder(1, 10e6),
        emi_rbws_hz=(200.0, 9e3, 120e3),
        points=(551, 551, 551),
        sweep_s=(1e-3, 100_000.0),
        fastest_hz_per_s=1e10,
        attenuation_db=(5, 65),
        least_automatic_db=0,
        pads_75_ohm=True,
        reference_dbm=(-120, 30),
        traces=3,
        built_in=("preamp", "emi"),
    )
    detectors: ClassVar = _DETECTORS | {"QUASi|QUASI": Detection.QUASI_PEAK}
    holds: ClassVar = {
        "NORMal": Hold.WRITE,
        "MAXHold": Hold.MAX,
        "MINHold": Hold.MIN,
        "AVERage": Hold.AVERAGE,
    }
    offered_variants = ("unquoted",)
    left_overs: ClassVar = LEFT_OVERS | {
        "averaging": "TRAC1:OPER AVER",
        "max-hold": "TRAC1:OPER MAXH",
        "75-ohm": "CORR:IMP 75",
        "emi-filter": "DET QUAS",
        "transducer": "FSTR:STAT ON",
        "frozen": "TRAC1:WRIT OFF",
    }

    def define(self) -> None:
        super().define()
        # A user of firmware 4.80 got no reply to either.
        self.remove("*OPC", "SYSTem:ERRor:[NEXT]", "SYSTem:ERRor:COUNt")
        if "unquoted" in self.variants:
            self.identity = self.identity.strip('"')
        self.setting(
            "INSTrument:[SELect]", lambda _: '"SPA"', lambda call: call.choice({"\"SPA\"|'SPA'": None})
        )
        self.keep("INSTrument:NSELect", 1)
        self.on(INITIATE, self._initiate)
        self.on("[SENSe]:SWEep:STATus?", lambda _: not self.polled())
        self.define_hold("TRACe#:OPERation")
        self.define_update("TRACe#:WRITe:[STATe]")
        self.define_impedance(IMPEDANCE)

    def _initiate(self, call: Call) -> None:
        if call.arguments and call.keyword("ONCE", "AVERage") == "AVER":
            self.sweep_all(call)
        else:
            self.initiate(call)

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        """The CISPR widths come and go with the quasi-peak detector."""
        super().set_detection(trace, detection)
        self.set_six_db(detection is Detection.QUASI_PEAK)


class Ms2090(_Anritsu):
    model = replace(
        Ms2720.model,
        identity="Anritsu,MS2090A-0726,{serial},V2023.9.1",
        hardware=Hardware(26.5e9, ((4e9, -145, -161), (14e9, -142, -159), (math.inf, -138, -156))),
        points=(10, 501, 10_001),
        fastest_hz_per_s=5e10,
        reference_dbm=(-150, 30),
        traces=6,
        built_in=("preamp",),
    )
    detectors = _DETECTORS
    holds: ClassVar = {
        "NORMal": Hold.WRITE,
        "MAXimum": Hold.MAX,
        "MINimum": Hold.MIN,
        "AVERage": Hold.AVERAGE,
    }
    left_overs: ClassVar = LEFT_OVERS | {
        "averaging": "TRAC1:TYPE AVER",
        "max-hold": "TRAC1:TYPE MAX",
        "75-ohm": "DISP:IMP:MATC:DEV M75",
        "transducer": "FSTR:STAT ON",
        "frozen": "TRAC1:UPD OFF",
    }

    def define(self) -> None:
        super().define()
        self.setting("[SENSe]:FREQuency:SWEep:TIME", lambda _: self._shortest_s, self.set_sweep_time)
        self.keep("[SENSe]:FREQuency:SWEep:TIME:AUTO", True)
        self.choice("DISPlay:IMPedance:MATCh:DEVice", self.now, "impedance_ohm", {"NONe": 50, "M75": 75})
        self.define_update("TRACe#:UPDate:[STATe]")
        self.keep("INPut:OPOWer:RELay:[STATe]", "CLOSed")
        self.keep("[SENSe]:POWer:[RF]:GAIN:AUTO", False)
        self.keep("[SENSe]:GATE:STATe", False)
        self.keep("MODE", "SPECtrum|SPEC")
        self.on("MODE:CATalog?", lambda _: "SPEC")
        self.define_points("DISPlay:POINtcount")
        self.define_step("[SENSe]:FREQuency:STEP")
        self.define_hold("TRACe#:TYPE")
        self.define_detector("TRACe#:DETector")
        self.on(f"{INITIATE}:ALL", self.sweep_all)
