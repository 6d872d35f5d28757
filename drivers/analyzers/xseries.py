"""Keysight X-series analyzers, and the MXE and PXE receivers, in spectrum analyzer mode."""

import re
from collections.abc import Sequence

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, flag, order, word
from ..base import CISPR_WIDTHS_HZ, every, ladder
from ..left_overs import LeftOver, generator
from .keysight import KeysightAnalyzer, is_keysight

_DETECTORS = {
    Detector.PEAK: "POS",
    Detector.QP: "QPE",
    Detector.AVG: "AVER",
    Detector.RMS: "AVER",
    Detector.WEIGHTED: "POS",
    Detector.APD: "SAMP",
    Detector.SAMPLE: "SAMP",
}
_TOP_GHZ = {"03": 3.6, "07": 7.0, "08": 8.4, "13": 13.6, "26": 26.5}
_NOISIER = ((0, 1e6, 21), (1e6, 10e6, 1), (2.1e9, 13.6e9, 3), (13.6e9, 50e9, 8))
_TRACES = 3


class XSeries(KeysightAnalyzer):
    name = "n9020"
    preamp_header = "POW:GAIN:STAT"
    external_gain_header = "CORR:SA:GAIN"
    overload_bits = 0b110000

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return is_keysight(identity) and re.match(r"N90[0-4]\d", identity.model) is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options, model = self.options(), self.identity.model[:5]
        emi = model in ("N9038", "N9048") or "EMC" in options or "EMI" in self.link.query("INST:CAT?")
        preamp = any(re.fullmatch(r"P\d\d", option) for option in options)
        top = next((option[1:] for option in options if re.fullmatch(r"5\d\d", option)), "03")
        coarse = model in ("N9000", "N9010") and "FSA" not in options
        return options, Capabilities(
            min_hz=9e3,
            max_hz=(3.0 if (model, top) == ("N9000", "03") else _TOP_GHZ.get(top, int(top))) * 1e9,
            rbw_3db_hz=ladder(10, 3e6),
            rbw_6db_hz=CISPR_WIDTHS_HZ if emi else (),
            detectors=frozenset(_DETECTORS) - (set() if emi else {Detector.QP}),
            cispr_average=emi,
            min_points=11,
            max_points=40001,
            attenuations_db=every(10 if coarse else 2, 50 if model in ("N9000", "N9010") else 70),
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-148 if model in ("N9000", "N9010") else -151,
            preamp_noise_dbm_hz=-163 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=True,
            noisier_ranges=_NOISIER,
            max_sweep_s=4000,
            simultaneous_detectors=_TRACES,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        self.scpi.apply([word("INST:SEL", "SA")])
        self.scpi.send("CONF:SAN:NDEF")

    def tidy(self) -> None:
        self.scpi.send("POW:GAIN:BAND FULL", *(f"DET:TRAC{trace} POS" for trace in range(_TRACES + 1, 7)))

    def left_overs(self) -> list[LeftOver]:
        return [generator(flag("OUTP", False)), *super().left_overs()]

    def baseline(self) -> list[Step]:
        return [*super().baseline(), flag("CORR:CSET:ALL", False), order("SWE:TYPE SWE")]

    def filter_steps(self, filter: Filter) -> list[Step]:
        steps = [order(f"DET:TRAC{trace} POS") for trace in range(1, _TRACES + 1)]
        if filter is Filter.DB6:
            return [*steps, word("EMC:STAN", "CISP")]
        if self.capabilities.rbw_6db_hz:
            steps.append(word("EMC:STAN", "NONE"))
        return [*steps, order("BAND:SHAP GAUS"), word("BAND:TYPE", "DB3")]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        detectors = {each.detector for each in settings}
        scale = "LOG" if Detector.WEIGHTED in detectors else "RMS" if Detector.RMS in detectors else "SCAL"
        steps = []
        for trace, each in enumerate(settings, 1):
            detector = "EAV" if self.uses_cispr_average(each) else _DETECTORS[each.detector]
            steps += [word(f"TRAC{trace}:TYPE", "WRIT"), word(f"DET:TRAC{trace}", detector)]
        return [word("AVER:TYPE", scale), *steps]

    def share_a_sweep(self, group: Sequence[Settings]) -> bool:
        # One averaging scale serves all traces, and the CISPR detectors need voltage.
        detectors = {each.detector for each in group}
        mixed = Detector.RMS in detectors and bool(detectors & {Detector.AVG, Detector.QP})
        return super().share_a_sweep(group) and not mixed
