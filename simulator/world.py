"""Everything outside the instrument: the scene, the device's switch, the set-up, the generator and time."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import get_args

from ..emc.clock import Clock, VirtualClock
from ..emc.errors import InputError
from ..emc.quantities import parse_distance
from .coupling import cell_port_dbm, ground_db, lobe_db
from .emitters import Emitter, amplitude_of
from .scene import Condition, Scene, Signal
from .sources import emitters_of
from .timing import Once

CONDITIONS: tuple[str, ...] = get_args(Condition)

_ROUNDING_S = 1e-6


class World:
    def __init__(self, scene: Scene, clock: Clock) -> None:
        self.scene = scene
        self.clock = clock
        self._device_on = True
        self._switched_on_s = 0.0
        self._known: tuple[object, list[Emitter]] = None, []
        self.conditions: dict[str, str] = {}
        self.generator_on = False
        self.generator_hz = 1e9
        self.generator_dbm = -30.0
        self.lock = threading.RLock()
        self.before_change: Callable[[], None] = lambda: None
        self.catch_up: Callable[[], None] = lambda: None
        """Lets a turntable or a mast set the conditions to where it is by now."""
        self._origin = self._reading()

    @property
    def device_on(self) -> bool:
        return self._device_on

    @device_on.setter
    def device_on(self, on: bool) -> None:
        if on and not self._device_on:
            self._switched_on_s = self.now()
        self._device_on = on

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
        self.catch_up()
        state = self.scene, self.device_on, self._switched_on_s, dict(self.conditions)
        if state != self._known[0]:
            self._known = state, list(self._of_the_scene())
        found = list(self._known[1])
        if self.generator_on:
            level, dies = self.generator_dbm - self._generator_loss_db(), self.scene.shield.dies
            life = () if dies is None else (Once(0.0, dies),)
            found.append(Emitter("carrier", self.generator_hz, amplitude_of(level), windows=life))
        return found

    def _of_the_scene(self) -> Iterator[Emitter]:
        for index, signal in enumerate(self.scene.signal):
            if (self.device_on or signal.source == "ambient") and self._present(signal):
                levels = [
                    level + self._change_db(signal, order * signal.frequency)
                    for order, level in enumerate((self._level_dbm(signal), *signal.harmonics), start=1)
                ]
                switched_on_s = self._switched_on_s if signal.source == "device" else 0.0
                yield from emitters_of(signal, levels, (self.scene.seed, index), switched_on_s)

    def _level_dbm(self, signal: Signal) -> float:
        if signal.level is not None:
            return signal.level
        assert signal.dipole and self.scene.cell
        upright = self.conditions.get("axis", "z")
        return cell_port_dbm(signal.dipole, signal.frequency, self.scene.cell.septum_height, upright)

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

    def _change_db(self, signal: Signal, frequency_hz: float) -> float:
        change = sum(
            offset
            for wanted, offset in signal.offsets.items()
            if any(_matches(wanted, value, key) for key, value in self.conditions.items())
        )
        height_m = _metres(self.conditions.get("height", ""))
        if signal.lobe:
            azimuth = _plain(self.conditions.get("azimuth", ""))
            change += lobe_db(signal.lobe, azimuth if isinstance(azimuth, float) else None, height_m)
        if signal.ground and height_m is not None:
            is_horizontal = _plain(self.conditions.get("polarization", "")) == "horizontal"
            change += ground_db(signal.ground, frequency_hz, height_m, is_horizontal)
        return change

    def _generator_loss_db(self) -> float:
        shield, position = self.scene.shield, _plain(self.conditions.get("position", "reference"))
        if position == "reference":
            return shield.path_loss
        losses = next((by for name, by in shield.positions.items() if _plain(name) == position), {})
        polarization = _plain(self.conditions.get("polarization", "vertical"))
        loss = next((db for name, db in losses.items() if name == polarization), shield.attenuation)
        return shield.path_loss + loss


@functools.lru_cache(maxsize=1024)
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


@functools.lru_cache(maxsize=1024)
def _metres(value: str) -> float | None:
    with contextlib.suppress(InputError):
        return parse_distance(value)
    return None
