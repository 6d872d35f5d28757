"""Rigol DSA800, DSA700 and RSA. One unknown query can kill a DSA's socket, so none is ever tried."""

import re
from collections.abc import Sequence
from typing import ClassVar

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, flag, number, order, to_number, word
from ..base import CISPR_WIDTHS_HZ, Levels, every, ladder
from ..left_overs import LeftOver, frequency_axis, generator, left_over, trigger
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
_EMI_ONLY_HZ = CISPR_WIDTHS_HZ[:3]
_CORRECTIONS = flag(":SENS:CORR:CSET:ALL:STAT", False)
_SETTING_ERRORS = range(-224, -219)
"""The command was known, but its value was refused."""
_PREAMP_REFERENCE_DBM = -20
"""A high reference level bars the preamplifier."""
_MODE_SWITCH_S = 8.0


class _Rigol(SweptAnalyzer):
    models: ClassVar[str]
    compound_queries = False
    abort_command = None
    heartbeat_query = ":STAT:OPER:COND?"
    frequency_header = ":SENS:FREQ"
    rbw_header = ":SENS:BAND:RES"
    vbw_header = ":SENS:BAND:VID"
    time_header = ":SENS:SWE:TIME"
    points_header = ":SENS:SWE:POIN"
    attenuation_header = ":SENS:POW:RF:ATT"
    preamp_header = ":SENS:POW:RF:GAIN:STAT"
    reference_header = ":DISP:WINDOW:TRAC:Y:SCAL:RLEV"  # The guides disagree on the short form of WINDOW.
    highest_reference_dbm = 20.0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("rigol") and re.match(cls.models, identity.model) is not None

    def try_step(self, step: Step) -> str | None:
        """The query follows only where the command has shown that its header is known."""
        assert step.command
        self.scpi.send("*CLS", step.command)
        code = to_number(self.link.query(":SYST:ERR?").split(",")[0])
        known = code == 0 or code in _SETTING_ERRORS
        return self.link.query(f"{step.header}?") if known else None

    def has_emi_filter(self) -> bool:
        """The option list's format is not known, and a unit without the filter may not answer for it.

        So the filter is known by its widths, which no other filter has.
        """
        rbw_hz, coupled = (self.scpi.number(f"{self.rbw_header}{node}?") for node in ("", ":AUTO"))
        if rbw_hz in _EMI_ONLY_HZ:
            return True
        self.scpi.send(f"{_EMI_FILTER} ON", f"{self.rbw_header} {_EMI_ONLY_HZ[-1]:.0f}")
        present = self.scpi.number(f"{self.rbw_header}?") == _EMI_ONLY_HZ[-1]
        restore = f"{self.rbw_header}:AUTO ON" if coupled else f"{self.rbw_header} {rbw_hz:.0f}"
        self.scpi.send(f"{_EMI_FILTER} OFF", restore, "*CLS")
        return present

    def has_preamp(self) -> bool:
        before = self.link.query(f"{self.reference_header}?")
        self.scpi.send(f"{self.reference_header} {_PREAMP_REFERENCE_DBM}dBm")
        present = super().has_preamp()
        self.scpi.send(f"{self.reference_header} {before}")
        return present

    def left_overs(self) -> list[LeftOver]:
        return [
            generator(flag(":OUTP", False)),
            trigger(word(":TRIG:SEQ:SOUR", "IMM")),
            left_over("the frequency offset", number(":SENS:FREQ:OFFS", 0)),
            left_over("the sweep count", number(":SENS:SWE:COUN", 1), optional=True),
            left_over("normalisation", flag(":CALC:NTD", False), optional=True),
            # The video filter works on the displayed scale, which the weighted level needs logarithmic.
            left_over("the level scale", word(":DISP:WINDOW:TRAC:Y:SCAL:SPAC", "LOG")),
        ]

    def baseline(self) -> list[Step]:
        return [
            word(":UNIT:POW", "DBM"),
            number(f"{self.reference_header}:OFFS", 0),
            word(":FORM:TRAC:DATA", "REAL,32"),
            word(":FORM:BORD", "SWAP"),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        kind = [flag(_EMI_FILTER, filter is Filter.DB6)] if self.capabilities.rbw_6db_hz else []
        return [order(":SENS:DET:FUNC POS"), *kind]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        words = _DETECTORS[settings[0].detector]
        return [word(":TRAC1:MODE", "WRIT"), word(":SENS:DET:FUNC", words[0], *words)]

    def run(self, seconds: float, trigger: str = ":INIT:IMM") -> None:
        self.scpi.send("*CLS", trigger)
        self.wait_out(seconds, self.check_errors, lambda: self._is_idle() and self.operation_complete())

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
        preamp = small or self.has_preamp()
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
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-135 if small else -140,
            preamp_noise_dbm_hz=(-155 if small else -158) if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=False,
            max_sweep_s=1500,
            vbw_hz=ladder(1, 3e6),
        )

    def left_overs(self) -> list[LeftOver]:
        return [
            *super().left_overs(),
            frequency_axis(word(":DISP:WINDOW:TRAC:X:SCAL:SPAC", "LIN"), optional=True),
            left_over("the input impedance", number(":INP:IMP", 50)),
        ]

    def baseline(self) -> list[Step]:
        return [*super().baseline(), _CORRECTIONS]


class Rsa(_Rigol):
    name = "rsa3000"
    models = r"RSA[35]\d\d\d"

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        self.enter_mode()  # The filter cannot be asked about in real-time mode.
        emi, preamp = self.has_emi_filter(), self.has_preamp()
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
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-141,
            preamp_noise_dbm_hz=-161 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=False,
            max_sweep_s=4000,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        self.switch_mode(":INST:SEL", ("SA", "GPSA"), _MODE_SWITCH_S)

    def left_overs(self) -> list[LeftOver]:
        return [
            *super().left_overs(),
            left_over("the input impedance", number(":SENS:CORR:IMP", 50), number(":INP:IMP", 50)),
            left_over("the external gain", number(":SENS:CORR:SA:RF:GAIN", 0)),
            left_over("the corrections", _CORRECTIONS, optional=True),
        ]

    def zero_span_step(self) -> Step:
        return Step(":SENS:FREQ:SPAN:ZERO", ":SENS:FREQ:SPAN", bounds=(0, 0))
