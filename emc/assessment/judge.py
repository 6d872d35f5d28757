"""The assessment itself."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..limits import LimitLine
from ..quantities import format_frequency
from ..ranges import Range, contains, format_ranges, intersect, merge, subtract
from ..trace import Trace
from .listing import caveats
from .listing.annotation import RECEIVER_IP3_DBM, annotate, suspect_products
from .listing.emissions import Sighting, list_emissions, sightings
from .result import Assessment, Basis, Emission, Finding, Reason, Spot, Verdict, decide
from .rules.case import ORDINARY_ROLES, Case, Rule, Ruling, cases
from .rules.inference import infer_from_finals
from .rules.outcome import Outcome, line_outcome, with_second_chances
from .rules.points import Points
from .rules.settling import supersede_by_scans
from .rules.spot_rule import settle_spots, spots_wanted
from .setup import Observation, Role, Setup
from .thresholds import SLIVER_HZ
from .traces.linearity import mark_overloads, net_attenuation_db
from .traces.stitching import stitch

RULES: tuple[Rule, ...] = (
    infer_from_finals,
    supersede_by_scans,
    settle_spots,
)
"""For each limit line in each view. Each rule is given the points that the one before it returned."""

ACROSS_VIEWS: tuple[Callable[[Mapping[Case, Ruling]], Mapping[Case, Ruling]], ...] = ()
"""Next, for each limit line in all its views together. Each returns the rulings that it has changed."""

REVIEWS: tuple[Callable[[Assessment, Sequence[Observation], Setup], Assessment], ...] = ()
"""For the run as a whole, once the emissions are listed. Each returns the assessment with its additions."""

_MOST_RANGES = 200


@dataclass(frozen=True)
class _Judgement:
    """What became of one case."""

    case: Case
    ruling: Ruling
    outcome: Outcome
    seen: list[Sighting]
    spots: list[Spot]


def assess(observations: Iterable[Observation | Trace], setup: Setup, *, complete: bool = True) -> Assessment:
    """Judge what was measured. A bare trace is a device-on scan.

    One proven excess is a fail. A pass needs proof at every frequency of every band, in every view.
    """
    given = (item if isinstance(item, Observation) else Observation(item) for item in observations)
    stitched = mark_overloads(stitch(item for item in given if item.role is not Role.RANGING))
    usable = [item for item in stitched if item.role is not Role.LINEARITY]
    judgements = [judgement for views in cases(usable, setup) for judgement in _judge(views)]
    assessment = _summed_up(judgements, usable, setup)
    if not complete:
        assessment = assessment.with_findings(Finding.of(Reason.INCOMPLETE, []))
    for review in REVIEWS:
        assessment = review(assessment, usable, setup)
    return assessment


def _rulings(views: Sequence[Case]) -> list[Ruling]:
    """Of one limit line, in each view."""
    rulings = {}
    for case in views:
        ruling = Ruling(case.judge(item for item in case.on if item.role in ORDINARY_ROLES))
        for rule in RULES:
            ruling = ruling.followed_by(rule(ruling.points, case))
        rulings[case] = ruling
    for rule in ACROSS_VIEWS:
        rulings |= {case: rulings[case].followed_by(later) for case, later in rule(rulings).items()}
    return list(rulings.values())


def _judge(views: Sequence[Case]) -> Iterator[_Judgement]:
    """One requirement, in each view."""
    lines = views[0].requirement.second_chances
    chances = [_rulings([replace(case, line=line) for case in views]) for line in lines]
    for case, ruling, *theirs in zip(views, _rulings(views), *chances, strict=True):
        yield _judgement(case, ruling, dict(zip(lines, theirs, strict=True)))


def _judgement(case: Case, ruling: Ruling, chances: Mapping[LimitLine, Ruling]) -> _Judgement:
    against_chances = []
    if chances:
        by_line = {line: chance.points for line, chance in chances.items()}
        main, against_chances = with_second_chances(ruling.points, by_line, case.needed)
        for chance in chances.values():
            ruling = ruling.followed_by(chance)
        ruling = replace(ruling, points=main)
    outcome = line_outcome(ruling.points, case.needed)
    seen = [
        sighting
        for points in (*ruling.points, *against_chances)
        for sighting in sightings(
            _without_stale_overload(points, outcome), case.background, case.index, case.view
        )
    ]
    spots = list(spots_wanted(case.requirement, ruling.points, case.index))
    return _Judgement(case, ruling, outcome, seen, spots)


def _without_stale_overload(points: Points, outcome: Outcome) -> Points:
    """An overloaded trace lists an emission only where nothing better was measured."""
    if not points.trace.overloaded:
        return points
    return points.with_superseded(~contains(outcome.open.get(Reason.OVERLOAD, []), points.frequency))


def _summed_up(
    judgements: Sequence[_Judgement], observations: Sequence[Observation], setup: Setup
) -> Assessment:
    ordinary = [item for item in observations if item.role in ORDINARY_ROLES]
    rulings = [item.ruling for item in judgements]
    all_points = [points for ruling in rulings for points in ruling.points]
    failed = any(item.outcome.broken for item in judgements)
    skirts = merge(skirt for points in all_points for skirt in points.skirts)
    inferred = merge(span for ruling in rulings for span in ruling.inferred)

    emissions = list_emissions((sighting for item in judgements for sighting in item.seen), setup)
    findings = _findings(judgements, emissions, setup)
    suspects = suspect_products(
        emissions, min((net_attenuation_db(item.trace) for item in ordinary), default=0.0)
    )
    return (
        Assessment(
            verdict=decide(failed, findings),
            basis=Basis.TEST_SITE,
            emissions=tuple(annotate(emissions, setup, suspects)),
            worst_margin_db=_worst_margin_db(emissions, [] if failed else all_points),
            judged=tuple(merge(span for item in judgements for span in item.case.needed)),
            not_judged=tuple(caveats.not_judged(setup, skirts)),
            decision_rule=caveats.decision_rule(setup),
            skirts=tuple(skirts),
            spots=tuple(spot for item in judgements for spot in item.spots),
            emissions_total=len(emissions),
        )
        .with_findings(*findings)
        .with_basis_notes(*caveats.basis_notes(setup, ordinary))
        .with_basis_notes(*(note for ruling in rulings for note in ruling.basis_notes))
        .with_notes(*caveats.warnings(setup, ordinary), *_warnings(inferred, suspects))
        .with_notes(*(note for ruling in rulings for note in ruling.notes))
    )


def _worst_margin_db(emissions: Sequence[Emission], judged: Sequence[Points]) -> float | None:
    """Short of a fail, the margin that is proven may be that of the noise."""
    margins = [row.margin_db for row in emissions[:1]]
    for points in judged:
        noise = points.bounding & ~points.signal
        # Where closer readings stand for the noise's top, the rest of it says nothing of the margin.
        if noise.any() and not (noise & points.superseded).any():
            margins.append(float(np.fmin.reduce(points.limit - points.level, where=noise, initial=np.inf)))
    return min(filter(math.isfinite, margins), default=None)


def _findings(judgements: Sequence[_Judgement], emissions: Sequence[Emission], setup: Setup) -> list[Finding]:
    planned = merge((band.start_hz, band.stop_hz) for band in setup.bands)
    if not judgements:
        return [Finding.of(Reason.NO_LIMIT, planned)]
    worded = [finding for item in judgements for finding in item.ruling.findings]
    # Whatever the ranges say, no run passes with a listed emission left over its limit.
    left_over = [row for row in emissions if row.margin_db < 0 and row.verdict is Verdict.INCONCLUSIVE]
    findings = []
    for reason in Reason:
        ranges = [span for item in judgements for span in item.outcome.open.get(reason, [])]
        ranges += [(row.frequency_hz, row.frequency_hz) for row in left_over if reason in row.reasons]
        explained = [span for finding in worded if finding.reason is reason for span in finding.ranges]
        if ranges := subtract(ranges, explained):
            findings.append(Finding.of(reason, _tidy(intersect(ranges, planned) or ranges)))
    return findings + worded


def _tidy(ranges: list[Range]) -> list[Range]:
    """Noise that hovers at the limit leaves thousands of slivers: close the smallest gaps between them."""
    ranges = merge(ranges, SLIVER_HZ)
    if len(ranges) <= _MOST_RANGES:
        return ranges
    gaps = sorted(upper[0] - lower[1] for lower, upper in pairwise(ranges))
    return merge(ranges, gaps[-_MOST_RANGES // 4])


def _warnings(inferred: Sequence[Range], suspects: Sequence[float]) -> Iterator[str]:
    if inferred:
        yield (
            f"At {format_ranges(inferred)} a final stands for a broadband stretch, "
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
