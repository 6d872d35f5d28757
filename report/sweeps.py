"""All that a report needs of a run's sweeps, gathered in one pass whose memory does not grow with time."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from ..emc import Detector, Filter, Observation, Role, Trace
from ..emc.assessment.trace_tools import mark_overloads, stitch
from ..files.store import Record
from ..procedures.catalog import procedure_of
from ..procedures.monitor.history import Waterfall, WaterfallBuilder, gaps_in


class Setting(NamedTuple):
    role: Role
    band: int | None
    detector: Detector | None
    plain_average: bool
    rbw_hz: float | None
    filter: Filter | None
    vbw_hz: float | None
    attenuation_db: float | None
    preamp: bool | None


@dataclass
class Use:
    """How much was measured with one setting."""

    start_hz: float
    stop_hz: float
    count: int = 0
    overloaded: int = 0
    dwells_s: set[float] = field(default_factory=set)
    """The shortest and the longest."""

    def add(self, trace: Trace) -> None:
        self.start_hz = min(self.start_hz, float(trace.frequency_hz[0]))
        self.stop_hz = max(self.stop_hz, float(trace.frequency_hz[-1]))
        self.count += 1
        self.overloaded += bool(trace.overloaded)
        if trace.dwell_s is not None and trace.dwell_s not in self.dwells_s:
            known = {*self.dwells_s, trace.dwell_s}
            self.dwells_s = {min(known), max(known)}


@dataclass(frozen=True)
class Sweeps:
    observations: list[Observation]
    """Passes folded and segments joined, as the assessment sees them."""
    settings: dict[Setting, Use]
    record_id: str
    """The same wherever the run is kept, and another as soon as it is resumed or judged anew."""
    waterfalls: list[Waterfall]
    """Of a run that sweeps one range again and again; others have none."""


def read_sweeps(record: Record) -> Sweeps:
    header, settings = record.header, dict[Setting, Use]()
    identity = [header.started, header.title, header.plan, header.derived_from, record.status]
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
    # No more cells than a screen has pixels for, or a brief line could be scaled away.
    history = WaterfallBuilder(header.setup, rows=200, columns=500, gaps=gaps_in(record))

    procedure = procedure_of(record)
    over_time = procedure.over_time and bool(header.setup.bands)

    def tallied() -> Iterator[Observation]:
        for item in record.observations():
            trace = item.trace
            if item.role is Role.RANGING or not len(trace):
                continue
            digest.update(trace.level.data)
            key = Setting(item.role, item.band, *(getattr(trace, name) for name in Setting._fields[2:]))
            if key not in settings:
                settings[key] = Use(float(trace.frequency_hz[0]), float(trace.frequency_hz[-1]))
            settings[key].add(trace)
            if over_time:
                history.add(item)
            yield item

    observations = mark_overloads(stitch(tallied()))
    observations = procedure.as_judged(observations) if procedure.as_judged else observations
    record_id = f"{datetime.fromtimestamp(header.started, UTC):%Y%m%d}-{digest.hexdigest()[:10].upper()}"
    return Sweeps(observations, settings, record_id, history.finished())


def detector_label(source: Trace | Setting) -> str:
    if source.plain_average:
        return "plain average"
    return source.detector.label if source.detector else "unknown detector"
