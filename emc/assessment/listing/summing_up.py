"""From what became of each case to the assessment of the whole."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...quantities import format_frequency
from ...ranges import Range, contains, format_ranges, merge
from ..findings import Reason
from ..result import Assessment, Basis, decide
from ..rules.case import ORDINARY_ROLES
from ..rules.outcome import Judgement
from ..rules.spot_rule import spots_wanted
from ..setup import Observation, Setup
from ..traces.linearity import net_attenuation_db
from . import caveats, remedies, scope, uncounted
from .ambients import ambient_channels
from .annotation import RECEIVER_IP3_DBM, annotate, suspect_products
from .emissions import Sighting, list_emissions, sightings
from .margin import worst_margin_db
from .open_ranges import findings_and_remedies


def sum_up(judgements: Sequence[Judgement], observations: Sequence[Observation], setup: Setup) -> Assessment:
    ordinary = [item for item in observations if item.role in ORDINARY_ROLES]
    rulings = [item.ruling for item in judgements]
    judged = merge(span for item in judgements for span in item.case.needed)
    skirts = merge(skirt for ruling in rulings for points in ruling.points for skirt in points.skirts)

    listing = list_emissions(sighting for item in judgements for sighting in _sightings(item))
    rows = sorted([*listing.worst, *uncounted.broad_rises(judgements)], key=lambda row: row.margin_db)
    attenuation_db = min((net_attenuation_db(item.trace) for item in ordinary), default=0.0)
    suspects = suspect_products(rows, attenuation_db)
    exempt = uncounted.in_ism_bands(judgements, rows)
    emissions = annotate([*rows, *exempt], setup, suspects)

    channels = ambient_channels(judgements, rows)
    findings, figures = findings_and_remedies(judgements, rows, channels, setup)
    assessment = Assessment(
        verdict=decide(any(item.outcome.broken for item in judgements), findings),
        basis=Basis.TEST_SITE,
        emissions=tuple(emissions),
        emissions_total=len(emissions) + listing.cut,
        further_emissions=listing.further,
        worst_margin_db=worst_margin_db(
            judgements, rows, [(item.start_hz, item.stop_hz) for item in channels]
        ),
        judged=tuple(judged),
        unplanned=tuple(scope.unplanned(setup)),
        excluded=tuple(scope.excluded(setup, judged)),
        not_judged=tuple(caveats.not_judged(setup, skirts)),
        decision_rule=caveats.decision_rule(setup),
        skirts=tuple(skirts),
        spots=tuple(
            spot
            for item in judgements
            for spot in spots_wanted(
                item.case.requirement, item.ruling.points, item.case.index, item.case.background
            )
        ),
        device_seen=scope.device_seen(judgements),
        watches=tuple(scope.watches(judgements)),
        ambients=tuple(channels),
    )
    figures += remedies.for_short_watch(scope.shortest_watch(assessment))
    assessment = replace(assessment, remedies=tuple(figures)).with_findings(*findings)
    inferred = merge(span for ruling in rulings for span in ruling.inferred)
    return (
        assessment.with_scope(*scope.clauses(assessment, setup))
        .with_basis_notes(*caveats.basis_notes(setup, ordinary))
        .with_basis_notes(*(note for ruling in rulings for note in ruling.basis_notes))
        .with_notes(*map(uncounted.ism_warning, exempt), *caveats.warnings(setup, ordinary))
        .with_notes(*_warnings(assessment, inferred, suspects))
        .with_notes(*(note for ruling in rulings for note in ruling.notes), *scope.notes(assessment))
    )


def _sightings(judgement: Judgement) -> Iterator[Sighting]:
    overloaded = [
        span for why in (Reason.OVERLOAD, Reason.INTERMITTENT) for span in judgement.outcome.open.get(why, [])
    ]
    for points in (*judgement.ruling.points, *judgement.against_chances):
        if points.trace.overloaded:
            # It lists an emission only where nothing better was measured.
            points = points.with_superseded(~contains(overloaded, points.frequency))
        yield from sightings(points, judgement.case)


def _warnings(assessment: Assessment, inferred: Sequence[Range], suspects: Sequence[float]) -> Iterator[str]:
    if assessment.emissions_total > len(assessment.emissions):
        yield (
            f"The list is cut: of {assessment.emissions_total:,} emissions it holds the worst "
            f"{len(assessment.emissions):,}. A stored run's emissions.csv holds them all."
        )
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
