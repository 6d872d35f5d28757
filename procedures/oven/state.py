"""The oven under one load, and what that adds to the assessment of its emissions."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...emc import Assessment, Detector, Device, Observation, Reason, Role
from ...emc.assessment import Finding, describe_conditions
from ...emc.quantities import format_duration, format_frequency, format_range
from ...emc.ranges import merge
from ..finals.weighted_apd import WEIGHTED_SWEEPS
from .fundamental import WIDTH_DB
from .plan import OvenPlan
from .power_cycle import PowerCycle
from .readings import Operation, Reading


@dataclass(frozen=True)
class State:
    load: str
    assessment: Assessment
    operation: Operation
    cycle: PowerCycle | None
    diluted: Sequence[Observation]
    """Readings that the pauses of the power cycle may have lowered."""
    followed_s: float | None
    peaks: list[Reading]
    finals: list[Reading]

    def to_json(self) -> dict[str, Any]:
        return {
            "load": self.load,
            "verdict": self.assessment.verdict,
            "worst_margin_db": self.assessment.worst_margin_db,
            **asdict(self.operation),
            "power_cycle": self.cycle and asdict(self.cycle),
            "followed_s": self.followed_s,
            "peaks": list(map(asdict, self.peaks)),
            "finals": list(map(asdict, self.finals)),
        }


def diluted_by(cycle: PowerCycle | None, observations: Sequence[Observation]) -> list[Observation]:
    """A max hold outlasts a pause. An average or an APD cannot, nor a weighted pass longer than a run."""
    if cycle is None:
        return []
    return [
        item
        for item in observations
        if item.device is Device.ON and item.role in (Role.SCAN, Role.FINAL)
        if item.trace.detector in (Detector.AVG, Detector.APD)
        or (
            item.trace.detector is Detector.WEIGHTED
            and (item.trace.instrument_s or 0) / WEIGHTED_SWEEPS > cycle.on_s
        )
    ]


def with_operation(assessment: Assessment, state: State, plan: OvenPlan, complete: bool) -> Assessment:
    """An oven that strays from its band fails, and one that was not seen running cannot pass."""
    if state.operation.operating_hz is not None and not plan.device_stays_on:
        assessment = assessment.with_device_seen()
    if state.cycle:
        assessment = assessment.with_basis_notes(
            f"With {state.load}, the magnetron ran for about {format_duration(state.cycle.on_s)} at a time "
            f"and paused for up to {format_duration(state.cycle.pause_s)}. Each sweep was held through "
            "a pause, but the method asks for full power."
        )
    return assessment.with_failures(*_failures(state.operation, plan)).with_findings(
        *_findings(state, plan, complete)
    )


def _beyond_band_hz(operation: Operation, plan: OvenPlan) -> float:
    """How far the fundamental's width reaches out of the ISM band. Negative where it stays inside."""
    if operation.extent_hz is None:
        return -1.0
    return max(plan.ism_range[0] - operation.extent_hz[0], operation.extent_hz[1] - plan.ism_range[1])


def _extent(operation: Operation) -> str:
    return format_range(*(round(edge, -5) for edge in operation.extent_hz or (0.0, 0.0)))


def _failures(operation: Operation, plan: OvenPlan) -> Iterator[str]:
    band = format_range(*plan.ism_range)
    if operation.in_band is False:
        frequency = format_frequency(operation.operating_hz or 0.0, 5)
        yield f"The oven fails by its operating frequency, {frequency}, which is outside {band}."
    elif _beyond_band_hz(operation, plan) > (operation.skirt_hz or 0.0):
        yield (
            f"The oven fails by the width of its fundamental: {WIDTH_DB:g} dB under its top it covers "
            f"{_extent(operation)}, which is not within {band}. This is Japan's rule, taken as the stricter "
            "reading of the frequency check."
        )


def _findings(state: State, plan: OvenPlan, complete: bool) -> Iterator[Finding]:
    operation, band = state.operation, (plan.ism_range,)
    if silent := list(operation.not_running_at):
        others = f", and at {len(silent) - 1} more" if len(silent) > 1 else ""
        yield Finding(
            Reason.COVERAGE,
            band,
            f"The magnetron was not seen running at {describe_conditions(silent[0])}{others}.",
            "Set the oven to full power with enough time on its timer, check the antenna, and measure again.",
        )
    elif complete and operation.in_band is None:
        remedy = f"Use an instrument and an antenna that reach {format_frequency(plan.neighbourhood[1])}."
        yield Finding(Reason.COVERAGE, band, "The operating frequency was not measured.", remedy)
    if operation.in_band and 0 < _beyond_band_hz(operation, plan) <= (operation.skirt_hz or 0.0):
        yield Finding(
            Reason.BANDWIDTH,
            band,
            f"{WIDTH_DB:g} dB under its top the fundamental covers {_extent(operation)}. That is "
            "outside its band by no more than the filter's own skirt.",
            "Look at that edge with 'ismscope live' and a filter of 100 kHz.",
        )
    if state.diluted:
        spans = merge(tuple(item.trace.frequency_hz[[0, -1]].tolist()) for item in state.diluted)
        yield Finding(
            Reason.COVERAGE,
            tuple(spans),
            "The magnetron paused during these readings, which may have lowered them.",
            "Set the oven to full power, and measure again.",
        )
