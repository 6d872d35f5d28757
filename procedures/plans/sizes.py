"""How much one plan may ask for. The limits keep a run within an ordinary computer's memory."""

from collections.abc import Mapping

from ...emc import InputError
from ...emc.quantities import format_frequency, format_range

MOST_POINTS_IN_A_SCAN = 5_000_000
MOST_POINTS_IN_A_RUN = 50_000_000
"""Of the sweeps that are kept in memory to be judged, which a monitor's are not."""
MOST_SWEEPS = 30_000
"""Likewise. A long hold is made of many."""
MOST_VIEWS = 1000
"""Combinations of position, polarization, height, azimuth, line and load."""


def check_scan(start_hz: float, stop_hz: float, step_hz: float) -> float:
    """Returns the number of points."""
    points = (stop_hz - start_hz) / step_hz
    if points > MOST_POINTS_IN_A_SCAN:
        raise InputError(
            f"Sweeping {format_range(start_hz, stop_hz)} in steps of {format_frequency(step_hz)} takes "
            f"{points:,.0f} points, and the most is {MOST_POINTS_IN_A_SCAN:,}. "
            "Widen the band's rbw, or narrow its range."
        )
    return points


def check_views(count: int) -> None:
    if count > MOST_VIEWS:
        raise InputError(
            f"This plan has over {MOST_VIEWS:,} combinations of position, polarization, height, azimuth, "
            "line and load, which is the most for one run. List fewer, or share them out among several plans."
        )


class Tally:
    """Adds up what a dry run is asked for. A run that has begun is never ended for its size."""

    def __init__(self) -> None:
        self._points, self._sweeps, self._views = 0.0, 0, set[frozenset[tuple[str, str]]]()

    def add_points(self, points: float) -> None:
        self._points += points
        if self._points > MOST_POINTS_IN_A_RUN:
            raise InputError(
                f"The sweeps of this plan hold over {MOST_POINTS_IN_A_RUN:,} points, which is the most for "
                "one run. Widen the rbw, shorten the hold, or share the work out among several plans."
            )

    def add_sweep(self) -> None:
        self._sweeps += 1
        if self._sweeps > MOST_SWEEPS:
            raise InputError(
                f"This plan makes over {MOST_SWEEPS:,} sweeps, which is the most for one run. "
                'Shorten its times, or watch for that long with procedure = "monitor".'
            )

    def add_view(self, conditions: Mapping[str, str]) -> None:
        self._views.add(frozenset(conditions.items()))
        # A step that leaves out a condition, as an ambient scan does, adds a view that no plan lists.
        check_views(len(self._views) // 2)
