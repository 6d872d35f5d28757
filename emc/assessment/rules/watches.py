"""What a watch saw over the limit stays open until a closer reading has seen it too."""

from collections.abc import Sequence

from ...ranges import intersect
from ..findings import Finding, Reason
from ..setup import Role
from ..thresholds import FINAL_CELL
from ..traces.background import Background
from ..traces.watches import Allowance, Watches, joined_watches
from .case import ORDINARY_ROLES, Case, Ruling
from .points import Points

_NOT_SEEN_AGAIN = (
    "A watch through a wide filter saw a burst over the limit, and no closer reading saw it again.",
    "Set the plan's cycle to the longest time between bursts, or list the frequency under watch.",
)


def judge_watches(judged: Sequence[Points], case: Case) -> Ruling:
    """A watch through the limit's own filter is judged as a scan is, but clears nothing by itself."""
    if not any(item.role is Role.WATCH for item in case.on):
        return Ruling(judged)
    allowance = Allowance(case.setup, case.band, [case.line])
    watches = Watches(case.on, allowance, case.background, case.off_in_any_view)
    close = [
        item
        for item in watches.observations
        if watches.is_close(item.trace) and not item.trace.overloaded and watches.stands_out(item.trace).any()
    ]
    points = [*judged, *case.judge(close, _background(case))]
    if case.line is not case.requirement.line:
        return Ruling(points)
    findings = []
    cells = [
        (item.frequency_hz - FINAL_CELL * item.width_hz, item.frequency_hz + FINAL_CELL * item.width_hz)
        for item in watches.unaccounted()
    ]
    if ranges := intersect(cells, case.needed):
        findings.append(Finding(Reason.INTERMITTENT, tuple(ranges), *_NOT_SEEN_AGAIN))
    if ranges := watches.overloaded():
        findings.append(Finding.of(Reason.OVERLOAD, ranges))
    return Ruling(points, findings=findings, watches=watches.sure())


def _background(case: Case) -> Background:
    """A burst that a watch saw with the device off too is an ambient."""
    if not (off := joined_watches(case.off)):
        return case.background
    scanned_off = [item for item in case.off if item.role in ORDINARY_ROLES]
    return Background([*scanned_off, *off], case.on)
