"""What a reader must know beside the verdict."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np

from ...limits import Limit
from ...models import FieldRegion, field_region
from ...quantities import Unit, format_frequency
from ...ranges import Range, format_ranges, intersect, merge, subtract
from ...trace import Trace
from ..result import NotJudged
from ..setup import Band, Device, Observation, Role, Setup, Site
from ..thresholds import SLIVER_HZ
from ..traces.comparability import never_lower
from ..traces.grid import cell_bounds, cells, loss_between_points


def _limits(setup: Setup) -> list[Limit]:
    return list(dict.fromkeys(band.limit for band in setup.bands))


def basis_notes(setup: Setup, observations: Sequence[Observation]) -> Iterator[str]:
    """Why the result is only indicative; nothing where the standard's own conditions were met."""
    if setup.site is None:
        yield "The site was not stated, so it is not taken for a test site."
    for limit in _limits(setup):
        if setup.site is Site.IN_SITU and limit.in_situ:
            yield "Measured in situ. The table holds only at its own distance from the building's outer wall."
        elif setup.site is Site.IN_SITU:
            yield "Measured in situ against a test-site limit."
        if limit.scaling:
            yield f"The standard does not list this distance. {limit.scaling.rstrip('.')}."
    units = {item.trace.unit for item in observations if item.trace.unit is not None}
    for band in setup.bands:
        if any(band.chain.assumes_far_field(unit, band.limit.unit) for unit in units):
            yield "The magnetic and electric fields were converted as in the far field."
        if _region(band, setup) is FieldRegion.REACTIVE:
            yield f"The antenna is in the reactive near field at {format_frequency(_lowest(band))}."


def _lowest(band: Band) -> float:
    return max(band.start_hz, band.limit.main.ranges[0][0])


def _region(band: Band, setup: Setup, at_hz: float | None = None) -> FieldRegion | None:
    """Magnetic limits are made for the near field, so only electric ones are checked."""
    if band.limit.unit is not Unit.DBUV_M or band.limit.distance_m is None or _lowest(band) > band.stop_hz:
        return None
    return field_region(at_hz or _lowest(band), band.limit.distance_m, setup.source_size_m if at_hz else None)


def warnings(setup: Setup, observations: Sequence[Observation]) -> Iterator[str]:
    for limit in _limits(setup):
        if not limit.verified:
            yield f"The limit {limit.id} is unverified: check its recalled figures against the standard."
    on = [item.trace for item in observations if item.device is Device.ON and item.role is not Role.SEARCH]
    times = [item.trace.time for item in observations if item.trace.time]
    for band in setup.bands:
        yield from band.chain.warnings(
            datetime.fromtimestamp(max(times), UTC).date() if times else datetime.now(UTC).date()
        )
        if (
            setup.source_size_m
            and _region(band, setup, band.stop_hz) is not FieldRegion.FAR
            and _region(band, setup)
        ):
            yield f"A source this large has its near field out here at {format_frequency(band.stop_hz)}."
        if band.chain.transducer and any(trace.unit and not trace.unit.at_input for trace in on):
            yield "The trace is already a field strength or current, so no transducer's factor was added."
    if held := dict.fromkeys(name for trace in on for name in trace.corrections):
        yield f"The trace already holds corrections ({', '.join(held)})."
    if any(trace.averaged for trace in on):
        yield "The trace is an average or minimum of sweeps, so it cannot clear a limit. Use max hold."
    if any(trace.plain_average for trace in on):
        yield "An average was read with a plain detector, not the CISPR one, which can read higher on bursts."
    yield from _off_warnings([item for item in observations if item.role is Role.SCAN])


def _seen_by(trace: Trace) -> list[Range]:
    return cells(cell_bounds(trace), np.broadcast_to(np.isfinite(loss_between_points(trace)), len(trace)))


def _off_warnings(scans: Sequence[Observation]) -> Iterator[str]:
    off = [item.trace for item in scans if item.device is Device.OFF]
    on = [item.trace for item in scans if item.device is Device.ON]
    if on and not off:
        yield "There is no device-off trace, so every excess counts against the device."
        return
    seen = merge((span for trace in off for span in _seen_by(trace)), SLIVER_HZ)
    if unseen := subtract(((trace.frequency_hz[0], trace.frequency_hz[-1]) for trace in on), seen):
        yield f"The off trace does not show {format_ranges(unseen)}. An excess there is the device's."
    if any(not any(never_lower(other, trace) for other in off) for trace in on):
        yield (
            "The off trace was taken with a lower detector or a narrower filter than the on trace, so it "
            "cannot show that an emission is the device's. Measure both alike."
        )


def decision_rule(setup: Setup) -> str:
    rules = []
    for limit in _limits(setup):
        lab, cispr = setup.uncertainty_db, limit.u_cispr_db
        if lab is None:
            rules.append("Levels are compared directly with the limit; the lab's uncertainty was not stated.")
        elif cispr is None:
            rules.append(f"No U_cispr is known here, so all of U_lab, {lab:g} dB, is added to each level.")
        else:
            effect = (
                f"{lab - cispr:.1f} dB is added to each level"
                if lab > cispr
                else "levels are compared directly"
            )
            rules.append(f"CISPR 16-4-2: U_lab is {lab:g} dB and U_cispr {cispr:g} dB, so {effect}.")
    if setup.guard_db:
        rules.append(f"A pass needs a margin of {setup.guard_db:g} dB.")
    return " ".join(dict.fromkeys(rules))


def not_judged(setup: Setup, skirts: list[Range]) -> Iterator[NotJudged]:
    planned = merge((band.start_hz, band.stop_hz) for band in setup.bands)
    exempt, unlimited, beyond = [], [], []
    for band in setup.bands:
        span, line = [(band.start_hz, band.stop_hz)], band.limit.main
        table = merge((part.start_hz, part.stop_hz) for part in line.segments)
        exempt += intersect(span, line.exempt)
        unlimited += subtract(span, [*table, *line.exempt])
        beyond += subtract(table, planned)
    entries = [
        ("unrestricted ISM band", exempt),
        ("no limit applies", unlimited),
        *(
            (f"excluded by the user ({item.reason})", intersect([(item.start_hz, item.stop_hz)], planned))
            for item in setup.excluded
        ),
        ("filter skirt of a line across a limit's edge, which is judged at its own frequency", skirts),
        ("the limit applies, but this was outside the planned range", beyond),
    ]
    yield from (NotJudged(why, tuple(merge(ranges))) for why, ranges in entries if ranges)
