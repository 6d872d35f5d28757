"""Unattended monitoring: sweep for hours, and list each excess with its time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Annotated, Self

from pydantic import Field, model_validator

from ...emc import Detector, Device, InputError, Observation, Role, Setup, Unit, assess
from ...emc.documents import Duration
from ...emc.quantities import format_duration, format_frequency, format_level
from ...instrument import Capabilities, Sweep, estimate_seconds, segments
from ...instrument.defaults import sweep_settings
from ...instrument.grid import SETTLED_DWELL_S
from ...instrument.ranging import safer_input
from ..catalog import Procedure
from ..finals.range_scans import look_under_skirts
from ..measuring.band_scan import BandScan, first_input, scan_band
from ..measuring.limit_settings import with_input
from ..measuring.sweep_timing import staggered_s, watching
from ..plans.plan import EmissionPlan
from ..running.bench import Bench
from .excesses import Excess, Tracker
from .history import Timeline
from .result import conclude


class MonitorPlan(EmissionPlan):
    duration: Annotated[Duration, Field(gt=0)] | None = None
    sweeps: Annotated[int, Field(ge=1)] | None = None
    """Of each band."""
    hold: Duration = 0.5
    """The max hold of each sweep, which is how finely events are timed."""
    wait_for_instrument: Duration = 900.0
    """A Windows-based analyzer can take ten minutes to restart and align itself."""
    baseline: Annotated[Duration, Field(gt=0)] | None = None
    """How long each band is first held with the device off."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if (self.duration is None) == (self.sweeps is None):
            raise InputError('give either duration, as in duration = "8 h", or a number of sweeps.')
        if self.baseline and self.device_stays_on:
            raise InputError("a baseline needs the device off. Remove baseline or device_stays_on.")
        return self

    def setup(self, reading_unit: Unit | None = Unit.DBM) -> Setup:
        setup = super().setup(reading_unit)
        if len({band.chain.transducer for band in setup.bands}) > 1:
            raise InputError("A monitor runs unattended, so it cannot change antennas. Give all bands one.")
        return setup


class _Watch:
    """Sweeps one band again and again, backing off whenever it overloads."""

    def __init__(self, bench: Bench, scan: BandScan) -> None:
        self._bench, self._scan = bench, scan
        self._parts = segments(bench.capabilities, scan.sweeps[0])
        self.input = first_input(bench, scan)
        self._rounds = count()

    def sweep(self, remember: bool = False) -> Iterator[Observation]:
        number = next(self._rounds)
        for part in self._parts:
            hold_s = part.hold_s and staggered_s(part.hold_s, number)
            sweep = replace(part, settings=with_input(part.settings, self.input), hold_s=hold_s)
            trace = self._bench.scan(sweep, Role.SCAN, self._scan.index, remember=remember)
            yield Observation(trace, band=self._scan.index)
            if not self._scan.is_fixed and (safer := safer_input(self._bench.capabilities, [trace])):
                self.input = safer
                self._bench.step(f"Overload: going on with {safer}")


def monitor(bench: Bench, plan: MonitorPlan) -> None:
    watches = _begin(bench, plan)
    tracker, timeline, rounds = Tracker(bench.setup), Timeline(bench.gaps), 0
    latest: list[Observation] = []
    while rounds < plan.sweeps if plan.sweeps else timeline.running_s < (plan.duration or 0.0):
        latest = []
        for watch in watches:
            for observation in watch.sweep():
                latest.append(observation)
                if begun := tracker.add(observation, timeline.place(observation.trace)):
                    bench.step(_announcement(begun, timeline.running_s))
        rounds += 1
    inputs = {index: watch.input for index, watch in enumerate(watches)}
    look_under_skirts(bench, assess(latest, bench.setup).skirts, inputs, plan.cycle or 0.0)


def rehearse(bench: Bench, plan: MonitorPlan) -> None:
    """One round stands for them all."""
    watches = _begin(bench, plan)
    round_s = sum(item.trace.instrument_s or 0.0 for watch in watches for item in watch.sweep(remember=True))
    bench.expect(round_s * (plan.sweeps - 1) if plan.sweeps else max((plan.duration or 0.0) - round_s, 0.0))


def _begin(bench: Bench, plan: MonitorPlan) -> list[_Watch]:
    if plan.baseline:
        bench.switch(Device.OFF)
        for scan in _scans(bench.capabilities, plan, plan.baseline):
            scan_band(bench, scan, "Baseline")
    bench.switch(Device.ON)
    scans = _scans(bench.capabilities, plan, plan.hold)
    round_s = sum(estimate_seconds(bench.capabilities, scan.sweeps[0]) for scan in scans)
    length = f"{plan.sweeps} sweeps" if plan.sweeps else format_duration(plan.duration or 0.0)
    bench.step(f"Monitor for {length}, about {format_duration(round_s)} a sweep")
    return [_Watch(bench, scan) for scan in scans]


def _scans(capabilities: Capabilities, plan: MonitorPlan, hold_s: float) -> list[BandScan]:
    scans = []
    for index, band in enumerate(plan.bands()):
        detector = band.detector or Detector.PEAK
        settings = sweep_settings(band.start, band.stop, band.rbw, band.filter, detector)
        dwell_s = (
            max(plan.cycle, 0.0 if detector is Detector.PEAK else SETTLED_DWELL_S) if plan.cycle else None
        )
        sweep = Sweep(band.start, band.stop, settings, hold_s=hold_s or None)
        sweep = watching(capabilities, sweep, dwell_s) if dwell_s else sweep
        scans.append(BandScan(index, band, (sweep,)))
    return scans


def _announcement(begun: Sequence[Excess], running_s: float) -> str:
    worst = min(begun, key=lambda excess: excess.margin_db)
    others = f", and {len(begun) - 1} more" if len(begun) > 1 else ""
    return (
        f"Excess after {format_duration(running_s)} at {format_frequency(worst.frequency_hz, 5)}: "
        f"{format_level(worst.level, worst.unit)}, margin {worst.margin_db:+.1f} dB{others}"
    )


PROCEDURE = Procedure(MonitorPlan, monitor, conclude, rehearse, over_time=True)
