"""The off, on, off sequence that surveys and pre-compliance tests share."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from ...emc import Device, Verdict
from ..finals.weighted_apd import SpotReadings
from ..measuring.band_scan import BandScan, scan_band
from ..running.bench import Bench
from .last_look import LastLook
from .method import Method
from .switching import check_the_switch
from .view import View


def by_antenna(bench: Bench, scans: Sequence[BandScan]) -> list[list[BandScan]]:
    """Neighbouring bands that need no change of antenna."""
    return [
        list(group)
        for _, group in groupby(scans, lambda scan: bench.setup.bands[scan.index].chain.transducer)
    ]


def compare(
    bench: Bench,
    off: Sequence[BandScan],
    on: Sequence[BandScan],
    method: Method,
    conditions: Mapping[str, str],
    has_failed: bool = False,
) -> bool:
    """Scan with the device off, then on; follow up; and see that each excess follows the switch.

    Returns whether the device has failed, here or before. After that, no view needs a last look.
    """
    bench.arrange(**conditions)
    if not method.stays_on:
        bench.switch(Device.OFF)
        for scan in off:
            scan_band(bench, scan, method.off_name)
    bench.switch(Device.ON)
    view = View(bench, on, method, conditions)
    view.scan()
    view.follow_up(method.review)
    last_look = LastLook(bench, [view])
    if not has_failed:
        last_look.take()
    spots = SpotReadings(bench, [view], method.stays_on)
    view.repeats += spots.read(conditions)
    if method.stays_on:
        return has_failed or bench.assess().verdict is Verdict.FAIL
    last_look.check_still_running(view)
    check_the_switch(bench, [view])
    spots.settle()
    bench.arrange(**conditions)
    has_failed = has_failed or bench.assess().verdict is Verdict.FAIL
    for scan in off if method.off_again else ():
        scan_band(bench, scan, f"{method.off_name} again")
    return has_failed
