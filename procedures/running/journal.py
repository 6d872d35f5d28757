"""Records each step of a run, and hands it back when the run is resumed.

A resumed procedure runs again from its start. Steps that are on record return at once with what they
measured then, so it reaches the same decisions and carries on where it stopped.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from ...emc import Observation
from ...files.store import Record, RunWriter
from ...instrument import Settings, Sweep

_ALWAYS_NAMED = {
    *("start_hz", "stop_hz", "settings", "dwell_s", "hold_s", "sweeps", "step_hz", "time_domain"),
    *("rbw_hz", "filter", "detector", "attenuation_db", "preamp", "vbw_hz"),
}
"""The fields that the steps of the first stored runs were named by. Never add to these."""


def step_fields(request: Sweep | Settings) -> dict[str, Any]:
    """What names a step. A later field counts only when it is set, so that old runs still resume."""
    named = {}
    for field in fields(request):
        value = getattr(request, field.name)
        default = field.default_factory() if callable(field.default_factory) else field.default
        if field.name in _ALWAYS_NAMED or value != default:
            named[field.name] = step_fields(value) if isinstance(value, Settings) else value
    return named


def _digest(request: object) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:16]


class Journal:
    def __init__(self, writer: RunWriter | None = None, earlier: Record | None = None) -> None:
        """Without a writer nothing is kept, as in a dry run."""
        self._writer, self._earlier = writer, earlier
        self.is_resumed = earlier is not None
        self._counts: Counter[str] = Counter()
        entries = earlier.entries() if earlier else []
        self._decisions = {entry.data["step"]: entry.data for entry in entries if entry.kind == "decision"}
        self._breaks = {entry.data for entry in entries if entry.kind == "carried on"}
        self._is_replaying = self.is_resumed
        self._logged = Counter(json.dumps([entry.kind, entry.data]) for entry in entries)

    def name_step(self, *request: object) -> str:
        """A name that is the same whenever the same request is made for the same time."""
        digest = _digest(request)
        self._counts[digest] += 1
        return f"{digest}-{self._counts[digest]}"

    def holds(self, *request: object) -> bool:
        """Whether the earlier run made this request at all."""
        return bool(self.recall(f"{_digest(request)}-1"))

    def recall(self, step: str) -> list[Observation]:
        return list(self._earlier.observations(step)) if self._earlier else []

    def follows_a_break(self, step: str, time: float) -> bool:
        """Whether this is the first step that a resumed run measured, or is about to."""
        if self._is_replaying and not self.recall(step):
            self._is_replaying = False
            self._breaks.add(step)
            self.log(time, "carried on", step)
        return step in self._breaks

    def record(self, observations: Sequence[Observation], step: str) -> None:
        if self._writer:
            self._writer.record(observations, step)

    def recall_entries(self, kind: str) -> list[Any]:
        return [entry.data for entry in self._earlier.entries(kind)] if self._earlier else []

    def recall_decision(self, step: str) -> dict[str, Any] | None:
        return self._decisions.get(step)

    def log(self, time: float, kind: str, data: Any) -> None:
        entry = json.dumps([kind, data])
        if self._logged[entry]:
            self._logged[entry] -= 1
        elif self._writer:
            self._writer.log(time, kind, data)
