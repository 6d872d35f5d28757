"""`calc` commands for fields, powers, antennas and units."""

from typing import Annotated

import typer

from .calc_output import NEGATIVE_ARGUMENTS, Field, Frequency, Gain, Line, answer, parse_dbm, parse_hertz
from .options import Json, optional, parsed

commands = typer.Typer()

_FAR_FIELD = ("Assumes the far field, matched polarization, 50 Ω and no cable loss.",)


def _antenna_terms(gain_dbi: float, hertz: float, sign: int) -> list[Line]:
    """The terms that lead from a field to a power, or back for a sign of -1."""
    from ..emc.antennas import FIELD_TO_POWER_DB, frequency_term

    return [
        Line("gain_term_db", "antenna gain", sign * gain_dbi, "dB"),
        Line("frequency_term_db", "20·log f[MHz]", -sign * frequency_term(hertz), "dB"),
        Line("constant_db", "constant", -sign * FIELD_TO_POWER_DB, "dB"),
    ]


@commands.command()
def power(field: Field, frequency: Frequency, gain: Gain, as_json: Json = False) -> None:
    """The power that an antenna receives from a field."""
    from ..emc.antennas import received_power
    from ..emc.models.model_files import parse_field
    from ..emc.quantities import parse_gain

    level = parsed("--field", parse_field, field)
    hertz, dbi = parsed("--frequency", parse_hertz, frequency), parsed("--gain", parse_gain, gain)
    terms = [Line("field_dbuv_m", "field strength", level, "dBuV/m"), *_antenna_terms(dbi, hertz, 1)]
    answer(Line("", "received power", received_power(level, hertz, dbi), "dBm"), terms, as_json, _FAR_FIELD)


@commands.command()
def field(
    power: Annotated[str, typer.Option(metavar="P", help="The received level, in dBm if no unit is given.")],
    frequency: Frequency,
    gain: Gain,
    as_json: Json = False,
) -> None:
    """The field strength that gives a received power."""
    from ..emc.antennas import field_strength
    from ..emc.quantities import parse_gain

    dbm = parsed("--power", parse_dbm, power)
    hertz, dbi = parsed("--frequency", parse_hertz, frequency), parsed("--gain", parse_gain, gain)
    terms = [Line("power_dbm", "received power", dbm, "dBm"), *_antenna_terms(dbi, hertz, -1)]
    answer(Line("", "field strength", field_strength(dbm, hertz, dbi), "dBuV/m"), terms, as_json, _FAR_FIELD)


def _factor_terms(hertz: float) -> list[Line]:
    from ..emc.antennas import GAIN_TO_FACTOR_DB, frequency_term

    return [
        Line("frequency_term_db", "20·log f[MHz]", frequency_term(hertz), "dB"),
        Line("constant_db", "constant", -GAIN_TO_FACTOR_DB, "dB"),
    ]


@commands.command()
def factor(gain: Gain, frequency: Frequency, as_json: Json = False) -> None:
    """The antenna factor of an antenna with a known gain."""
    from ..emc.antennas import antenna_factor
    from ..emc.quantities import parse_gain

    hertz, dbi = parsed("--frequency", parse_hertz, frequency), parsed("--gain", parse_gain, gain)
    terms = [*_factor_terms(hertz), Line("gain_term_db", "antenna gain", -dbi, "dB")]
    answer(Line("", "antenna factor", antenna_factor(dbi, hertz), "dB/m"), terms, as_json, _FAR_FIELD)


@commands.command()
def gain(
    factor: Annotated[str, typer.Option(metavar="AF", help="The antenna factor in dB/m.")],
    frequency: Frequency,
    as_json: Json = False,
) -> None:
    """The gain of an antenna with a known antenna factor."""
    from ..emc.antennas import antenna_gain
    from ..emc.quantities import parse_scaled

    spellings = {"": "1", "db": "1", "db/m": "1", "db(1/m)": "1"}
    value = parsed("--factor", lambda text: parse_scaled(text, spellings, "factor", "12 dB/m"), factor)
    hertz = parsed("--frequency", parse_hertz, frequency)
    terms = [*_factor_terms(hertz), Line("factor_term_db", "antenna factor", -value, "dB")]
    answer(Line("", "antenna gain", antenna_gain(value, hertz), "dBi"), terms, as_json, _FAR_FIELD)


@commands.command(context_settings=NEGATIVE_ARGUMENTS)
def convert(
    level: Annotated[list[str], typer.Argument(metavar="LEVEL", help="Such as -34dBm, 3V/m or 1mW/cm2.")],
    to: Annotated[str, typer.Option(metavar="UNIT", help="Such as dBuV, mW, uV/m, dBuA/m or nT.")],
    frequency: Annotated[str | None, typer.Option(metavar="F", help="To cross an antenna.")] = None,
    gain: Annotated[str | None, typer.Option(metavar="G", help="That antenna's gain in dBi.")] = None,
    as_json: Json = False,
) -> None:
    """A level in another unit."""
    from ..emc.models.conversions import conversion_terms, parse_any_level, parse_scale
    from ..emc.quantities import parse_gain

    value, source = parse_any_level(" ".join(level))
    target = parsed("--to", parse_scale, to)
    hertz, dbi = optional("--frequency", parse_hertz, frequency), optional("--gain", parse_gain, gain)
    steps = conversion_terms(source.base, target.base, hertz, dbi)
    start = source.to_base(value)
    result = target.from_base(start + sum(step.value_db for step in steps))
    terms = [Line(f"level_{source.base.lower().replace('/', '_')}", "level", start, source.base)]
    terms += [Line(f"term_{n}_db", step.label, step.value_db, step.unit) for n, step in enumerate(steps, 1)]
    far = source.base.at_input != target.base.at_input or (bool(steps) and not source.base.at_input)
    notes = ["Assumes a plane wave in free space."] if far or source.plane_wave != target.plane_wave else []
    answer(Line("", "converted", result, target.name), terms, as_json, notes)
