"""The one shape in which every `calc` command answers."""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import typer

from .output import print_json, say

Frequency = Annotated[str, typer.Option(metavar="F", help="The frequency, such as 2350MHz.")]
Gain = Annotated[str, typer.Option(metavar="G", help="The antenna's gain, in dBi if no unit is given.")]
Field = Annotated[str, typer.Option(metavar="E", help="The field strength, in dBuV/m if no unit is given.")]

NEGATIVE_ARGUMENTS = {"ignore_unknown_options": True}
"""Lets `-34dBm` be an argument."""


class Line(NamedTuple):
    key: str
    """In JSON."""
    label: str
    value: Any
    unit: str = ""

    @property
    def plain(self) -> Any:
        """The value without numpy's wrapping."""
        return self.value.item() if hasattr(self.value, "item") else self.value

    @property
    def number(self) -> str:
        if self.unit.startswith("dB"):
            return f"{self.plain + 0:.2f}"  # Adding zero drops the sign of -0.0.
        return f"{self.plain:.4g}" if isinstance(self.plain, float) else str(self.plain)


def symbol(unit: str) -> str:
    return unit.replace("uV", "µV").replace("uA", "µA")


def answer(
    result: Line, terms: Sequence[Line], as_json: bool, notes: Sequence[str] = (), **more: Any
) -> None:
    """Print the terms, then the result, then what it assumes. `more` goes into the JSON only."""
    if as_json:
        details = {line.key: line.plain for line in terms}
        print_json(
            {"value": result.plain, "unit": result.unit, **details, **more, "assumptions": list(notes)}
        )
        return
    lines = [*terms, result]
    labels, numbers = max(len(line.label) for line in lines), max(len(line.number) for line in lines)
    rows = [f"{line.label:{labels}}  {line.number:>{numbers}} {symbol(line.unit)}".rstrip() for line in lines]
    say("\n".join([*rows[:-1], "-" * len(rows[-1]), rows[-1]]))
    if notes:
        say("\n" + "\n".join(notes))


def parse_dbm(text: str) -> float:
    """For a flag whose help says that a bare number is in dBm."""
    from ..emc import quantities

    number, unit = quantities.split_quantity(text, "level", "-34 dBm")
    return quantities.parse_dbm(text) if unit else float(number)


def parse_hertz(text: str) -> float:
    from ..emc.errors import InputError
    from ..emc.quantities import parse_frequency

    if (hertz := parse_frequency(text)) == 0:
        raise InputError(f"{text!r} is out of range: it must be above 0 Hz.")
    return hertz
