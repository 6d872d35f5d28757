"""A device that stopped in mid-run is quiet for the rest of it. So a pass ends with a last look at it."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ...emc import Device, Emission, Role, Verdict
from ...emc.assessment import Origin
from ...emc.assessment.thresholds import DISTINCT_DB, SAME_SIGNAL_DB, VANISHED_DB
from ...emc.assessment.trace_tools import Background
from ...emc.quantities import format_frequency
from ...instrument import Input, Settings
from ..measuring.limit_settings import filter_read_back_as, with_input
from ..measuring.watcher import GLANCE_S, RARE_S
from ..running.bench import Bench
from .drift import find_nearby
from .route import Visited

PLAIN_DB = 12.0
"""A line this far above the off trace cannot be mistaken for the noise of a longer reading."""
OVER_NOISE_DB = 2.5
"""A fainter line must stand this far over a reading's own noise, as noise does once in 1,400 glances."""
MOST_GLANCES = 30
"""The plainest lines may be passing transmitters, or belong to the start. Any one that stays will do."""
MOST_WAITS = 3
"""So many are then waited for, in case they pause or drift."""
_REMEDY = (
    "Keep the device running until you are asked to switch it off, and measure again. "
    "If it emits this only as it starts, wait that out: see [switch] settle."
)


def check_still_running(bench: Bench, view: Visited) -> None:
    """With the device on, in the view that was measured last."""
    bench.arrange(**view.conditions)
    assessment = bench.assess()
    if assessment.verdict is not Verdict.FAIL:
        rows = (
            row for row in assessment.emissions if row.band in view.inputs and row.verdict is Verdict.PASS
        )
        look_again(bench, plain_lines(rows), view.inputs, view.dwell_at)


def plain_lines(rows: Iterable[Emission]) -> list[Emission]:
    """Those that rose far above the off trace, or else those that rose at all. The plainest come first."""
    risen = [row for row in rows if row.origin is Origin.DEVICE and _rise_db(row) >= DISTINCT_DB]
    plain = [row for row in risen if _rise_db(row) >= PLAIN_DB]
    return sorted(plain or risen, key=_rise_db, reverse=True)


def look_again(
    bench: Bench, lines: Sequence[Emission], inputs: Mapping[int, Input], dwell_at: Callable[[float], float]
) -> None:
    """Bar a pass unless one of these lines is still there."""
    if not lines:
        return

    def settings(row: Emission) -> Settings:
        return with_input(filter_read_back_as(bench.capabilities, row.rbw_hz), inputs[row.band])

    def shows(row: Emission, seconds: float) -> bool:
        (trace,) = bench.measure(row.frequency_hz, settings(row), seconds, (), Role.COMPARISON, row.band)
        least_dbm = _least_dbm(row)
        if _rise_db(row) < PLAIN_DB:
            seen = bench.observations(all_views=True)
            off = [item for item in seen if item.device is Device.OFF and item.role is Role.SCAN]
            floor_dbm = Background(off, []).floor(trace, trace.frequency_hz)[0][0]
            least_dbm = max(least_dbm, floor_dbm + OVER_NOISE_DB)
        return bool(trace.level[0] >= least_dbm)

    def has_drifted(row: Emission) -> bool:
        return find_nearby(bench, row, settings(row), _least_dbm(row), Role.COMPARISON) is not None

    bench.step("Check that the device still runs")
    plainest = lines[:MOST_WAITS]
    is_running = (
        any(shows(row, GLANCE_S) for row in lines[:MOST_GLANCES])
        or any(shows(row, dwell_at(row.frequency_hz)) for row in plainest)
        or any(map(has_drifted, plainest))
        or any(shows(row, RARE_S) for row in plainest)
    )
    if not is_running:
        bench.log("doubt", {"cause": _cause(plainest), "remedy": _REMEDY})


def _rise_db(row: Emission) -> float:
    return 0.0 if row.off_dbm is None else row.reading - row.off_dbm


def _least_dbm(row: Emission) -> float:
    return row.reading - min(VANISHED_DB, max(_rise_db(row) - DISTINCT_DB, SAME_SIGNAL_DB))


def _cause(rows: Sequence[Emission]) -> str:
    where = ", ".join(format_frequency(row.frequency_hz, 5) for row in rows)
    return (
        f"What rose with the device at {where} had gone by the end. The device may have stopped, "
        "as a scanner does when its sequence ends; or that was a passing transmitter."
    )
