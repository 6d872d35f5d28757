"""For how long the device has run. It counts instrument time, so a resumed run decides as the first did."""

from dataclasses import dataclass

START_UP_S = 30.0
"""A device may take this long to start emitting: a boot, a soft start, or a magnetron's heater."""


@dataclass
class Uptime:
    head_start_s: float
    """How long the device has run when its first sweep begins."""
    measured_s: float = 0.0
    """Since it was last switched on. Real time is never less."""
    breaks: int = 0
    """How often the run was resumed with the device on. Nobody knows what it did before each break."""

    @property
    def start_up_left_s(self) -> float:
        return max(START_UP_S - self.head_start_s - self.measured_s, 0.0)

    def note_break(self) -> None:
        if self.measured_s:
            self.measured_s, self.breaks = 0.0, self.breaks + 1
