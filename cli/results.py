"""Print a result, and turn it into an exit status."""

import math
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .output import Exit, note, print_json, print_table, say

if TYPE_CHECKING:
    from ..procedures import Result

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
    from ..procedures.results.summary import describe_setup, emissions_table, headline

    header, assessment = result.record.header, result.assessment
    say(header.title + ("  [SIMULATED]" if header.simulated else ""))
    for line in describe_setup(result):
        _wrapped(line)
    for table in (*result.tables, *([emissions_table(result.emissions)] if result.emissions else [])):
        say(f"\n{table.title}")
        print_table(*_fitted(table.headings, table.rows[:_MOST_ROWS]))
        if len(table.rows) > _MOST_ROWS:
            say(f"… and {len(table.rows) - _MOST_ROWS} more, in the report and with --json.")
        if table.note:
            _wrapped(table.note)
    for emission in result.emissions[:_MOST_ROWS] if explain else ():
        from ..emc.quantities import format_frequency

        say()
        print_table((format_frequency(emission.frequency_hz), ""), emission.explain())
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
    say(f"\n{headline(result)}")
    if stored:
        say(f"Run: {result.run}")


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
