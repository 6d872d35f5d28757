"""The verdict, with its reasons and their remedies."""

from collections.abc import Sequence
from dataclasses import dataclass

from textual.content import Content
from textual.widget import Widget

from ...emc import Assessment, Reason, Verdict
from ...emc.assessment import Basis, Finding
from ...emc.ranges import format_ranges
from .text import BAD, GOOD, MUTED, WARNING, chip, dotted, plain

VERDICT_COLOURS = {Verdict.PASS: GOOD, Verdict.FAIL: BAD, Verdict.INCONCLUSIVE: WARNING}


@dataclass(frozen=True, eq=False)
class Standing:
    """An assessment, and how far it can be relied on."""

    assessment: Assessment
    provisional: bool = False
    caveats: Sequence[str] = ()

    @property
    def findings(self) -> list[Finding]:
        """That a run under way has not ended needs no remedy."""
        findings = self.assessment.findings
        return [item for item in findings if not (self.provisional and item.reason is Reason.INCOMPLETE)]

    def headline(self, width: int = 1000) -> Content:
        """Where room is short the margin gives way, since the table has it too. The caveats never do."""
        assessment, margin = self.assessment, self.assessment.worst_margin_db
        undecided = self.provisional and assessment.verdict is Verdict.INCONCLUSIVE and not self.findings
        word = "NO EXCESS YET" if undecided else assessment.verdict.upper()
        qualifiers = dotted(
            plain("provisional", "bold italic") if self.provisional else None,
            *(plain(caveat, f"bold {WARNING}") for caveat in self.caveats),
            "indicative" if assessment.basis is Basis.INDICATIVE else "test-site basis",
        )
        start = Content.assemble(chip(word, VERDICT_COLOURS[assessment.verdict]), " ", qualifiers)
        names = () if margin is None else ("worst margin", "margin")
        longer = (dotted(start, plain(f"{name} {margin:+.1f} dB", "bold")) for name in names)
        return next((line for line in longer if line.cell_length <= width), start)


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
        most, findings = 1 if self.screen.has_class("-short") else 3, standing.findings
        lines = [standing.headline(self.screen.size.width - 2), *map(self._reason, findings[:most])]
        if len(findings) > most:
            others = ", ".join(item.reason for item in findings[most:])
            lines.append(Content.assemble((f"also {others}", WARNING), (" · v shows every remedy", MUTED)))
        return Content("\n").join(lines)

    def _reason(self, finding: Finding) -> Content:
        ranges = "" if self.screen.has_class("-narrow") else format_ranges(finding.ranges, 2)
        return Content.assemble(
            (str(finding.reason), f"bold {WARNING}"),
            (f" ({ranges})" * bool(ranges), MUTED),
            ": ",
            finding.remedy,
        )
