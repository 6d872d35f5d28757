"""Spike complete, with the zero-span mode that hands out I/Q samples."""

import math
from typing import ClassVar

import numpy as np

from .. import scpi
from ..emitters import amplitude_of
from ..frontend import FrontEnd
from ..recorder import Leg
from ..scpi import HERTZ, SECONDS, Call, ScpiError
from ..tuning import Filters, swept
from .model import snap
from .samples import capture
from .spike import SpikeSweeps
from .state import Trigger
from .triggers import level_trigger_s

_CAPTURE = "[SENSe]:ZS:CAPture"
_RATES_HZ = tuple(40e6 / 2**halvings for halvings in range(13, -1, -1))
_USABLE_SHARE = 0.8
"""Of the sample rate, the widest IF filter."""
_MOST_SAMPLES = 2**22
_FULL_SCALE = 32768
_TRIGGERS = {"IMMediate": Trigger.FREE, "EXTernal": Trigger.EXTERNAL, "IF": Trigger.LEVEL}


class Spike(SpikeSweeps):
    left_overs: ClassVar = {**SpikeSweeps.left_overs, "trigger": "TRIG:ZS:SOUR EXT", "zero-span": "INST ZS"}

    def reset(self) -> None:
        super().reset()
        self._mode, self._binary = "SA", False
        self._centre_hz, self._reference_dbm, self._capture_s = 1e9, -20.0, 1e-3
        self._rate_hz, self._asked_width_hz, self._widest = _RATES_HZ[-1], _RATES_HZ[-1], True
        self._trigger, self._trigger_dbm = Trigger.FREE, -30.0
        self._captured = np.empty((0, 2), dtype=np.float32)

    def define(self) -> None:
        super().define()
        top, dbm = self.model.hardware.highest_hz, {"DBM": "1"}
        for pattern, name, parse in (
            ("INSTrument:[SELect]", "_mode", lambda call: call.keyword("SA", "ZS")),
            (f"{_CAPTURE}:CENTer", "_centre_hz", self.between(9e3, top, HERTZ)),
            (f"{_CAPTURE}:RLEVel", "_reference_dbm", self.between(*self.model.reference_dbm, dbm)),
            (f"{_CAPTURE}:SRATe", "_rate_hz", lambda call: snap(call.number(HERTZ), _RATES_HZ)),
            (f"{_CAPTURE}:IFBWidth", "_asked_width_hz", self.between(100, 27e6, HERTZ)),
            (f"{_CAPTURE}:IFBWidth:AUTO", "_widest", Call.boolean),
            (f"{_CAPTURE}:SWEep:TIME", "_capture_s", self.between(20e-6, 1000, SECONDS)),
            ("TRIGger:ZS:IF:LEVel", "_trigger_dbm", self.between(-130, 20, dbm)),
        ):
            self.attribute(pattern, lambda: self, name, parse)
        self.on(f"{_CAPTURE}:IFBWidth?", lambda _: self._width_hz())
        self.on(f"{_CAPTURE}:SWEep:TIME?", lambda _: self._samples() / self._rate_hz)
        self.choice("TRIGger:ZS:SOURce", lambda: self, "_trigger", _TRIGGERS)
        self.keep("TRIGger:ZS:POSition", 0.0)
        self.choice("FORMat:IQ:[DATA]", lambda: self, "_binary", {"ASCii": False, "BINary": True})
        self.on("FETCh:ZS?", self._fetch)

    def admits(self, pattern: str) -> bool:
        return pattern != ("FETCh:ZS?" if self._mode == "SA" else "TRACe:[DATA]?")

    def initiate(self, call: Call, resume: bool = False) -> None:
        if self._mode == "SA":
            super().initiate(call, resume)
        elif not self.settings.continuous:
            self._capture(call)

    def _width_hz(self) -> float:
        return min(math.inf if self._widest else self._asked_width_hz, _USABLE_SHARE * self._rate_hz, 27e6)

    def _samples(self) -> int:
        return min(max(round(self._capture_s * self._rate_hz), 1), _MOST_SAMPLES)

    def _leg(self) -> Leg:
        samples, filters = self._samples(), Filters(self._width_hz() * math.sqrt(2))
        tuning = swept(self._centre_hz, self._centre_hz, samples, samples / self._rate_hz, filters)
        needed_db = 10 * math.ceil((self._reference_dbm - self.settings.mixer_dbm) / 10)
        attenuation_db = min(max(needed_db, 0), self.model.attenuation_db[1])
        return tuning, FrontEnd(self.model.hardware, attenuation_db, False, self._reference_dbm)

    def _capture(self, call: Call) -> None:
        """Without its trigger there is no capture, and the one before it stays."""
        leg, start_s = self._leg(), self.world.now()
        if self._trigger is not Trigger.FREE:
            on_level = self._trigger is Trigger.LEVEL
            start_s = level_trigger_s(self.world, [leg], self._trigger_dbm) if on_level else None
        if start_s is not None:
            run, self._captured = capture(self.meter, leg, start_s)
            self.begin(run, call)

    def _fetch(self, call: Call) -> bytes | int:
        """1 gives the samples, and 2 their number."""
        wants_samples = call.choice({"1": True, "2": False})
        if self.settings.continuous:
            self._capture(call)
        self._wait(self.busy_s, call.client)
        if not len(self._captured):
            raise ScpiError(-230)
        if not wants_samples:
            return len(self._captured)
        gain = amplitude_of(float(self.settings.shown(np.array(0.0), "DBM")))
        if not self._binary:
            return self.as_text(gain * self._captured.ravel().astype(float), "%.5g")
        counts = self._captured * np.float32(gain * _FULL_SCALE / amplitude_of(self._reference_dbm))
        np.rint(counts, out=counts).clip(-_FULL_SCALE, _FULL_SCALE - 1, out=counts)
        return scpi.block(counts.astype("<i2").tobytes())
