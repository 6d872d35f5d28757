"""The turntable and the mast themselves. They take time to move, and the scene sees where they are."""

import math
from collections import deque

from ..world import World

_START_S = 0.6
"""Maturo's NCD manual warns that a motor does not start at once. Until it does, nothing reports a move."""
_COASTS_AFTER = 10.0
"""Only a move at least this long gains the speed to coast."""
_POLARIZING_S = 3.0


class Axis:
    """Positions are in degrees or centimetres. A test may change the attributes."""

    def __init__(self, world: World, limits: tuple[float, float], speed: float, position: float) -> None:
        self.world = world
        self.controller = "innco"
        """The make that answers on this axis's port, from the next connection on."""
        self.limits = limits
        """The controller's own end stops."""
        self.speed = speed
        self.jam_at: float | None = None
        """It sticks here, with its motor still running."""
        self.coast = 0.0
        """How far a long move overshoots."""
        self.label_error = 0.0
        """What the controller reads, less where the axis is, once its position has been renamed."""
        self.commands: deque[str] = deque(maxlen=10_000)
        """The latest that its port has received."""
        self._from = self._to = position
        self._starts_s, self._is_jammed = 0.0, False
        self._shown: dict[str, str | None] = {}

    @property
    def position(self) -> float:
        gone = max(self.world.now() - self._starts_s, 0.0) * self.speed
        return self._from + math.copysign(min(gone, abs(self._to - self._from)), self._to - self._from)

    @property
    def reading(self) -> float:
        return self.position + self.label_error

    @property
    def moving(self) -> bool:
        """Whether the motor runs or is about to."""
        return self._is_jammed or abs(self.position - self._to) > 1e-9

    @property
    def busy(self) -> bool:
        """Whether the controller says so."""
        return self.moving and self.world.now() >= self._starts_s

    def allows(self, reading: float) -> bool:
        return self.limits[0] <= reading <= self.limits[1]

    def seek(self, reading: float) -> None:
        with self.world.changing():
            start, end = self.position, reading - self.label_error
            if abs(end - start) >= _COASTS_AFTER:
                end += math.copysign(self.coast, end - start)
            jam = self.jam_at
            self._is_jammed = jam is not None and min(start, end) <= jam <= max(start, end)
            self._from, self._to = start, jam if jam is not None and self._is_jammed else end
            self._starts_s = self.world.now() + _START_S

    def stop(self) -> None:
        with self.world.changing():
            self._from = self._to = self.position
            self._is_jammed = False

    def show(self) -> None:
        """Tell the scene what has been moved, unless someone has set that condition by other means since."""
        conditions = self.world.conditions
        for key, shown in list(self._shown.items()):
            if shown is None or conditions.get(key) in (shown, None):
                conditions[key] = self._shown[key] = self._conditions()[key]
            else:
                del self._shown[key]

    def _conditions(self) -> dict[str, str]:
        raise NotImplementedError


class Turntable(Axis):
    def __init__(self, world: World) -> None:
        super().__init__(world, limits=(-200.0, 400.0), speed=12.0, position=0.0)  # Two turns a minute.

    def seek(self, reading: float) -> None:
        super().seek(reading)
        self._shown["azimuth"] = None

    def _conditions(self) -> dict[str, str]:
        return {"azimuth": f"{round(self.position, 2) % 360:g}"}


class Mast(Axis):
    def __init__(self, world: World) -> None:
        super().__init__(world, limits=(100.0, 400.0), speed=25.0, position=100.0)
        self.vertical = False
        """What was last asked for, which the controller reports before the antenna has turned."""
        self._was_vertical, self._turns_s = False, -math.inf

    @property
    def busy(self) -> bool:
        return super().busy or 0 <= self.world.now() - self._turns_s < _POLARIZING_S

    def seek(self, reading: float) -> None:
        super().seek(reading)
        self._shown["height"] = None

    def polarize(self, vertical: bool) -> None:
        with self.world.changing():
            if vertical != self.vertical:
                self._was_vertical, self._turns_s = self.vertical, self.world.now() + _START_S
            self.vertical, self._shown["polarization"] = vertical, None

    def _conditions(self) -> dict[str, str]:
        has_turned = self.world.now() - self._turns_s >= _POLARIZING_S
        vertical = self.vertical if has_turned else self._was_vertical
        return {
            "height": f"{round(self.position, 1) / 100:g} m",
            "polarization": "vertical" if vertical else "horizontal",
        }
