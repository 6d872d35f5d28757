"""Each leading emission against azimuth, as the prescans saw it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...emc import Assessment, Detector, Device, Emission, Observation, Role, Setup
from ...emc.assessment.trace_tools import cell_bounds, highest_within, width_hz

_MOST_PATTERNS = 6


def azimuth_patterns(
    observations: Sequence[Observation], assessment: Assessment, setup: Setup
) -> list[dict[str, Any]]:
    """For the result's JSON and the report, worst first. None with fewer than two azimuths."""
    prescans = [
        item
        for item in observations
        if (item.device, item.role, item.trace.detector) == (Device.ON, Role.SCAN, Detector.PEAK)
        if "azimuth" in item.conditions and not item.trace.overloaded
    ]
    if len({item.conditions["azimuth"] for item in prescans}) < 2:
        return []
    rows = [row for row in assessment.emissions if not row.is_ambient][:_MOST_PATTERNS]
    return [
        {
            "frequency_hz": row.frequency_hz,
            "unit": row.unit,
            "limit": row.limit,
            "limit_detector": row.limit_detector,
            "detector": Detector.PEAK,
            "worst": dict(row.conditions),
            "curves": _curves(row, [item for item in prescans if item.band == row.band], setup),
        }
        for row in rows
    ]


def _curves(row: Emission, prescans: Sequence[Observation], setup: Setup) -> list[dict[str, Any]]:
    """One for each set-up of the antenna."""
    band = setup.bands[row.band]
    curves: dict[tuple[tuple[str, str], ...], dict[float, float]] = {}
    for item in prescans:
        trace, reach_hz = item.trace, width_hz(item.trace) / 2
        span = np.array([[row.span_hz[0] - reach_hz], [row.span_hz[1] + reach_hz]])
        reading = float(highest_within(cell_bounds(trace), trace.level, *span)[0])
        if np.isfinite(reading) and trace.unit:
            level = reading + float(band.chain.offset(row.frequency_hz, trace.unit, band.limit.unit))
            curve = curves.setdefault(
                tuple(pair for pair in item.conditions.items() if pair[0] != "azimuth"), {}
            )
            azimuth = float(item.conditions["azimuth"])
            curve[azimuth] = max(level + setup.penalty_db(band.limit), curve.get(azimuth, -np.inf))
    return [
        {
            "conditions": dict(set_up),
            "azimuth_deg": sorted(curve),
            "level": [curve[key] for key in sorted(curve)],
        }
        for set_up, curve in curves.items()
    ]
