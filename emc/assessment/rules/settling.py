"""Let closer readings stand for the points of a scan that it could not settle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ranges import contains, merge
from ...trace import Detector
from ..findings import Reason
from ..setup import Role
from ..thresholds import COMB_GAP, SEARCH_SLACK_DB, VANISHED_DB
from ..traces.comparability import is_closer, never_lower, reads_at_least, width_hz
from ..traces.grid import Mask, highest_within
from .case import Case, Ruling
from .points import Points
from .unseen import unseen
from .weighted_sweeps import doubted_by_companion


def supersede_by_scans(judged: Sequence[Points], case: Case) -> Ruling:
    for place in range(len(judged)):
        if judged[place].role is Role.SCAN:
            judged = _supersede_by(judged[place], judged)
    return Ruling(judged)


def _supersede_by(scan: Points, judged: Sequence[Points]) -> list[Points]:
    bounding, decisive = scan.cells(scan.bounding), scan.cells(scan.decisive)
    changed = {scan: scan.with_superseded(_beside_a_fail(scan))}
    for other in judged:
        if other is scan or not other.open:
            continue
        if other.trace.overloaded:
            superseded, vanished = _repeated(scan, other)
            changed[other] = _as_intermittent(other, vanished)
        elif len(other.trace) == 1:
            continue
        elif is_closer(scan.trace, other.trace):
            superseded = contains(bounding, other.frequency) & ~other.broken
        elif not reads_at_least(scan.trace.detector, other.trace.detector):
            cleared = scan.cells(scan.bounding & scan.clear) + decisive
            superseded = contains(cleared, other.frequency) & ~other.decisive & ~other.broken
        else:
            superseded = contains(decisive, other.frequency) & ~other.decisive & ~other.broken
        if not other.trace.overloaded and superseded.any():
            # A repeat that may have missed the emission proves nothing.
            doubted = unseen(other, judged) | doubted_by_companion(other, scan, judged)
            superseded &= ~doubted | contains(scan.cells(scan.broken), other.frequency)
        if other.role is Role.WATCH and scan.trace.detector is Detector.PEAK:
            # A peak scan is too quick to say that the bursts of a watch are not there.
            superseded &= ~other.over
        elif other.role is Role.WATCH and (superseded & other.over).any():
            superseded &= ~_risen_since(scan, other, judged)
        changed[other] = changed.get(other, other).with_superseded(superseded)
        # The doubt passes to the closer scan, so that no third trace which missed the signal can lift it.
        if (handed_on := other.over & ~other.superseded & superseded).any():
            doubted = contains(other.cells(handed_on), scan.frequency) & (scan.level > scan.threshold)
            changed[scan] = changed[scan].with_over(doubted)
    return [changed.get(points, points) for points in judged]


def _risen_since(scan: Points, watch: Points, judged: Sequence[Points]) -> Mask:
    """The excesses of a later watch that no peak reading had shown by the time of the scan."""
    then = scan.trace.time
    if then is None or watch.trace.time is None or watch.trace.time <= then:
        return np.zeros_like(watch.over)
    gap, earlier = COMB_GAP * width_hz(watch.trace), np.full(len(watch.level), -np.inf)
    for peak in judged:
        if peak.trace.detector is Detector.PEAK and (peak.trace.time or np.inf) <= then:
            around = highest_within(peak.bounds, peak.level, watch.frequency - gap, watch.frequency + gap)
            earlier = np.fmax(earlier, around)
    return watch.over & watch.signal & (watch.level > earlier + SEARCH_SLACK_DB)


def _beside_a_fail(scan: Points) -> Mask:
    """The flank of a line that fails crosses the limit somewhere. No closer reading is needed there."""
    if not scan.broken.any():
        return np.zeros_like(scan.broken)
    reach = width_hz(scan.trace)
    near = merge((start - reach, stop + reach) for start, stop in scan.cells(scan.broken))
    at_the_limit = scan.open.get(Reason.COVERAGE, False) | scan.open.get(Reason.NOISE_FLOOR, False)
    return at_the_limit & scan.signal & contains(near, scan.frequency)


def _repeated(scan: Points, overloaded: Points) -> tuple[Mask, Mask]:
    """The points of an overloaded trace that the scan has measured again: truly, and missing a signal."""
    # Two sweeps catch different teeth of the same comb.
    gap = COMB_GAP * width_hz(overloaded.trace)
    again = highest_within(scan.bounds, scan.level, overloaded.bounds[:-1] - gap, overloaded.bounds[1:] + gap)
    believed = ~overloaded.over | (again > overloaded.level - VANISHED_DB)
    is_repeat = never_lower(scan.trace, overloaded.trace) and not scan.trace.overloaded
    covered = scan.cells(np.isfinite(scan.level) if is_repeat else scan.bounding)
    repeated = contains(covered, overloaded.frequency)
    return repeated & believed, repeated & ~believed


def _as_intermittent(overloaded: Points, vanished: Mask) -> Points:
    """More attenuation has been tried, so what is in doubt now is when the signal comes."""
    if Reason.OVERLOAD not in overloaded.open:
        return overloaded
    left = {**overloaded.open, Reason.OVERLOAD: overloaded.open[Reason.OVERLOAD] & ~vanished}
    return replace(overloaded, open=left).with_open(Reason.INTERMITTENT, vanished)
