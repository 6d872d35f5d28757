"""Signal Hound's Spike program with a BB60C, in its sweep mode."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import Hardware
from ..recorder import Hold
from ..scpi import DECIBELS, HERTZ, SECONDS, Call, ScpiError
from ..scpi_instrument import Answer, Handler
from ..tuning import TIME_DOMAIN_SPAN_HZ, Tuning, time_domain
from .analyzer import BANDWIDTH, BYTE_ORDER, CONTINUOUS, INITIATE, SWEEP_TIME, SimulatedAnalyzer
from .markers import MARKER
from .model import Model, ladder

_POWER = "[SENSe]:POWer:[RF]"
_SAMPLE_RATE_HZ = 80e6
_BINS_IN_A_WIDTH = 3.2
"""At least. The transform's length is a power of two, so there are up to twice as many."""
_MOST_BINS = 2**20
_PATH_LOSS_TABLES = 8
_UNIT_NAMES = {"DBM": "dBm", "DBMV": "dBmV", "DBUV": "dBuV", "MV": "mV"}
_AVERAGES = {
    "POWer": Detection.RMS,
    "VOLTage": Detection.VOLTAGE,
    "LOG": Detection.LOG,
    "SAMPle": Detection.SAMPLE,
}


class SpikeSweeps(SimulatedAnalyzer):
    """An FFT analyzer: the bandwidth decides the points, and the reference level the input's settings."""

    model = Model(
        "SignalHound,BB60C,{serial},3.9.0",
        Hardware(6e9, ((500e3, -140, -140), (10e6, -154, -154), (math.inf, -158, -158)), intercept_dbm=0),
        rbws_hz=ladder(1, 10e6),
        vbws_hz=ladder(1, 10e6),
        emi_rbws_hz=ladder(1, 10e6),
        sweep_s=(1e-3, 100.0),
        fastest_hz_per_s=24e9,
        attenuation_db=(10, 30),
        least_automatic_db=0,
        reference_dbm=(-130, 20),
        built_in=("emi",),
    )
    holds: ClassVar = {
        "OFF": Hold.BLANK,
        "WRITe": Hold.WRITE,
        "AVERage": Hold.AVERAGE,
        "MAXhold|MAXH|MINMAX": Hold.MAX,
        "MINhold|MINH": Hold.MIN,
    }
    encodings: ClassVar = {"ASC": "ASC", "REAL,32": "REAL"}
    left_overs: ClassVar = {
        "offset": "POW:RLEV:OFFS -20",
        "units": "POW:RLEV 20MV; FORM:TRAC REAL",
        "averaging": "TRAC:TYPE AVER; SWE:DET:FUNC AVER",
        "max-hold": "TRAC:TYPE MAXHOLD",
        "transducer": "CORR:PATH3:STAT ON",
        "emi-filter": "BAND:SHAP GAUS",
        "frozen": "TRAC:UPD OFF; TRAC:SEL 2",
        "arithmetic": "CALC:MATH:RES 1; CALC:MATH:OP LOFF; CALC:MATH:OFFS -20; CALC:MATH ON",
    }
    single_client = True
    clamps = True
    restarts_hold = False
    least_span_hz = 20.0
    level_format = "%.6g"

    def reset(self) -> None:
        super().reset()
        now = self.settings
        now.start_hz, now.reference_dbm, now.mixer_dbm, now.average_count = 11e6, -20.0, -30.0, 10
        self._trace, self._marker, self._asked_s = 1, 1, 1e-3
        self._shape, self._function, self._average = "FLAT", "AVER", Detection.RMS
        self._types = {number: trace.hold for number, trace in now.traces.items()}
        self._tables_on: set[int] = set()
        self._couple()

    def define(self) -> None:
        super().define()
        self.remove(
            BYTE_ORDER, "[SENSe]:FREQuency:OFFSet", "CALCulate:NTData:[STATe]", "[SENSe]:SWEep:EGATe:[STATe]"
        )
        self.on("SYSTem:DEVice:ACTive|COUNt?", lambda _: 1)
        self.on("SYSTem:ERRor:CLEar", lambda _: self.errors.clear())
        self.on("SYSTem:COMMunicate:GTLocal", lambda _: setattr(self, "local", True))
        self.keep("DISPlay:HIDE", False)
        self.setting(f"{BANDWIDTH}:SHAPe", lambda _: self._shape, self._set_shape)
        detector = "[SENSe]:SWEep:DETector"
        self.attribute(
            f"{detector}:FUNCtion",
            lambda: self,
            "_function",
            lambda call: call.keyword("AVERage", "MINMAX", "MIN", "MAX"),
        )
        self.choice(f"{detector}:UNITs", lambda: self, "_average", _AVERAGES)
        self.setting(
            "[SENSe]:CORRection:PATHloss#:STATe",
            lambda call: call.suffix(_PATH_LOSS_TABLES) in self._tables_on,
            self._switch_table,
        )
        self.on("[SENSe]:CORRection:PATHloss:ALL:CLEar", lambda _: self._tables_on.clear())
        self.attribute(
            f"{MARKER}:SELect", lambda: self, "_marker", lambda call: round(self.ranged(call, 1, 9))
        )
        self.markers.number = lambda _: self._marker
        self._define_traces()
        self._define_arithmetic()

    def _define_arithmetic(self) -> None:
        """Of its four operations, only the offset acts."""
        self.remove("CALCulate:MATH:STATe")
        self._arithmetic = [
            self.keep("CALCulate:MATH:[STATe]", False),
            self.keep("CALCulate:MATH:OP", "PDIFF PSUM LOFFset LDIFF"),
            self.keep("CALCulate:MATH:FIRST", 1),
            self.keep("CALCulate:MATH:RESult", 3),
            self.keep("CALCulate:MATH:OFFSet", 0.0, DECIBELS),
        ]
        self.keep("CALCulate:MATH:SECond", 2)

    def _trace_data(self, call: Call) -> bytes:
        on, operation, first, result, offset_db = (read(call) for read in self._arithmetic)
        if on and operation == "LOFF" and result == self._trace:
            return self.encode(self.settings.shown(self.trace_dbm(int(first or 1)) + float(offset_db or 0)))
        return self.trace_reply(self._trace)

    def define_amplitude(self) -> None:
        self.define_reference(f"{_POWER}:RLEVel")
        self.on(f"{_POWER}:RLEVel:UNIT?", lambda _: _UNIT_NAMES[self.settings.unit])
        self.keep(f"{_POWER}:PDIVision", 10.0, DECIBELS)
        self.coupled(f"{_POWER}:ATTenuation", "attenuation_db", self.set_attenuation)
        self.on(f"{_POWER}:ATTenuation?", lambda _: round(self.settings.attenuation_db / 10))
        for stage in ("GAIN", "PREAMP"):
            self.keep(f"{_POWER}:{stage}", 0)
            self.keep(f"{_POWER}:{stage}:AUTO", True)
        self.keep(f"{_POWER}:SPURReject", False)

    def define_sweep(self) -> None:
        self.attribute(SWEEP_TIME, lambda: self, "_asked_s", self.between(1e-3, 0.1, SECONDS))
        self.setting(CONTINUOUS, lambda _: self.settings.continuous, self.set_continuous)
        self.on(INITIATE, self.initiate)

    def _define_traces(self) -> None:
        self.attribute(
            "TRACe:SELect",
            lambda: self,
            "_trace",
            lambda call: round(self.ranged(call, 1, self.model.traces)),
        )
        self.setting("TRACe:TYPE", lambda _: self.hold_name(self._types[self._trace]), self._set_type)
        self.setting("TRACe:UPDate:[STATe]", lambda _: self._trace in self.settings.wanted, self._set_update)
        self.keep("TRACe:DISPlay:[STATe]", True)
        self.define_average_count("TRACe:AVERage:COUNt", 1000)
        self.on("TRACe:AVERage:CURRent?", lambda _: self.averages_done())
        self.on("TRACe:CLEar", lambda _: self.restart_holds(self._trace))
        self.on("TRACe:CLEar:ALL", lambda _: self.restart_holds())
        self.on("TRACe:XSTARt?", lambda _: self._first_bin() * self._bin_hz())
        self.on("TRACe:XINCrement?", lambda _: self._bin_hz())
        self.on("TRACe:POINts?", lambda _: self._bins())
        self.on("TRACe:[DATA]?", self._trace_data)

    def carry_out(self, handler: Handler, call: Call) -> Answer:
        answer = handler(call)
        self._couple()
        return answer

    def _couple(self) -> None:
        now = self.settings
        if not now.span_hz:
            self.set_span(self.least_span_hz)
        if now.manual_rbw_hz is not None:
            now.manual_rbw_hz = max(now.manual_rbw_hz, 2 * _BINS_IN_A_WIDTH * now.span_hz / _MOST_BINS)
        if now.manual_vbw_hz is not None:
            now.manual_vbw_hz = min(now.manual_vbw_hz, now.rbw_hz)
        now.transducer = bool(self._tables_on)
        extreme = Detection.NEGATIVE if self._function == "MIN" else Detection.PEAK
        for trace in now.traces.values():
            trace.detection = self._average if self._function == "AVER" else extreme

    def set_rbw(self, call: Call) -> None:
        self.settings.manual_rbw_hz = self.ranged(call, 1, 10e6, HERTZ)

    def set_vbw(self, call: Call) -> None:
        self.settings.manual_vbw_hz = self.ranged(call, 1, 10e6, HERTZ)

    def set_attenuation(self, call: Call) -> None:
        """By its index."""
        self.settings.manual_attenuation_db = 10.0 * round(self.ranged(call, 0, 3))

    def set_reference(self, call: Call) -> None:
        """The unit in which it is given becomes that of the traces."""
        unit = "" if scpi.spells(call.word(), "MINimum|MAXimum") else call.quantity()[1]
        if unit not in ("", *_UNIT_NAMES):
            raise ScpiError(-131)
        super().set_reference(call)
        self.settings.unit = unit or self.settings.unit

    def _set_shape(self, call: Call) -> None:
        self._shape = call.keyword("FLATtop", "NUTTall", "GAUSsian")
        self.settings.six_db = self._shape == "GAUS"

    def _switch_table(self, call: Call) -> None:
        table = {call.suffix(_PATH_LOSS_TABLES)}
        self._tables_on = self._tables_on | table if call.boolean() else self._tables_on - table

    def _set_type(self, call: Call) -> None:
        self._types[self._trace] = call.choice(self.holds)
        if self.settings.traces[self._trace].hold is not Hold.VIEW:
            self.set_hold(self._trace, self._types[self._trace])

    def _set_update(self, call: Call) -> None:
        self.freeze(self._trace)
        self.settings.traces[self._trace].hold = self._types[self._trace] if call.boolean() else Hold.VIEW

    def _bin_hz(self) -> float:
        return _SAMPLE_RATE_HZ / 2 ** math.ceil(
            math.log2(_BINS_IN_A_WIDTH * _SAMPLE_RATE_HZ / self.settings.rbw_hz)
        )

    def _first_bin(self) -> int:
        return math.floor(self.settings.start_hz / self._bin_hz())

    def _bins(self) -> int:
        return math.ceil(self.settings.stop_hz / self._bin_hz()) - self._first_bin() + 1

    def axis(self) -> Array:
        return (self._first_bin() + np.arange(self._bins(), dtype=np.float64)) * self._bin_hz()

    def tuning(self) -> Tuning:
        """It watches one stretch of spectrum after another, and the sweep time is shared among them."""
        now = self.settings
        stretches = math.ceil(now.span_hz / TIME_DOMAIN_SPAN_HZ)
        transform_s = max(1 / self._bin_hz(), 1 / now.vbw_hz)
        dwell_s = max(max(self._asked_s, now.span_hz / self.model.fastest_hz_per_s) / stretches, transform_s)
        filters = now.filters if now.vbw_hz < now.rbw_hz else replace(now.filters, video_hz=math.inf)
        return time_domain(self.axis(), dwell_s, filters)
