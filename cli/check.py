"""Judge saved traces, and judge a stored run again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Json, Out, RunFolder, optional, parsed
from .results import exit_status, print_result, write_html

if TYPE_CHECKING:
    from ..emc import Trace

commands = typer.Typer()


def _text(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text)


Distance = Annotated[str | None, _text("D", "The measuring distance; the table's main one unless given.")]
SiteName = Annotated[str | None, _text("S", "test-site or in-situ.")]
Gain = Annotated[str | None, _text("G", "The antenna's gain in dBi: a constant or a table.")]
Antenna = Annotated[str | None, _text("FILE", "The antenna factor in dB/m: a table or a constant.")]
Loop = Annotated[str | None, _text("FILE", "A loop's factor in dB S/m: a table or a constant.")]
AntennaColumn = Annotated[str | None, _text("C", "The antenna table's column, by name or number.")]
Cable = Annotated[list[str] | None, _text("FILE", "Cable loss: a table or a constant. May be repeated.")]
Corrections = Annotated[
    list[str] | None,
    _text(
        "KIND=FILE",
        "preamplifier, attenuator, lisn, limiter or current-probe; a table or a constant.",
        "--correction",
    ),
]
CableColumn = Annotated[str | None, _text("C", "The column of the cable and other correction tables.")]
S21 = Annotated[bool, typer.Option("--s21", help="Those tables hold S21, in which a loss is negative.")]
LimitColumn = Annotated[str | None, _text("C", "The column of a limit given as a plain table.")]
TableUnit = Annotated[str | None, _text("U", "The frequency unit of tables that do not state it.")]
Region = Annotated[int | None, _text("N", "The ITU region, which decides the ISM bands.")]
Magnetron = Annotated[bool, typer.Option("--magnetron", help="Allow the average limit as a second chance.")]
RfPower = Annotated[str | None, _text("P", "The RF power, for FCC Part 18.")]
Operating = Annotated[str | None, _text("F", "The operating frequency, for FCC ultrasonic limits.")]
Scaling = Annotated[str | None, _text("DB", "Scale to an unlisted distance by this many dB a decade.")]
Boundary = Annotated[str | None, _text("D", "From the building's wall to the premises' edge, in situ.")]
Guard = Annotated[str | None, _text("DB", "The margin that a pass needs.")]
Uncertainty = Annotated[str | None, _text("DB", "U_lab, for the CISPR 16-4-2 decision rule.")]
Exclude = Annotated[list[str] | None, _text("F..F", "Do not judge this range. May be repeated.")]
LimitUnit = Annotated[str | None, _text("U", "The unit of a limit given as a plain table.")]
LimitDetector = Annotated[str | None, _text("D", "The detector of a limit given as a plain table.")]
Explain = Annotated[bool, typer.Option("--explain", help="Show each emission term by term.")]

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


@commands.command()
def check(
    context: typer.Context,
    on: Annotated[Path, typer.Argument(metavar="ON", help="The trace taken with the device on.")],
    limit: Annotated[str, _text("ID", "A limit's id or file; see 'ismscope limits list'.")],
    off: Annotated[Path | None, _text("FILE", "The trace taken with the device off.")] = None,
    distance: Distance = None,
    site: SiteName = None,
    gain: Gain = None,
    antenna: Antenna = None,
    loop: Loop = None,
    antenna_column: AntennaColumn = None,
    cable: Cable = None,
    correction: Corrections = None,
    correction_column: CableColumn = None,
    s21: S21 = False,
    table_frequency_unit: TableUnit = None,
    unit: Annotated[str | None, _text("U", "The level unit, if the file does not state it.")] = None,
    frequency_unit: Annotated[str | None, _text("U", "The frequency unit, likewise.")] = None,
    detector: Annotated[str | None, _text("D", "The detector, likewise: peak, qp, avg or rms.")] = None,
    rbw: Annotated[str | None, _text("F", "The resolution bandwidth, likewise.")] = None,
    filter: Annotated[str | None, _text("3db|6db", "The kind of filter, likewise.")] = None,
    column: Annotated[str | None, _text("C", "The on trace's column, by name or number.")] = None,
    off_column: Annotated[
        str | None, _text("C", "The off trace's column; in ON unless --off is given.")
    ] = None,
    start: Annotated[str | None, _text("F", "Judge from here; the trace's start unless given.")] = None,
    stop: Annotated[str | None, _text("F", "Judge up to here.")] = None,
    exclude: Exclude = None,
    region: Region = None,
    magnetron: Magnetron = False,
    rf_power: RfPower = None,
    operating_frequency: Operating = None,
    scaling: Scaling = None,
    boundary: Boundary = None,
    guard: Guard = None,
    uncertainty: Uncertainty = None,
    limit_unit: LimitUnit = None,
    limit_detector: LimitDetector = None,
    limit_column: LimitColumn = None,
    out: Annotated[Path | None, _text("DIR", "Keep the traces and the result as a run.")] = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Judge saved traces against a limit."""
    from tempfile import TemporaryDirectory

    from ..emc import Device, Observation
    from ..emc.quantities import parse_frequency, parse_unit
    from ..emc.trace import parse_detector, parse_filter
    from ..files import read_trace
    from ..procedures import save_run
    from ..procedures.plan import EmissionPlan

    given = {
        "unit": optional("--unit", parse_unit, unit),
        "frequency_unit": frequency_unit,
        "detector": optional("--detector", parse_detector, detector),
        "rbw_hz": optional("--rbw", parse_frequency, rbw),
        "filter": optional("--filter", parse_filter, filter),
        "on_note": (notes := list[str]()).append,
    }
    trace = read_trace(on, column=column, **given)
    observations = [Observation(trace)]
    if off or off_column:
        off_trace = read_trace(off or on, column=off_column or column, **given)
        _require_comparable(trace, off_trace)
        observations.insert(0, Observation(off_trace, Device.OFF))
    keys = {"procedure": "check", "band": [_band(trace, start, stop)]} | _plan_keys(context.params)
    setup = EmissionPlan.from_data(keys, source="The options").setup(trace.unit)
    with TemporaryDirectory() as scratch:
        result = save_run(observations, setup, on.name, out or Path(scratch), plan=keys, notes=notes)
        if out:
            write_html(result)
        print_result(result, as_json, stored=out is not None, explain=explain)
    raise typer.Exit(exit_status(result))


@commands.command()
def rejudge(
    context: typer.Context,
    folder: RunFolder,
    limit: Annotated[str | None, _text("ID", "Another limit's id or file.")] = None,
    distance: Distance = None,
    site: SiteName = None,
    gain: Gain = None,
    antenna: Antenna = None,
    loop: Loop = None,
    antenna_column: AntennaColumn = None,
    cable: Cable = None,
    correction: Corrections = None,
    correction_column: CableColumn = None,
    s21: S21 = False,
    table_frequency_unit: TableUnit = None,
    exclude: Exclude = None,
    region: Region = None,
    magnetron: Magnetron = False,
    rf_power: RfPower = None,
    operating_frequency: Operating = None,
    scaling: Scaling = None,
    boundary: Boundary = None,
    guard: Guard = None,
    uncertainty: Uncertainty = None,
    limit_unit: LimitUnit = None,
    limit_detector: LimitDetector = None,
    limit_column: LimitColumn = None,
    out: Out = None,
    explain: Explain = False,
    as_json: Json = False,
) -> None:
    """Judge a stored run with another limit or table, as a new run."""
    from .. import procedures

    result = procedures.rejudge(folder, _plan_keys(context.params), out)
    write_html(result)
    print_result(result, as_json, explain=explain)
    raise typer.Exit(exit_status(result))


def _plan_keys(flags: dict[str, Any]) -> dict[str, Any]:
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
    keys["exclude"] = [_exclusion(text) for text in flags["exclude"] or ()]
    return _given(keys)


def _given(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value}


def _absolute_if_file(text: str) -> str:
    return str(Path(text).resolve()) if Path(text).is_file() else text


def _correction(text: str) -> dict[str, str]:
    from ..emc import InputError
    from ..procedures.sections import constant_in

    kind, equals, source = text.partition("=")
    if not equals:
        raise InputError(f"--correction: write {text!r} like preamplifier=20dB or lisn=lisn.csv.")
    return {"kind": kind.strip()} | (
        {"file": _absolute_if_file(source)} if constant_in(source, "db") is None else {"value": source}
    )


def _exclusion(text: str) -> dict[str, str]:
    from ..emc import InputError

    start, dots, stop = text.partition("..")
    if not dots:
        raise InputError(f"--exclude: write {text!r} like 87.5MHz..108MHz.")
    return {"start": start, "stop": stop}


def _band(trace: "Trace", start: str | None, stop: str | None) -> dict[str, str]:
    from ..emc import InputError
    from ..emc.quantities import format_frequency, parse_frequency

    first = parsed("--start", parse_frequency, start) if start else max(float(trace.frequency_hz[0]), 0.0)
    last = parsed("--stop", parse_frequency, stop) if stop else float(trace.frequency_hz[-1])
    if first >= last:
        span = f"from {format_frequency(first)} to {format_frequency(last)}"
        raise InputError(
            f"There is no range to judge {span}. Give a --start below the --stop, and a swept trace."
        )
    return {"start": f"{first!r} Hz", "stop": f"{last!r} Hz"}


def _require_comparable(on: "Trace", off: "Trace") -> None:
    from ..emc import InputError

    if on.unit and off.unit and on.unit is not off.unit and not (on.unit.at_input and off.unit.at_input):
        raise InputError(
            f"The on trace is in {on.unit} and the off trace in {off.unit}. Export both in the same unit."
        )
