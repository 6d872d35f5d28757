"""For how long the scans watched each frequency."""

from collections.abc import Sequence

from ...trace import Trace
from ..findings import Reason
from ..result import Watch
from ..setup import Role
from .case import Case, Ruling
from .points import Points


def watched_s(trace: Trace) -> float | None:
    """The unbroken time for which a line stayed in the middle of the filter; None where it is not stated."""
    if not trace.dwell_s or not trace.rbw_hz or len(trace) < 2:
        return None
    # A time-domain scan dwells on many points at once, so its dwells add up to far more than its time.
    all_at_once = trace.instrument_s is not None and trace.dwell_s * len(trace) > 2 * trace.instrument_s
    if all_at_once:
        return trace.dwell_s
    step_hz = float(trace.frequency_hz[-1] - trace.frequency_hz[0]) / (len(trace) - 1)
    points_in_filter = trace.rbw_hz / 2 / step_hz if step_hz else 1.0
    return trace.dwell_s * (max(points_in_filter, 1.0) if trace.stepped else points_in_filter)


def time_scans(judged: Sequence[Points], case: Case) -> Ruling:
    """A scan counts where it could have shown a burst over the limit."""
    watches = []
    for scan in (points for points in judged if points.role is Role.SCAN):
        could_show = scan.bounding | scan.clear
        if Reason.NOISE_FLOOR in scan.open:
            could_show &= scan.clear | ~scan.open[Reason.NOISE_FLOOR]
        watches += [Watch(*span, watched_s(scan.trace)) for span in scan.cells(could_show)]
    return Ruling(judged, watches=watches)
