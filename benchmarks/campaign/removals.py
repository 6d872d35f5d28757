"""Safeguards that can be taken out of ismscope, to show that the campaign misses each one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from ismscope.emc import Correction, Kind

_added = Correction.added


class Removal(NamedTuple):
    kind: str
    """Of the cases that need it."""
    stand_ins: dict[str, Callable[..., Any]]


REMOVALS = {
    "wide-watch": Removal(
        "scanner", {"procedures.measuring.watcher.Watcher._watch": lambda watcher, stretch, text: 0.0}
    ),
    "off-check": Removal(
        "passing transmitter", {"procedures.sequences.off_on.check_the_switch": lambda bench, views: None}
    ),
    "oven-ambient-rule": Removal(
        "oven on a power cycle",
        {
            "emc.assessment.rules.spot_rule._foreign": lambda points, near, *_: np.zeros_like(
                points.over[near]
            )
        },
    ),
    "cable-loss": Removal(
        "between points",
        {"emc.Correction.added": lambda part, hertz: _added(part, hertz) * (part.kind is not Kind.CABLE)},
    ),
    "finals": Removal(
        "between points",
        {
            "procedures.finals.finals.Finals._follow_up": lambda finals, assessment: False,
            "procedures.finals.finals.Finals._measure_all": lambda finals, candidates: None,
        },
    ),
}


@contextmanager
def without(name: str | None) -> Iterator[None]:
    with ExitStack() as stack:
        for target, stand_in in REMOVALS[name].stand_ins.items() if name else ():
            stack.enter_context(mock.patch(f"ismscope.{target}", stand_in))
        yield
