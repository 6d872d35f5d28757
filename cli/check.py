"""Judge saved traces, and judge a stored run again."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import judging_flags as flags
from .completion import limit_ids
from .judging_flags import option, plan_keys
from .options import Json, Out, RunFolder, optional, parsed
from .results import exit_status, print_result, write_html

if TYPE_CHECKING:
    from ..emc import Trace

commands = typer.Typer()


@commands.command()
def check(
    context: typer.Context,
    on: Annotated[Path, typer.Argument(metavar="ON", help="The trace taken with the device on.")],
    limit: Annotated[
        str,
        typer.Option(
            metavar="ID", help="A limit's id or file; see 'ismscope limits list'.", autocompletion=limit_ids
        ),
    ],
    off: Annotated[Path | None, option("FILE", "The trace taken with the device off.")] = None,
    distance: flags.Distance = None,
    site: flags.SiteName = None,
    gain: flags.Gain = None,
    antenna: flags.Antenna = None,
    loop: flags.Loop = None,
    antenna_column: flags.AntennaColumn = None,
    cable: flags.Cable = None,
    correction: flags.Corrections = None,
    correction_column: flags.CableColumn = None,
    s21: flags.S21 = False,
    already_applied: flags.AlreadyApplied = None,
    table_frequency_unit: flags.TableUnit = None,
    unit: Annotated[str | None, option("U", "The level unit, if the file does not state it.")] = None,
    frequency_unit: Annotated[str | None, option("U", "The frequency unit, likewise.")] = None,
    detector: Annotated[str | None, option("D", "The detector, likewise: peak, qp, avg or rms.")] = None,
    rbw: Annotated[str | None, option("F", "The resolution bandwidth, likewise.")] = None,
    filter: Annotated[str | None, option("3db|6db", "The kind of filter, likewise.")] = None,
    frequency_shift: Annotated[
        str | None, option("F", "Add this to the frequencies of a file that states a frequency offset.")
    ] = None,
    column: Annotated[str | None, option("C", "The on trace's column, by name or number.")] = None,
    off_column: Annotated[
        str | None, option("C", "The off trace's column; in ON unless --off is given.")
    ] = None,
    start: Annotated[str | None, option("F", "Judge from here; the trace's start unless given.")] = None,
    stop: Annotated[str | None, option("F", "Judge up to here.")] = None,
    exclude: flags.Exclude = None,
    region: flags.Region = None,
    magnetron: flags.Magnetron = False,
    rf_power: flags.RfPower = None,
    operating_frequency: flags.Operating = None,
    scaling: flags.Scaling = None,
    boundary: flags.Boundary = None,
    guard: flags.Guard = None,
    uncertainty: flags.Uncertainty = None,
    limit_unit: flags.LimitUnit = None,
    limit_detector: flags.LimitDetector = None,
    limit_column: flags.LimitColumn = None,
    out: Annotated[Path | None, option("DIR", "Keep the traces and the result as a run.")] = None,
    explain: flags.Explain = False,
    as_json: Json = False,
) -> None:
    """Judge saved traces against a limit."""
    from tempfile import TemporaryDirectory

    from ..emc import Device, Observation
    from ..emc.quantities import format_level, parse_frequency, parse_unit
    from ..emc.trace import parse_detector, parse_filter
    from ..files.importers.clipping import require_varying, without_top
    from ..files.importers.doubts import require_device_on, shifted
    from ..files.importers.parsing.series import require_same_distance
    from ..files.importers.thermal import without_impossible_levels
    from ..files.importers.traces import Given, read_one
    from ..procedures import save_run
    from ..procedures.plans.plan import EmissionPlan
    from ..procedures.results.changes import split_ambient
    from ..procedures.results.saved import exclude_ambients, passes_when_clipped

    given = Given(
        unit=optional("--unit", parse_unit, unit),
        frequency_unit=frequency_unit,
        column=column,
        detector=optional("--detector", parse_detector, detector),
        rbw_hz=optional("--rbw", parse_frequency, rbw),
        filter=optional("--filter", parse_filter, filter),
    )
    notes: list[str] = []
    file = read_one(on, given, notes.append)
    if column is None:
        require_device_on(file, on)
    shift_hz = optional("--frequency-shift", _parse_shift, frequency_shift)
    trace = without_impossible_levels(shifted(file, shift_hz, on, notes.append), on.name, notes.append)
    require_varying(trace, on)
    observations = [Observation(trace)]
    if off or off_column:
        off_file = read_one(off or on, replace(given, column=off_column or column), notes.append)
        off_trace = shifted(off_file, shift_hz, off or on, notes.append)
        _require_comparable(trace, off_trace)
        observations.insert(0, Observation(off_trace, Device.OFF))
    keys = {"procedure": "check", "band": [_band(trace, start, stop)]} | plan_keys(context.params)
    keys, without_ambients = split_ambient(keys)
    setup = EmissionPlan.from_data(keys, source="The options").setup(trace.unit)
    require_same_distance(on, file.distance_m, setup.bands[0].limit.distance_m)
    for item in observations:
        setup.bands[0].chain.require_no_doubt(item.trace)
    if without_ambients:
        setup, keys = exclude_ambients(observations, setup, keys)
    if trace.unit and (top := trace.peak()) and passes_when_clipped(observations, setup):
        observations[-1] = Observation(without_top(trace))
        notes.append(
            f"{on.name} is cut off flat at {format_level(top[1], trace.unit)}, so the signal may be higher. "
            "Those points count as not measured. Raise the reference level and sweep again."
        )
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
    limit: Annotated[
        str | None, typer.Option(metavar="ID", help="Another limit's id or file.", autocompletion=limit_ids)
    ] = None,
    distance: flags.Distance = None,
    site: flags.SiteName = None,
    gain: flags.Gain = None,
    antenna: flags.Antenna = None,
    loop: flags.Loop = None,
    antenna_column: flags.AntennaColumn = None,
    cable: flags.Cable = None,
    correction: flags.Corrections = None,
    correction_column: flags.CableColumn = None,
    s21: flags.S21 = False,
    already_applied: flags.AlreadyApplied = None,
    table_frequency_unit: flags.TableUnit = None,
    exclude: flags.Exclude = None,
    region: flags.Region = None,
    magnetron: flags.Magnetron = False,
    rf_power: flags.RfPower = None,
    operating_frequency: flags.Operating = None,
    scaling: flags.Scaling = None,
    boundary: flags.Boundary = None,
    guard: flags.Guard = None,
    uncertainty: flags.Uncertainty = None,
    limit_unit: flags.LimitUnit = None,
    limit_detector: flags.LimitDetector = None,
    limit_column: flags.LimitColumn = None,
    out: Out = None,
    explain: flags.Explain = False,
    as_json: Json = False,
) -> None:
    """Judge a stored run with another limit or table, as a new run."""
    from .. import procedures

    result = procedures.rejudge(folder, plan_keys(context.params), out)
    write_html(result)
    print_result(result, as_json, explain=explain)
    raise typer.Exit(exit_status(result))


def _parse_shift(text: str) -> float:
    from ..emc.quantities import parse_frequency

    text = text.strip()
    size = text.lstrip("+-−")
    return 0.0 if size == "0" else parse_frequency(size) * (-1 if text.startswith(("-", "−")) else 1)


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
