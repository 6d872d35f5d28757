"""A Keysight X-series analyzer in spectrum analyzer mode."""

import math
from typing import ClassVar

import numpy as np

from ...emc.cispr16 import cispr_band
from .. import scpi
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import Hardware
from ..instrument import Client, Reply
from ..recorder import Hold
from ..scpi import SECONDS, Call, ScpiError
from ..scpi_instrument import Register
from ..tuning import Filters, Tuning, fixed, swept
from .analyzer import BANDWIDTH, CONTINUOUS, CORRECTIONS, IMPEDANCE, INITIATE, LEFT_OVERS, SimulatedAnalyzer
from .limit_lines import KeysightLines
from .markers import MARKER, MARKERS
from .model import Model, ladder
from .state import AnalyzerState, TraceState
from .storage import define_saved_screen

_E24_TENTHS = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
WIDTHS_HZ = (*ladder(1, 3e6, [tenths / 10 for tenths in _E24_TENTHS]), 4e6, 5e6, 6e6, 8e6)
_WIDTH_AT_6DB = {"DB3": math.sqrt(2), "DB6": 1.0, "IMP": 1 / 1.0645, "NOIS": math.sqrt(2) / 1.0645}
_AVERAGE_TYPES = {"LOG": Detection.LOG, "RMS": Detection.RMS, "SCALar": Detection.VOLTAGE}
_BAND_PRESETS = {
    "A": (9e3, 150e3, 1411),
    "B": (150e3, 30e6, 6635),
    "C": (30e6, 300e6, 4501),
    "CD": (30e6, 1e9, 16167),
    "D": (300e6, 1e9, 11667),
    "E": (1e9, 18e9, 34001),
}
_OFF = -999.0
_UNCALIBRATED = 8
_NOISE = (
    (1e6, -130, -145),
    (10e6, -150, -161),
    (2.1e9, -151, -163),
    (8.4e9, -149, -162),
    (13.6e9, -148, -162),
)


class XSeries(SimulatedAnalyzer):
    model = Model(
        "Keysight Technologies,N9020B,{serial},A.25.05",
        Hardware(26.5e9, (*_NOISE, (17.1e9, -144, -159), (math.inf, -143, -157))),
        rbws_hz=WIDTHS_HZ,
        vbws_hz=(*WIDTHS_HZ, 50e6),
        emi_rbws_hz=tuple(sorted({*ladder(10, 8e6), 200.0, 9e3, 120e3})),
        points=(1, 1001, 40_001),
        sweep_s=(1e-3, 4000.0),
        attenuation_db=(2, 70),
        reference_dbm=(-170, 30),
        options={"preamp": "P26", "emi": "EMC"},
    )
    detectors: ClassVar = {
        "POSitive": Detection.PEAK,
        "NEGative": Detection.NEGATIVE,
        "NORMal": Detection.NORMAL,
        "SAMPle": Detection.SAMPLE,
        "AVERage": Detection.VOLTAGE,
        "QPEak": Detection.QUASI_PEAK,
        "EAVerage": Detection.CISPR_AVERAGE,
        "RAVerage": Detection.CISPR_RMS,
    }
    holds: ClassVar = {"WRITe": Hold.WRITE, "MAXHold": Hold.MAX, "MINHold": Hold.MIN, "AVERage": Hold.AVERAGE}
    encodings: ClassVar = {"ASC": "ASC,8", "REAL,32": "REAL,32", "REAL,64": "REAL,64", "INT,32": "INT,32"}
    offered_variants = ("one-detector", "lf-only")
    left_overs: ClassVar = LEFT_OVERS | {
        "log-axis": "DISP:WIND:TRAC:X:SPAC LOG",
        "external-gain": "CORR:SA:GAIN 20",
        "averaging": "AVER:COUN 20; AVER ON",
        "max-hold": "TRAC1:TYPE MAXH",
        "transducer": "CORR:CSET1 ON",
        "generator": "OUTP ON",
        "75-ohm": "CORR:IMP 75",
        "emi-filter": "DET:TRAC1 QPE",
    }
    no_error = '+0,"No error"'
    clamps = True
    overload_bits = (16, 32)
    summary_bit = 512
    level_format = "%.5E"

    def reset(self) -> None:
        super().reset()
        self.settings.little_endian = False
        self.configure()

    def configure(self) -> None:
        """Preset the measurement, but not the data format or the sweep mode."""
        old, now = self.settings, AnalyzerState.preset(self.model)
        now.encoding, now.little_endian, now.continuous = old.encoding, old.little_endian, old.continuous
        now.start_hz, now.count, now.transducer = 10e6, 100, old.transducer
        # What belongs to the input and the outputs outlasts a change of measurement.
        now.external_gain_db, now.impedance_ohm = old.external_gain_db, old.impedance_ohm
        now.frequency_offset_hz, now.generator, now.trigger = (
            old.frequency_offset_hz,
            old.generator,
            old.trigger,
        )
        for trace in now.traces.values():
            trace.detection = Detection.NORMAL
        self.settings = now
        self._standard, self._width_type, self._average = "NONE", "DB3", Detection.LOG
        self._types = dict.fromkeys(now.traces, Hold.WRITE)
        self._marker_detections: dict[int, Detection | None] = {
            1: Detection.PEAK,
            2: Detection.QUASI_PEAK,
            3: Detection.CISPR_AVERAGE,
        }
        self._marker_dwells_s = dict.fromkeys(self._marker_detections, 0.2)

    def define(self) -> None:
        super().define()
        self.on("*OPT?", lambda _: '"' + ",".join(["526", *self.option_names]) + '"')
        self.on("CONFigure?", lambda _: "SAN")
        self.on("CONFigure:CATalog?", lambda _: '"SAN"')
        self.on("CONFigure:SANalyzer", lambda _: self.configure())
        self.ignore("CONFigure:SANalyzer:NDEFault")
        self.remove(INITIATE, CONTINUOUS)
        self.on("INITiate#:[IMMediate|RESTart|SANalyzer]", self.initiate)
        self.setting("INITiate#:CONTinuous", lambda _: self.settings.continuous, self.set_continuous)
        self.on("TRACe:[DATA]?", self.trace_data)
        self.on("FETCh:SANalyzer#?", self._pairs)
        self.on("READ:SANalyzer#?", self._read)
        self.register("STATus:QUEStionable:INTegrity", self.overload)
        self.register(
            "STATus:QUEStionable:INTegrity:UNCalibrated", Register(lambda: int(self.settings.too_fast))
        )
        self.on("STATus:QUEStionable:INTegrity:CONDition?", self._integrity)
        self.attribute(CORRECTIONS, self.now, "transducer", Call.boolean)
        self.define_generator("OUTPut:[EXTernal]:[STATe]")
        self.on(f"{self.attenuator}?", lambda _: round(self.settings.attenuation_db))
        self.keep("[SENSe]:POWer:[RF]:GAIN:BAND", "LOW FULL")
        self.keep("[SENSe]:SWEep:TYPE", "SWEep FFT")
        self.keep("[SENSe]:SWEep:TYPE:AUTO", True)
        self.define_impedance(IMPEDANCE)
        self.define_external_gain("[SENSe]:CORRection:SA:[RF]:GAIN")
        self.keep("INPut:COUPling", "AC DC")
        self.keep("DISPlay:ENABle", True)
        self.keep(f"{self.display}:X:[SCALe]:SPACing", "LINear LOGarithmic")  # The display's only.
        KeysightLines(self, lines_a_trace=2).define()
        define_saved_screen(self, "MMEMory:STORe:SCReen")
        self._define_filters()
        self._define_traces()
        self._define_measure_at_marker()

    def _define_filters(self) -> None:
        self.setting(
            "[SENSe]:EMC:STANdard:[SELect]",
            lambda _: self._standard,
            lambda call: self._set_standard(call.keyword("NONE", "CISPr", "MIL")),
        )
        self.attribute(f"{BANDWIDTH}:TYPE", lambda: self, "_width_type", self._parse_width_type)
        self.setting(f"{BANDWIDTH}:SHAPe", lambda _: self.kept.get(("shape", ()), "GAUS"), self._set_shape)
        self.on("[SENSe]:FREQuency:CISPr:BAND", self._preset_band)

    def _define_traces(self) -> None:
        self.define_detector("[SENSe]:DETector:TRACe#")
        self.define_detector("[SENSe]:DETector:[FUNCtion]", lambda _: [self.settings.traces[1]])
        self.keep("[SENSe]:DETector:TRACe#:AUTO", False)
        self.setting(
            "TRACe#:TYPE",
            lambda call: self.hold_name(self._types[call.suffix(6)]),
            lambda call: self.set_hold(call.suffix(6), call.choice(self.holds)),
        )
        self.setting(
            "TRACe#:UPDate:[STATe]", lambda call: call.suffix(6) in self.settings.wanted, self._set_update
        )
        self.keep("TRACe#:DISPlay:[STATe]", True)
        self.define_count("[SENSe]:AVERage:COUNt", 1, 10_000)
        self.setting(
            "[SENSe]:AVERage:TYPE", lambda _: scpi.name_of(self._average, _AVERAGE_TYPES), self._set_average
        )
        self.keep("[SENSe]:AVERage:TYPE:AUTO", False)
        self.define_average_switch("[SENSe]:AVERage:[STATe]")
        self.on("[SENSe]:AVERage:CLEar", lambda _: self.restart_holds())
        self.on("[SENSe]:AVERage:COUNt:CURRent?", lambda _: self.averages_done())

    def _define_measure_at_marker(self) -> None:
        choices: dict[str, Detection | None] = {"OFF": None, **self.detectors}
        detector = "CALCulate:MAMarker:DETector#"
        self.setting(
            detector,
            lambda call: scpi.name_of(self._marker_detections[call.suffix(3)], choices),
            lambda call: self._marker_detections.update({call.suffix(3): call.choice(choices)}),
        )
        self.setting(
            f"{detector}:DWELl",
            lambda call: self._marker_dwells_s[call.suffix(3)],
            lambda call: self._marker_dwells_s.update({call.suffix(3): self.ranged(call, 1e-3, 60, SECONDS)}),
        )
        self.keep("CALCulate:MAMarker:COUPling", True)
        self.on(f"{MARKER}:FUNCtion:MAMarker?", self._measure_at_marker)

    def spell(self, number: float) -> str:
        return f"{number:+.11E}"

    def _set_standard(self, standard: str) -> None:
        self.set_six_db(standard != "NONE")
        self._standard = standard
        for trace in self.settings.traces.values():
            if standard != "CISP" and trace.detection in CISPR_DETECTIONS:
                trace.detection = Detection.PEAK

    def _parse_width_type(self, call: Call) -> str:
        if self.settings.six_db:
            raise ScpiError(-221)
        return call.keyword("DB3", "DB6", "IMPulse", "NOISe")

    def _set_shape(self, call: Call) -> None:
        shape = call.keyword("GAUSsian", "FLATtop")
        if shape == "FLAT" and self.settings.six_db:
            raise ScpiError(-221)
        self.kept["shape", ()] = shape

    def _preset_band(self, call: Call) -> None:
        now, (start, stop, points) = self.settings, call.choice(_BAND_PRESETS)
        self._set_standard("CISP")
        now.start_hz, now.stop_hz, now.points, now.unit = start, stop, points, "DBUV"
        now.manual_vbw_hz = now.manual_sweep_s = now.manual_attenuation_db = None
        now.manual_rbw_hz = cispr_band(now.centre_hz).bandwidth_hz

    def set_detection(self, trace: TraceState, detection: Detection) -> None:
        if detection in CISPR_DETECTIONS:
            self._set_standard("CISP")
        super().set_detection(trace, self._average if detection is Detection.VOLTAGE else detection)
        number = next(number for number, one in self.settings.traces.items() if one is trace)
        trace.hold = self._types[number]
        if "one-detector" in self.variants and detection in CISPR_DETECTIONS:
            for active in self.settings.wanted:
                self.settings.traces[active].detection = detection

    def detector_name(self, trace: TraceState) -> str:
        return "AVER" if trace.detection in _AVERAGE_TYPES.values() else super().detector_name(trace)

    def _set_average(self, call: Call) -> None:
        """The type governs the average detector and the video filter alike."""
        self._average = call.choice(_AVERAGE_TYPES)
        self.settings.log_video = self._average is Detection.LOG
        for trace in self.settings.traces.values():
            if trace.detection in _AVERAGE_TYPES.values():
                trace.detection = self._average

    def set_hold(self, number: int, hold: Hold) -> None:
        self._types[number] = hold
        super().set_hold(number, hold)

    def _set_update(self, call: Call) -> None:
        self.freeze(call.suffix(6))
        self.trace_of(call).hold = self._types[call.suffix(6)] if call.boolean() else Hold.VIEW

    def sweep_count(self) -> int:
        return self.settings.count if self.settings.holding else 1

    def average_count(self) -> int:
        return self.settings.count

    def _respond(self, message: str, client: Client) -> Reply:
        if "lf-only" in self.variants and message.endswith("\r"):
            self._record_refusal(message.strip(), "it ends in CR LF")
            self.failed(ScpiError(-102), message, client)
            return Reply()
        return super()._respond(message, client)

    def tuning(self) -> Tuning:
        now, tuning = self.settings, super().tuning()
        if now.six_db:
            return tuning
        filters = Filters(now.rbw_hz * _WIDTH_AT_6DB[self._width_type], now.vbw_hz, now.log_video)
        return swept(tuning.frequency_hz[0], tuning.frequency_hz[-1], now.points, now.sweep_s, filters)

    def _integrity(self, _: Call) -> int:
        return self.overload.condition() | _UNCALIBRATED * self.settings.too_fast

    def trace_data(self, call: Call) -> bytes:
        return self.trace_reply(self.named_trace(call))

    def _pairs(self, call: Call) -> bytes:
        axis, dbm = self.plotted(call.suffix(6))
        return self.encode(np.column_stack([axis, self.settings.shown(dbm)]).ravel(), "%.9E")

    def _read(self, call: Call) -> bytes:
        self.initiate(call)
        self._wait(self.busy_s, call.client)
        return self._pairs(call)

    def _measure_at_marker(self, call: Call) -> bytes:
        self.require("emi")
        now = self.settings
        if call.suffix(MARKERS) not in now.markers:
            raise ScpiError(-221)
        hertz = now.markers[call.suffix(MARKERS)] if now.span_hz else now.centre_hz
        filters, levels = Filters(cispr_band(hertz).bandwidth_hz), []
        for number, detection in self._marker_detections.items():
            if detection is None:
                levels.append(_OFF)
                continue
            leg = fixed(hertz - now.frequency_offset_hz, self._marker_dwells_s[number], filters), now.front
            levels.append(float(now.shown(self.read_at(leg, [detection], call))[0]))
            self._wait(self.busy_s, call.client)
        return ",".join(map(self.spell, (*levels, hertz))).encode()
