"""Move a turntable or a mast, and prove where it stands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from ...emc import InputError, InstrumentError
from .controller import Axis, Controller

_POLL_S = 0.25
_MOTOR_START_S = 1.0
"""A controller can report rest for a moment after a command, before its motor starts."""
_AT_REST = 0.15
"""In degrees or centimetres: the last digit of a reading may flicker."""
_NEAR_MISS = 5.0
"""In degrees or centimetres. A table that coasts this near is sent again. Further off, someone may have
stopped it, and it is left alone."""
_TRIES = 3
_POLARIZING_S = 30.0

Wait = Callable[[float], None]
"""Lets some seconds pass, and raises to stop the move."""


@dataclass(frozen=True)
class Travel:
    """Where an axis may go and how exactly, in degrees or centimetres."""

    is_mast: bool
    lowest: float
    highest: float
    tolerance: float
    stall_s: float
    """A move that gains no ground for this long has stalled."""

    @property
    def name(self) -> str:
        return "mast" if self.is_mast else "turntable"

    def show(self, position: float) -> str:
        return f"{position / 100:.4g} m" if self.is_mast else f"{position:.4g}°"

    def target_for(self, position: float) -> float:
        """The position itself or, for a table, the same direction one turn away."""
        turns = (0,) if self.is_mast else (0, -360, 360)
        for target in (position + turn for turn in turns):
            if self.lowest <= target <= self.highest:
                return target
        raise InputError(
            f"{self.show(position)} lies outside the {self.name}'s end stops, {self.show(self.lowest)} to "
            f"{self.show(self.highest)}. Leave it out, or change min and max in [{self.name}]."
        )


class Positioner:
    """One axis of a controller. Whatever ends a move early also stops the motor."""

    def __init__(self, controller: Controller, travel: Travel, axis: str | None = None) -> None:
        usual = controller.mast_axis if travel.is_mast else controller.table_axis
        if usual is None:
            raise InputError("A rotator cannot drive a mast. Choose another driver in [mast].")
        self.travel = travel
        self._controller, self._axis = controller, Axis(axis or usual, travel.is_mast)
        self._clock = controller.link.clock
        self._target: float | None = None
        self._vertical: bool | None = None
        controller.contact(lambda: controller.position(self._axis))

    def position(self) -> float:
        return self._controller.reliably(lambda: self._controller.position(self._axis))

    def move_to(self, position: float, wait: Wait) -> None:
        target, travel = self.travel.target_for(position), self.travel
        self._target = None
        with self._stopping_on_error():
            for _ in range(_TRIES):
                self._controller.reliably(lambda: self._controller.seek(self._axis, target))
                reached = self._follow(target, wait)
                if abs(reached - target) <= travel.tolerance:
                    self._target = target
                    return
            raise InstrumentError(
                f"The {travel.name} missed {travel.show(target)} {_TRIES} times, and stands at "
                f"{travel.show(self.position())}. Lower its speed, or widen its tolerance in the plan."
            )

    def polarize(self, vertical: bool, wait: Wait) -> None:
        self._vertical = None
        with self._stopping_on_error():
            self._controller.reliably(lambda: self._controller.polarize(self._axis, vertical))
            deadline = self._clock.now() + _POLARIZING_S
            wait(_MOTOR_START_S)
            while self._is_busy() or self._is_vertical() != vertical:
                if self._clock.now() > deadline:
                    raise InstrumentError(
                        f"The antenna did not turn to {_polarization(vertical)} within {_POLARIZING_S:g} s. "
                        "Check that nothing is in its way, and the mast's air supply."
                    )
                wait(_POLL_S)
        self._vertical = vertical

    def confirm(self) -> None:
        """Raise unless it still stands where it was sent."""
        travel, moved = self.travel, None
        if self._target is not None:
            position = self.position()
            if abs(position - self._target) > travel.tolerance + _AT_REST:
                moved = f"is at {travel.show(position)}, not at {travel.show(self._target)}"
        if self._vertical is not None and self._is_vertical() != self._vertical:
            moved = f"is no longer {_polarization(self._vertical)}"
        if moved:
            raise InstrumentError(
                f"The {travel.name} {moved} where it was put, so the last sweep was not kept. "
                "See that nobody else is working its controller."
            )

    def stop(self) -> None:
        self._controller.reliably(lambda: self._controller.stop(self._axis))

    def _follow(self, target: float, wait: Wait) -> float:
        """Where it comes to rest, at the target or nearly so."""
        travel, began = self.travel, self._clock.now()
        last = self.position()
        nearest, gained_at = abs(last - target), began
        while True:
            wait(_POLL_S)
            busy, position, now = self._is_busy(), self.position(), self._clock.now()
            distance = abs(position - target)
            if distance < nearest - _AT_REST:
                nearest, gained_at = distance, now
            if distance > nearest + _NEAR_MISS + travel.tolerance:
                raise InstrumentError(
                    f"The {travel.name} is running away from {travel.show(target)}, and had reached "
                    f"{travel.show(position)}. Check its controller's set-up before you move it again."
                )
            at_rest = not busy and abs(position - last) <= _AT_REST and now - began >= _MOTOR_START_S
            if at_rest and distance <= travel.tolerance:
                return position
            if now - gained_at > travel.stall_s:
                if at_rest and distance <= _NEAR_MISS:
                    return position
                raise InstrumentError(
                    f"The {travel.name} stalled at {travel.show(position)} on its way to "
                    f"{travel.show(target)}. Check for a caught cable, an emergency stop, and the "
                    "controller's own end stops."
                )
            last = position

    def _is_busy(self) -> bool:
        return self._controller.reliably(lambda: self._controller.is_busy(self._axis))

    def _is_vertical(self) -> bool:
        return self._controller.reliably(lambda: self._controller.is_vertical(self._axis))

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            # The end of the run stops it once more, and says so if that fails too.
            with suppress(InstrumentError):
                self.stop()
            raise


def _polarization(vertical: bool) -> str:
    return "vertical" if vertical else "horizontal"
