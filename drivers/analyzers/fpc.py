"""Rohde & Schwarz FPC, FPH and FSH, in spectrum mode, which has no CISPR filters."""

from collections.abc import Sequence

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, flag, number, to_number, word
from ..base import Levels, every, ladder
from ..left_overs import LeftOver, generator, left_over, trigger
from .rohde import DETECTORS, RohdeAnalyzer, model_of

_MODELS = "FPC|FPH|FSH"
_POINTS = {"FPC": 1183, "FPH": 711, "FSH": 631}
_FSH_TOP_GHZ = {"4": 3.6, "8": 8.0, "13": 13.6, "20": 20.0}


class Fpc(RohdeAnalyzer):
    name = "fpc"
    reference_header = "DISP:TRAC:Y:RLEV"
    hertz = "Hz"

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return model_of(identity, _MODELS) is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options()
        name, size = model_of(self.identity, _MODELS) or ("FPC", "")
        keys = [int(option[-1]) for option in options if option.endswith(("B2", "B3", "B4"))]
        top_ghz = (
            _FSH_TOP_GHZ.get(size, 3.6) if name == "FSH" else max(keys, default=1 if name == "FPC" else 2)
        )
        preamp = name == "FSH" or any(option.endswith("B22") for option in options)
        return options, Capabilities(
            min_hz=9e3 if name == "FSH" else 5e3,
            max_hz=top_ghz * 1e9,
            rbw_3db_hz=ladder(10, 3e6),
            rbw_6db_hz=(),
            # Without a known command for logarithmic video, the weighted level cannot be promised.
            detectors=frozenset(DETECTORS) - {Detector.QP, Detector.WEIGHTED},
            cispr_average=False,
            min_points=_POINTS[name],
            max_points=_POINTS[name],
            attenuations_db=every(5, 40),
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-145,
            preamp_noise_dbm_hz=-162 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=name == "FPC",
            max_sweep_s=1000,
            vbw_hz=ladder(1, 3e6),
        )

    def enter_mode(self) -> None:
        self.scpi.apply([word("INST", "SAN")])

    def left_overs(self) -> list[LeftOver]:
        return [
            generator(flag("SOUR:TG:STAT", False), flag("OUTP", False)),
            trigger(word("TRIG:SOUR", "IMM")),
            left_over("the frequency offset", number("FREQ:OFFS", 0, "Hz")),
            left_over("averaging", number("SWE:COUN", 1)),
            left_over("the primary transducer", flag("CORR:TRAN1", False)),
            left_over("the secondary transducer", flag("CORR:TRAN2", False)),
            left_over("the input impedance", number("INP:IMP", 50)),
            left_over("trace arithmetic", flag("CALC:MATH:STAT", False), optional=True),
        ]

    def baseline(self) -> list[Step]:
        # Text, because only the FPH's byte order is documented.
        return [word("UNIT:POW", "DBM"), number("DISP:TRAC:Y:RLEV:OFFS", 0), word("FORM", "ASC")]

    def filter_steps(self, filter: Filter) -> list[Step]:
        return []

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        return [word("DISP:TRAC1:MODE", "WRIT"), word("DET", DETECTORS[settings[0].detector])]

    def overloaded(self) -> bool | None:
        if not self.capabilities.reports_overload:
            return None
        # The second query may be unknown, and then only the first is answered.
        present, _, latched = self.link.query("STAT:QUES:POW:COND?;:STAT:QUES:POW?").partition(";")
        if to_number(present) or to_number(latched or "0"):
            return True
        return False if latched else None  # The present state alone misses an overload that has passed.

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.text_trace("TRAC:DATA? TRACE1", count)
