"""Print a result, and turn it into an exit status."""

import math
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .output import Exit, note, print_json, print_table, say

if TYPE_CHECKING:
    from ..emc import Assessment
    from ..procedures import Result
    from ..procedures.results.result import Table

_MOST_ROWS = 30
_SPARE_COLUMNS = ("Reading", "Remarks", "Where", "Origin")


def exit_status(result: "Result") -> Exit:
    return {"pass": Exit.DONE, "fail": Exit.FAIL}.get(result.verdict, Exit.INCONCLUSIVE)


def write_html(result: "Result") -> None:
    """A report that cannot be written must not hide the result."""
    from ..emc import IsmscopeError
    from ..report import write_report

    note("Writing the report")
    try:
        write_report(result)
    except IsmscopeError as error:
        note(f"The report was not written: {error}")


def print_result(result: "Result", as_json: bool, stored: bool = True, explain: bool = False) -> None:
    if as_json:
        print_json(result.to_json() | ({} if stored else {"run": None}))
        return
    from ..procedures.results import summary

    header, assessment = result.record.header, result.assessment
    say(header.title + ("  [SIMULATED]" if header.simulated else ""))
    for line in summary.describe_setup(result):
        _wrapped(line)
    for table in result.tables:
        _print_table(table)
    _print_emissions(assessment, explain)
    if assessment.ambients:
        _print_table(summary.ambients_table(assessment))
    for heading, lines in (
        ("Not judged", assessment.not_judged),
        ("Notes", assessment.warnings),
        ("Indicative only", assessment.basis_notes),
        ("Open", assessment.findings),
    ):
        if lines:
            say(f"\n{heading}")
            for line in lines:
                _wrapped(str(line), "- ")
    if assessment.ambients and result.verdict != "fail":
        _print_exclusions(result, stored)
    say()
    if unjudged := summary.describe_unjudged(assessment):
        _wrapped(f"Unjudged: {unjudged}")
    say(summary.headline(result))
    if stored:
        say(f"Run: {result.run}")


def _print_table(table: "Table") -> None:
    say(f"\n{table.title}")
    print_table(*_fitted(table.headings, table.rows[:_MOST_ROWS]))
    if len(table.rows) > _MOST_ROWS:
        say(f"… and {len(table.rows) - _MOST_ROWS} more, in the report and with --json.")
    if table.note:
        _wrapped(table.note)


def _print_emissions(assessment: "Assessment", explain: bool) -> None:
    """Ambients and passes come last, so that they cannot crowd out what decided the verdict."""
    from ..emc.quantities import format_frequency
    from ..procedures.results.summary import grouped_emissions_table

    if not assessment.emissions:
        return
    rows = sorted(assessment.emissions, key=lambda row: (row.is_ambient, row.verdict.rank, not row.exempt))
    table, groups = grouped_emissions_table(rows)
    if assessment.emissions_total > len(rows):
        table = replace(
            table, title=f"{table.title}: the worst {len(rows):,} of {assessment.emissions_total:,}"
        )
    _print_table(table)
    for group in groups[:_MOST_ROWS] if explain else ():
        say()
        print_table((format_frequency(group.worst.frequency_hz), ""), group.worst.explain())


def _print_exclusions(result: "Result", stored: bool) -> None:
    """Never wrapped, so that each line can be pasted."""
    from ..procedures.results.summary import exclusions_to_paste

    if stored:
        say("\nFor a verdict on the rest, without measuring again:")
        say(f"  ismscope rejudge {_quoted(str(result.run))} --exclude ambient")
    if result.record.header.instrument is None:  # Saved traces have flags in place of a plan.
        say("Or add these flags:" if stored else "\nFor a verdict on the rest, add these flags:")
        say("  " + " ".join(exclusions_to_paste(result.assessment, as_flags=True)))
    else:
        say("For later runs, add this at the end of the plan:")
        say("\n".join(exclusions_to_paste(result.assessment)))


def _quoted(path: str) -> str:
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(path)


def _fitted(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[list[str], list[list[str]]]:
    """Leave out the least needed columns until the table fits a terminal. A pipe gets them all."""
    columns = {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    for spare in _SPARE_COLUMNS:
        if sum(max(map(len, [heading, *cells])) + 2 for heading, cells in columns.items()) - 2 > room:
            columns.pop(spare, None)
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _wrapped(text: str, bullet: str = "") -> None:
    width = min(shutil.get_terminal_size((110, 24)).columns, 110) - 1
    say(
        textwrap.fill(
            text,
            max(width, 40),
            initial_indent=bullet,
            subsequent_indent=" " * len(bullet),
            break_on_hyphens=False,
        )
    )
