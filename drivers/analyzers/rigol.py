"""Rigol DSA800, DSA700 and RSA. One unknown query can kill a DSA's socket, so none is ever tried."""

import re
from collections.abc import Sequence
from typing import ClassVar

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, flag, number, order, word
from ..base import CISPR_WIDTHS_HZ, Levels, every, ladder
from ..scpi import SWEEPING
from ..swept import SweptAnalyzer

_DETECTORS = {
    Detector.PEAK: ("POS",),
    Detector.QP: ("QPE",),
    Detector.AVG: ("VAV", "AVER"),
    Detector.RMS: ("RMS", "RAV"),
    Detector.WEIGHTED: ("POS",),
    Detector.APD: ("SAMP",),
    Detector.SAMPLE: ("SAMP",),
}
"""The word to send, then any other that may come back."""
_DSA_TOP_GHZ = {"705": 0.5, "710": 1.0, "815": 1.5, "832": 3.2, "875": 7.5}
_EMI_FILTER = ":SENS:BAND:EMIF:STAT"
_MODE_SWITCH_S = 8.0


class _Rigol(SweptAnalyzer):
    models: ClassVar[str]
    compound_queries = False
    abort_command = None
    frequency_header = ":SENS:FREQ"
    rbw_header = ":SENS:BAND:RES"
    vbw_header = ":SENS:BAND:VID"
    time_header = ":SENS:SWE:TIME"
    points_header = ":SENS:SWE:POIN"
    attenuation_header = ":SENS:POW:RF:ATT"
    preamp_header = ":SENS:POW:RF:GAIN:STAT"
    reference_header = ":DISP:WIN:TRAC:Y:SCAL:RLEV"
    highest_reference_dbm = 20.0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("rigol") and re.match(cls.models, identity.model) is not None

    def has_emi_filter(self) -> bool:
        """The format of the option list is not known, so see whether the filter can be switched on."""
        if self.scpi.number(f"{_EMI_FILTER}?"):
            return True
        rbw_hz, coupled = (self.scpi.number(f"{self.rbw_header}{node}?") for node in ("", ":AUTO"))
        self.scpi.send(f"{_EMI_FILTER} ON")
        present = bool(self.scpi.number(f"{_EMI_FILTER}?"))
        restore = f"{self.rbw_header}:AUTO ON" if coupled else f"{self.rbw_header} {rbw_hz:.0f}"
        self.scpi.send(f"{_EMI_FILTER} OFF", restore)
        return present

    def tidy(self) -> None:
        self.scpi.send(":OUTP OFF", ":TRIG:SEQ:SOUR IMM", ":SENS:FREQ:OFFS 0", ":SENS:SWE:COUN 1")
        self.scpi.send(":INP:IMP 50", ":CALC:NTD OFF")
        # The video filter works on the displayed scale, which the weighted level needs logarithmic.
        self.scpi.send(":DISP:WIN:TRAC:Y:SCAL:SPAC LOG")

    def baseline(self) -> list[Step]:
        return [
            word(":UNIT:POW", "DBM"),
            number(f"{self.reference_header}:OFFS", 0),
            flag(":SENS:CORR:CSET:ALL:STAT", False),
            word(":FORM:TRAC:DATA", "REAL,32"),
            word(":FORM:BORD", "SWAP"),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        return [order(":SENS:DET:FUNC POS"), flag(_EMI_FILTER, filter is Filter.DB6)]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        words = _DETECTORS[settings[0].detector]
        return [word(":TRAC1:MODE", "WRIT"), word(":SENS:DET:FUNC", words[0], *words)]

    def run(self, seconds: float, trigger: str = ":INIT:IMM") -> None:
        self.scpi.send("*CLS", trigger)
        self.wait_out(seconds, self._is_idle, lambda: self._is_idle() and self.operation_complete())
        self.check_errors()

    def _is_idle(self) -> bool:
        return not int(self.scpi.number(":STAT:OPER:COND?")) & SWEEPING

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.binary_trace(":TRAC:DATA? TRACE1", count)

    def unlock(self) -> None:
        self.link.write(":SYST:COMM:BRMT OFF")
        super().unlock()


class Dsa800(_Rigol):
    name = "dsa815"
    models = r"DSA[78]\d\d"

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        model, emi = self.identity.model[3:6], self.has_emi_filter()
        small = model not in ("832", "875")
        return ("EMI",) if emi else (), Capabilities(
            min_hz=100e3 if model[:1] == "7" else 9e3,
            max_hz=_DSA_TOP_GHZ.get(model, 1.5) * 1e9,
            rbw_3db_hz=ladder(100 if small else 10, 1e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ[:3] if emi else (),
            detectors=frozenset(_DETECTORS) - (set() if emi else {Detector.QP}),
            cispr_average=False,
            min_points=601 if small else 101,
            max_points=601 if small else 3001,
            attenuations_db=every(1, 30),
            preamp_gain_db=20,
            noise_dbm_hz=-135 if small else -140,
            preamp_noise_dbm_hz=-155 if small else -158,
            linear_mixer_dbm=-10,
            reports_overload=False,
            max_sweep_s=1500,
            vbw_hz=ladder(1, 3e6),
        )


class Rsa(_Rigol):
    name = "rsa3000"
    models = r"RSA[35]\d\d\d"

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        self.enter_mode()  # The filter cannot be asked about in real-time mode.
        emi = self.has_emi_filter()
        return ("EMI",) if emi else (), Capabilities(
            min_hz=9e3,
            max_hz=int(self.identity.model[5:7]) * 1e8 if self.recognises(self.identity) else 1.5e9,
            rbw_3db_hz=ladder(10, 3e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ if emi else (),
            detectors=frozenset(_DETECTORS) - (set() if emi else {Detector.QP}),
            cispr_average=False,
            min_points=101,
            max_points=10001,
            attenuations_db=every(1, 50),
            preamp_gain_db=20,
            noise_dbm_hz=-141,
            preamp_noise_dbm_hz=-161,
            linear_mixer_dbm=-10,
            reports_overload=False,
            max_sweep_s=4000,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        self.switch_mode(":INST:SEL", ("SA", "GPSA"), _MODE_SWITCH_S)

    def zero_span_step(self) -> Step:
        return Step(":SENS:FREQ:SPAN:ZERO", ":SENS:FREQ:SPAN", bounds=(0, 0))
