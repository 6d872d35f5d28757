"""A Keysight X-series analyzer complete, with the EMI receiver application's frequency scan and meters."""

from collections.abc import Sequence

import numpy as np

from ...emc.cispr16 import CISPR_BANDS
from ...emc.trace import Array
from .. import scpi
from ..detectors import Detection
from ..frontend import FrontEnd
from ..recorder import Leg
from ..scpi import HERTZ, SECONDS, Call, ScpiError
from ..tuning import Filters, fixed, stepped
from .keysight import XSeries
from .markers import peaks
from .model import snap
from .scans import ScanRange, coupled_rbw_hz, linear_grid

_RANGE = "[SENSe]:FSCan:SCAN#"
_RANGES = 10
_LISTED_PEAKS = 25
_NOT_MEASURED = 9.91e37


class N9020(XSeries):
    def reset(self) -> None:
        super().reset()
        self._receiving = False
        a, b, c, d, e = ((band.start_hz, band.stop_hz, band.bandwidth_hz) for band in CISPR_BANDS)
        bands = [a, b, c, d, (c[0], d[1], c[2]), *[e] * 5]
        self._ranges = [ScanRange(start, stop, rbw / 2, rbw, 100e-6, on=False) for start, stop, rbw in bands]
        self._ranges[4].on = True
        self._meters = {1: Detection.PEAK, 2: Detection.QUASI_PEAK, 3: Detection.CISPR_AVERAGE}
        self._meter_s = 0.01
        self._meter_levels: Array | None = None

    def define(self) -> None:
        super().define()
        self.on("INSTrument:CATalog?", lambda _: '"SA 1, EMI 141"' if "emi" in self.features else '"SA 1"')
        self.setting(
            "INSTrument:[SELect]",
            lambda _: "EMI" if self._receiving else "SA",
            lambda call: self._select_mode(call.choice({"SA": False, "EMI": True})),
        )
        self.setting(
            "INSTrument:NSELect",
            lambda _: 141 if self._receiving else 1,
            lambda call: self._select_mode(call.choice({"1": False, "141": True})),
        )
        self.on("CONFigure?", lambda _: "FSC" if self._receiving else "SAN")
        self.ignore("CONFigure:FSCan:[NDEFault]")
        self.on("TRACe:FSCan:[DATA]?", self.trace_data)
        self.on("FETCh:FSCan#?", self._signal_list)
        self.keep("[SENSe]:FSCan:SEQuence", "SCAN SEARch SASearch SSAMeasure")
        self.keep(f"{_RANGE}:FEED:RF:PORT", "RFIN RFIN2")
        self.keep("DISPlay:METer#:[STATe]", True)
        self.setting(
            "[SENSe]:METer#:DETector",
            lambda call: scpi.name_of(self._meters[call.suffix(3)], self.detectors),
            lambda call: self._meters.update({call.suffix(3): call.choice(self.detectors)}),
        )
        self.attribute(
            "[SENSe]:METer:DETector:DWELl", lambda: self, "_meter_s", self.between(1e-3, 100, SECONDS)
        )
        top = self.model.hardware.highest_hz
        for node, name, parse in (
            ("STATe", "on", Call.boolean),
            ("STARt", "start_hz", self.between(10, top, HERTZ)),
            ("STOP", "stop_hz", self.between(10, top, HERTZ)),
            (
                "BANDwidth:[RESolution]",
                "rbw_hz",
                lambda call: snap(call.number(HERTZ), self.model.emi_rbws_hz),
            ),
            ("TIME", "dwell_s", self.between(1e-6, 100, SECONDS)),
            ("INPut:ATTenuation", "attenuation_db", self.attenuation),
            ("POWer:GAIN:[STATe]", "preamp", lambda call: call.boolean() and "preamp" in self.features),
        ):
            self.setting(
                f"{_RANGE}:{node}",
                lambda call, name=name: getattr(self._range(call), name),
                lambda call, name=name, parse=parse: setattr(self._range(call), name, parse(call)),
            )
        self.setting(f"{_RANGE}:POINts", lambda call: len(_grid(self._range(call))), self._set_points)

    def admits(self, pattern: str) -> bool:
        return self._receiving or not ("FSCan" in pattern or "METer" in pattern)

    def _range(self, call: Call) -> ScanRange:
        return self._ranges[call.suffix(_RANGES) - 1]

    def _set_points(self, call: Call) -> None:
        one = self._range(call)
        one.step_hz = max(one.stop_hz - one.start_hz, 1) / (round(self.ranged(call, 2, 400_001)) - 1)

    def _select_mode(self, receiving: bool) -> None:
        if receiving:
            self.require("emi")
        if receiving != self._receiving:
            self.abort()
            self.recorder.clear()
            self.configure()
            self._receiving = receiving
            if receiving:
                self.settings.unit, self.settings.traces[1].detection = "DBUV", Detection.PEAK

    def legs(self) -> Sequence[Leg]:
        if not self._receiving:
            return super().legs()
        scanned = [one for one in self._ranges if one.on and one.start_hz < one.stop_hz]
        if not scanned:
            raise ScpiError(-221)
        return [
            (
                stepped(_grid(one), one.dwell_s, Filters(one.rbw_hz)),
                FrontEnd(self.model.hardware, one.attenuation_db, one.preamp),
            )
            for one in scanned
        ]

    def axis(self) -> Array:
        return (
            np.concatenate([tuning.frequency_hz for tuning, _ in self.legs()])
            if self._receiving
            else super().axis()
        )

    def initiate(self, call: Call, resume: bool = False) -> None:
        if self._receiving and call.suffix(2) == 1:
            self._meter_levels = self._read_meters(call, None)
        else:
            super().initiate(call, resume)

    def _read_meters(self, call: Call, at_s: float | None) -> Array:
        now = self.settings
        shown = [
            one for n, one in self._meters.items() if self.kept.get(("DISPlay:METer#:[STATe]", (n,)), True)
        ]
        tuning = fixed(now.centre_hz, self._meter_s, Filters(coupled_rbw_hz(now.centre_hz)))
        return self.read_at(
            (tuning, FrontEnd(self.model.hardware, now.attenuation_db, now.preamp)), shown, call, at_s
        )

    def trace_data(self, call: Call) -> bytes:
        if not (self._receiving and scpi.spells(call.word(), "SINGle")):
            return super().trace_data(call)
        levels, self._meter_levels = self._meter_levels, None
        if levels is None:
            levels = self._read_meters(call, self.world.now() - self._meter_s)
        return self.encode(self.settings.shown(levels))

    def _signal_list(self, _: Call) -> bytes:
        """The count, then for each signal its number, trace, frequency, three levels and three margins."""
        axis, dbm = self.plotted(1)
        levels, found = self.settings.shown(dbm), sorted(peaks(dbm)[:_LISTED_PEAKS])
        rows = [(n, 1, axis[at], levels[at], *[_NOT_MEASURED] * 5) for n, at in enumerate(found, start=1)]
        return self.encode(np.append(len(rows), rows), "%.9E")


def _grid(one: ScanRange) -> Array:
    return linear_grid(one.start_hz, max(one.start_hz, one.stop_hz), one.step_hz)
