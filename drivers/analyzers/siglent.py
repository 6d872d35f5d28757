"""Siglent SSA3000X, SSA3000X Plus and SVA1000X. With no error queue, only a read-back proves a setting."""

import math
import re
from collections.abc import Mapping, Sequence

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import dwell_seconds
from ...instrument.scpi import Step, flag, number, order, to_number, word
from ...instrument.timing import share_hold
from ..base import CISPR_WIDTHS_HZ, Levels, every, ladder
from ..swept import SweptAnalyzer

_DETECTORS = {
    Detector.PEAK: "POS",
    Detector.QP: "QUAS",
    Detector.AVG: "AVER",
    Detector.RMS: "AVER",
    Detector.WEIGHTED: "POS",
    Detector.APD: "SAMP",
    Detector.SAMPLE: "SAMP",
}
_SCALES = {Detector.AVG: "VOLT", Detector.RMS: "POW", Detector.WEIGHTED: "LOGP"}
_NOISIER = ((0, 1e6, 30), (1e6, 10e6, 8), (200e6, 1.5e9, 2), (1.5e9, 10e9, 11))
_QUASI_PEAK_DWELL = ":QPD:DWEL:TIME"
_MODE_SWITCH_S = 5.0


class Siglent(SweptAnalyzer):
    name = "ssa3000"
    compound_queries = False
    abort_command = None
    frequency_header = ":FREQ"
    rbw_header = ":BWID"
    vbw_header = ":BWID:VID"
    time_header = ":SWE:TIME"
    attenuation_header = ":POW:ATT"
    preamp_header = ":POW:GAIN"
    reference_header = ":DISP:WIND:TRAC:Y:RLEV"
    highest_reference_dbm = 20.0

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("siglent") and bool(re.match(r"SSA3|SVA1", identity.model))

    @property
    def _has_modes(self) -> bool:
        return re.fullmatch(r"SSA3\d+X", self.identity.model) is None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options(":SYST:OPT?")
        emi = "EMI" in options
        size = re.match(r"S\w\w\d\d(\d\d)", self.identity.model)
        top_hz = int(size[1]) * 1e8 if size else 1.5e9
        return options, Capabilities(
            min_hz=9e3,
            max_hz=top_hz,
            rbw_3db_hz=ladder(30, 1e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ[: 4 if self._has_modes else 3] if emi else (),
            detectors=frozenset(_DETECTORS) - (set() if emi else {Detector.QP}),
            cispr_average=False,
            min_points=751,
            max_points=751,
            attenuations_db=every(1, 31 if top_hz <= 1.5e9 else 50),
            preamp_gain_db=20,
            noise_dbm_hz=-128 if top_hz <= 1.5e9 else -137,
            preamp_noise_dbm_hz=-150 if top_hz <= 1.5e9 else -156,
            linear_mixer_dbm=-20,  # The reference level can go no higher.
            reports_overload=False,
            noisier_ranges=_NOISIER,
            max_sweep_s=3000 if top_hz > 1.5e9 else 1500,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        if self._has_modes:
            self.switch_mode(":INST", ("SA",), _MODE_SWITCH_S)

    def tidy(self) -> None:
        self.scpi.send(":OUTP OFF", ":TRIG:SOUR IMM", ":FREQ:OFFS 0", ":SWE:COUN 1")
        self.scpi.send(":DISP:WIND:TRAC:Y:SPAC LOG", ":CORR:IMP OHM50", ":CALC:NTD OFF")

    def baseline(self) -> list[Step]:
        # Text, because the guides disagree on the size of a binary number.
        return [
            word(":UNIT:POW", "DBM"),
            number(":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", 0),
            flag(":CORR:CSET:ALL", False),
            word(":FORM:TRAC:DATA", "ASC"),
            order(":SWE:MODE SWE"),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        kind = word(":FILT:TYPE", "EMI" if filter is Filter.DB6 else "GAUSS")
        return [order(":DET:TRAC1 POS"), kind] if self.capabilities.rbw_6db_hz else []

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        detector = settings[0].detector
        sent = _DETECTORS[detector]
        steps = [
            word(":TRAC1:MODE", "WRIT"),
            word(":DET:TRAC1", sent, "Q" if detector is Detector.QP else sent),
        ]
        return [*steps, word(":AVER:TYPE", _SCALES[detector])] if detector in _SCALES else steps

    def zero_span_step(self) -> Step:
        return Step(":FREQ:SPAN:ZERO", ":FREQ:SPAN", bounds=(0, 0))

    def time_steps(self, seconds: float) -> list[Step]:
        dwell = order(f"{_QUASI_PEAK_DWELL} {seconds / self.capabilities.max_points:.6g}")
        return [*([dwell] if self.capabilities.rbw_6db_hz else []), *super().time_steps(seconds)]

    def pace(self, sweep: Sweep, points: int, state: Mapping[str, str]) -> tuple[int, float]:
        """Quasi-peak has a time of its own for each point, whatever the sweep time says."""
        if sweep.settings.detector is not Detector.QP:
            return super().pace(sweep, points, state)
        dwell_s = dwell_seconds(self.capabilities, sweep) or 0.0
        passes, seconds = share_hold(sweep, dwell_s * points, self.capabilities.max_sweep_s)
        step = number(_QUASI_PEAK_DWELL, seconds / points, under=0.02 * dwell_s, over=math.inf)
        return passes, points * to_number(self.scpi.apply([step])[_QUASI_PEAK_DWELL])

    def run(self, seconds: float, trigger: str = ":INIT:IMM") -> None:
        self.scpi.send(trigger)
        self.wait_on_opc(seconds)

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.text_trace(":TRAC:DATA? 1", count)
