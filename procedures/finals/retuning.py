"""Pulses hide a steady line from the zoom, and a lower bound's narrow filter loses one that is off tune."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...emc import Assessment, Device, Emission, Role, Verdict
from ...emc.assessment.thresholds import LINE_REACH
from ...emc.assessment.trace_tools import width_hz
from ...emc.ranges import Range, intersect, widen
from ..running.bench import Bench
from .candidates import clearly_failed


class Retuner:
    """Offers each line once."""

    def __init__(self, bench: Bench, bands: Sequence[int]) -> None:
        self._bench, self._bands = bench, bands
        self._offered: list[Range] = []

    def next_line(self, assessment: Assessment, leave: Sequence[Range]) -> Emission | None:
        for line in () if clearly_failed(assessment) else _lines(self._bench, assessment, self._bands):
            around = widen([(line.frequency_hz, line.frequency_hz)], LINE_REACH * (line.rbw_hz or 0.0))
            if not intersect(around, [*self._offered, *leave]):
                self._offered += around
                return line
        return None


def _lines(bench: Bench, assessment: Assessment, bands: Sequence[int]) -> Iterator[Emission]:
    """What a search shows over the limit beside a bound that settled nothing. These only steer a final."""
    for row in assessment.emissions:
        is_open = row.computed and row.verdict is Verdict.INCONCLUSIVE and not row.is_ambient
        if not is_open or row.band not in bands or row.reading_dbm is None:
            continue
        limit_dbm = row.reading_dbm + row.margin_db
        for item in bench.observations():
            if (item.role, item.device, item.band) != (Role.SEARCH, Device.ON, row.band):
                continue
            near = item.trace.between(*widen([row.span_hz], LINE_REACH * width_hz(item.trace))[0])
            if len(near) and (top_dbm := float(near.level.max())) > limit_dbm:
                yield replace(
                    row,
                    frequency_hz=float(near.frequency_hz[near.level.argmax()]),
                    reading_dbm=top_dbm,
                    margin_db=limit_dbm - top_dbm,
                    detector=near.detector,
                    rbw_hz=near.rbw_hz,
                    role=Role.SEARCH,
                    computed=False,
                )
