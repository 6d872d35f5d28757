"""`ismscope inspect`: show what is understood of a file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Json, optional
from .output import print_json, print_table, say

commands = typer.Typer()

_LISTED_TRACES = 20


class Kind(StrEnum):
    TRACE = "trace"
    CORRECTION = "correction"
    LIMIT = "limit"


@commands.command()
def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An instrument's export, or a CSV, xlsx or ods file.")
    ],
    kind: Annotated[
        Kind | None, typer.Option("--as", case_sensitive=False, help="What it holds, if that is not plain.")
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A trace or column, by name or number; max for a max hold."),
    ] = None,
    frequency_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Hz, kHz, MHz or GHz, if the file does not say.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="The level unit, such as dBm, if it does not say."),
    ] = None,
    detector: Annotated[
        str | None, typer.Option(metavar="NAME", help="peak, qp, avg or rms, if it does not say.")
    ] = None,
    rbw: Annotated[
        str | None, typer.Option(metavar="FREQUENCY", help="The resolution bandwidth, if it does not say.")
    ] = None,
    filter: Annotated[
        str | None, typer.Option(metavar="3db|6db", help="The filter's kind, if it does not say.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what is understood of a trace, correction or limit file."""
    from ..emc.quantities import parse_frequency
    from ..files.importers.summary import summarize
    from ..files.importers.traces import Given

    given = Given(unit, frequency_unit, column, detector, optional("--rbw", parse_frequency, rbw), filter)
    summary = summarize(file, kind and kind.value, given)
    if as_json:
        print_json(summary)
        return
    say(f"{file}: {summary['format']}")
    (_show_traces if summary["kind"] == Kind.TRACE else _show_table)(summary)
    for note in summary["notes"]:
        say(f"Note: {note}")


def _show_traces(summary: dict[str, Any]) -> None:
    traces = summary["traces"]
    headings = ["Column", "Name", "Points", "Range", "Detector", "RBW", "Highest"]
    print_table(headings, map(_trace_row, traces[:_LISTED_TRACES]))
    if len(traces) > _LISTED_TRACES:
        say(f"… and {len(traces) - _LISTED_TRACES} more. --column max gives their max hold.")
    if applied := dict.fromkeys(name for trace in traces for name in trace["corrections"]):
        say(f"Already applied: {', '.join(applied)}.")
    for fact in dict.fromkeys(filter(None, map(_conditions, traces))):
        say(fact)
    if summary["missing"]:
        say(f"Not stated in the file, and needed for a verdict: {', '.join(summary['missing'])}.")


def _conditions(trace: dict[str, Any]) -> str:
    from ..emc.quantities import format_duration, format_frequency

    facts = [f"VBW {format_frequency(trace['vbw_hz'])}."] if trace["vbw_hz"] else []
    facts += [f"Each point was watched for {format_duration(trace['dwell_s'])}."] if trace["dwell_s"] else []
    facts += ["The input was overloaded."] if trace["overloaded"] else []
    return " ".join(facts)


def _trace_row(trace: dict[str, Any]) -> list[str]:
    from ..emc.quantities import format_frequency, format_level, format_range

    detector = trace["detector"].label if trace["detector"] else "unknown"
    rbw = format_frequency(trace["rbw_hz"]) if trace["rbw_hz"] else "unknown"
    highest = ""
    if trace["max_level"] is not None:
        highest = f"{format_level(trace['max_level'], trace['unit'])} at {format_frequency(trace['max_hz'])}"
    return [
        str(trace["column"]),
        trace["name"],
        str(trace["points"]),
        format_range(trace["first_hz"], trace["last_hz"]) if trace["points"] else "",
        "plain " * trace["plain_average"] + detector + ", averaged" * trace["averaged"],
        f"{rbw} at {trace['filter'].label}" if trace["filter"] else rbw,
        highest,
    ]


def _show_table(summary: dict[str, Any]) -> None:
    from ..emc.quantities import format_frequency

    unit = summary["unit"] or "(unit not stated)"
    say(f"A {summary['kind']} table of {summary['rows']} rows, from {summary['name']!r}.")
    for end in ("first", "last"):
        value, hertz = summary[f"{end}_value"], summary[f"{end}_hz"]
        say(f"{end.title()} row: {value:g} {unit} at {format_frequency(hertz)}")
    if summary["transmission"]:
        say("The values are a transmission: a loss is negative.")
