"""Agilent ESA and PSA, the forerunners of the X-series."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...emc import Detector, Filter, Trace, UnsupportedError
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.scpi import Step, flag, number, order, to_number, word
from ..base import CISPR_WIDTHS_HZ, Levels, every, ladder
from ..left_overs import LeftOver, frequency_axis, generator, left_over, trigger
from ..swept import SweptAnalyzer

_ESA_TOP_GHZ = {"01": 1.5, "11": 1.5, "02": 3.0, "03": 3.0, "04": 6.7, "05": 13.2, "07": 26.5, "08": 26.5}
_PSA_TOP_GHZ = {"40": 26.5, "43": 6.7, "45": 13.2, "46": 44.0, "47": 42.98, "48": 50.0}
_ESA_DETECTORS = {Detector.PEAK: "POS", Detector.RMS: "AVER", Detector.APD: "SAMP", Detector.SAMPLE: "SAMP"}
_PSA_DETECTORS = {
    (Filter.DB3, Detector.PEAK): "POS",
    (Filter.DB3, Detector.WEIGHTED): "POS",
    (Filter.DB3, Detector.AVG): "AVER",
    (Filter.DB6, Detector.PEAK): "EPOS",
    (Filter.DB6, Detector.WEIGHTED): "EPOS",
    (Filter.DB6, Detector.QP): "QPE",
    (Filter.DB6, Detector.AVG): "EAV",
}
"""On a PSA the detector decides the kind of filter."""
_NOISIER = ((0, 1e6, 20), (1e6, 10e6, 8), (3e9, 13.2e9, 4), (13.2e9, 50e9, 10))
_LOW_BAND_PREAMP_HZ = 3e9
_IF_OVERLOAD = 0b10000


class Esa(SweptAnalyzer):
    name = "e4407"
    answers_in_a_sweep = True
    attenuation_header = "POW:ATT"
    preamp_header = "POW:GAIN"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        found = re.match(r"E44(\d\d)[AB]", identity.model)
        makers = ("hewlett", "agilent", "keysight")
        return bool(found and found[1] in _ESA_TOP_GHZ | _PSA_TOP_GHZ) and identity.maker.lower().startswith(
            makers
        )

    @property
    def _is_psa(self) -> bool:
        return self.identity.model[3:5] in _PSA_TOP_GHZ

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options("SYST:OPT?")
        preamp, narrow = "1DS" in options or "110" in options, "1DR" in options
        esa = Capabilities(
            min_hz=9e3,
            max_hz=(_ESA_TOP_GHZ | _PSA_TOP_GHZ).get(self.identity.model[3:5], 1.5) * 1e9,
            rbw_3db_hz=ladder(10 if narrow else 1e3, 3e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ[0 if narrow else 1 : 3],
            detectors=frozenset(_ESA_DETECTORS),
            cispr_average=False,
            min_points=101,
            max_points=8192,
            attenuations_db=every(5, 60),
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-146,
            preamp_noise_dbm_hz=-162 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=False,
            noisier_ranges=_NOISIER,
            max_sweep_s=2000,
            vbw_hz=ladder(30, 3e6),
        )
        if not self._is_psa:
            return options, esa
        return options, replace(
            esa,
            rbw_3db_hz=ladder(10, 3e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ,
            detectors=frozenset(detector for _, detector in _PSA_DETECTORS),
            cispr_average=True,
            attenuations_db=every(2, 70),
            preamp_gain_db=30 if preamp else None,
            noise_dbm_hz=-153,
            preamp_noise_dbm_hz=-166 if preamp else None,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        # A unit with no other application may lack the command.
        if (mode := self.ask_if_known("INST?")) is not None and mode.strip('"') != "SA":
            self.scpi.apply([word("INST", "SA")])

    def left_overs(self) -> list[LeftOver]:
        return [
            generator(flag("OUTP", False)),
            trigger(word("TRIG:SOUR", "IMM")),
            frequency_axis(word("SWE:SPAC", "LIN"), optional=True),
            left_over("the frequency offset", number("FREQ:OFFS", 0)),
            left_over("the external gain", number("CORR:OFFS", 0)),
            left_over("the corrections", flag("CORR:CSET:ALL", False)),
            left_over("the input impedance", number("CORR:IMP", 50), optional=self._is_psa),
            left_over("averaging", flag("AVER", False)),
            left_over("normalisation", flag("CALC:NTD", False), optional=True),
            left_over("gating", flag("SWE:EGAT", False), optional=True),
        ]

    def baseline(self) -> list[Step]:
        return [
            word("UNIT:POW", "DBM"),
            number("DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            word("DISP:WIND:TRAC:Y:SPAC", "LOG"),
            # An ESA's trace ends at the bottom of its screen, so the screen must reach the noise.
            order("DISP:WIND:TRAC:Y:PDIV 15"),
            word("FORM", "REAL,32"),
            word("FORM:BORD", "SWAP"),
            *([order("SWE:TYPE SWE")] if self._is_psa else []),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        """An ESA's 6 dB filters are chosen by their widths, which no 3 dB filter has."""
        return [order("DET POS")]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        each = settings[0]
        if not self._is_psa:
            scale = [word("AVER:TYPE", "RMS", "RMS", "POW")] if each.detector is Detector.RMS else []
            return [word("TRAC1:MODE", "WRIT"), word("DET", _ESA_DETECTORS[each.detector]), *scale]
        if each.detector is Detector.AVG and each.filter is Filter.DB6 and not self.uses_cispr_average(each):
            raise UnsupportedError("A PSA has no plain average behind a 6 dB filter. Use a 3 dB filter.")
        scale = word("AVER:TYPE", "LOG" if each.detector is Detector.WEIGHTED else "SCAL")
        return [word("TRAC1:MODE", "WRIT"), word("DET", _PSA_DETECTORS[each.filter, each.detector]), scale]

    def take_sweep(self, sweep: Sweep) -> Trace:
        return super().take_sweep(replace(sweep, settings=self._amplified_at(sweep.stop_hz, sweep.settings)))

    def take_readings(self, frequency_hz: float, settings: Sequence[Settings], dwell_s: float) -> list[Trace]:
        return super().take_readings(
            frequency_hz, [self._amplified_at(frequency_hz, each) for each in settings], dwell_s
        )

    def take_envelope(self, frequency_hz: float, settings: Settings, seconds: float) -> Trace:
        return super().take_envelope(frequency_hz, self._amplified_at(frequency_hz, settings), seconds)

    def _amplified_at(self, hertz: float, settings: Settings) -> Settings:
        """The usual preamplifier serves only the low band. Above it, the trace says that none was used."""
        if hertz > _LOW_BAND_PREAMP_HZ and "110" not in self.identity.options:
            return replace(settings, preamp=False)
        return settings

    def overloaded(self) -> bool | None:
        """The flag watches only the IF, so its silence does not clear the mixer."""
        replies = self.scpi.ask("STAT:QUES:INT?", "STAT:QUES:INT:COND?")
        return any(int(to_number(reply)) & _IF_OVERLOAD for reply in replies) or None

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.binary_trace("TRAC? TRACE1", count)
