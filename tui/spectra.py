"""What has been measured. The instrument's thread adds to it, and the screen reads it at its own pace."""

import threading
from collections.abc import Hashable, Mapping

from ..emc import Device, Observation, Role
from ..emc.assessment.trace_tools import stitch
from .history import History, Segment, segment_of


class Spectra:
    """Repeated scans are kept as their maximum, so memory does not grow with their number."""

    def __init__(self, whole_history: bool = False) -> None:
        self._lock = threading.Lock()
        self._held: dict[Hashable, list[Observation]] = {}
        self._latest: dict[Segment, Observation] = {}
        self.history = History(whole_history)
        self.last: Observation | None = None
        self.changes = 0
        """Counts up whenever there is something new to draw."""

    def add(self, item: Observation) -> None:
        if item.role is Role.RANGING or not len(item.trace):
            return
        with self._lock:
            if item.role is Role.SCAN and len(item.trace) > 1:
                self._add_scan(item)
            else:
                self._held[self.changes] = [item]
            self.last = item
            self.changes += 1

    def forget(self, device: Device) -> None:
        with self._lock:
            self._held = {key: items for key, items in self._held.items() if items[0].device is not device}
            self.changes += 1

    def held(self) -> list[Observation]:
        """Enough for `assess` to give the verdict that it would give on every sweep."""
        with self._lock:
            return [item for items in self._held.values() for item in items]

    def latest(self) -> list[Observation]:
        """The last scan of each segment."""
        with self._lock:
            return list(self._latest.values())

    def views(self) -> list[Mapping[str, str]]:
        """Each set of conditions, in the order measured, bar those of off traces that other views share."""
        held = self.held()
        on = [item.conditions for item in held if item.device is Device.ON]
        views = (
            item.conditions
            for item in held
            if item.device is Device.ON or not any(item.conditions.items() <= view.items() for view in on)
        )
        return list({frozenset(view.items()): view for view in views}.values())

    def _add_scan(self, item: Observation) -> None:
        segment = segment_of(item.trace)
        key = item.device, item.band, frozenset(item.conditions.items()), segment
        self._held[key] = stitch([*self._held.get(key, ()), item])
        if self.last and self.last.conditions != item.conditions:
            self._latest = {}
        self._latest[segment] = item
        self.history.add(item.trace)
