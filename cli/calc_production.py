"""`calc production`: the 80 %/80 % rule over typed levels or the runs of several units."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from .calc_output import NEGATIVE_ARGUMENTS, Line, answer
from .options import Json, parsed
from .output import Exit

if TYPE_CHECKING:
    from ..emc.models import ProductionTest
    from ..procedures.results.result import Result

commands = typer.Typer()


class Method(StrEnum):
    T = "t"
    BINOMIAL = "binomial"
    MARGIN = "margin"


class Sample(NamedTuple):
    levels: list[float]
    limit: float
    unit: str
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """Why these levels cannot settle the rule."""
    upper_bounds: bool = False
    """Some levels may be lower than they read, so that they cannot prove a failure."""


@commands.command(context_settings=NEGATIVE_ARGUMENTS)
def production(
    units: Annotated[
        list[str],
        typer.Argument(metavar="LEVEL...|RUN...", help="One level, or one run folder, for each unit."),
    ],
    limit: Annotated[
        str | None, typer.Option(metavar="L", help="For typed levels: the limit and its unit, as 40dBuV/m.")
    ] = None,
    method: Annotated[Method, typer.Option(help="Non-central t, binomial, or a fixed margin.")] = Method.T,
    sigma_max: Annotated[
        str, typer.Option(metavar="DB", help="For the margin method: the largest deviation expected, in dB.")
    ] = "6",
    as_json: Json = False,
) -> None:
    """Whether 80 % of production complies, with 80 % confidence."""
    from ..emc.models import binomial_test, margin_test, t_test
    from ..emc.quantities import parse_db

    sample = _from_runs(units) if limit is None else _from_text(units, limit)
    if method is Method.MARGIN:
        test = margin_test(sample.levels, sample.limit, parsed("--sigma-max", parse_db, sigma_max))
    else:
        test = (t_test if method is Method.T else binomial_test)(sample.levels, sample.limit)
    unsettled = sample.doubts or (sample.upper_bounds and not test.passed)
    verdict = "inconclusive" if unsettled else "pass" if test.passed else "fail"
    *terms, result = _lines(test, sample)
    recalled = "The rule's tables are recalled, and were checked only by calculation."
    notes = (f"Verdict: {verdict}.", *sample.doubts, *sample.notes, *test.notes, recalled)
    answer(result, terms, as_json, notes, verdict=verdict, method=method, levels=sample.levels)
    raise typer.Exit({"pass": Exit.DONE, "fail": Exit.FAIL}.get(verdict, Exit.INCONCLUSIVE))


def _lines(test: "ProductionTest", sample: Sample) -> list[Line]:
    names = {
        "mean": ("mean", sample.unit),
        "deviation_db": ("deviation s", "dB"),
        "k": ("k", ""),
        "highest": ("highest", sample.unit),
        "k_e": ("kE", ""),
        "sigma_max_db": ("σmax", "dB"),
        "confidence": ("confidence", ""),
    }
    lines = [Line("units", "units", test.units), Line("limit", "limit", sample.limit, sample.unit)]
    lines += [Line(key, names[key][0], value, names[key][1]) for key, value in test.terms.items()]
    if test.method == Method.BINOMIAL:
        allowed = Line("allowed", "allowed over the limit", test.bound, "units")
        return [*lines, allowed, Line("", "over the limit", test.statistic, "units")]
    label = "mean + k·s" if test.method == Method.T else "highest + kE·σmax"
    margin = Line("margin_db", "margin", test.bound - test.statistic, "dB")
    return [*lines, margin, Line("", label, test.statistic, sample.unit)]


def _from_text(levels: list[str], limit: str) -> Sample:
    """A bare level is in the limit's unit. If no unit is named at all, the figures are plain decibels."""
    from ..emc.errors import InputError
    from ..emc.quantities import parse_unit, split_quantity

    bound = parsed("--limit", lambda text: split_quantity(text, "level", "40 dBuV/m"), limit)
    typed = [bound, *(split_quantity(text, "level", "36.5") for text in levels)]
    named = {parse_unit(unit) for _, unit in typed if unit and unit.lower() != "db"}
    if len(named) > 1:
        raise InputError(f"The levels mix {' and '.join(sorted(named))}. Give them all in one unit.")
    return Sample([float(number) for number, _ in typed[1:]], float(bound[0]), next(iter(named), "dB"))


def _from_runs(folders: list[str]) -> Sample:
    """Each run's worst level over its limit, so that one test covers every frequency."""
    from ..emc.errors import InputError

    paths = [Path(folder) for folder in folders]
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(
            f"There is no run at {missing[0]}. Check the path; or, for typed levels, add --limit."
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A run is named twice. Give one run for each unit.")

    from ..procedures.results.loading import open_result

    results = [open_result(path) for path in paths]
    levels = []
    for result in results:
        if _scope(result) != _scope(results[0]):
            raise InputError(
                f"{result.run} and {results[0].run} differ in their bands or limits. Use one plan."
            )
        if result.assessment.worst_margin_db is None:
            raise InputError(f"Nothing in {result.run} could be judged. Measure that unit again.")
        levels.append(-result.assessment.worst_margin_db)
    doubts = [f"{each.run} is not settled: {', '.join(each.reasons)}." for each in results if each.reasons]
    return Sample(levels, 0, "dB", _notes(results), tuple(doubts), any(map(_is_upper_bound, results)))


def _scope(result: "Result") -> object:
    setup = result.record.header.setup
    return [(band.start_hz, band.stop_hz, band.limit.requirements) for band in setup.bands], setup.excluded


def _is_upper_bound(result: "Result") -> bool:
    """The margin is that of the noise, or of a reading with a higher detector than the limit's."""
    margin = result.assessment.worst_margin_db
    return not any(row.margin_db == margin and row.detector is row.limit_detector for row in result.emissions)


def _notes(results: list["Result"]) -> tuple[str, ...]:
    bands = results[0].record.header.setup.bands
    notes = {
        "Each unit counts with its worst level, in dB over the limit.": True,
        "Some of these levels are only upper bounds: noise, or a higher detector's reading.": any(
            map(_is_upper_bound, results)
        ),
        "Simulated runs are among them.": any(result.record.header.simulated for result in results),
        "The basis is indicative, not a test site.": any(result.basis == "indicative" for result in results),
        "The limit is unverified.": not all(band.limit.verified for band in bands),
    }
    return tuple(text for text, holds in notes.items() if holds)
