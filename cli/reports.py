"""Reports of stored runs."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json, RunFolder
from .output import note, print_json, print_table, say

if TYPE_CHECKING:
    from ..report import Comparison

commands = typer.Typer()


@commands.command()
def report(
    folder: RunFolder,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write report.pdf too; needs the pdf extra.")] = False,
    as_json: Json = False,
) -> None:
    """Write a stored run's report and result files again."""
    from ..procedures import open_result
    from ..procedures.results.loading import write_derived
    from ..procedures.results.summary import headline
    from ..report.writing import write_report, write_report_and_pdf

    result = open_result(folder)
    write_derived(result)
    page, printed = write_report_and_pdf(result, note) if pdf else (write_report(result), None)
    written = {"html": page, "pdf": printed}
    if as_json:
        print_json(result.to_json() | written)
        return
    say(headline(result))
    for path in filter(None, written.values()):
        say(f"Wrote {path}")


@commands.command()
def compare(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="The earlier run's folder.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="The later run's folder.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write it as a page too.")] = None,
    as_json: Json = False,
) -> None:
    """Set two runs side by side, with the change for each emission."""
    from ..emc import InputError
    from ..procedures import open_result
    from ..report import compare_runs, write_comparison

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: a comparison is written as HTML, so {out} must end in .html.")
    comparison = compare_runs(open_result(before), open_result(after))
    written = write_comparison(comparison, out) if out else None
    if as_json:
        print_json(comparison.to_json() | {"html": written})
        return
    _print_comparison(comparison)
    if written:
        say(f"\nWrote {written}")


def _print_comparison(comparison: "Comparison") -> None:
    from ..procedures.results.summary import headline

    width = shutil.get_terminal_size((110, 24)).columns - 1
    for name, result in (("Before", comparison.before), ("After", comparison.after)):
        say(f"{name + ':':8}{result.record.header.title} ({result.run})\n{'':8}{headline(result)}")
    for table in comparison.tables():
        say(f"\n{table.title}")
        print_table(table.headings, table.rows)
        say(textwrap.fill(table.note, width))
    if not comparison.tables():
        say("\nNeither run lists an emission.")
    if comparison.warnings:
        say("\nRead with care")
    for warning in comparison.warnings:
        say(
            textwrap.fill(warning, width, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
        )
