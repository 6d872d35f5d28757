"""Where an MRI scanner transmits."""

from typing import Annotated

from pydantic import Field

from ...emc.documents import Frequency, typed
from ...emc.quantities import parse_scaled
from ...emc.ranges import Range

PROTON_HZ_PER_TESLA = 42.577478e6
"""CODATA's gyromagnetic ratio of the proton, over 2π."""
SOLD_AS_3_TESLA_HZ = (123e6, 128.5e6)
"""Magnets of 2.89 T to 3.01 T are all sold as 3 T."""
FIELD_TOLERANCE = 0.005
"""How far other magnets may lie from their name: "1.5 T" works between 63.6 and 63.9 MHz."""
LOW_FIELD_TOLERANCE = 0.02
"""The same under 1 T, where a name such as "0.55 T" has only two digits."""
FREQUENCY_TOLERANCE = 0.0005
"""For a frequency that is stated. It covers four typed digits, and the offsets that select a slice."""

_TESLAS = {"t": "1", "tesla": "1", "teslas": "1", "mt": "0.001", "millitesla": "0.001"}
FieldStrength = Annotated[
    float,
    typed(lambda text: parse_scaled(text, _TESLAS, "field strength", "1.5 T")),
    Field(gt=0, le=30),
]
PositiveFrequency = Annotated[Frequency, Field(gt=0)]


def around(frequency_hz: float, tolerance: float = FREQUENCY_TOLERANCE) -> Range:
    return frequency_hz * (1 - tolerance), frequency_hz * (1 + tolerance)


def larmor_span(tesla: float) -> Range:
    """The frequencies at which a scanner that is sold by this field strength may work."""
    nominal_hz = tesla * PROTON_HZ_PER_TESLA
    if tesla == 3:
        return SOLD_AS_3_TESLA_HZ
    return around(nominal_hz, LOW_FIELD_TOLERANCE if tesla < 1 else FIELD_TOLERANCE)


def harmonics(fundamental: Range, highest_hz: float) -> list[Range]:
    """From the second on, as far as any part of one lies under `highest_hz`."""
    low, high = fundamental
    return [(order * low, order * high) for order in range(2, int(highest_hz / low) + 1)]
