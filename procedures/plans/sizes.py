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
_SURE_SHARE = 0.95
"""Of a size that was only projected. A plan nearer to a limit than this is counted in full."""


class TooLarge(InputError):
    """A plan asks for more than one of these limits."""


def check_scan(start_hz: float, stop_hz: float, step_hz: float) -> float:
    """Returns the number of points."""
    points = (stop_hz - start_hz) / step_hz
    if points > MOST_POINTS_IN_A_SCAN:
        raise TooLarge(
            f"Sweeping {format_range(start_hz, stop_hz)} in steps of {format_frequency(step_hz)} takes "
            f"{points:,.0f} points, and the most is {MOST_POINTS_IN_A_SCAN:,}. "
            "Widen the band's rbw, or narrow its range."
        )
    return points


def check_views(count: int) -> None:
    if count > MOST_VIEWS:
        raise TooLarge(
            f"This plan has over {MOST_VIEWS:,} combinations of position, polarization, height, azimuth, "
            "line and load, which is the most for one run. List fewer, or share them out among several plans."
        )


class Tally:
    """Adds up what a dry run is asked for. A run that has begun is never ended for its size."""

    def __init__(self) -> None:
        self.points, self.sweeps, self._views = 0.0, 0.0, set[frozenset[tuple[str, str]]]()

    def add_points(self, points: float) -> None:
        self.points += points
        if self.points > MOST_POINTS_IN_A_RUN:
            raise TooLarge(
                f"The sweeps of this plan hold over {MOST_POINTS_IN_A_RUN:,} points, which is the most for "
                "one run. Widen the rbw, shorten the hold, or share the work out among several plans."
            )

    def add_sweeps(self, count: float = 1) -> None:
        self.sweeps += count
        if self.sweeps > MOST_SWEEPS:
            raise TooLarge(
                f"This plan makes over {MOST_SWEEPS:,} sweeps, which is the most for one run. "
                'Shorten its times, or watch for that long with procedure = "monitor".'
            )

    def add_view(self, conditions: Mapping[str, str]) -> None:
        self._views.add(frozenset(conditions.items()))
        # A step that leaves out a condition, as an ambient scan does, adds a view that no plan lists.
        check_views(len(self._views) // 2)


def check_growth(smaller: Tally, larger: Tally, further_steps: int) -> None:
    """Refuse a plan that would clearly pass a limit if it went on growing as from `smaller` to `larger`."""
    total, steps = Tally(), further_steps * _SURE_SHARE
    total.add_points(larger.points + steps * (larger.points - smaller.points))
    total.add_sweeps(larger.sweeps + steps * (larger.sweeps - smaller.sweeps))
