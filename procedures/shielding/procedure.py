"""Shielding effectiveness: a source is read with no shield in the way, then through each part of the room."""

import math
from collections.abc import Sequence

from ...emc import InputError, Trace
from ...emc.assessment.setup import describe_conditions
from ...emc.quantities import format_frequency, format_range
from ...instrument import Input, Settings, Sweep
from ...instrument.ranging import padded
from ..catalog import Procedure
from ..measuring.limit_settings import with_input
from ..running.bench import Bench
from .plan import REFERENCE, ShieldingPlan
from .points import SPARE_RANGE_DB, noise_top_dbm, shows_source
from .result import conclude
from .source import Source

_SPAN_IN_BANDWIDTHS = 60
_FEWEST_BANDWIDTHS, _MOST_BANDWIDTHS = 20, 300
"""Enough to show the noise beside the source, and few enough for one sweep of any instrument."""
_HOLD_S = 1.0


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
            heard = {view["polarization"]: self._reference(view, group) for view in plan.views(REFERENCE)}
            for position in [*plan.positions, REFERENCE]:
                for view in plan.views(position):
                    if usable := heard[view["polarization"]]:
                        self._point(view, usable)

    def _reference(self, view: dict[str, str], frequencies: Sequence[float]) -> list[float]:
        """Returns the frequencies at which the source was heard."""
        self._announce("Reference and dynamic range", view, frequencies)
        on = {frequency: self._read(frequency, on=True) for frequency in frequencies}
        off = {frequency: self._read(frequency, on=False) for frequency in frequencies}
        self.noise_dbm = max(self.noise_dbm, *map(noise_top_dbm, off.values()))
        if self._rehearsal:
            return list(frequencies)
        for frequency in frequencies:
            if not shows_source(on[frequency], off[frequency]):
                on[frequency] = self._second_try(frequency)
        heard = [frequency for frequency in frequencies if shows_source(on[frequency], off[frequency])]
        ranges = {one: float(on[one].level.max()) - noise_top_dbm(off[one]) for one in heard}
        if ranges and min(ranges.values()) < self._plan.required + SPARE_RANGE_DB:
            self._bench.warn(
                f"The dynamic range is only {min(ranges.values()):.0f} dB, and {self._plan.required:g} dB is "
                "required of the room. Stop and raise the source's level, or go on to look for leaks."
            )
        return heard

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
        self._source.tune(None)
        for frequency, trace in zip(frequencies, readings, strict=True):
            self._sweep(frequency, Input(trace.attenuation_db or 0.0, bool(trace.preamp)))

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
        while (trace := self._sweep(frequency_hz, chosen)).overloaded:
            if (safer := padded(self._bench.capabilities, chosen)) is None:
                break
            chosen = safer
        return trace

    def _sweep(self, frequency_hz: float, chosen: Input) -> Trace:
        reach = self._plan.span / 2
        settings = with_input(Settings(self._rbw_hz), chosen)
        return self._bench.scan(Sweep(frequency_hz - reach, frequency_hz + reach, settings, hold_s=_HOLD_S))


def shielding(bench: Bench, plan: ShieldingPlan) -> None:
    _Test(bench, plan, rehearsal=False).run()


def rehearse(bench: Bench, plan: ShieldingPlan) -> None:
    """Opens no generator, and takes the source as heard."""
    (test := _Test(bench, plan, rehearsal=True)).run()
    least = test.noise_dbm + plan.required + SPARE_RANGE_DB
    bench.notice(f"For enough dynamic range, the reference must read {least:.0f} dBm or more.")


PROCEDURE = Procedure(ShieldingPlan, shielding, conclude, rehearse)
