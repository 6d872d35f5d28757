"""Rohde & Schwarz FSV, FSW, FPL and FSL."""

from collections.abc import Sequence
from typing import NamedTuple

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, flag, number, order, word
from ..base import CISPR_WIDTHS_HZ, Levels, every, ladder
from ..left_overs import LeftOver, frequency_axis, generator, left_over, trigger
from .rohde import DETECTORS, RohdeAnalyzer, model_of


class _Family(NamedTuple):
    min_hz: float
    max_points: int
    noise_dbm_hz: float
    preamp_noise_dbm_hz: float
    preamp_gain_db: float
    most_attenuation_db: int


_FAMILIES = {
    "FSW": _Family(10, 100001, -154, -166, 30, 75),
    "FSV": _Family(10, 32001, -152, -162, 20, 70),
    "FPL": _Family(5e3, 100001, -149, -163, 20, 45),
    "FSL": _Family(9e3, 32001, -140, -152, 20, 30),
}
_TOP_GHZ = {"13": 13.6, "26": 26.5, "43": 43.5, "1007": 7.5, "1026": 26.5, "3007": 7.5, "3013": 13.6}
_TRACES = 3


class Fsv(RohdeAnalyzer):
    name = "fsv"
    reference_header = "DISP:WIND:TRAC:Y:SCAL:RLEV"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return model_of(identity, "FSW|FSVA?|FPL|FSL") is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options()
        name, size = model_of(self.identity, "FSW|FSVA?|FPL|FSL") or ("FSV", "")
        family = _FAMILIES[name[:3]]
        emi = any(option.endswith("K54") for option in options)
        preamp = any(option.endswith(("B22", "B24")) for option in options)
        cispr_filters = emi or name == "FSL"
        return options, Capabilities(
            min_hz=family.min_hz,
            max_hz=_TOP_GHZ.get(size, int(size[-2:] or 0) or 3) * 1e9,
            rbw_3db_hz=ladder(300 if name == "FSL" else 10, 10e6, (1, 2, 3, 5) if name != "FSL" else (1, 3)),
            rbw_6db_hz=CISPR_WIDTHS_HZ if cispr_filters else (),
            detectors=frozenset(DETECTORS) - (set() if cispr_filters else {Detector.QP}),
            cispr_average=emi and name != "FSL",
            min_points=101,
            max_points=family.max_points,
            attenuations_db=every(5, family.most_attenuation_db),
            preamp_gain_db=family.preamp_gain_db if preamp else None,
            noise_dbm_hz=family.noise_dbm_hz,
            preamp_noise_dbm_hz=family.preamp_noise_dbm_hz if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=True,
            max_sweep_s=16000,
            simultaneous_detectors=_TRACES,
            vbw_hz=ladder(1, 10e6),
        )

    def enter_mode(self) -> None:
        self.scpi.send("INST:SEL SAN")

    def tidy(self) -> None:
        self.scpi.send("SYST:DISP:UPD ON", "CALC:MARK:FUNC:FME:STAT OFF")
        self.scpi.send(*(f"DISP:TRAC{trace}:MODE BLAN" for trace in range(2, 7)))
        self.switch_off_transducers()

    def left_overs(self) -> list[LeftOver]:
        return [
            generator(flag("OUTP", False)),
            trigger(word("TRIG:SOUR", "IMM")),
            # The FSW and FSV have the first of these, and older models the second.
            frequency_axis(word("DISP:TRAC:X:SPAC", "LIN"), word("SWE:SPAC", "LIN")),
            left_over("the frequency offset", number("FREQ:OFFS", 0)),
            left_over("the input impedance", number("INP:IMP", 50)),
            left_over("the byte order", word("FORM:BORD", "SWAP"), optional=True),
            left_over("normalisation", flag("CORR", False), optional=True),
            left_over("trace arithmetic", flag("CALC:MATH:STAT", False), optional=True),
            left_over("smoothing", flag("DISP:TRAC1:SMO", False), optional=True),
            left_over("gating", flag("SWE:EGAT", False), optional=True),
        ]

    def baseline(self) -> list[Step]:
        return [
            word("CALC:UNIT:POW", "DBM"),
            number("DISP:TRAC:Y:RLEV:OFFS", 0),
            word("FORM", "REAL,32"),
            number("SWE:COUN", 1),
            order("SWE:TYPE SWE"),
        ]

    def filter_steps(self, filter: Filter) -> list[Step]:
        steps = [order(f"DET{trace} POS") for trace in range(1, _TRACES + 1)]
        return [
            *steps,
            word("BAND:TYPE", "PULS", "PULS", "CISP") if filter is Filter.DB6 else word("BAND:TYPE", "NORM"),
        ]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        steps = [order(f"DISP:TRAC{trace}:MODE BLAN") for trace in range(len(settings) + 1, _TRACES + 1)]
        for trace, each in enumerate(settings, 1):
            mode = word(f"DISP:TRAC{trace}:MODE", "WRIT")
            steps += [mode, order(f"DET{trace}:AUTO OFF"), word(f"DET{trace}", self.detector_word(each))]
        weighted = settings[0].detector is Detector.WEIGHTED
        return [*steps, word("BAND:VID:TYPE", "LOG") if weighted else order("BAND:VID:TYPE LIN")]

    def detector_word(self, settings: Settings) -> str:
        return "CAV" if self.uses_cispr_average(settings) else DETECTORS[settings.detector]

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.binary_trace(f"TRAC? TRACE{trace}", count)
