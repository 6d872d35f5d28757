"""`ismscope limits`: choose a limit and look at it."""

from typing import Annotated

import typer

from . import equipment as flags
from .completion import limit_ids
from .options import Json, optional
from .output import note, print_json

commands = typer.Typer(help="Find the limits for a device, list them all, or show one.", no_args_is_help=True)


@commands.command("list")
def list_limits(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="Only tables that mention these, as oven.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the built-in limits, with a guide to choosing one."""
    from .limits_view import matching, print_tables, table_summary

    tables = matching(words or [])
    if as_json:
        print_json({"limits": [table_summary(limit_id, table) for limit_id, table in tables.items()]})
    else:
        print_tables(tables, guide=not words)


@commands.command("for")
def limits_for(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EQUIPMENT]", help=flags.KIND_HELP, autocompletion=flags.kinds),
    ] = None,
    equipment_class: flags.Class = None,
    site: flags.Site = None,
    rated_power: flags.RatedPower = None,
    edition: flags.Edition = None,
    port: flags.Ports = None,
    highest_frequency: flags.HighestFrequency = None,
    diagonal: flags.Diagonal = None,
    as_json: Json = False,
) -> None:
    """Name the tests that CISPR 11 asks of a kind of equipment, and why."""
    from . import equipment_view as view

    programme = flags.chosen_programme(" ".join(words), context.params) if words else None
    if as_json:
        print_json(view.programme_document(programme) if programme else view.kinds_document())
    elif programme:
        view.print_programme(programme, flags.flags_again(context.params))
    else:
        view.print_choice_of_kinds()


@commands.command()
def show(
    limit_id: Annotated[
        str,
        typer.Argument(
            metavar="ID", help="A built-in limit, or a TOML limit file.", autocompletion=limit_ids
        ),
    ],
    at: Annotated[str | None, typer.Option(metavar="F", help="Only the level at this frequency.")] = None,
    distance: Annotated[str | None, typer.Option(metavar="D", help="The measuring distance.")] = None,
    detector: Annotated[str | None, typer.Option(metavar="NAME", help="Only this detector's column.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="Convert, such as to dBm.")] = None,
    gain: Annotated[
        str | None, typer.Option(metavar="G", help="The antenna's gain in dBi, for --unit dBm.")
    ] = None,
    region: Annotated[int | None, typer.Option(metavar="1|2|3", help="The ITU region.")] = None,
    magnetron: Annotated[bool, typer.Option("--magnetron", help="The equipment has a magnetron.")] = False,
    rf_power: Annotated[str | None, typer.Option(metavar="P", help="The RF power, for FCC Part 18.")] = None,
    operating_frequency: Annotated[
        str | None, typer.Option(metavar="F", help="For FCC Part 18 ultrasonic equipment.")
    ] = None,
    scaling: Annotated[
        str | None, typer.Option(metavar="DB", help="Decibels a decade, for a distance that is not listed.")
    ] = None,
    boundary: Annotated[
        str | None, typer.Option(metavar="D", help="In situ: from the wall to the edge of the premises.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print and plot a limit, in its own unit or as received dBm."""
    from ..emc import quantities
    from ..emc.limits import load_limit
    from ..emc.trace import Detector, parse_detector
    from .limits_view import LimitView

    wanted = optional("--detector", parse_detector, detector)
    limit = load_limit(
        limit_id,
        distance_m=optional("--distance", quantities.parse_distance, distance),
        region=region,
        magnetron=magnetron or wanted is Detector.AVG,
        rf_power_w=optional("--rf-power", quantities.parse_power, rf_power),
        operating_hz=optional("--operating-frequency", quantities.parse_frequency, operating_frequency),
        scaling_db_per_decade=optional("--scaling", quantities.parse_db, scaling),
        boundary_m=optional("--boundary", quantities.parse_distance, boundary),
    )
    view = LimitView(
        limit,
        wanted,
        optional("--unit", quantities.parse_unit, unit) or limit.unit,
        optional("--gain", quantities.parse_gain, gain),
    )
    if gain is not None and not view.uses_antenna:
        note("--gain was not used. It converts a field limit when you add --unit dBm.")
    frequency = optional("--at", quantities.parse_frequency, at)
    if as_json:
        print_json(view.document() if frequency is None else view.document_at(frequency))
    elif frequency is None:
        view.print_table()
    else:
        view.print_at(frequency)
