"""What a monitor's record shows: the verdict, the events and the occupancy."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ...emc import Assessment, Device, Observation, Reason, Role, Setup, assess
from ...emc.assessment import Finding, Origin
from ...emc.assessment.thresholds import DISTINCT_DB, SAME_SIGNAL_DB
from ...emc.assessment.trace_tools import Background, stitch
from ...emc.quantities import format_duration, format_frequency, format_level, format_range
from ...files.store import Record, Status
from ..plans.plan import Plan
from ..results.result import Conclusion, Table
from .excesses import MOST_OCCUPIED, Excess, Occupied, Tracker
from .history import Timeline, gaps_in, is_watch

_BLIND_SPELLS = {
    Reason.OVERLOAD: (
        "The input was overloaded for part of the time, so an excess then may have been missed or made up.",
        "Fix the band's attenuation for the strongest signal, or filter that out, and monitor again.",
    ),
    Reason.NOISE_FLOOR: (
        "For part of the time, the attenuation that an overload called for lifted the noise to the limit.",
        "Filter out the strongest signal, or use a better antenna, and monitor again.",
    ),
}


def conclude(record: Record, plan: Plan | None) -> Conclusion:
    """Reads the record once, as a stream."""
    setup = record.header.setup
    gaps = gaps_in(record)
    tracker, timeline = Tracker(setup), Timeline(gaps)

    def tracked() -> Iterator[Observation]:
        for observation in record.observations():
            if is_watch(observation):
                tracker.add(observation, timeline.place(observation.trace))
            if observation.role in (Role.SCAN, Role.ZOOM):
                yield observation

    held = stitch(tracked())
    assessment = _with_blind_spells(
        assess(held, setup, complete=record.status is Status.COMPLETE), held, setup
    )
    baseline = [item for item in held if item.device is Device.OFF]
    events = [_event(excess, timeline, baseline) for excess in tracker.events()]
    occupied = tracker.occupancy()
    sweep_s = timeline.running_s / tracker.sweeps if tracker.sweeps else None
    notes = _notes(tracker, timeline, len(events), len(occupied))
    tables = (_events_table(events, timeline, sweep_s), _occupancy_table(occupied[:MOST_OCCUPIED]))
    return Conclusion(
        assessment.with_notes(*notes).with_scope(_scope(timeline)),
        tuple(table for table in tables if table.rows),
        {
            "sweeps": tracker.sweeps,
            "monitored_s": timeline.running_s,
            "sweep_s": sweep_s,
            "gaps": [{"start": _iso(start), "duration_s": end - start} for start, end in gaps],
            "event_count": tracker.count,
            "events": events,
            "occupancy": [asdict(row) for row in occupied[:MOST_OCCUPIED]],
        },
    )


def _with_blind_spells(assessment: Assessment, held: Sequence[Observation], setup: Setup) -> Assessment:
    """In a survey a good sweep replaces a bad one. Here each is the only witness of its own time."""
    baseline, watched = [item for item in held if item.device is Device.OFF], list(filter(is_watch, held))
    has_changed_input = False
    for item in watched:
        if any(other.band == item.band and _input(other) != _input(item) for other in watched):
            alone = assess([*baseline, item], setup).findings
            assessment = assessment.with_findings(*(one for one in alone if one.reason in _BLIND_SPELLS))
            has_changed_input = True
    return assessment.reworded(_as_blind_spell) if has_changed_input else assessment


def _as_blind_spell(finding: Finding) -> list[Finding]:
    words = _BLIND_SPELLS.get(finding.reason)
    return [Finding(finding.reason, finding.ranges, *words)] if words else []


def _input(item: Observation) -> tuple[object, ...]:
    return item.trace.attenuation_db, item.trace.preamp, item.trace.overloaded


def _iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")


def _event(excess: Excess, timeline: Timeline, baseline: Sequence[Observation]) -> dict[str, Any]:
    return {
        "start": _iso((timeline.started or 0.0) + excess.start_s),
        "start_s": excess.start_s,
        "duration_s": excess.end_s - excess.start_s,
        "frequency_hz": excess.frequency_hz,
        "reading_dbm": excess.reading_dbm,
        "level": excess.level,
        "unit": excess.unit,
        "margin_db": excess.margin_db,
        "origin": _origin(excess, [item for item in baseline if item.band == excess.band]),
        "overloaded": excess.overloaded,
        "ended": excess.ended,
    }


def _origin(excess: Excess, baseline: Sequence[Observation]) -> Origin:
    if not baseline:
        return Origin.UNKNOWN
    at = np.array([excess.frequency_hz])
    rise = excess.reading_dbm - Background(baseline, []).ambient(baseline[0].trace, at, at).level[0]
    if rise >= DISTINCT_DB:
        return Origin.DEVICE
    return Origin.AMBIENT if rise < SAME_SIGNAL_DB else Origin.UNKNOWN


def _scope(timeline: Timeline) -> str:
    breaks = {0: "", 1: ", with a break"}.get(timeline.breaks, f", with {timeline.breaks} breaks")
    return f"monitored for {format_duration(timeline.running_s)}{breaks}"


def _notes(tracker: Tracker, timeline: Timeline, listed: int, occupied: int) -> Iterator[str]:
    if tracker.sweeps and not tracker.count:
        length = format_duration(timeline.running_s)
        yield f"Nothing stood out over the limit in {tracker.sweeps} sweeps ({length})."
    if listed < tracker.count:
        yield (
            f"Of {tracker.count} events, the {listed} with the worst margins are listed. "
            "The occupancy counts them all, and every sweep is in the record."
        )
    if occupied > MOST_OCCUPIED:
        yield f"Of {occupied} occupied frequencies, the {MOST_OCCUPIED} busiest are listed."
    if timeline.breaks:
        times = "once" if timeline.breaks == 1 else f"{timeline.breaks} times"
        lost = format_duration(max(timeline.end_s - timeline.running_s, 0.0))
        yield f"The monitoring broke off {times}, for {lost} in all. Nothing is known of that time."


def _events_table(events: Sequence[dict[str, Any]], timeline: Timeline, sweep_s: float | None) -> Table:
    return Table(
        "Events",
        ("Start (UTC)", "After", "Duration", "Frequency", "Level", "Margin", "Origin"),
        tuple(
            (
                f"{datetime.fromisoformat(event['start']):%Y-%m-%d %H:%M:%S}",
                str(timedelta(seconds=round(event["start_s"]))),
                ("" if event["ended"] else "at least ") + format_duration(event["duration_s"]),
                format_frequency(event["frequency_hz"], 5),
                format_level(event["level"], event["unit"]) + (" (overload)" if event["overloaded"] else ""),
                f"{event['margin_db']:+.1f} dB",
                str(event["origin"]),
            )
            for event in events
        ),
        f"Monitored for {format_duration(timeline.running_s)}. "
        f"Each start and end is known to within one sweep, {format_duration(sweep_s or 0.0)}.",
    )


def _occupancy_table(occupied: Sequence[Occupied]) -> Table:
    return Table(
        "Occupancy",
        ("Frequency", "Range", "Over the limit", "Highest level", "Margin"),
        tuple(
            (
                format_frequency(row.frequency_hz, 5),
                format_range(row.start_hz, row.stop_hz),
                f"{100 * row.share:.3g} % of sweeps",
                format_level(row.level, row.unit),
                f"{row.margin_db:+.1f} dB",
            )
            for row in occupied
        ),
    )
