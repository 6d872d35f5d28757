"""Keysight FieldFox, in spectrum analyzer mode. The commands of its EMI option are not known."""

import math
import re
from collections.abc import Mapping, Sequence

from ...emc import Detector, Filter
from ...instrument import Capabilities, Identity, Settings, Sweep
from ...instrument.grid import dwell_seconds
from ...instrument.scpi import Step, flag, number, order, reading, to_number, word
from ...instrument.timing import share_hold
from ..base import every, ladder
from ..left_overs import LeftOver, generator, left_over, trigger
from ..opc_only import OpcOnlyAnalyzer
from .keysight import is_keysight

# Its AVER detector averages power, and no command is known that makes it average voltage.
_DETECTORS = {Detector.PEAK: "POS", Detector.RMS: "AVER", Detector.APD: "SAMP", Detector.SAMPLE: "SAMP"}
_TOP_GHZ = {"12": 4, "13": 4, "14": 6.5, "15": 9, "16": 14, "17": 18, "18": 26.5, "33": 4, "34": 6.5, "35": 9}
_TOP_GHZ |= {"36": 14, "37": 18, "38": 26.5, "50": 32, "51": 44, "52": 50, "60": 32, "61": 44, "62": 50}
_MOST_ACQUISITIONS = 5000
_MODE_SWITCH_S = 60.0


class FieldFox(OpcOnlyAnalyzer):
    name = "fieldfox"
    attenuation_header = "POW:ATT"
    preamp_header = "POW:GAIN"
    reference_header = "DISP:WIND:TRAC1:Y:RLEV"
    trace_query = "TRAC1:DATA?"
    trigger_commands = ("*CLS", "INIT")

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return is_keysight(identity) and re.match(r"N99\d\d", identity.model) is not None

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        options = self.options()
        preamp = "235" in options
        return options, Capabilities(
            min_hz=100e3,
            max_hz=_TOP_GHZ.get(self.identity.model[3:5], 4) * 1e9,
            rbw_3db_hz=ladder(10, 1e6),
            rbw_6db_hz=(),
            detectors=frozenset(_DETECTORS),
            cispr_average=False,
            min_points=11,
            max_points=10001,
            attenuations_db=every(5, 30),
            preamp_gain_db=20 if preamp else None,
            noise_dbm_hz=-139,
            preamp_noise_dbm_hz=-154 if preamp else None,
            linear_mixer_dbm=-10,
            reports_overload=False,
            max_sweep_s=100,  # What the multiplier can make of a 20 ms sweep.
            vbw_hz=ladder(1, 1e6),
        )

    def enter_mode(self) -> None:
        if not self._is_analyzer():
            self.link.busy_until = self.link.clock.now() + _MODE_SWITCH_S
            self.link.query('INST "SA";*OPC?')  # This may answer before the switch is over.
            self.poll(self._is_analyzer, _MODE_SWITCH_S, "it did not enter spectrum analyzer mode")
            self.link.busy_until = 0.0

    def _is_analyzer(self) -> bool:
        return self.link.query("INST?").strip('"') == "SA"

    def left_overs(self) -> list[LeftOver]:
        return [
            generator(flag("SOUR:ENAB", False)),
            trigger(word("TRIG:SOUR", "FREE")),
            left_over("the corrections", order("AMPL:CORR:DIS")),
        ]

    def baseline(self) -> list[Step]:
        # Text, because the sources disagree on the byte order.
        return [word("AMPL:UNIT", "DBM"), number("POW:EXTG", 0), word("FORM", "ASC,0", "ASC")]

    def filter_steps(self, filter: Filter) -> list[Step]:
        return []

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        return [word("TRAC1:TYPE", "CLRW"), word("DET:FUNC", _DETECTORS[settings[0].detector])]

    def fastest_steps(self) -> list[Step]:
        return _acquisitions(1)

    def time_steps(self, seconds: float) -> list[Step]:
        return super().time_steps(seconds)[1:]

    def pace(self, sweep: Sweep, points: int, state: Mapping[str, str]) -> tuple[int, float]:
        """Outside zero span the time cannot be set, only multiplied. More passes make up any shortfall."""
        fastest_s = max(to_number(state["SWE:MTIM"]), 1e-6)
        dwelling_s = (dwell_seconds(self.capabilities, sweep) or 0.0) * points
        passes, wanted_s = share_hold(sweep, max(fastest_s, dwelling_s), self.capabilities.max_sweep_s)
        seconds, factor = fastest_s, 1
        for _ in range(3):
            if seconds >= wanted_s * (1 - 1e-6) or factor == _MOST_ACQUISITIONS:
                break
            factor = min(math.ceil(factor * wanted_s / seconds), _MOST_ACQUISITIONS)
            seconds = max(to_number(self.scpi.apply(_acquisitions(factor))["SWE:MTIM"]), 1e-6)
        return max(passes, math.ceil(passes * wanted_s / seconds - 1e-3)), seconds

    def run(self, seconds: float, trigger: str = "INIT") -> None:
        super().run(seconds)
        self.check_errors()


def _acquisitions(factor: int) -> list[Step]:
    return [order("SWE:ACQ:AUTO OFF"), number("SWE:ACQ", factor), reading("SWE:MTIM")]
