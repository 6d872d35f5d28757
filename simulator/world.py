"""Everything outside the instrument: the scene, the device's switch, the set-up, the generator and time."""

import contextlib
import math
import random
import threading
from collections.abc import Callable, Iterator
from typing import get_args

from ..emc.cispr16 import cispr_band
from ..emc.clock import Clock, VirtualClock
from ..emc.errors import InputError
from ..emc.quantities import parse_distance
from .emitters import Emitter, Gate, amplitude_of
from .scene import Condition, Scene, Signal

CONDITIONS: tuple[str, ...] = get_args(Condition)

# The grid is never exactly at 50 Hz, so a magnetron does not stay in step with a sweep.
_MAINS_HZ = 50.03
_CONDUCTING = 0.4
_MAGNETRON_WIDTH_HZ = 2e6
_MAGNETRON_DRIFT_HZ = 1e6
_ROUNDING_S = 1e-6


class World:
    def __init__(self, scene: Scene, clock: Clock) -> None:
        self.scene = scene
        self.clock = clock
        self.device_on = True
        self.conditions: dict[str, str] = {}
        self.generator_on = False
        self.generator_hz = 1e9
        self.generator_dbm = -30.0
        self.lock = threading.RLock()
        self.before_change: Callable[[], None] = lambda: None
        self._origin = self._reading()

    @property
    def virtual(self) -> bool:
        return isinstance(self.clock, VirtualClock)

    def now(self) -> float:
        """Seconds since the simulator was made."""
        return self._reading() - self._origin

    def until(self, moment_s: float) -> float:
        """The time left, or zero where only rounding is."""
        left = float(moment_s - self.now())
        return left if left > _ROUNDING_S else 0.0

    def _reading(self) -> float:
        # The epoch's rounding would make two virtual runs differ.
        return self.clock.elapsed if isinstance(self.clock, VirtualClock) else self.clock.now()

    @contextlib.contextmanager
    def changing(self) -> Iterator[None]:
        """Wraps a change, so that a free-running max hold first takes in what was there before."""
        with self.lock:
            self.before_change()
            yield

    def emitters(self) -> list[Emitter]:
        """What reaches the input now."""
        found: list[Emitter] = []
        for index, signal in enumerate(self.scene.signal):
            if (self.device_on or signal.source == "ambient") and self._present(signal):
                gate, change = _gate(signal, self.scene.seed, index), self._change_db(signal)
                for order, level in enumerate((signal.level, *signal.harmonics), start=1):
                    found.append(_emitter(signal, order, level + change, gate))
        if self.generator_on:
            level = self.generator_dbm - self._generator_loss_db()
            found.append(Emitter("carrier", self.generator_hz, amplitude_of(level)))
        return found

    def _present(self, signal: Signal) -> bool:
        return all(
            any(_matches(wanted, self.conditions.get(key) or self._default(key), key) for wanted in values)
            for key, values in signal.when.items()
        )

    def _default(self, key: Condition) -> str:
        if key == "load":
            loads = (load for signal in self.scene.signal for load in signal.when.get(key, ()))
            return next((load for load in loads if _plain(load) != "empty"), "loaded")
        return next(value for signal in self.scene.signal for value in signal.when.get(key, ()))

    def _change_db(self, signal: Signal) -> float:
        change = sum(
            offset
            for wanted, offset in signal.offsets.items()
            if any(_matches(wanted, value, key) for key, value in self.conditions.items())
        )
        azimuth = _plain(self.conditions.get("azimuth", ""))
        if signal.lobe and isinstance(azimuth, float):
            change -= signal.lobe.depth * (1 - math.cos(math.radians(azimuth - signal.lobe.azimuth))) / 2
        return change

    def _generator_loss_db(self) -> float:
        shield, position = self.scene.shield, _plain(self.conditions.get("position", "reference"))
        if position == "reference":
            return shield.path_loss
        losses = next((by for name, by in shield.positions.items() if _plain(name) == position), {})
        polarization = _plain(self.conditions.get("polarization", "vertical"))
        loss = next((db for name, db in losses.items() if name == polarization), shield.attenuation)
        return shield.path_loss + loss


def _plain(value: str) -> str | float:
    """A condition's value, such that `30` equals `30.0°` and `1 m` equals `100 cm`."""
    text = "".join(value.split()).casefold()
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text.removesuffix("°"))):
            return number
    with contextlib.suppress(InputError):
        return f"{parse_distance(text):g}m"
    return text


def _matches(wanted: str, value: str, key: str) -> bool:
    if key == "load" and _plain(wanted) == "loaded":
        return _plain(value) != "empty"
    return _plain(wanted) == _plain(value)


def _gate(signal: Signal, seed: int, index: int) -> Gate | None:
    if signal.kind in ("carrier", "noise"):
        return None
    period = signal.period or 1 / (signal.rate or _MAINS_HZ)
    on = 0.0 if signal.kind == "pulses" else min(signal.on or _CONDUCTING * period, period)
    phase = random.Random(f"{seed}/{index}").random() * period if signal.phase is None else signal.phase
    return Gate(period, on, phase)


def _emitter(signal: Signal, order: int, dbm: float, gate: Gate | None) -> Emitter:
    frequency, amplitude = order * signal.frequency, amplitude_of(dbm)
    if signal.kind == "magnetron":
        width = _MAGNETRON_WIDTH_HZ if signal.width is None else signal.width
        drift = _MAGNETRON_DRIFT_HZ if signal.drift is None else signal.drift
        return Emitter(signal.kind, frequency, amplitude, order * width, gate=gate, drift_hz=order * drift)
    if signal.width is None:
        return Emitter(signal.kind, frequency, amplitude, gate=gate)
    stated_in = cispr_band(frequency).bandwidth_hz
    return Emitter(signal.kind, frequency, amplitude, order * signal.width, stated_in, gate)
