"""A device that stopped in mid-run is quiet for the rest of it. So a pass ends with a last look at it."""

from collections.abc import Sequence

from ...emc import Emission, Filter, Role, Verdict
from ...emc.assessment import Origin
from ...emc.assessment.thresholds import DISTINCT_DB, VANISHED_DB
from ...emc.quantities import format_frequency
from ...instrument import Settings
from ..measuring.limit_settings import with_input
from ..measuring.watcher import GLANCE_S, RARE_S
from ..running.bench import Bench
from .drift import find_nearby
from .route import Visited

PLAIN_DB = 12.0
"""A line this far above the off trace cannot be mistaken for the noise of a longer reading."""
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
    plain = [row for row in assessment.emissions if row.band in view.inputs and _is_plain(row)]
    plain.sort(key=lambda row: (row.off_dbm or 0.0) - row.reading)
    rows = plain[:MOST_WAITS]
    if not rows or assessment.verdict is Verdict.FAIL:
        return
    bench.step("Check that the device still runs")
    is_running = (
        any(_shows(bench, view, row, GLANCE_S) for row in plain[:MOST_GLANCES])
        or any(_shows(bench, view, row, view.dwell_at(row.frequency_hz)) for row in rows)
        or any(_has_drifted(bench, view, row) for row in rows)
        or any(_shows(bench, view, row, RARE_S) for row in rows)
    )
    if not is_running:
        bench.log("doubt", {"cause": _cause(rows), "remedy": _REMEDY})


def _is_plain(row: Emission) -> bool:
    stands_out = row.off_dbm is not None and row.reading >= row.off_dbm + PLAIN_DB
    return stands_out and row.origin is Origin.DEVICE and row.verdict is Verdict.PASS


def _least_dbm(row: Emission) -> float:
    assert row.off_dbm is not None
    return max(row.reading - VANISHED_DB, row.off_dbm + DISTINCT_DB)


def _settings(bench: Bench, view: Visited, row: Emission) -> Settings:
    rbw_hz = row.rbw_hz or 0.0
    kind = Filter.DB6 if rbw_hz in bench.capabilities.rbw_6db_hz else Filter.DB3
    return with_input(Settings(rbw_hz, kind), view.inputs[row.band])


def _shows(bench: Bench, view: Visited, row: Emission, seconds: float) -> bool:
    settings = _settings(bench, view, row)
    (trace,) = bench.measure(row.frequency_hz, settings, seconds, (), Role.COMPARISON, row.band)
    return bool(trace.level[0] >= _least_dbm(row))


def _has_drifted(bench: Bench, view: Visited, row: Emission) -> bool:
    return find_nearby(bench, row, _settings(bench, view, row), _least_dbm(row), Role.COMPARISON) is not None


def _cause(rows: Sequence[Emission]) -> str:
    where = ", ".join(format_frequency(row.frequency_hz, 5) for row in rows)
    return (
        f"What rose with the device at {where} had gone by the end. The device may have stopped, "
        "as a scanner does when its sequence ends; or that was a passing transmitter."
    )
