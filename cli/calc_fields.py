"""`calc` commands for fields in space: a monitoring station, a small loop, the field region."""

import math
from typing import Annotated

import typer

from .calc_output import Frequency, Gain, Line, answer, parse_dbm, parse_hertz
from .options import Json, optional, parsed

commands = typer.Typer()

Distance = Annotated[str, typer.Option(metavar="D", help="The distance from the source, such as 3m.")]


@commands.command()
def station(
    ip3: Annotated[str, typer.Option(metavar="DBM", help="The receiver's third-order intercept in dBm.")],
    noise_figure: Annotated[str, typer.Option(metavar="DB", help="Its noise figure in dB.")],
    bandwidth: Annotated[str, typer.Option(metavar="B", help="The bandwidth of the strong signals.")],
    frequency: Frequency,
    gain: Gain,
    eirp: Annotated[
        str | None, typer.Option(metavar="P", help="A transmitter's EIRP, such as 100W, for its distance.")
    ] = None,
    as_json: Json = False,
) -> None:
    """The highest field that a monitoring station tolerates (ITU-R SM.575-2)."""
    from ..emc import models
    from ..emc.antennas import frequency_term
    from ..emc.errors import InputError
    from ..emc.models.conversions import parse_transmitter_dbm
    from ..emc.quantities import parse_db, parse_gain

    intercept, noise = parsed("--ip3", parse_dbm, ip3), parsed("--noise-figure", parse_db, noise_figure)
    width, hertz = (
        parsed("--bandwidth", parse_hertz, bandwidth),
        parsed("--frequency", parse_hertz, frequency),
    )
    dbi = parsed("--gain", parse_gain, gain)
    if noise < 0:
        raise InputError("--noise-figure: a noise figure is 0 dB or more.")
    highest = models.critical_field_dbuv_m(intercept, noise, width, hertz, dbi)
    critical = models.critical_power_dbm(intercept, noise, width)
    terms = [
        Line("critical_power_dbm", "critical input power", critical, "dBm"),
        Line("frequency_term_db", "20·log f[MHz]", frequency_term(hertz), "dB"),
        Line("gain_term_db", "antenna gain", -dbi, "dB"),
        Line("constant_db", "constant", highest - critical - frequency_term(hertz) + dbi, "dB"),
    ]
    notes = ["At this level, the products of three equal signals reach the receiver's noise."]
    more = {}
    if (transmitter := optional("--eirp", parse_transmitter_dbm, eirp)) is not None:
        more["protection_distance_m"] = metres = float(models.protection_distance_m(transmitter, highest))
        notes.append(f"Protection distance for {transmitter:.1f} dBm EIRP: {metres:.1f} m, in free space.")
    answer(Line("", "highest field", highest, "dBuV/m"), terms, as_json, notes, **more)


@commands.command()
def loop(
    radius: Annotated[str, typer.Option(metavar="A", help="The loop's radius, such as 10cm.")],
    current: Annotated[str, typer.Option(metavar="I", help="Its RMS current, such as 2A or 50mA.")],
    frequency: Frequency,
    distance: Distance,
    angle: Annotated[float, typer.Option(metavar="DEG", min=0, max=180, help="Degrees from its axis.")] = 90,
    turns: Annotated[int, typer.Option(metavar="N", min=1, max=10**6, help="The number of turns.")] = 1,
    as_json: Json = False,
) -> None:
    """The fields of a small loop, such as an induction or MRI coil, at any distance."""
    from ..emc.errors import InputError
    from ..emc.models.fields import field_region, loop_fields, wavelength_m
    from ..emc.quantities import parse_distance, parse_scaled

    scales = {"ua": "1e-6", "ma": "1e-3", "a": "1", "ka": "1e3"}
    amperes = parsed("--current", lambda text: parse_scaled(text, scales, "current", "2 A"), current)
    size, metres = parsed("--radius", parse_distance, radius), parsed("--distance", parse_distance, distance)
    hertz = parsed("--frequency", parse_hertz, frequency)
    if amperes <= 0 or metres <= size or math.isnan(angle):
        raise InputError("The model needs a --current above zero, and a --distance beyond the loop's radius.")
    fields = loop_fields(hertz, metres, radius_m=size, current_a=amperes, turns=turns, angle_deg=angle)
    terms = [
        Line("kr", "k·r", fields.kr),
        Line("region", "region", field_region(hertz, metres, 2 * size)),
        Line("radial_a_m", "H along the radius", fields.radial_a_m, "A/m"),
        Line("polar_a_m", "H across it", fields.polar_a_m, "A/m"),
        Line("electric_v_m", "E", fields.electric_v_m, "V/m"),
        Line("electric_dbuv_m", "E", _over_one_millionth(float(fields.electric_v_m)), "dBuV/m"),
        Line("impedance_ohm", "wave impedance E/H", fields.electric_v_m / fields.magnetic_a_m, "Ω"),
    ]
    notes = ["Assumes free space and the same current all round the loop."]
    if 2 * math.pi * size * turns > wavelength_m(hertz) / 10 or metres < 5 * size:
        notes.append("Rough only: the wire is over a tenth of a wavelength, or the distance under 5 radii.")
    result = Line("", "magnetic field", _over_one_millionth(float(fields.magnetic_a_m)), "dBuA/m")
    answer(result, terms, as_json, notes)


def _over_one_millionth(amplitude: float) -> float:
    return 20 * math.log10(amplitude) + 120 if amplitude else -math.inf


@commands.command()
def region(
    frequency: Frequency,
    distance: Distance,
    size: Annotated[str | None, typer.Option(metavar="D", help="The source's largest dimension.")] = None,
    as_json: Json = False,
) -> None:
    """Whether a set-up is in the near or the far field."""
    from ..emc.models.fields import field_region, region_bounds, wavelength_m
    from ..emc.quantities import parse_distance

    hertz, metres = (
        parsed("--frequency", parse_hertz, frequency),
        parsed("--distance", parse_distance, distance),
    )
    source = optional("--size", parse_distance, size)
    reactive, far = region_bounds(hertz, source)
    where = field_region(hertz, metres, source)
    terms = [
        Line("wavelength_m", "wavelength", wavelength_m(hertz), "m"),
        Line("reactive_m", "reactive near field ends at", reactive, "m"),
    ]
    notes = [f"{metres:g} m is in the {where.label}."]
    notes += [] if source else ["The source is taken as a point. Give --size for a large one."]
    answer(Line("", "far field starts at", far, "m"), terms, as_json, notes, region=where)
