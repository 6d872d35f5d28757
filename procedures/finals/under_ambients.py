"""Look beneath an ambient with a narrow filter, which drops a broad channel and leaves a line as it is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...emc import Assessment, Band, Detector, Reason, Role, Trace, Unit
from ...emc.assessment.thresholds import LINE_REACH, NARROW_LOOK
from ...emc.assessment.trace_tools import line_top, width_hz
from ...emc.quantities import format_range
from ...emc.ranges import Range, contains, intersect, merge
from ...instrument import Capabilities, Input, Settings, Sweep, estimate_seconds
from ..measuring.limit_settings import at_least, at_most, limit_bandwidth_hz, with_input
from ..running.bench import Bench
from .dwelling import Dweller
from .zero_span import ENVELOPE_S, envelopes
from .zoom import snap

MOST_S_A_CHANNEL = 30.0
"""Enough for a 1 kHz filter over a television channel. The next narrower one takes ten times as long."""
MOST_S_IN_ALL = 240.0
WANTED_BELOW_LIMIT_DB = 3.0
"""The filter need be no narrower than brings the ambient's peak this far under the limit."""
WORTH_A_FINAL_DB = 2.0
"""A line can read this much low in the narrow sweep, between two points and with the ambient against it."""
MOST_LINES_A_CHANNEL = 5
"""The strongest may well be the ambient's own carriers."""
MOST_SIGNALS_A_CHANNEL = 10
"""Neighbouring stations make one channel, and each takes a final before a weaker line gets one."""
SEPARATE_WIDTHS = 10
"""In the narrow filter's widths. Tops that are closer together are taken for sidebands of one signal."""
AMBIENT_SKIRT = 1.5
"""In bandwidths. So far from an ambient, its skirt is over 50 dB down and hides nothing."""


def ambient_channels(
    bench: Bench, assessment: Assessment, bands: Sequence[int]
) -> list[tuple[int, Range, float]]:
    """The band, range and excess of each ambient over the limit, weakest first: those show most beneath."""
    channels = []
    for index in bands:
        band = bench.setup.bands[index]
        spans = intersect(assessment.open_ranges(Reason.AMBIENT), [(band.start_hz, band.stop_hz)])
        reach_hz = AMBIENT_SKIRT * limit_bandwidth_hz(band, snap(spans[-1][1], band)) if spans else 0.0
        with_skirts = merge(((start - reach_hz, stop + reach_hz) for start, stop in spans), reach_hz)
        for span in intersect(with_skirts, [(band.start_hz, band.stop_hz)]):
            rows = [row for row in assessment.emissions if intersect([row.span_hz], [span])]
            if rows and span[1] > span[0]:
                channels.append((index, span, -min(row.margin_db for row in rows)))
    return sorted(channels, key=lambda channel: channel[2])


def look_beneath(
    bench: Bench, dweller: Dweller, channels: Sequence[tuple[int, Range, float]], inputs: Mapping[int, Input]
) -> None:
    """Each line that stands out gets a final, and the off check then tells the device's from the others."""
    left_s = MOST_S_IN_ALL
    for number, (index, span, excess_db) in enumerate(channels):
        band = bench.setup.bands[index]
        allowed_s = min(MOST_S_A_CHANNEL, max(left_s / (len(channels) - number), left_s / 8))
        sweep = _narrow_sweep(bench.capabilities, band, span, excess_db, inputs[index], allowed_s)
        if sweep is None:
            continue
        seconds = estimate_seconds(bench.capabilities, sweep)
        left_s -= seconds
        bench.expect(seconds)
        bench.step(f"Look beneath the ambient at {format_range(*span)}")
        for frequency in _lines(bench.scan(sweep, Role.BENEATH, index), band):
            _measure_line(bench, dweller, index, frequency, sweep.settings, inputs[index])


def places_beside(bench: Bench, assessment: Assessment, index: int, span: Range) -> list[float]:
    """Where a broad emission of the device's reaches out from under an ambient."""
    band = bench.setup.bands[index]
    places = np.round(span)
    is_open = contains(assessment.open_ranges(Reason.DETECTOR, Reason.BANDWIDTH), places)
    return [float(place) for place in places[is_open] if snap(place, band) == place]


def _narrow_sweep(
    capabilities: Capabilities, band: Band, span: Range, excess_db: float, chosen: Input, allowed_s: float
) -> Sweep | None:
    """Through the widest filter that is narrow enough, or else the narrowest that there is time for."""
    bandwidth = limit_bandwidth_hz(band, snap(sum(span) / 2, band))
    enough_hz = bandwidth / 10 ** ((excess_db + WANTED_BELOW_LIMIT_DB + _crest_db(capabilities)) / 10)
    widest_hz = at_most(capabilities, NARROW_LOOK * bandwidth).rbw_hz
    detector = Detector.AVG if Detector.AVG in capabilities.detectors else Detector.PEAK
    found = None
    for rbw_hz in (width for width in reversed(capabilities.rbw_3db_hz) if width <= widest_hz):
        settings = with_input(Settings(rbw_hz, detector=detector), chosen)
        sweep = Sweep(float(round(span[0])), float(round(span[1])), settings)
        if estimate_seconds(capabilities, sweep) > allowed_s:
            break
        found = sweep
        if settings.filter.width_at_6db(rbw_hz) <= enough_hz:
            break
    return found if found and found.settings.filter.width_at_6db(found.settings.rbw_hz) < bandwidth else None


def _crest_db(capabilities: Capabilities) -> float:
    """How far the highest point of a quick sweep of noise lies over the reading that gave the excess."""
    return 6.0 if Detector.QP in capabilities.detectors else 3.0


def _lines(trace: Trace, band: Band) -> Iterator[float]:
    """The tops that may be over the limit: first that of each separate signal, then the highest others."""
    level = trace.level + band.chain.offset(trace.frequency_hz, Unit.DBM, band.limit.unit)
    limit = np.fmin.reduce([line.at(trace.frequency_hz) for line in band.limit.lines])
    excess = np.nan_to_num(level - limit, nan=-np.inf)
    high = np.flatnonzero(excess >= -WORTH_A_FINAL_DB)
    is_apart = np.diff(trace.frequency_hz[high]) > SEPARATE_WIDTHS * width_hz(trace)
    signals = np.split(high, np.flatnonzero(is_apart) + 1) if len(high) else []
    tops = sorted((int(each[excess[each].argmax()]) for each in signals), key=lambda top: -excess[top])
    for number in range(max(MOST_LINES_A_CHANNEL, min(len(tops), MOST_SIGNALS_A_CHANNEL))):
        top = tops[number] if number < len(tops) else int(excess.argmax())
        if excess[top] < -WORTH_A_FINAL_DB:
            return
        yield float(round(line_top(trace, top)[0]))
        excess[np.abs(trace.frequency_hz - trace.frequency_hz[top]) < LINE_REACH * width_hz(trace)] = -np.inf


def _measure_line(
    bench: Bench, dweller: Dweller, index: int, frequency_hz: float, narrow: Settings, chosen: Input
) -> None:
    span = (frequency_hz - narrow.rbw_hz, frequency_hz + narrow.rbw_hz)
    if narrow.detector is Detector.AVG:
        dweller.dwell(index, frequency_hz, [narrow], 1.0)
    else:
        take = envelopes(bench, index, frequency_hz, [narrow], ENVELOPE_S)
        take()
        dweller.keep(span, take)
    # With the device off, this shows that the ambient is as strong as ever while the narrow reading falls.
    bandwidth = limit_bandwidth_hz(bench.setup.bands[index], frequency_hz)
    wide = replace(with_input(at_least(bench.capabilities, bandwidth), chosen), detector=Detector.PEAK)
    dweller.keep(span, lambda: bench.measure(frequency_hz, wide, 1.0, (), Role.FINAL, index))
