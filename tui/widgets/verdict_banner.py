"""The verdict, with its scope, its reasons and their remedies."""

from collections.abc import Sequence
from dataclasses import dataclass

from textual.content import Content
from textual.widget import Widget

from ...emc import Assessment, Reason, Verdict
from ...emc.assessment import Finding
from ...emc.ranges import format_ranges
from ...procedures.results.summary import verdict_line
from .text import BAD, GOOD, MUTED, WARNING, chip, dotted, plain

VERDICT_COLOURS = {Verdict.PASS: GOOD, Verdict.FAIL: BAD, Verdict.INCONCLUSIVE: WARNING}
_LONGEST_LINES = 1.5
"""On a low screen a longer remedy would take the plot's room, so only its reason is named."""


@dataclass(frozen=True, eq=False)
class Standing:
    """An assessment, and how far it can be relied on."""

    assessment: Assessment
    provisional: bool = False
    caveats: Sequence[str] = ()
    offers: Sequence[tuple[str, str]] = ()
    """The key and the words of each remedy that ismscope can carry out."""

    @property
    def findings(self) -> list[Finding]:
        """That a run under way has not ended needs no remedy."""
        findings = self.assessment.findings
        return [item for item in findings if not (self.provisional and item.reason is Reason.INCOMPLETE)]

    def verdict_lines(self, width: int = 1000) -> Content:
        """Where room is short the margin gives way, since the table has it. Caveats and scope never do."""
        assessment, line = self.assessment, verdict_line(self.assessment)
        undecided = self.provisional and assessment.verdict is Verdict.INCONCLUSIVE and not self.findings
        qualifiers = dotted(
            plain("provisional", "bold italic") if self.provisional else None,
            *(plain(caveat, f"bold {WARNING}") for caveat in self.caveats),
            line.basis,
        )
        word = chip("NO EXCESS YET" if undecided else line.word, VERDICT_COLOURS[assessment.verdict])
        start = Content.assemble(word, " ", qualifiers)
        longer = (
            dotted(start, plain(text, "bold")) for text in (line.margin, line.margin.removeprefix("worst "))
        )
        first = next((text for text in longer if text.cell_length <= width), start)
        if (whole := dotted(first, line.scope)).cell_length <= width or not line.scope:
            return whole
        return Content.assemble(first, "\n", plain(line.scope[0].upper() + line.scope[1:]))


class VerdictBanner(Widget):
    """On a low screen it has room for one reason. The key v shows them all."""

    _standing: Standing | None = None
    _waiting = ""

    def show(self, standing: Standing | None, waiting: str = "") -> None:
        """`waiting` says why there is no verdict."""
        self._standing, self._waiting = standing, waiting
        for verdict in Verdict:
            self.set_class(standing is not None and standing.assessment.verdict is verdict, f"-{verdict}")
        self.refresh(layout=True)

    def render(self) -> Content:
        if (standing := self._standing) is None:
            return plain(self._waiting, MUTED)
        screen, findings = self.screen, standing.findings
        most = 1 if screen.has_class("-short") else 2 if screen.has_class("-medium") else 3
        failures = [plain(text, BAD) for text in standing.assessment.failures[:most]]
        most -= len(failures)
        if (
            screen.has_class("-short")
            and findings
            and len(findings[0].remedy) > _LONGEST_LINES * screen.size.width
        ):
            most = 0
        lines = [
            standing.verdict_lines(screen.size.width - 2),
            *failures,
            *map(self._reason, findings[:most]),
        ]
        others = ", ".join(dict.fromkeys(item.reason for item in findings[most:]))
        keys = [*standing.offers, *([("v", "says more")] if others else [])]
        last = dotted(
            plain("also " * bool(most) + others, WARNING) if others else None,
            *(Content.assemble((key, "bold $text-primary"), " ", text) for key, text in keys),
        )
        return Content("\n").join([*lines, last] if last else lines)

    def _reason(self, finding: Finding) -> Content:
        ranges = "" if self.screen.has_class("-narrow") else format_ranges(finding.ranges, 2)
        return Content.assemble(
            (str(finding.reason), f"bold {WARNING}"),
            (f" ({ranges})" * bool(ranges), MUTED),
            ": ",
            plain(finding.remedy),
        )
