"""Agilent ESA and PSA, the forerunners of the X-series."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...emc import Detector, Filter, Trace
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.scpi import Step, flag, number, order, word
from ..base import CISPR_WIDTHS_HZ, every, ladder
from ..left_overs import LeftOver, frequency_axis, generator, left_over
from .keysight import KeysightAnalyzer, is_keysight

_ESA_TOP_GHZ = {"01": 1.5, "11": 1.5, "02": 3.0, "03": 3.0, "04": 6.7, "05": 13.2, "07": 26.5, "08": 26.5}
_PSA_TOP_GHZ = {"40": 26.5, "43": 6.7, "45": 13.2, "46": 44.0, "47": 42.98, "48": 50.0}
_ESA_DETECTORS = {Detector.PEAK: "POS", Detector.RMS: "AVER", Detector.APD: "SAMP", Detector.SAMPLE: "SAMP"}
_PSA_DETECTORS = {Detector.PEAK: "POS", Detector.WEIGHTED: "POS", Detector.AVG: "AVER", Detector.QP: "QPE"}
_PSA_EMI_PEAK = "EPOS"
"""On a PSA the detector decides the kind of filter: this and quasi-peak bring the CISPR ones."""
_PSA_AVERAGE_WIDTHS_HZ = {200.0: 150.0, 9e3: 6.8e3, 120e3: 91e3, 1e6: 750e3}
"""Its EMI average detector only samples, so an average needs a 3 dB filter. These Gaussian ones are 6 to 7 %
wider at 6 dB than CISPR's."""
_NOISIER = ((0, 1e6, 20), (1e6, 10e6, 8), (3e9, 13.2e9, 4), (13.2e9, 50e9, 10))
_LOW_BAND_PREAMP_HZ = 3e9


class Esa(KeysightAnalyzer):
    name = "e4407"
    preamp_header = "POW:GAIN"
    external_gain_header = "CORR:OFFS"
    overload_bits = 0b10000

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        found = re.match(r"E44(\d\d)[AB]", identity.model)
        return is_keysight(identity) and found is not None and found[1] in _ESA_TOP_GHZ | _PSA_TOP_GHZ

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
            detectors=frozenset(_PSA_DETECTORS),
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
        options = set(self.identity.options)
        emi_detector = [left_over("the EMI detector", word("DET:EMI", "OFF"))] if "AYQ" in options else []
        return [
            generator(flag("OUTP", False), fitted=bool(options & {"1DN", "1DQ"})),
            *super().left_overs(),
            frequency_axis(word("SWE:SPAC", "LIN"), optional=True),
            left_over("the corrections", flag("CORR:CSET:ALL", False)),
            *emi_detector,
        ]

    def baseline(self) -> list[Step]:
        return [
            *super().baseline(),
            word("DISP:WIND:TRAC:Y:SPAC", "LOG"),
            # An ESA's trace ends at the bottom of its screen, so the screen must reach the noise.
            order("DISP:WIND:TRAC:Y:PDIV 15"),
            *([order("SWE:TYPE SWE")] if self._is_psa else []),
        ]

    def rbw_step(self, settings: Settings) -> Step:
        if self._is_psa and (settings.filter, settings.detector) == (Filter.DB6, Detector.AVG):
            return number(self.rbw_header, _PSA_AVERAGE_WIDTHS_HZ[settings.rbw_hz])
        return super().rbw_step(settings)

    def filter_steps(self, filter: Filter) -> list[Step]:
        """An ESA's 6 dB filters are chosen by their widths, which no 3 dB filter has."""
        return [order("DET POS")]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        each = settings[0]
        if not self._is_psa:
            scale = [word("AVER:TYPE", "RMS", "RMS", "POW")] if each.detector is Detector.RMS else []
            return [word("TRAC1:MODE", "WRIT"), word("DET", _ESA_DETECTORS[each.detector]), *scale]
        detector = _PSA_DETECTORS[each.detector]
        if detector == "POS" and each.filter is Filter.DB6:
            detector = _PSA_EMI_PEAK
        scale = word("AVER:TYPE", "LOG" if each.detector is Detector.WEIGHTED else "SCAL")
        return [word("TRAC1:MODE", "WRIT"), word("DET", detector), scale]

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
        return super().overloaded() or None
