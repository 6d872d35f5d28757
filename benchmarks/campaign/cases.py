"""Random scenes and set-ups, each made from its number alone."""

import random

from ismscope.simulator import VARIANTS

from .case import Case
from .devices import DEVICES, device
from .instruments import DATA_SHEETS, data_sheet
from .traps import TRAPS, trap

MODELS = list(DATA_SHEETS)
KINDS = (*TRAPS, *DEVICES)
_MODEL_TURNS = (*MODELS, *(model for model in MODELS if DATA_SHEETS[model].holds_itself))
_SLOW_TO_SIMULATE = (
    "overload",
    "insensitive",
    "oven",
    "oven on a power cycle",
    "switching supply",
    "city",
    "shield",
)
TURNS = (*KINDS, *(kind for kind in KINDS if kind not in _SLOW_TO_SIMULATE))
"""What is quick to simulate comes twice. The two counts share no factor, so all pairs come in turn."""


def kind_of(number: int) -> str:
    return TURNS[number % len(TURNS)]


def make_case(number: int) -> Case:
    """A third of the cases are on a variant. A model that cannot reach the range passes the case on."""
    kind, dice = kind_of(number), random.Random(f"unit {number}")
    for step in range(len(_MODEL_TURNS)):
        model = _MODEL_TURNS[(number + step) % len(_MODEL_TURNS)]
        variants = sorted(name for name in VARIANTS if name.partition("+")[0] == model)
        unit = dice.choice(variants) if variants and dice.random() < 1 / 3 else model
        case = (trap if kind in TRAPS else device)(number, unit, kind, random.Random(number))
        lowest_hz, highest_hz = data_sheet(unit).range_hz
        takes_too_long = kind == "oven on a power cycle" and not data_sheet(unit).holds_itself
        if lowest_hz <= case.start_hz and case.stop_hz <= highest_hz and not takes_too_long:
            return case
    raise LookupError(f"No model reaches the range of case {number}.")
