"""The Rohde & Schwarz FSV."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import scpi
from ..accessories.lisn import Lisn
from ..detectors import CISPR_DETECTIONS, Detection
from ..frontend import Hardware
from ..scpi import DECIBELS, Call, ScpiError
from ..tuning import Filters, fixed
from .analyzer import BANDWIDTH, RBW, TRIGGER
from .limit_lines import RohdeLines
from .markers import MARKER, MARKERS
from .model import Model, ladder
from .rohde import DETECTORS, MODE, ROHDE_LEFT_OVERS, Rohde
from .rohde_markers import define_band_power
from .state import AnalyzerState, TraceState, Trigger

NOT_A_NUMBER = 9.91e37
EMI_RBWS_HZ = (10.0, 100.0, 200.0, 1e3, 9e3, 10e3, 100e3, 120e3, 1e6)


class Fsv(Rohde):
    model = Model(
        "Rohde&Schwarz,FSV-30,{serial},3.70",
        Hardware(30e9, ((math.inf, -152, -162),)),
        rbws_hz=ladder(1, 10e6, (1, 2, 3, 5)),
        vbws_hz=ladder(1, 20e6, (1, 2, 3, 5)),
        emi_rbws_hz=EMI_RBWS_HZ,
        points=(101, 691, 32_001),
        attenuation_db=(5, 75),
        pads_75_ohm=True,
        options={"preamp": "B24", "emi": "K54"},
    )
    detectors = DETECTORS
    triggers: ClassVar = {
        "IMMediate": Trigger.FREE,
        "EXTernal": Trigger.EXTERNAL,
        "IFPower": Trigger.LEVEL,
        "RFPower": Trigger.LEVEL,
        "VIDeo": Trigger.LEVEL,
    }
    left_overs: ClassVar = ROHDE_LEFT_OVERS | {
        "log-axis": "DISP:TRAC:X:SPAC LOG",
        "generator": "OUTP ON",
        "emi-filter": "BAND:TYPE PULS; DET QPE",
    }

    @cached_property
    def lisn(self) -> Lisn:
        return Lisn(self.world)

    def reset(self) -> None:
        super().reset()
        self.lisn.preset()
        self._channel, self._other_channels = "Spectrum", dict[str, AnalyzerState]()
        self.settings = self.preset()
        self._emi_on, self._peak_search, self._dwell_s = False, False, 1.0
        self._marker_detections: dict[int, Detection | None] = {}
        self._marker_results: dict[int, tuple[float, float]] = {}

    def preset(self) -> AnalyzerState:
        state = AnalyzerState.preset(self.model)
        state.count, state.log_video = 0, False
        return state

    def define(self) -> None:
        super().define()
        self.lisn.define(self)
        self._define_channels()
        self._define_adjustments()
        RohdeLines(self).define()
        define_band_power(self, self.markers)
        self.define_generator("OUTPut:[STATe]")
        self.define_trigger_level(f"{TRIGGER}:LEVel:IFPower|RFPower")
        self.setting(f"{TRIGGER}:LEVel:VIDeo", self._video_trigger_percent, self._set_video_trigger)
        self.keep(f"{TRIGGER}:LEVel:[EXTernal]", 1.4, {"V": "1"})
        self.keep(f"{TRIGGER}:SLOPe", "POSitive")
        self.setting(f"{RBW}:TYPE", lambda _: "PULS" if self.settings.six_db else "NORM", self._set_filter)
        # The video filter's place is a setting of its own here, whatever the display's scale.
        self.choice(f"{BANDWIDTH}:VIDeo:TYPE", self.now, "log_video", {"LINear": False, "LOGarithmic": True})
        self.keep(f"{self.display}:Y:[SCALe]:SPACing", "LOGarithmic LINear")
        self.define_log_axis(f"{self.display}:X:[SCALe]:SPACing")
        self.define_count("[SENSe]:AVERage:COUNt", 0, 200_000)
        self.on("[SENSe]:SWEep:COUNt:CURRent?", lambda _: self.sweeps_done())
        self.on("[SENSe]:SWEep:DURation?", lambda _: self.settings.sweep_s)
        self.on("TRACe#:[DATA]:X?", self._x_values)
        self.keep("[SENSe]:SWEep:TYPE", "AUTO SWEep FFT")
        self.define_average_switch("[SENSe]:AVERage:[STATe#]")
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

    def _x_values(self, call: Call) -> bytes:
        self.active_trace(call)  # A blank trace has none.
        return self.encode(self.axis(), "%.12g")

    def _define_channels(self) -> None:
        self.on("INSTrument:LIST?", lambda _: ",".join(f"'SANALYZER','{name}'" for name in self._channels()))
        self.on(MODE, self._select_channel)
        self.on("INSTrument:CREate:[NEW]", lambda call: self._create_channel(call, 0, taken=self._channels()))
        self.on("INSTrument:CREate:REPLace", self._replace_channel)
        self.on("INSTrument:DELete", self._delete_channel)
        self.on("SYSTem:PRESet:CHANnel:[EXECute]", lambda _: self._change_to(self.preset()))
        self.on("SYSTem:PRESet:EXECute", lambda _: self.reset())

    def _channels(self) -> list[str]:
        return sorted([self._channel, *self._other_channels])

    def _change_to(self, state: AnalyzerState) -> None:
        self.abort()
        self.recorder.clear()
        state.encoding, state.little_endian = self.settings.encoding, self.settings.little_endian
        self.settings = state

    def _select_channel(self, call: Call) -> None:
        if scpi.spells(call.word(), "SANalyzer") or call.text().upper() == self._channel.upper():
            return
        if call.text() not in self._other_channels:
            raise ScpiError(-224)
        self._other_channels[self._channel], self._channel = self.settings, call.text()
        self._change_to(self._other_channels.pop(self._channel))

    def _create_channel(self, call: Call, index: int, taken: list[str]) -> None:
        """The parameter at `index` is the channel's kind, and the next one its name."""
        call.keyword("SANalyzer", index=index)
        name = call.text(index + 1)
        if name in taken:
            raise ScpiError(-224)
        self._other_channels[self._channel], self._channel = self.settings, name
        self._change_to(self.preset())

    def _replace_channel(self, call: Call) -> None:
        if call.text() not in self._channels():
            raise ScpiError(-224)
        self._create_channel(call, 1, taken=[name for name in self._channels() if name != call.text()])
        del self._other_channels[call.text()]

    def _delete_channel(self, call: Call) -> None:
        if call.text() == self._channel:
            others = self._other_channels
            self._channel, state = others.popitem() if others else ("Spectrum", self.preset())
            self._change_to(state)
        elif self._other_channels.pop(call.text(), None) is None:
            raise ScpiError(-224)

    def _define_adjustments(self) -> None:
        self.on("[SENSe]:ADJust:LEVel", self._adjust_level)
        self.on("[SENSe]:ADJust:FREQuency", self._adjust_frequency)
        self.on("[SENSe]:ADJust:ALL", self._adjust_all)

    def _adjust_all(self, call: Call) -> None:
        self._adjust_frequency(call)
        self._adjust_level(call)

    def _adjust_level(self, _: Call) -> None:
        """Put the reference level just above all the power at the input."""
        milliwatts = sum(one.power_mw for one in self.world.emitters())
        dbm = math.ceil(10 * math.log10(max(milliwatts, 1e-6)))
        self.settings.reference_dbm = min(float(dbm), self.model.reference_dbm[1])
        self.settings.manual_attenuation_db = None

    def _adjust_frequency(self, _: Call) -> None:
        reachable = [
            one for one in self.world.emitters() if one.frequency_hz <= self.model.hardware.highest_hz
        ]
        if reachable:
            self.set_centre(max(reachable, key=lambda one: one.amplitude).frequency_hz)

    def _video_trigger_percent(self, _: Call) -> float:
        """Of the diagram's height, which is 100 dB."""
        return 100 + self.settings.trigger_dbm - self.settings.reference_dbm

    def _set_video_trigger(self, call: Call) -> None:
        self.settings.trigger_dbm = (
            self.settings.reference_dbm - 100 + self.ranged(call, 0, 100, {"PCT": "1"})
        )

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
        if self._emi_on and not self.settings.continuous and math.isfinite(self.busy_s()):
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
