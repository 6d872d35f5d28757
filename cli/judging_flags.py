"""The flags that say how traces are judged, and their meaning as plan keys."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


Distance = Annotated[str | None, option("D", "The measuring distance; the table's main one unless given.")]
SiteName = Annotated[str | None, option("S", "test-site or in-situ.")]
Gain = Annotated[str | None, option("G", "The antenna's gain in dBi: a constant or a table.")]
Antenna = Annotated[str | None, option("FILE", "The antenna factor in dB/m: a table or a constant.")]
Loop = Annotated[str | None, option("FILE", "A loop's factor in dB S/m: a table or a constant.")]
AntennaColumn = Annotated[str | None, option("C", "The antenna table's column, by name or number.")]
Cable = Annotated[list[str] | None, option("FILE", "Cable loss: a table or a constant. May be repeated.")]
Corrections = Annotated[
    list[str] | None,
    option(
        "KIND=FILE",
        "preamplifier, attenuator, lisn, limiter or current-probe; a table or a constant.",
        "--correction",
    ),
]
AlreadyApplied = Annotated[
    list[str] | None,
    option("KINDS", "The given corrections that the trace already holds: none, all, or kinds such as cable."),
]
CableColumn = Annotated[str | None, option("C", "The column of the cable and other correction tables.")]
S21 = Annotated[bool, typer.Option("--s21", help="Those tables hold S21, in which a loss is negative.")]
LimitColumn = Annotated[str | None, option("C", "The column of a limit given as a plain table.")]
TableUnit = Annotated[str | None, option("U", "The frequency unit of tables that do not state it.")]
Region = Annotated[int | None, option("N", "The ITU region, which decides the ISM bands.")]
Magnetron = Annotated[bool, typer.Option("--magnetron", help="Allow the average limit as a second chance.")]
RfPower = Annotated[str | None, option("P", "The RF power, for FCC Part 18.")]
Operating = Annotated[str | None, option("F", "The operating frequency, for FCC ultrasonic limits.")]
Scaling = Annotated[str | None, option("DB", "Scale to an unlisted distance by this many dB a decade.")]
Boundary = Annotated[str | None, option("D", "From the building's wall to the premises' edge, in situ.")]
Guard = Annotated[str | None, option("DB", "The margin that a pass needs.")]
Uncertainty = Annotated[str | None, option("DB", "U_lab, for the CISPR 16-4-2 decision rule.")]
Exclude = Annotated[
    list[str] | None,
    option("F..F|ambient", "Do not judge this range, or the ambients found. May be repeated."),
]
LimitUnit = Annotated[str | None, option("U", "The unit of a limit given as a plain table.")]
LimitDetector = Annotated[str | None, option("D", "The detector of a limit given as a plain table.")]
Explain = Annotated[bool, typer.Option("--explain", help="Show each emission term by term.")]

_ANTENNA_WORDS = {"antenna", "antenna-factor", "antenna-gain", "loop-factor"}
_PLAIN_KEYS = (
    "distance",
    "site",
    "region",
    "magnetron",
    "rf_power",
    "operating_frequency",
    "scaling",
    "boundary",
    "guard",
    "uncertainty",
)


def plan_keys(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as a plan would have them."""
    keys = {key: flags[key] for key in _PLAIN_KEYS}
    table = {"frequency_unit": flags["table_frequency_unit"] or flags.get("frequency_unit")}
    keys["limit"] = flags["limit"] and _absolute_if_file(flags["limit"])
    keys["limit_file"] = _given(
        {key: flags[f"limit_{key}"] for key in ("unit", "detector", "column")} | table
    )
    gain_key = "gain_table" if Path(flags["gain"] or "").is_file() else "gain"
    given = _given({gain_key: flags["gain"], "factor": flags["antenna"], "loop_factor": flags["loop"]})
    antenna = {key: _absolute_if_file(text) for key, text in given.items()}
    keys["antenna"] = antenna and antenna | _given({"column": flags["antenna_column"]} | table)
    parts = [*(f"cable={text}" for text in flags["cable"] or ()), *(flags["correction"] or ())]
    details = _given({"column": flags["correction_column"], "transmission": flags["s21"]} | table)
    keys["correction"] = [_correction(part) | details for part in parts]
    _mark_applied(keys, flags.get("already_applied") or ())
    keys["exclude"] = [_exclusion(text) for text in flags["exclude"] or ()]
    return _given(keys)


def _mark_applied(keys: dict[str, Any], texts: Sequence[str]) -> None:
    from ..emc import InputError

    words = {word for text in texts for word in text.lower().replace(",", " ").split()}
    if not words:
        return
    parts = [({part["kind"].lower()}, part) for part in keys["correction"]]
    parts += [(_ANTENNA_WORDS, keys["antenna"])] if keys["antenna"] else []
    known = {"all", "none"}.union(*(names for names, _ in parts))
    if words - known or ("none" in words and len(words) > 1) or not parts:
        given = ", ".join(min(names) for names, _ in parts) or "there are none"
        raise InputError(
            f"--already-applied takes none, all, or some of the corrections given here: {given}."
        )
    for names, part in parts:
        part["already_applied"] = "all" in words or bool(names & words)


def _given(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value}


def _absolute_if_file(text: str) -> str:
    return str(Path(text).resolve()) if Path(text).is_file() else text


def _correction(text: str) -> dict[str, str]:
    from ..emc import InputError
    from ..procedures.plans.sections import constant_in

    kind, equals, source = text.partition("=")
    if not equals:
        raise InputError(f"--correction: write {text!r} like preamplifier=20dB or lisn=lisn.csv.")
    return {"kind": kind.strip()} | (
        {"file": _absolute_if_file(source)} if constant_in(source, "db") is None else {"value": source}
    )


def _exclusion(text: str) -> dict[str, str] | str:
    from ..emc import InputError

    if text.strip().lower() in ("ambient", "ambients"):
        return "ambient"
    start, dots, stop = text.partition("..")
    if not dots:
        raise InputError(f"--exclude: write {text!r} like 87.5MHz..108MHz, or as ambient.")
    return {"start": start, "stop": stop}
