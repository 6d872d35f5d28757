"""A Keysight FieldFox handheld."""

import math
from typing import ClassVar

from ..detectors import Detection
from ..frontend import Hardware
from ..recorder import Hold
from ..scpi import Call, ScpiError
from ..tuning import Tuning, swept
from .analyzer import BYTE_ORDER, LEFT_OVERS, SimulatedAnalyzer
from .model import Model, ladder
from .state import Trigger
from .storage import define_saved_screen

_MODES = ("CPM", "SA", "NA", "CAT")
_MODE_SWITCH_S = 3.0
_IN_EVERY_MODE = ("*", "INSTrument", "SYSTem", "STATus")


class FieldFox(SimulatedAnalyzer):
    model = Model(
        "Keysight Technologies,N9918A,{serial},A.07.75,2014-05-14.13:27",
        Hardware(26.5e9, ((math.inf, -139, -154),)),
        rbws_hz=(*ladder(10, 1e6, (1, 1.5, 2, 3, 5, 7.5)), 2e6),
        vbws_hz=(*ladder(1, 1e6, (1, 1.5, 2, 3, 5, 7.5)), 2e6),
        points=(2, 401, 10_001),
        sweep_s=(20e-3, 1000.0),
        fastest_hz_per_s=2e10,
        attenuation_db=(5, 30),
        traces=4,
        options={"preamp": "235"},
    )
    detectors: ClassVar = {
        "NORMal|AUTO": Detection.NORMAL,
        "POSitive": Detection.PEAK,
        "NEGative": Detection.NEGATIVE,
        "SAMPle": Detection.SAMPLE,
        "AVERage": Detection.RMS,
    }
    holds: ClassVar = {
        "CLRW": Hold.WRITE,
        "MAXH": Hold.MAX,
        "MINH": Hold.MIN,
        "AVG": Hold.AVERAGE,
        "VIEW": Hold.VIEW,
        "BLANk": Hold.BLANK,
    }
    triggers: ClassVar = {"FREE": Trigger.FREE, "EXTernal": Trigger.EXTERNAL, "VIDeo": Trigger.LEVEL}
    left_overs: ClassVar = {
        "trigger": LEFT_OVERS["trigger"],
        "units": "AMPL:UNIT DBUV; FORM REAL,32",
        "external-gain": "POW:EXTG 20",
        "averaging": "AVER:COUN 20; TRAC1:TYPE AVG",
        "max-hold": "TRAC1:TYPE MAXH",
        "transducer": "AMPL:CORR ON",
        "generator": "SOUR:ENAB ON",
    }
    display = "DISPlay:[WINDow]:TRACe#"
    restarts_hold = False
    no_error = '+0,"No error"'

    def reset(self) -> None:
        super().reset()
        for trace in self.settings.traces.values():
            trace.detection = Detection.NORMAL
        self._mode = self._mode_before = "SA"
        self._switched_s = -math.inf
        self._acquisition = 1

    def define(self) -> None:
        super().define()
        self.remove("UNIT:POWer")
        self.on("*OPT?", lambda _: '"' + ",".join(["210", "233", *self.option_names]) + '"')
        self.on("INSTrument:CATalog?", lambda _: ",".join(f'"{mode}"' for mode in _MODES))
        self.setting("INSTrument:[SELect]", lambda _: f'"{self._present_mode()}"', self._select_mode)
        self.define_detector("[SENSe]:DETector:FUNCtion", self.all_traces)
        self.define_hold("TRACe#:TYPE")
        self.define_unit("[SENSe]:AMPLitude:UNIT")
        self.choice(BYTE_ORDER, self.now, "little_endian", {"NORMal": True, "SWAPped": False})
        self.attribute(
            "[SENSe]:SWEep:ACQuisition",
            lambda: self,
            "_acquisition",
            lambda call: round(self.ranged(call, 1, 5000)),
        )
        self.keep("[SENSe]:SWEep:ACQuisition:AUTO", False)
        self.on("[SENSe]:SWEep:MTIMe?", lambda _: self.tuning().duration_s)
        self.on("TRACe#:DATA?", lambda call: self.trace_reply(call.suffix(self.model.traces)))
        self.on("TRACe#:XVALues?", lambda _: self.encode(self.axis(), "%.12g"))
        self.on("INITiate:RESTart", lambda _: self.restart_holds())
        self.define_external_gain("[SENSe]:POWer:[RF]:EXTGain")
        self.attribute("[SENSe]:AMPLitude:CORRections:[STATe]", self.now, "transducer", Call.boolean)
        self.on(
            "[SENSe]:AMPLitude:CORRections:DISable", lambda _: setattr(self.settings, "transducer", False)
        )
        self.define_generator("SOURce:ENABle")
        self.define_average_count("[SENSe]:AVERage:COUNt", 10_000)
        self.on("[SENSe]:AVERage:CLEar", lambda _: self.restart_holds())
        define_saved_screen(self, "MMEMory:STORe:IMAGe")

    def describe(self, error: ScpiError, command: str) -> str:
        return f'{error.code},"{error};{command}<Err>"'

    def admits(self, pattern: str) -> bool:
        return pattern.startswith(_IN_EVERY_MODE) or self._present_mode() == self._mode == "SA"

    def _present_mode(self) -> str:
        """A switch takes seconds, and *OPC? does not wait for it."""
        return self._mode_before if self.world.until(self._switched_s) else self._mode

    def _select_mode(self, call: Call) -> None:
        if call.text() not in _MODES:
            raise ScpiError(-224)
        if call.text() != self._mode:
            self.abort()
            self._mode_before, self._mode = self._present_mode(), call.text()
            self._switched_s = self.world.now() + _MODE_SWITCH_S

    def set_sweep_time(self, call: Call) -> None:
        if self.settings.span_hz:
            raise ScpiError(-221)
        super().set_sweep_time(call)

    def tuning(self) -> Tuning:
        now, tuning = self.settings, super().tuning()
        if not now.span_hz:
            return tuning
        sweep_s = max(now.settled_sweep_s, self.model.sweep_s[0]) * self._acquisition
        return swept(tuning.frequency_hz[0], tuning.frequency_hz[-1], now.points, sweep_s, now.filters)
