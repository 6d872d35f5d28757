"""Scan a band with an input that is as sensitive as its signals allow."""

from dataclasses import dataclass, replace

from ...emc import Role, Trace
from ...emc.assessment.traces.linearity import is_linear, shows_overload
from ...emc.quantities import format_range
from ...instrument import Input, Settings, Sweep, join, segments
from ...instrument.ranging import padded, safer_input
from ..plans.sections import BandSection
from ..running.bench import Bench
from .limit_settings import with_input
from .sweep_timing import PASS_S, staggered_s

_MOST_PASSES = 12
"""A long hold is taken in passes, so that it can be watched as it builds up."""


@dataclass(frozen=True)
class BandScan:
    """The sweeps that cover one band of the plan. Their input is chosen when they are made."""

    index: int
    section: BandSection
    sweeps: tuple[Sweep, ...]

    @property
    def is_fixed(self) -> bool:
        return self.section.attenuation is not None


def first_input(bench: Bench, scan: BandScan) -> Input:
    section = scan.section
    # Even for a fixed input, this look finds what would overload it from outside the band.
    chosen = bench.choose_input(section.start, section.stop, scan.index)
    if section.attenuation is not None:
        return Input(section.attenuation, bool(section.preamp))
    return replace(chosen, preamp=False) if section.preamp is False and chosen.preamp else chosen


def scan_band(
    bench: Bench, scan: BandScan, what: str, chosen: Input | None = None
) -> tuple[Input, list[Trace]]:
    """Repeats the band behind more attenuation for as long as it overloads, unless the plan fixes that."""
    bench.step(f"{what} {format_range(scan.section.start, scan.section.stop)}")
    chosen = chosen or first_input(bench, scan)
    while True:
        traces = [
            _held(bench, replace(sweep, settings=with_input(sweep.settings, chosen)), scan.index)
            for sweep in scan.sweeps
        ]
        safer = None if scan.is_fixed else safer_input(bench.capabilities, traces)
        if safer is None:
            return chosen, traces
        chosen = safer
        bench.step(f"Overload: again with {chosen}")


def _held(bench: Bench, sweep: Sweep, band: int) -> Trace:
    hold_s = sweep.hold_s or 0.0
    pass_s = max(PASS_S * len(segments(bench.capabilities, sweep)), hold_s / _MOST_PASSES)
    traces = [bench.scan(replace(sweep, hold_s=min(hold_s, pass_s) or None), Role.SCAN, band)]
    while (
        not traces[-1].overloaded and sum(trace.instrument_s or pass_s for trace in traces) < 0.999 * hold_s
    ):
        traces.append(bench.scan(replace(sweep, hold_s=staggered_s(pass_s, len(traces))), Role.SCAN, band))
    return join(traces)


def is_overloaded_at(
    bench: Bench, band: int, frequency_hz: float, settings: Settings, dwell_s: float
) -> bool:
    """Check linearity with a step of attenuation, which shows what no flag does."""
    step = padded(bench.capabilities, Input(settings.attenuation_db or 0.0, settings.preamp))
    if step is None:
        return False

    def read(settings: Settings) -> Trace:
        return bench.measure(frequency_hz, settings, dwell_s, (), Role.LINEARITY, band)[0]

    reading, behind_pad = read(settings), read(with_input(settings, step))
    return not is_linear(reading, behind_pad) and shows_overload(reading, behind_pad, read(settings))
