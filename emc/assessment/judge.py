"""The assessment itself."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..limits import LimitLine, Requirement
from ..quantities import format_frequency
from ..ranges import Range, contains, format_ranges, intersect, merge, subtract
from ..trace import Trace
from .listing import caveats
from .listing.annotation import RECEIVER_IP3_DBM, annotate, suspect_products
from .listing.emissions import Sighting, list_emissions, sightings
from .result import Assessment, Basis, Emission, Finding, Reason, Spot, Verdict
from .rules.edges import edge_lines
from .rules.outcome import apply_second_chances, line_outcome
from .rules.points import Points, judge_points
from .rules.settling import settle
from .rules.spot_rule import spots_wanted
from .setup import Band, Device, Observation, Role, Setup
from .traces.background import Background
from .traces.linearity import mark_overloads, net_attenuation_db
from .traces.stitching import stitch

_ORIENTATION = ("azimuth", "polarization", "height")
_MOST_RANGES = 200
_ORDINARY_ROLES = (Role.SCAN, Role.FINAL, Role.ZOOM, Role.SEARCH)


@dataclass
class _Tally:
    needed: list[Range] = field(default_factory=list)
    open: dict[Reason, list[Range]] = field(default_factory=dict)
    broken: bool = False
    seen: list[Sighting] = field(default_factory=list)
    skirts: list[Range] = field(default_factory=list)
    inferred: list[Range] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)
    noise_margins: list[float] = field(default_factory=list)


def assess(observations: Iterable[Observation | Trace], setup: Setup, *, complete: bool = True) -> Assessment:
    """Judge what was measured. A bare trace is a device-on scan.

    One proven excess is a fail. A pass needs proof at every frequency of every band, in every view.
    """
    given = (item if isinstance(item, Observation) else Observation(item) for item in observations)
    stitched = mark_overloads(stitch(item for item in given if item.role is not Role.RANGING))
    usable = [item for item in stitched if item.role in _ORDINARY_ROLES]
    tally = _Tally()
    for index, band in enumerate(setup.bands):
        for view, on, off in _views([item for item in usable if item.band in (None, index)], band):
            background = Background(off, on)
            for requirement in band.limit.requirements:
                _judge(requirement, on, background, index, view, setup, tally)

    emissions = list_emissions(tally.seen, setup)
    for row in emissions:
        # Whatever the ranges say, no run passes with a listed emission left over its limit.
        for reason in row.reasons if row.margin_db < 0 and row.verdict is Verdict.INCONCLUSIVE else ():
            tally.open.setdefault(reason, []).append((row.frequency_hz, row.frequency_hz))
    findings = _findings(tally, setup, complete)
    suspects = suspect_products(
        emissions, min((net_attenuation_db(item.trace) for item in usable), default=0.0)
    )
    notes = tuple(dict.fromkeys(caveats.basis_notes(setup, usable)))
    return Assessment(
        verdict=Verdict.FAIL if tally.broken else Verdict.INCONCLUSIVE if findings else Verdict.PASS,
        basis=Basis.INDICATIVE if notes else Basis.TEST_SITE,
        findings=tuple(findings),
        emissions=tuple(annotate(emissions, setup, suspects)),
        worst_margin_db=_worst_margin_db(emissions, tally),
        judged=tuple(merge(tally.needed)),
        not_judged=tuple(caveats.not_judged(setup, tally.skirts)),
        basis_notes=notes,
        warnings=tuple(dict.fromkeys([*caveats.warnings(setup, usable), *_warnings(tally, suspects)])),
        decision_rule=caveats.decision_rule(setup),
        skirts=tuple(merge(tally.skirts)),
        spots=tuple(tally.spots),
        emissions_total=len(emissions),
    )


def _views(
    items: Sequence[Observation], band: Band
) -> Iterator[tuple[Hashable, list[Observation], list[Observation]]]:
    """The device-on observations that share their conditions, each with the off ones that apply to them."""
    # A reading at the worst orientation stands for the others where the limit has spot ranges.
    pooled = _ORIENTATION if any(need.spot_ranges for need in band.limit.requirements) else ()

    def view(item: Observation) -> frozenset[tuple[str, str]]:
        return frozenset(pair for pair in item.conditions.items() if pair[0] not in pooled)

    on = [item for item in items if item.device is Device.ON]
    for key in dict.fromkeys(map(view, on)) or [frozenset[tuple[str, str]]()]:
        off = [item for item in items if item.device is Device.OFF and view(item) <= key]
        yield key, [item for item in on if view(item) == key], off


def _judge(
    requirement: Requirement,
    on: Sequence[Observation],
    background: Background,
    index: int,
    view: Hashable,
    setup: Setup,
    tally: _Tally,
) -> None:
    band = setup.bands[index]
    excluded = [(item.start_hz, item.stop_hz) for item in setup.excluded]
    needed = subtract(intersect([(band.start_hz, band.stop_hz)], requirement.line.ranges), excluded)
    if not needed:
        return
    sweeps = [item.trace for item in on if item.role in (Role.SCAN, Role.ZOOM) and not item.trace.overloaded]

    def against(line: LimitLine) -> list[Points]:
        across_edges = edge_lines(sweeps, line)
        found = (judge_points(item, line, band, setup, background, across_edges) for item in on)
        judged = [points for points in found if points is not None]
        tally.inferred += settle(judged, requirement.spot_ranges)
        return judged

    judged, chances = against(requirement.line), {line: against(line) for line in requirement.second_chances}
    if chances:
        apply_second_chances(judged, chances, needed)
    outcome = line_outcome(judged, needed)
    tally.needed += needed
    tally.spots += spots_wanted(requirement, judged, index)
    tally.broken |= bool(outcome.broken)
    for reason, spans in outcome.open.items():
        tally.open.setdefault(reason, []).extend(spans)
    for points in [*judged, *(points for chance in chances.values() for points in chance)]:
        if points.trace.overloaded:
            points.superseded |= ~contains(outcome.open.get(Reason.OVERLOAD, []), points.frequency)
        tally.seen += sightings(points, background, index, view)
    for points in judged:
        tally.skirts += points.skirts
        shown = points.bounding & ~points.signal
        # Where closer readings stand for the noise's top, the rest of it says nothing of the margin.
        if shown.any() and not (shown & points.superseded).any():
            tally.noise_margins.append(
                float(np.fmin.reduce(points.limit - points.level, where=shown, initial=np.inf))
            )


def _worst_margin_db(emissions: Sequence[Emission], tally: _Tally) -> float | None:
    """Short of a fail, the margin that is proven may be that of the noise."""
    margins = [row.margin_db for row in emissions[:1]] + ([] if tally.broken else tally.noise_margins)
    return min(filter(math.isfinite, margins), default=None)


def _findings(tally: _Tally, setup: Setup, complete: bool) -> list[Finding]:
    planned = [(band.start_hz, band.stop_hz) for band in setup.bands]
    findings = [
        Finding.of(reason, _tidy(intersect(tally.open[reason], planned) or tally.open[reason]))
        for reason in Reason
        if reason in tally.open
    ]
    if not tally.needed:
        findings.append(Finding.of(Reason.NO_LIMIT, merge(planned)))
    if not complete:
        findings.append(Finding.of(Reason.INCOMPLETE, []))
    return findings


def _tidy(ranges: list[Range]) -> list[Range]:
    """Noise that hovers at the limit leaves thousands of slivers: close the smallest gaps between them."""
    ranges = merge(ranges, 1.0)
    if len(ranges) <= _MOST_RANGES:
        return ranges
    gaps = sorted(upper[0] - lower[1] for lower, upper in pairwise(ranges))
    return merge(ranges, gaps[-_MOST_RANGES // 4])


def _warnings(tally: _Tally, suspects: Sequence[float]) -> Iterator[str]:
    if tally.inferred:
        yield (
            f"At {format_ranges(merge(tally.inferred))} a final stands for a broadband stretch, "
            "on the assumption that its pulse rate is the same throughout. "
            'Set [finals] settle = "scan" to measure every point.'
        )
    if suspects:
        yield (
            "Strong signals may be making intermodulation products in the receiver "
            f"(ITU-R SM.575, assuming an IP3 of {RECEIVER_IP3_DBM:+g} dBm): "
            f"{', '.join(map(format_frequency, suspects[:6]))}. "
            "A true emission keeps its level with 10 dB more attenuation."
        )
