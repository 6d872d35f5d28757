"""The `calc` command for a microwave oven's RF output."""

from typing import Annotated

import typer

from .calc_output import Line, answer
from .options import Json, parsed

commands = typer.Typer()

_NOTES = (
    "Start with water near 10 °C, run the oven at full power, and stir before reading the temperature.",
    "Leave out of the time the 2 to 3 s in which the magnetron's filament warms up.",
    "The vessel's own heat is left out, so the true output is a few per cent higher.",
)


@commands.command()
def oven_power(
    water: Annotated[str, typer.Option(metavar="V", help="The load of water, such as 1000ml.")],
    rise: Annotated[str, typer.Option(metavar="T", help="By how much it warmed, such as 10K.")],
    time: Annotated[str, typer.Option(metavar="S", help="For how long it was heated, such as 42s.")],
    as_json: Json = False,
) -> None:
    """A microwave oven's RF output, from how fast it warms water."""
    from ..emc.models.heating import WATER_J_PER_KG_K, heating_power_w, parse_rise, parse_water
    from ..emc.quantities import parse_duration

    kilograms, kelvins = parsed("--water", parse_water, water), parsed("--rise", parse_rise, rise)
    seconds = parsed("--time", parse_duration, time)
    terms = [
        Line("water_kg", "water", kilograms, "kg"),
        Line("heat_capacity_j_per_kg_k", "heat capacity", WATER_J_PER_KG_K, "J/(kg·K)"),
        Line("rise_k", "temperature rise", kelvins, "K"),
        Line("time_s", "heating time", seconds, "s"),
    ]
    answer(Line("", "RF output", heating_power_w(kilograms, kelvins, seconds), "W"), terms, as_json, _NOTES)
