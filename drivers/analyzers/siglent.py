"""Siglent SSA3000X, SVA1000X and SSA5000A. With no error queue, only a read-back proves a setting."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...emc import Detector, Filter, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import SETTLED_DWELL_S, dwell_seconds
from ...instrument.scpi import Step, flag, number, order, to_number, word
from ...instrument.timing import share_hold
from ..base import CISPR_WIDTHS_HZ, credible, every, ladder
from ..left_overs import LeftOver, generator, left_over, trigger
from ..opc_only import OpcOnlyAnalyzer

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
_LONGEST_QUASI_PEAK_S = 10.0
_QUASI_PEAK_SLACK_S = 0.2
_BLANK_UNDER_NOISE_DB = 25.0
"""A point this far under the data sheet's noise has been cleared, and not yet measured."""
_BLANKING_S = 0.01
_TEXT_FORMAT = word(":FORM:TRAC:DATA", "ASC")
"""The guides disagree on the size of a binary number, and one client found no header."""
_MODE_SWITCH_S = 5.0


class Siglent(OpcOnlyAnalyzer):
    name = "ssa3000"
    compound_queries = False
    trace_query = ":TRAC:DATA? 1"
    trigger_commands = (":INIT:IMM",)
    trace_mode_header: ClassVar[str] = ":TRAC1:MODE"
    may_have_generator: ClassVar[bool] = True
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

    def prepare(self) -> None:
        super().prepare()
        if self.capabilities.min_points == self.capabilities.max_points:
            self._count_points()

    def _count_points(self) -> None:
        """Firmware differs, and may ignore the setting or not answer for it. Only a trace is sure to tell."""
        self.scpi.apply([_TEXT_FORMAT])
        self._last_trace = self.text_numbers(self.trace_query)
        points = len(self._last_trace)
        # A second look, since a reply over USB may be cut short.
        if points not in (0, self.capabilities.max_points) and points == len(
            self.text_numbers(self.trace_query)
        ):
            self.capabilities = replace(self.capabilities, min_points=points, max_points=points)

    def left_overs(self) -> list[LeftOver]:
        fitted = "TG" in self.identity.options
        return [
            *([generator(flag(":OUTP", False), fitted=fitted)] if self.may_have_generator else []),
            trigger(word(":TRIG:SOUR", "IMM")),
            left_over("the frequency offset", number(":FREQ:OFFS", 0)),
            left_over("the sweep count", number(":SWE:COUN", 1), shifts_results=False),
            left_over("the level scale", word(":DISP:WIND:TRAC:Y:SPAC", "LOG")),
            left_over("the input impedance", word(":CORR:IMP", "OHM50", "OHM50", "50")),
            left_over("normalisation", flag(":CALC:NTD", False), optional=True),
        ]

    def baseline(self) -> list[Step]:
        return [
            word(":UNIT:POW", "DBM"),
            number(":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", 0),
            flag(":CORR:CSET:ALL", False),
            _TEXT_FORMAT,
            order(":SWE:MODE SWE"),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        kind = word(":FILT:TYPE", "EMI" if filter is Filter.DB6 else "GAUSS")
        return [order(":DET:TRAC1 POS"), kind] if self.capabilities.rbw_6db_hz else []

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        detector = settings[0].detector
        sent = _DETECTORS[detector]
        steps = [
            word(self.trace_mode_header, "WRIT"),
            word(":DET:TRAC1", sent, "Q" if detector is Detector.QP else sent),
        ]
        return [*steps, word(":AVER:TYPE", _SCALES[detector])] if detector in _SCALES else steps

    def zero_span_step(self) -> Step:
        return Step(":FREQ:SPAN:ZERO", ":FREQ:SPAN", bounds=(0, 0))

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        others = [each for each in settings if each.detector is not Detector.QP]
        weighted = [self._quasi_peak(frequency_hz, each, dwell_s) for each in settings if each not in others]
        return [*weighted, *super().take_readings(frequency_hz, others, dwell_s)]

    def _quasi_peak(self, frequency_hz: float, settings: Settings, dwell_s: float) -> Trace:
        """The detector may start afresh at each point, so a point gets the whole dwell.

        Only the first points of that very long sweep are waited for.
        """
        # Fill the trace from elsewhere, so that a new point can be told from an old one.
        self._watch(self.capabilities.max_hz, [replace(settings, detector=Detector.SAMPLE)], _BLANKING_S)
        points = math.ceil(dwell_s / _LONGEST_QUASI_PEAK_S)
        each_s = max(dwell_s / points, SETTLED_DWELL_S)
        centre = self._frequency(":FREQ:CENT", round(frequency_hz))
        dwell = number(_QUASI_PEAK_DWELL, each_s, under=0.01 * each_s, over=math.inf)
        state = self.scpi.configure([self.zero_span_step(), centre], self._listening([settings]), [dwell])
        seconds = points * to_number(state[_QUASI_PEAK_DWELL])
        before = levels = self.text_numbers(self.trace_query)[:points]

        listening = settings.rbw_hz, settings.filter, settings.attenuation_db or 0.0, settings.preamp
        blank_dbm = self.capabilities.noise_dbm(*listening) - _BLANK_UNDER_NOISE_DB

        def start() -> None:
            self.scpi.send(*self.trigger_commands)
            self.scpi.number("*ESR?")

        def finished() -> bool:
            nonlocal levels
            levels = self.text_numbers(self.trace_query)[:points]
            renewed = len(levels) == points and not np.array_equal(levels[-1:], before[-1:])
            return renewed and levels.min() > blank_dbm

        self.wait_out(seconds + _QUASI_PEAK_SLACK_S, start, finished)
        self.scpi.send(":DET:TRAC1 POS", ":SWE:TIME:AUTO ON")  # This ends the sweep.
        self.scpi.forget()
        self._last_trace = None
        facts = self._read_back(state) | {"stepped": True, "max_hold": False, "instrument_s": seconds}
        level = credible(levels, points).max()
        return self.trace([to_number(state[":FREQ:CENT"])], [level], settings, dwell_s=seconds, **facts)

    def pace(self, sweep: Sweep, points: int, state: Mapping[str, str]) -> tuple[int, float]:
        """Quasi-peak has a time of its own for each point, whatever the sweep time says."""
        if sweep.settings.detector is not Detector.QP:
            return super().pace(sweep, points, state)
        dwell_s = dwell_seconds(self.capabilities, sweep) or 0.0
        passes, seconds = share_hold(sweep, dwell_s * points, self.capabilities.max_sweep_s)
        step = number(_QUASI_PEAK_DWELL, seconds / points, under=0.02 * dwell_s, over=math.inf)
        return passes, points * to_number(self.scpi.apply([step])[_QUASI_PEAK_DWELL])


class Ssa5000(Siglent):
    name = "ssa5000"
    trace_query = ":TRAC1:DATA?"
    trace_mode_header = ":TRAC1:TYPE"
    points_header = ":SWE:POIN"
    may_have_generator = False

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("siglent") and identity.model.startswith("SSA5")

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        self.enter_mode()
        (options, capabilities), preamp = super().describe(), self.has_preamp()
        return options, replace(
            capabilities,
            max_hz=26.5e9 if self.identity.model.startswith("SSA5085") else 13.6e9,
            rbw_3db_hz=ladder(10, 3e6),
            min_points=201,
            max_points=10001,
            attenuations_db=every(2, 50),
            noise_dbm_hz=-143,
            preamp_gain_db=20 if preamp else None,
            preamp_noise_dbm_hz=-161 if preamp else None,
            noisier_ranges=((0, 1e6, 30), (1e6, 10e6, 8), (3.5e9, 13.6e9, 6), (13.6e9, 30e9, 12)),
            max_sweep_s=1000,
        )

    def left_overs(self) -> list[LeftOver]:
        # An FFT would not dwell on each point, and no source gives this model's command against it.
        swept = left_over("the sweep mode", word(":SWE:MODE", "SWE"), every_sweep=True)
        return [*super().left_overs(), swept]
