"""A receiver cannot see its LISN's relay. With the control cable out, one line is measured twice."""

from itertools import combinations

import numpy as np

from ..emc import Assessment, Device, Reason, Role, Trace
from ..emc.assessment import Finding
from ..emc.assessment.trace_tools import stitch
from ..emc.trace import Array
from ..files.store import Record

_STRONG_DB = 15.0
"""Above a trace's median. Noise moves such a reading by a few tenths of a decibel."""
_ALIKE_DB = 0.5
"""The lines of a real device differ by more than this at most of its emissions."""


def check_lines(assessment: Assessment, record: Record) -> Assessment:
    """Bar a pass if two lines read so alike that they may be the same one."""
    scans = stitch(
        item
        for item in record.observations()
        if item.role is Role.SCAN and item.device is Device.ON and "line" in item.conditions
    )
    differences: dict[tuple[str, str], list[float]] = {}
    for one, other in combinations(sorted(scans, key=lambda item: item.conditions["line"]), 2):
        lines = one.conditions["line"], other.conditions["line"]
        if lines[0] != lines[1] and _are_comparable(one.trace, other.trace):
            differences.setdefault(lines, []).extend(_differences_db(one.trace, other.trace))
    return assessment.with_findings(
        *(
            Finding(
                Reason.UNCONFIRMED,
                (),
                f"Lines {first} and {second} read alike, as they would if the LISN had not switched.",
                "Check its control cable. If the LISN does follow the receiver, set cable_checked = true in "
                "[lisn].",
            )
            for (first, second), found in differences.items()
            if found and np.median(found) < _ALIKE_DB
        )
    )


def _are_comparable(one: Trace, other: Trace) -> bool:
    same_settings = (one.detector, one.rbw_hz) == (other.detector, other.rbw_hz)
    return same_settings and np.array_equal(one.frequency_hz, other.frequency_hz)


def _differences_db(one: Trace, other: Trace) -> Array:
    is_strong = (one.level > np.median(one.level) + _STRONG_DB) | (
        other.level > np.median(other.level) + _STRONG_DB
    )
    return np.abs(one.level - other.level)[is_strong]
