"""How much one plan may ask for. The limits keep a run within an ordinary computer's memory."""

from ...emc import InputError
from ...emc.quantities import format_frequency, format_range

MOST_POINTS_IN_A_SCAN = 5_000_000
MOST_POINTS_IN_A_RUN = 50_000_000
"""Of the sweeps that are kept in memory to be judged, which a monitor's are not."""
MOST_VIEWS = 1000
"""Combinations of position, polarization, height, azimuth, line and load."""


def check_scan(start_hz: float, stop_hz: float, step_hz: float) -> None:
    points = (stop_hz - start_hz) / step_hz
    if points > MOST_POINTS_IN_A_SCAN:
        raise InputError(
            f"Sweeping {format_range(start_hz, stop_hz)} in steps of {format_frequency(step_hz)} takes "
            f"{points:,.0f} points, and the most is {MOST_POINTS_IN_A_SCAN:,}. "
            "Widen the band's rbw, or narrow its range."
        )


def check_run(points: int) -> None:
    if points > MOST_POINTS_IN_A_RUN:
        raise InputError(
            f"The sweeps of this plan hold over {MOST_POINTS_IN_A_RUN:,} points, which is the most for one "
            "run. Widen the rbw, or share the bands or the positions out among several plans."
        )


def check_views(count: int) -> None:
    if count > MOST_VIEWS:
        raise InputError(
            f"This plan has over {MOST_VIEWS:,} combinations of position, polarization, height, azimuth, "
            "line and load, which is the most for one run. List fewer, or share them out among several plans."
        )
