"""An unknown SCPI spectrum analyzer: peak sweeps with the commonest commands, each of them read back."""

from collections.abc import Mapping, Sequence

from ...emc import Detector, Filter, InstrumentError
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, number, order, word
from ...instrument.transport.faults import LinkError
from ..base import Levels, every, ladder
from ..greeting import greet
from ..swept import SweptAnalyzer

_FEWEST_POINTS = 401
"""Segments are sized for this many points. The trace has as many as the instrument is set to."""


class Generic(SweptAnalyzer):
    """It cannot know the range, the noise floor or an overload, nor see a transducer that keeps the unit."""

    name = "generic"
    compound_queries = False
    abort_command = None

    @classmethod
    def recognises(cls, identity: Identity) -> bool:
        return False

    def describe(self) -> tuple[tuple[str, ...], Capabilities]:
        attenuator = self._first_known("POW:ATT", "INP:ATT")
        reference = self._first_known("DISP:WIND:TRAC:Y:RLEV", "DISP:TRAC:Y:RLEV", "DISP:WIN:TRAC:Y:RLEV")
        if attenuator is None or reference is None or self._first_known("DET") is None:
            raise InstrumentError(
                f"The {self.identity} does not answer the usual SCPI queries of a spectrum analyzer. "
                "It needs a driver of its own."
            )
        self.attenuation_header, self.reference_header = attenuator, reference
        self._preamp = self._first_known("POW:GAIN" if attenuator == "POW:ATT" else "INP:GAIN:STAT")
        return (), Capabilities(
            min_hz=9e3,
            max_hz=50e9,
            rbw_3db_hz=ladder(100, 1e6),
            rbw_6db_hz=(),
            detectors=frozenset({Detector.PEAK}),
            cispr_average=False,
            min_points=_FEWEST_POINTS,
            max_points=_FEWEST_POINTS,
            attenuations_db=every(10, 30),
            preamp_gain_db=None,
            noise_dbm_hz=-135,
            preamp_noise_dbm_hz=None,
            linear_mixer_dbm=-20,
            reports_overload=False,
            max_sweep_s=1000,
            vbw_hz=ladder(10, 1e6),
        )

    def _first_known(self, *headers: str) -> str | None:
        for header in headers:
            try:
                self.link.query(f"{header}?")
            except LinkError:
                greet(self.link, again=True)
            else:
                return header
        return None

    def tidy(self) -> None:
        self.scpi.send("OUTP OFF", "ABOR", "TRIG:SOUR IMM", "SWE:COUN 1", "AVER OFF")
        self.scpi.send("CORR:CSET:ALL OFF", "CORR:TRAN OFF")

    def protection(self) -> list[Step]:
        preamp = [word(self._preamp, "OFF", "0", "OFF")] if self._preamp else []
        return [*preamp, *super().protection()]

    def baseline(self) -> list[Step]:
        return [word("UNIT:POW", "DBM"), number(f"{self.reference_header}:OFFS", 0), word("FORM", "ASC")]

    def filter_steps(self, filter: Filter) -> list[Step]:
        return [
            order("DET POS"),
            order("EMC:STAN NONE"),
            order("BAND:TYPE NORM"),
            order("BAND:TYPE DB3"),
        ]

    def detector_steps(self, settings: Sequence[Settings]) -> list[Step]:
        # Three spellings of clear-write: an instrument ignores those that it does not know.
        modes = map(order, ("DISP:TRAC1:MODE WRIT", "TRAC1:TYPE WRIT", "TRAC1:MODE WRIT"))
        return [*modes, word("DET", "POS")]

    def points_steps(self, points: int) -> list[Step]:
        return [order(f"SWE:POIN {_FEWEST_POINTS}")]

    def point_count(self, state: Mapping[str, str]) -> int | None:
        return None

    def run(self, seconds: float, trigger: str = "INIT") -> None:
        self.scpi.send(trigger)
        self.wait_on_opc(seconds)

    def fetch(self, trace: int, count: int | None) -> Levels:
        return self.text_trace("TRAC? TRACE1", count)
