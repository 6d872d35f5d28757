"""What an oven's record shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...emc import Assessment, Device, Observation, Reason, Role, Setup, Verdict, assess
from ...emc.assessment import Finding
from ...emc.quantities import format_duration, format_frequency, format_range
from ...emc.ranges import Range, intersect, subtract
from ...files.store import Record, Status
from ..results.result import Conclusion
from .fundamental import WIDTH_DB
from .loads import EMPTY, FCC
from .plan import OvenPlan
from .power_cycle import PowerCycle
from .readings import Operation, final_readings, hears_fundamental, operation, peak_readings
from .state import State, diluted_by, with_operation
from .tables import tables

_NOT_SAFETY = (
    "This is a test of radio emissions. It is not the safety test of leakage at 5 cm (21 CFR 1030.10, "
    "IEC 60335-2-25), and says nothing about that."
)
_WIDEST_TURN_DEGREES = 30
"""CISPR 11 turns an oven in steps of this."""


def conclude(record: Record, plan: OvenPlan) -> Conclusion:
    observations, setup = list(record.observations()), record.header.setup
    complete = record.status is Status.COMPLETE
    emissions = whole = assess(observations, setup, complete=complete)
    states = []
    for load in plan.each_load:
        own = [item for item in observations if item.conditions.get("load") == load]
        alone = emissions if len(own) == len(observations) else assess(own, setup, complete=complete)
        state = _state(record, plan, load, own, alone)
        states.append(replace(state, assessment=with_operation(alone, state, plan, complete)))
        whole = with_operation(whole, state, plan, complete)

    operations = [state.operation for state in states]
    reach = [tuple(entry.data) for entry in record.entries("reach_hz")]
    whole = whole.reworded(
        lambda finding: _split_at_reach(_blamed_on_fundamental(finding, observations, operations), reach)
    )
    if passes := [entry.data for entry in record.entries("passes")]:
        sought = [entry.data for entry in record.entries("spurs sought")]
        surely = ", and for a whole cycle at the worst azimuth" if sought and all(sought) else ""
        whole = whole.with_scope(f"mains-gated lines sought in {min(passes)} passes{surely}")
    if not _is_full_turn(plan):
        count = len(set(plan.azimuths)) * len(set(plan.polarizations))
        whole = whole.with_scope(f"{count} orientation{'s' * (count > 1)}, not the method's full turn")
    if any(state.cycle for state in states):
        whole = whole.with_scope("not at full power")
    if _is_unfollowed(states):
        whole = whole.with_scope("not followed as the load heats")
    return Conclusion(
        whole.with_notes(
            _NOT_SAFETY, *_method_notes(plan, states), *_harmonic_notes(whole, observations, plan, setup)
        ),
        tuple(table for table in tables(states, plan, setup) if table.rows),
        {"oven": [state.to_json() for state in states], "rf_power_w": plan.rf_power},
    )


def _state(record: Record, plan: OvenPlan, load: str, own: Sequence[Observation], alone: Assessment) -> State:
    def logged(kind: str) -> dict[str, Any]:
        return next((entry.data for entry in record.entries(kind) if entry.data["load"] == load), {})

    setup, timing = record.header.setup, logged("power_cycle")
    running = operation(own, setup, plan)
    cycle = PowerCycle(timing["on_s"], timing["pause_s"]) if timing else None
    return State(
        load,
        alone,
        running,
        cycle,
        diluted_by(cycle, own),
        logged("followed").get("seconds"),
        peak_readings(own, setup, plan, running),
        final_readings(own, setup),
    )


def _blamed_on_fundamental(
    finding: Finding, observations: Sequence[Observation], operations: Sequence[Operation]
) -> Finding:
    """Less attenuation is no remedy where the fundamental forbids it."""
    readings = [item.reading_dbm for item in operations if item.reading_dbm is not None]
    if finding.reason is not Reason.NOISE_FLOOR or not readings:
        return finding
    traces = [
        item.trace
        for item in observations
        if item.role is Role.SCAN and item.device is Device.ON
        if intersect([tuple(item.trace.frequency_hz[[0, -1]])], finding.ranges)
    ]
    attenuation = max((trace.attenuation_db or 0.0 for trace in traces), default=0.0)
    costs = [f"{attenuation:g} dB of attenuation"] if attenuation else []
    if not all(trace.preamp for trace in traces):
        costs.append("no preamplifier")
    if not costs:
        return finding
    cause = (
        "The instrument's own noise reaches the limit. It had to take the fundamental, at "
        f"{max(readings):.0f} dBm, and worked with {' and '.join(costs)}."
    )
    remedy = (
        "Measure this range as a band of its own behind a high-pass or notch filter, which lets the input be "
        "more sensitive; or use an antenna with more gain."
    )
    return replace(finding, cause=cause, remedy=remedy)


def _split_at_reach(finding: Finding, reach: Sequence[Range]) -> Iterator[Finding]:
    is_stock = finding == Finding.of(Reason.COVERAGE, list(finding.ranges))
    if not is_stock or not reach or not (beyond := subtract(finding.ranges, reach)):
        yield finding
        return
    if within := intersect(finding.ranges, reach):
        yield replace(finding, ranges=tuple(within))
    yield Finding(
        Reason.COVERAGE,
        tuple(beyond),
        f"Not covered: this instrument reaches {format_range(*reach[0])}.",
        "Measure the rest with another, or list narrower bands in the plan for a verdict on those alone.",
    )


def _is_full_turn(plan: OvenPlan) -> bool:
    azimuths = sorted(set(plan.azimuths))
    widest = max(
        upper - lower for lower, upper in zip(azimuths, [*azimuths[1:], azimuths[0] + 360], strict=True)
    )
    return widest <= _WIDEST_TURN_DEGREES and len(set(plan.polarizations)) > 1


def _is_unfollowed(states: Sequence[State]) -> bool:
    loaded = (state for state in states if state.load != EMPTY and state.operation.operating_hz is not None)
    return any(state.followed_s is None for state in loaded)


def _method_notes(plan: OvenPlan, states: Sequence[State]) -> Iterator[str]:
    if not _is_full_turn(plan):
        yield (
            "The verdict holds for the orientations measured. The method asks for both polarizations and a "
            f"full turn in steps of {_WIDEST_TURN_DEGREES}°."
        )
    if EMPTY in plan.loads:
        yield "The limits are for a loaded oven. The empty one is judged too, because the plan lists it."
    if FCC in plan.loads:
        yield "The FCC's loads are those of MP-5 as recalled. They were not checked against its text."
    elif plan.limit.startswith("fcc"):
        yield 'The FCC\'s method uses several loads of its own: loads = ["fcc"] in the plan takes them all.'
    if plan.heating:
        yield (
            f"The RF output is {plan.heating.power_w:.0f} W: {plan.heating.water:g} kg of water warmed by "
            f"{plan.heating.rise:g} K in {format_duration(plan.heating.time)}."
        )
    if not plan.cycle:
        yield (
            "A whole mains cycle is watched only at the worst azimuth. "
            "Elsewhere quick passes are held, which very likely meet a line that is on for a tenth of each "
            "mains cycle, and can miss a briefer one: "
            'cycle = "20 ms" in the plan watches every frequency in every orientation.'
        )
    seen = [state for state in states if state.operation.operating_hz is not None]
    if any(state.operation.extent_hz is None for state in seen):
        yield f"Noise hid the fundamental at −{WIDTH_DB:g} dB, so only its middle was judged."
    if _is_unfollowed(states):
        yield 'The frequency was not followed as the load heats: follow = "6 min" does that.'


def _harmonic_notes(
    assessment: Assessment, observations: Sequence[Observation], plan: OvenPlan, setup: Setup
) -> Iterator[str]:
    checked = [float(item.trace.frequency_hz[0]) for item in observations if item.role is Role.LINEARITY]
    width = plan.ism_range[1] - plan.ism_range[0]
    for row in assessment.emissions:
        order = round(row.frequency_hz / plan.ism_band.centre_hz)
        is_harmonic = order > 1 and abs(row.frequency_hz / order - plan.ism_band.centre_hz) <= width / 2
        if row.verdict is Verdict.FAIL and is_harmonic and hears_fundamental(setup, row.band, plan):
            if any(abs(frequency - row.frequency_hz) <= width for frequency in checked):
                yield (
                    f"The harmonic at {format_frequency(row.frequency_hz, 4)} did not fall with a step of "
                    "attenuation, so the analyzer did not make it. An outside preamplifier still could."
                )
            else:
                yield "An analyzer can make harmonics of a strong fundamental. Confirm these behind a filter."
