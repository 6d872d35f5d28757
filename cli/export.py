"""Write a stored run's traces and emissions for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Json, RunFolder
from .output import print_json, say

commands = typer.Typer()


@commands.command()
def export(
    folder: RunFolder,
    format: Annotated[str, typer.Option(metavar="csv|json|xlsx", help="The files' format.")] = "csv",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="RUN/export unless given.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Every sweep as stored, not the joined scans.")] = False,
    as_json: Json = False,
) -> None:
    """Write a run's traces and emissions as CSV, JSON or xlsx."""
    from ..procedures import open_result
    from ..procedures.results.exporting import export_run

    result = open_result(folder)
    paths = export_run(result, out or result.run / "export", format.lower().lstrip("."), raw)
    if as_json:
        print_json({"files": paths})
    else:
        say("\n".join(map(str, paths)))
