"""A transmitter that leaks into the cell for a while must not fail the device."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...emc import Device, Role
from ...emc.assessment.thresholds import SAME_SIGNAL_DB
from ...emc.quantities import format_frequency
from ...instrument import Settings
from ..measuring.watcher import GLANCE_S
from ..running.bench import Bench
from ..sequences.switching import ENOUGH_LINES, LONGEST_PAUSE_S, PATIENCE_S, may_switch_on_again

_WAIT_S = 5.0
_MOST_LINES = 30
_AS_STRONG_DB = 10.0
"""A line is looked for in the present position if it read no further under its highest than this."""


@dataclass(frozen=True)
class FailingLine:
    band: int
    frequency_hz: float
    settings: dict[str, Settings]
    """For a peak reading, by axis."""
    read_final: Callable[[str, float], None]
    """Repeats its final in an axis, for so many seconds."""


def switch_on_again(bench: Bench, lines: Sequence[FailingLine], axis: str) -> None:
    """Each line must come back with the device, and then stay away without it. `axis` is up now."""
    if not lines or not may_switch_on_again(bench, lines[0].frequency_hz):
        return
    bench.switch(Device.ON)
    waits: dict[int, int] = {}
    for number, line in enumerate(lines[:_MOST_LINES]):
        peaks = _peaks_dbm(bench, line)
        if peaks[axis] < max(peaks.values()) - _AS_STRONG_DB:
            if waits:
                continue
            axis = max(peaks, key=lambda each: peaks[each])
        if tries := _comes_back(bench, line, axis, peaks[axis], is_patient=number < ENOUGH_LINES):
            waits[number] = tries
    bench.switch(Device.OFF)
    if sum(tries == 1 for tries in waits.values()) < ENOUGH_LINES:
        for line in (lines[number] for number in waits):
            bench.step(f"Check that the line at {format_frequency(line.frequency_hz, 6)} stays away")
            line.read_final(axis, min(LONGEST_PAUSE_S, bench.capabilities.max_sweep_s))


def _peaks_dbm(bench: Bench, line: FailingLine) -> dict[str, float]:
    """The highest reading of its finals, by axis."""
    peaks: dict[str, float] = {}
    for item in bench.observations(all_views=True):
        is_own = item.role is Role.FINAL and round(item.trace.frequency_hz[0]) == round(line.frequency_hz)
        if is_own and item.device is Device.ON:
            axis, level_dbm = item.conditions["axis"], float(item.trace.level[0])
            peaks[axis] = max(level_dbm, peaks.get(axis, level_dbm))
    return peaks


def _comes_back(bench: Bench, line: FailingLine, axis: str, peak_dbm: float, is_patient: bool) -> int:
    """How many readings it took to see the line again; 0 if it stayed away."""
    bench.arrange(axis=axis)
    bench.step(f"Check that the line at {format_frequency(line.frequency_hz, 6)} comes back")
    waits_s = [GLANCE_S, *[_WAIT_S] * (round(PATIENCE_S / _WAIT_S) if is_patient else 1)]
    for tries, wait_s in enumerate(waits_s, 1):
        (trace,) = bench.measure(line.frequency_hz, line.settings[axis], wait_s, (), Role.RECHECK, line.band)
        if trace.level[0] >= peak_dbm - SAME_SIGNAL_DB:
            return tries
    return 0
