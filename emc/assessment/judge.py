"""The assessment itself."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ..limits import LimitLine
from ..trace import Trace
from .findings import Finding, Reason
from .listing.summing_up import sum_up
from .result import Assessment
from .rules.beneath import bound_hidden_lines
from .rules.case import ORDINARY_ROLES, Case, Rule, Ruling, cases
from .rules.computed import allow_for_computing, computed_readings
from .rules.held_corrections import doubt_corrections
from .rules.inference import infer_from_finals
from .rules.masked_bursts import shorten_masked_watches
from .rules.orientations import stand_for_other_orientations
from .rules.outcome import Judgement, line_outcome, with_second_chances
from .rules.scan_times import time_scans
from .rules.settling import supersede_by_scans
from .rules.spot_rule import settle_spots
from .rules.swapped import doubt_swapped_traces
from .rules.switching import require_following
from .rules.unseen import name_unseen
from .rules.watches import judge_watches
from .rules.weighted_sweeps import clear_by_brief_average
from .setup import Observation, Role, Setup
from .traces.linearity import mark_overloads
from .traces.stitching import stitch

RULES: tuple[Rule, ...] = (
    judge_watches,
    allow_for_computing,
    infer_from_finals,
    clear_by_brief_average,
    supersede_by_scans,
    name_unseen,
    bound_hidden_lines,
    settle_spots,
    doubt_swapped_traces,
    time_scans,
    require_following,
)
"""For each limit line in each view. Each rule is given the points that the one before it returned."""

ACROSS_VIEWS: tuple[Callable[[Mapping[Case, Ruling]], Mapping[Case, Ruling]], ...] = (
    stand_for_other_orientations,
)
"""Next, for each limit line in all its views together. Each returns the rulings that it has changed."""

REVIEWS: tuple[Callable[[Assessment, Sequence[Observation], Setup], Assessment], ...] = (doubt_corrections,)
"""For the run as a whole, once the emissions are listed. Each returns the assessment with its additions."""


def assess(observations: Iterable[Observation | Trace], setup: Setup, *, complete: bool = True) -> Assessment:
    """Judge what was measured. A bare trace is a device-on scan.

    One proven excess is a fail. A pass needs proof at every frequency of every band, in every view.
    """
    given = (item if isinstance(item, Observation) else Observation(item) for item in observations)
    stitched = mark_overloads(stitch(item for item in given if item.role is not Role.RANGING))
    usable = [item for item in stitched if item.role is not Role.LINEARITY]
    usable += computed_readings(usable, setup)
    judgements = [judgement for views in cases(usable, setup) for judgement in _judge(views)]
    assessment = sum_up(judgements, usable, setup)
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
        rulings[case] = shorten_masked_watches(ruling, case)
    for rule in ACROSS_VIEWS:
        rulings |= {case: rulings[case].followed_by(later) for case, later in rule(rulings).items()}
    return list(rulings.values())


def _judge(views: Sequence[Case]) -> Iterator[Judgement]:
    """One requirement, in each view."""
    lines = views[0].requirement.second_chances
    chances = [_rulings([replace(case, line=line) for case in views]) for line in lines]
    for case, ruling, *theirs in zip(views, _rulings(views), *chances, strict=True):
        yield _judgement(case, ruling, dict(zip(lines, theirs, strict=True)))


def _judgement(case: Case, ruling: Ruling, chances: Mapping[LimitLine, Ruling]) -> Judgement:
    against_chances = []
    if chances:
        by_line = {line: chance.points for line, chance in chances.items()}
        main, against_chances = with_second_chances(ruling.points, by_line, case.needed)
        for chance in chances.values():
            # A slow scan with a second chance's detector would not have shown a burst over the main line.
            ruling = ruling.followed_by(replace(chance, watches=()))
        ruling = replace(ruling, points=main)
    return Judgement(case, ruling, line_outcome(ruling.points, case.needed), against_chances)
