"""What the scans were too quick to be sure of seeing."""

from collections.abc import Hashable, Iterable, Iterator

from ...emc import Detector, Device, Observation, Role, Trace
from ...emc.quantities import format_duration, format_frequency


def watched_s(trace: Trace) -> tuple[float, float] | None:
    """The unbroken time for which the scan watched one step of half a bandwidth, and a hump 1 MHz wide."""
    if not trace.dwell_s or not trace.rbw_hz or len(trace) < 2:
        return None
    step = float(trace.frequency_hz[-1] - trace.frequency_hz[0]) / (len(trace) - 1)
    all_at_once = trace.dwell_s * len(trace) > 2 * (trace.instrument_s or 0.0)
    if all_at_once:
        return trace.dwell_s, trace.dwell_s
    return trace.dwell_s * max(trace.rbw_hz / 2 / step, 1.0), trace.dwell_s * max(1e6 / step, 1.0)


def shortest_watch(observations: Iterable[Observation]) -> tuple[float, float] | None:
    """The worst of the ranges scanned, each by its slowest sweep."""
    best: dict[Hashable, tuple[float, float]] = {}
    for item in observations:
        is_scan = item.device is Device.ON and item.role is Role.SCAN and item.trace.detector is Detector.PEAK
        if is_scan and (watch := watched_s(item.trace)):
            key = (item.band, item.trace.rbw_hz, *item.conditions.items())
            best[key] = max(watch, best.get(key, watch))
    return min(best.values(), default=None)


def observation_note(observations: Iterable[Observation]) -> Iterator[str]:
    if watch := shortest_watch(observations):
        line_s, hump_s = watch
        pulses = (
            f", as could pulses 1 MHz wide slower than {format_frequency(1 / hump_s, 2)}"
            if hump_s > line_s
            else ""
        )
        yield (
            f"Each frequency was watched for {format_duration(line_s)} at a stretch. "
            f"A line that pauses for longer could have been missed{pulses}. "
            "The plan's cycle sets this time."
        )
