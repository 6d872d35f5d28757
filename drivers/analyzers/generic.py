"""An unknown SCPI spectrum analyzer: peak sweeps with the commonest commands, each of them read back."""

from collections.abc import Mapping, Sequence

from ...emc import Detector, Filter, InstrumentError
from ...instrument import Capabilities, Identity, Settings
from ...instrument.scpi import Step, number, order, word
from ..base import every, ladder
from ..opc_only import OpcOnlyAnalyzer

_FEWEST_POINTS = 401
"""Segments are sized for this many points. The trace has as many as the instrument is set to."""


class Generic(OpcOnlyAnalyzer):
    """It cannot know the range, the noise floor or an overload, nor see a transducer that keeps the unit."""

    name = "generic"
    compound_queries = False
    trace_query = "TRAC? TRACE1"
    unconfirmed = (
        "the filter's shape",
        "the trace mode",
        "the frequency axis and offset",
        "transducers and external gain",
        "the input impedance",
    )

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
        return next((header for header in headers if self.ask_if_known(f"{header}?") is not None), None)

    def tidy(self) -> None:
        self.scpi.send("OUTP OFF", "ABOR", "TRIG:SOUR IMM", "SWE:COUN 1", "AVER OFF")
        self.scpi.send("CORR:CSET:ALL OFF", "CORR:TRAN OFF", "CORR:SA:GAIN 0", "FREQ:OFFS 0")
        self.scpi.send("DISP:TRAC:X:SPAC LIN", "SWE:SPAC LIN", "INP:IMP 50", "CORR:IMP 50")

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
