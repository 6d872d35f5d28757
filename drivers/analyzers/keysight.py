"""What the X-series shares with its forerunners, Agilent's ESA and PSA."""

from typing import ClassVar

from ...instrument import Identity
from ...instrument.scpi import Step, flag, number, to_number, word
from ..base import Levels
from ..left_overs import LeftOver, left_over, trigger
from ..swept import SweptAnalyzer


def is_keysight(identity: Identity) -> bool:
    return identity.maker.lower().startswith(("keysight", "agilent", "hewlett"))


class KeysightAnalyzer(SweptAnalyzer):
    answers_in_a_sweep = True
    attenuation_header = "POW:ATT"
    external_gain_header: ClassVar[str]
    overload_bits: ClassVar[int]
    """In the integrity register."""

    def left_overs(self) -> list[LeftOver]:
        return [
            trigger(word("TRIG:SOUR", "IMM")),
            left_over("the frequency offset", number("FREQ:OFFS", 0)),
            left_over("the external gain", number(self.external_gain_header, 0)),
            left_over("the input impedance", number("CORR:IMP", 50)),
            left_over("averaging", flag("AVER", False)),
            left_over("normalisation", flag("CALC:NTD", False), optional=True),
            left_over("gating", flag("SWE:EGAT", False), optional=True),
        ]

    def baseline(self) -> list[Step]:
        return [
            word("UNIT:POW", "DBM"),
            number("DISP:WIND:TRAC:Y:RLEV:OFFS", 0),
            word("FORM", "REAL,32"),
            word("FORM:BORD", "SWAP"),
        ]

    def overloaded(self) -> bool | None:
        replies = self.scpi.ask("STAT:QUES:INT?", "STAT:QUES:INT:COND?")
        return any(int(to_number(reply)) & self.overload_bits for reply in replies)

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.binary_trace(f"TRAC? TRACE{trace}", count)
