"""Shielding effectiveness: a source is read with no shield in the way, then through each part of the room."""

import math
from collections.abc import Sequence

from ...emc import InputError, Role, Trace
from ...emc.assessment import describe_conditions
from ...emc.assessment.thresholds import DISTINCT_DB
from ...emc.quantities import format_frequency, format_range
from ...instrument import Input, Settings, Sweep
from ...instrument.ranging import padded
from ..catalog import Procedure
from ..measuring.limit_settings import with_input
from ..running.bench import Bench
from .plan import REFERENCE, ShieldingPlan
from .points import SPARE_RANGE_DB, Pair, is_leak, noise_top_dbm, shows_source, top_dbm
from .result import conclude
from .source import Source

_SPAN_IN_BANDWIDTHS = 60
_FEWEST_BANDWIDTHS, _MOST_BANDWIDTHS = 20, 300
"""Enough to show the noise beside the source, and few enough for one sweep of any instrument."""
_HOLD_S = 1.0
_NOT_SEEN = (
    "Nothing shows that the source is on, so this is either a good shield or a dead source. "
    "Look at its output lamp, its battery and its cable before you confirm."
)

_References = dict[str, dict[float, Pair]]
"""By polarization and frequency."""


class _Test:
    def __init__(self, bench: Bench, plan: ShieldingPlan, rehearsal: bool) -> None:
        bench.uses_device = False
        self._bench, self._plan, self._rehearsal = bench, plan, rehearsal
        self._source = Source(bench, plan, rehearsal)
        self.noise_dbm = -math.inf
        offered = bench.capabilities.rbw_3db_hz
        fitting = [rbw for rbw in offered if rbw <= plan.span / _SPAN_IN_BANDWIDTHS]
        self._rbw_hz = plan.rbw or max(fitting, default=offered[0])
        if not _FEWEST_BANDWIDTHS <= plan.span / self._rbw_hz <= _MOST_BANDWIDTHS:
            spans = format_range(_FEWEST_BANDWIDTHS * self._rbw_hz, _MOST_BANDWIDTHS * self._rbw_hz)
            raise InputError(f"With an rbw of {format_frequency(self._rbw_hz)}, give a span of {spans}.")

    def run(self) -> None:
        plan, frequencies = self._plan, self._plan.frequencies_hz()
        # A source set by hand stays tuned from one reference to the next, which thereby vouch for it.
        for group in [frequencies] if plan.source.resource else [[one] for one in frequencies]:
            references = self._references(group)
            if not self._rehearsal and (moved := self._aside_from_ambients(group, references)) != group:
                references = self._references(moved)
            self._check_range(references)
            for position in [*plan.positions, REFERENCE]:
                for view in plan.views(position):
                    pairs = references[view["polarization"]]
                    if heard := [
                        one for one in pairs if self._rehearsal or pairs[one].source_dbm is not None
                    ]:
                        self._point(view, heard)

    def _references(self, frequencies: Sequence[float]) -> _References:
        return {
            view["polarization"]: self._reference(view, frequencies) for view in self._plan.views(REFERENCE)
        }

    def _reference(self, view: dict[str, str], frequencies: Sequence[float]) -> dict[float, Pair]:
        self._announce("Reference and dynamic range", view, frequencies)
        on = {frequency: self._read(frequency, on=True) for frequency in frequencies}
        off = {frequency: self._read(frequency, on=False) for frequency in frequencies}
        self.noise_dbm = max(self.noise_dbm, *map(noise_top_dbm, off.values()))
        for frequency in frequencies:
            if not self._rehearsal and not shows_source(on[frequency], off[frequency]):
                on[frequency] = self._second_try(frequency)
        return {frequency: Pair(on[frequency], off[frequency]) for frequency in frequencies}

    def _aside_from_ambients(self, frequencies: Sequence[float], references: _References) -> list[float]:
        """Each frequency as it is, unless an ambient there leaves too little dynamic range."""
        chosen = []
        for frequency in frequencies:
            ranges = [
                (top_dbm(pair.on) - top_dbm(pair.off), polarization, pair.off)
                for polarization, pairs in references.items()
                if (pair := pairs[frequency]).on and pair.off
            ]
            range_db, polarization, off = min(ranges, key=lambda item: item[0])
            lacking_db = self._plan.required + SPARE_RANGE_DB - range_db
            chosen.append(
                self._quieter(frequency, polarization, off, lacking_db) if lacking_db > 0 else frequency
            )
        return chosen

    def _quieter(self, frequency_hz: float, polarization: str, off: Trace, lacking_db: float) -> float:
        """The nearest alternative that is quiet enough; failing that, the quietest that is clearly better."""
        gains_db = {frequency_hz: DISTINCT_DB}
        for other in self._plan.alternatives_hz(frequency_hz):
            self._source.tune(None)
            self._announce("Listen", {"position": REFERENCE, "polarization": polarization}, [other])
            trace = self._bench.scan(self._request(other, _input_of(off)), Role.RANGING)
            gains_db[other] = top_dbm(off) - top_dbm(trace)
            if gains_db[other] > max(lacking_db, DISTINCT_DB):
                break
        best = max(gains_db, key=lambda one: gains_db[one])
        if best != frequency_hz:
            old, new = format_frequency(frequency_hz), format_frequency(best)
            self._bench.notice(f"There is an ambient at {old}, so the test moves to {new}.")
        return best

    def _check_range(self, references: _References) -> None:
        ranges = [
            pair.source_dbm - noise_top_dbm(pair.off)
            for pairs in references.values()
            for pair in pairs.values()
            if pair.source_dbm is not None and pair.off
        ]
        if ranges and min(ranges) < self._plan.required + SPARE_RANGE_DB:
            self._bench.warn(
                f"The dynamic range is only {min(ranges):.0f} dB, and {self._plan.required:g} dB is "
                "required of the room. Stop and raise the source's level, or go on to look for leaks."
            )

    def _second_try(self, frequency_hz: float) -> Trace:
        where = format_frequency(frequency_hz)
        self._source.retune(
            frequency_hz, f"The source was not heard at {where}. Check it, its cables and both antennas."
        )
        trace = self._ranged(frequency_hz)
        self._read(frequency_hz, on=False)
        return trace

    def _point(self, view: dict[str, str], frequencies: Sequence[float]) -> None:
        """The source is read first, so that it is off while the antennas are carried on."""
        self._announce("Reference again" if view["position"] == REFERENCE else "Leakage", view, frequencies)
        readings = [self._read(frequency, on=True) for frequency in frequencies]
        for frequency, on in zip(frequencies, readings, strict=True):
            self._source.tune(None)
            # A resumed run does not go back to a point that it has finished.
            is_new = not self._bench.has_recorded(self._request(frequency, _input_of(on)))
            may_ask = (
                is_new and self._source.by_hand and view["position"] != REFERENCE and not self._rehearsal
            )
            if may_ask and not is_leak(on):
                self._read_off(frequency, self._confirmed(view, frequency))
                continue
            off = self._read_off(frequency, on)
            if may_ask and not is_leak(on, off):
                self._read_off(frequency, self._confirmed(view, frequency))

    def _confirmed(self, view: dict[str, str], frequency_hz: float) -> Trace:
        """The point is read again, in case the operator finds the source off and switches it on."""
        self._source.retune(frequency_hz, _NOT_SEEN)
        trace = self._ranged(frequency_hz)
        if self._bench.is_attended:
            self._bench.log("source_confirmed", [view["position"], view["polarization"], frequency_hz])
        return trace

    def _read_off(self, frequency_hz: float, on: Trace) -> Trace:
        self._source.tune(None)
        return self._bench.scan(self._request(frequency_hz, _input_of(on)))

    def _announce(self, what: str, view: dict[str, str], frequencies: Sequence[float]) -> None:
        self._bench.arrange(**view)
        self._bench.step(
            f"{what} at {', '.join(map(format_frequency, frequencies))} ({describe_conditions(view)})"
        )

    def _read(self, frequency_hz: float, on: bool) -> Trace:
        self._source.tune(frequency_hz if on else None)
        return self._ranged(frequency_hz)

    def _ranged(self, frequency_hz: float) -> Trace:
        chosen = self._bench.choose_input(frequency_hz, frequency_hz)
        while (trace := self._bench.scan(self._request(frequency_hz, chosen))).overloaded:
            if (safer := padded(self._bench.capabilities, chosen)) is None:
                break
            chosen = safer
        return trace

    def _request(self, frequency_hz: float, chosen: Input) -> Sweep:
        reach = self._plan.span / 2
        settings = with_input(Settings(self._rbw_hz), chosen)
        return Sweep(frequency_hz - reach, frequency_hz + reach, settings, hold_s=_HOLD_S)


def _input_of(trace: Trace) -> Input:
    return Input(trace.attenuation_db or 0.0, bool(trace.preamp))


def shielding(bench: Bench, plan: ShieldingPlan) -> None:
    _Test(bench, plan, rehearsal=False).run()


def rehearse(bench: Bench, plan: ShieldingPlan) -> None:
    """Leaves the generator as it is, and takes the source as heard."""
    (test := _Test(bench, plan, rehearsal=True)).run()
    least = test.noise_dbm + plan.required + SPARE_RANGE_DB
    bench.notice(f"For enough dynamic range, the reference must read {least:.0f} dBm or more.")


PROCEDURE = Procedure(ShieldingPlan, shielding, conclude, rehearse)
