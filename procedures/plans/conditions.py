"""The positions and orientations that a plan lists."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Literal

from .sizes import check_views

Polarization = Literal["horizontal", "vertical"]


def each_of(**choices: Sequence[str]) -> list[dict[str, str]]:
    """Every combination of the conditions that are given; the last changes fastest."""
    given = {key: list(dict.fromkeys(values)) for key, values in choices.items() if values}
    check_views(math.prod(map(len, given.values())))
    return [dict(zip(given, values, strict=True)) for values in product(*given.values())]
