"""`calc` commands that derive a limit from what a radio service needs, and their inverses."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .calc_output import Line, answer
from .options import Json, optional, parsed
from .output import note, print_json, print_table, say

if TYPE_CHECKING:
    from ..emc.models import Budget, Worksheet

commands = typer.Typer()

ModelFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A TOML model: basic, below-1ghz, above-1ghz or cispr23.")
]
MeasuredField = Annotated[
    str, typer.Option(metavar="E", help="The source's mean field at the measuring distance, in dBuV/m.")
]

# Side by side they would not fit 80 columns.
_WORKSHEET_HALVES = (
    {
        "Wanted": "wanted_dbuv_m",
        "Ratio": "protection_ratio_db",
        "Tolerable": "tolerable_dbuv_m",
        "At (m)": "distance_m",
        "Exponent": "exponent",
        "At 30 m": "at_30m_dbuv_m",
    },
    {
        "Allowance": "allowance_db",
        "In situ": "in_situ_dbuv_m",
        "Building": "building_loss_db",
        "Test site": "test_site_dbuv_m",
        "Proposed": "proposed_dbuv_m",
    },
)


def _budget_terms(budget: "Budget") -> list[Line]:
    terms = [
        Line(
            f"{factor.key}_{'db' if factor.unit == 'dB' else 'dbuv_m'}",
            factor.label + (f" (s = {factor.deviation_db:g} dB)" if factor.deviation_db else ""),
            factor.mean_db,
            factor.unit,
        )
        for factor in budget.factors
    ]
    return [*terms, Line("sum_dbuv_m", "sum of the means", budget.mean_dbuv_m, "dBuV/m")]


def _deviation(budget: "Budget") -> Line:
    return Line("deviation_db", "deviation s of the sum", budget.deviation_db, "dB")


@commands.command()
def limit(file: ModelFile, as_json: Json = False) -> None:
    """The emission limit that protects a radio service (ITU-R SM.2180, CISPR 23)."""
    from ..emc.models import load_model

    budget = load_model(file)
    terms = _budget_terms(budget)
    if budget.model != "basic":
        spread = budget.t_b * budget.disturbance_deviation_db
        terms += [
            _deviation(budget),
            Line(
                "reliability_db", f"-t_a·s, t_a = {budget.t_a:.3g}", -budget.t_a * budget.deviation_db, "dB"
            ),
            Line("tolerable_dbuv_m", "tolerable mean field m_i", budget.tolerable_dbuv_m, "dBuV/m"),
            Line("production_db", f"t_b·s_i, t_b = {budget.t_b:.3g}", spread, "dB"),
        ]
    result = Line("", f"limit at {budget.measuring_distance_m:g} m", budget.limit_dbuv_m, "dBuV/m")
    more = {
        "model": budget.model,
        "distance_m": budget.measuring_distance_m,
        "t_a": budget.t_a,
        "t_b": budget.t_b,
    }
    answer(result, terms, as_json, budget.assumptions, **more)


def _inverse(file: Path, field: str) -> tuple["Budget", float, list[Line]]:
    from ..emc.models import load_model
    from ..emc.models.model_files import parse_field

    budget, level = load_model(file), parsed("--field", parse_field, field)
    measured = Line("field_dbuv_m", f"field at {budget.measuring_distance_m:g} m", level, "dBuV/m")
    label = f"mean margin at {budget.victim_distance_m:g} m"
    margin = Line("margin_db", label, budget.mean_dbuv_m - level, "dB")
    return budget, level, [*_budget_terms(budget), measured, margin, _deviation(budget)]


@commands.command()
def quality(file: ModelFile, field: MeasuredField, as_json: Json = False) -> None:
    """The probability of good reception beside a measured source."""
    budget, level, terms = _inverse(file, field)
    notes = () if budget.deviation_db else ("No term has a deviation, so reception is simply good or bad.",)
    result = Line("", "reception quality", budget.quality(level), "probability")
    answer(result, terms, as_json, (*budget.assumptions, *notes))


@commands.command()
def separation(
    file: ModelFile,
    field: MeasuredField,
    quality: Annotated[
        str | None, typer.Option(metavar="Q", help="Such as 0.95 or 95%. Without it, the file's reliability.")
    ] = None,
    as_json: Json = False,
) -> None:
    """The distance from a measured source at which reception is good enough."""
    from ..emc.models.numbers import normal_cdf, parse_probability

    budget, level, terms = _inverse(file, field)
    wanted = optional("--quality", parse_probability, quality)
    if budget.deviation_db:
        terms.append(Line("quality", "wanted reception quality", wanted or normal_cdf(budget.t_a)))
    law = f"The field falls by {20 * budget.exponent:g} dB a decade of distance."
    result = Line("", "separation", budget.separation_m(level, wanted), "m")
    answer(result, terms, as_json, (*budget.assumptions, law))


@commands.command()
def worksheet(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Your figures. Without it: a blank worksheet.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the limit, or the blank, here.")
    ] = None,
    in_situ: Annotated[bool, typer.Option("--in-situ", help="Write the limit outside the building.")] = False,
    as_json: Json = False,
) -> None:
    """The CISPR 23 worksheet over its 18 bands, giving a limit file."""
    from ..emc.models.worksheet import REFERENCE_M, blank_worksheet, load_worksheet

    sheet = load_worksheet(file) if file else None
    if out:
        _write_new(out, sheet.limit_file(in_situ=in_situ) if sheet else blank_worksheet())
    if sheet is None:
        if as_json:
            print_json({"worksheet": blank_worksheet(), "file": out})
        elif not out:
            say(blank_worksheet())
    elif as_json:
        values = [row.in_situ_dbuv_m if in_situ else row.proposed_dbuv_m for row in sheet.rows]
        details = {"bands": [asdict(row) for row in sheet.rows], "blank_hz": sheet.blank, "file": out}
        print_json({"value": min(values), "unit": "dBuV/m", "distance_m": REFERENCE_M, **details})
    else:
        _print_worksheet(sheet)


def _write_new(path: Path, text: str) -> None:
    from ..emc.errors import InputError

    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Remove it, or choose another name for --out.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place for --out.") from None
    note(f"Wrote {path}")


def _print_worksheet(sheet: "Worksheet") -> None:
    from ..emc.quantities import format_range
    from ..emc.ranges import format_ranges, merge

    say(sheet.title)
    for columns in _WORKSHEET_HALVES:
        rows = (
            [
                format_range(row.start_hz, row.stop_hz),
                *(f"{getattr(row, key):.1f}" for key in columns.values()),
            ]
            for row in sheet.rows
        )
        say()
        print_table(("Band", *columns), rows)
    say("\nFields are in dBµV/m, the limits at 30 m.\nRatio, allowance and building loss are in dB.")
    if sheet.blank:
        say(f"No figures, and so no limit: {format_ranges(merge(sheet.blank), most=9)}.")
