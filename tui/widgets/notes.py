"""All that a reader must know beside the verdict."""

from collections.abc import Iterable

from textual.content import Content

from ...emc import Setup
from ...emc.ranges import format_ranges
from ...procedures.results.summary import describe_limit, describe_unjudged
from .text import MUTED, WARNING, plain
from .verdict_banner import Standing


def notes(standing: Standing | None, setup: Setup, others: Iterable[str] = ()) -> Content:
    limits = dict.fromkeys(band.limit for band in setup.bands)
    blocks = [
        Content.assemble(
            (str(finding.reason), f"bold {WARNING}"),
            (f" {format_ranges(finding.ranges)}\n", MUTED),
            plain(finding.cause),
            "\n→ ",
            plain(finding.remedy),
        )
        for finding in (standing.findings if standing else ())
    ]
    sections: list[tuple[str, Iterable[object]]] = [("Limit", map(describe_limit, limits))]
    if standing:
        assessment = standing.assessment
        sections += [
            ("Failed on", assessment.failures),
            ("What to do", [remedy.text for remedy in assessment.remedies]),
            ("Without a verdict", filter(None, [describe_unjudged(assessment)])),
            ("Indicative only", assessment.basis_notes),
            ("Not judged", assessment.not_judged),
            ("Notes", assessment.warnings),
            ("Decision rule", filter(None, [assessment.decision_rule])),
        ]
    for heading, lines in [*sections, ("Run", others)]:
        if shown := [plain(line, MUTED) for line in lines]:
            blocks.append(Content("\n").join([Content.styled(heading, "bold"), *shown]))
    return Content("\n\n").join(blocks)
