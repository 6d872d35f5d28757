"""Place signals in a case, at a chosen distance from the limit."""

import math
import random
from dataclasses import replace

from .case import Case
from .truth import Signal, excess_db


class Composer:
    """Has a method for each of its kinds, named after it."""

    def __init__(self, case: Case, dice: random.Random) -> None:
        self.case, self.dice, self.width = case, dice, case.path.bandwidth_hz
        # Most cases lie near the limit, where mistakes show.
        self.excess = dice.choice([-1, 1]) * dice.choice(
            [dice.uniform(1, 3), dice.uniform(3, 6), dice.uniform(3, 15)]
        )

    def compose(self) -> None:
        getattr(self, "_" + self.case.kind.lower().replace(" ", "_"))()

    def _add(self, signal: Signal, over_db: float) -> Signal:
        """Set the level by the strictest limit nearby."""
        path = self.case.path
        at_zero = excess_db(signal, path, 0, math.inf)
        if math.isinf(at_zero):
            at_zero = excess_db(signal, path, 0, math.inf, 60 * self.width)
        signal = replace(signal, dbm=round(over_db - at_zero, 2))
        self.case.signals.append(signal)
        return signal

    def _anywhere(self) -> float:
        case = self.case
        for _ in range(200):
            hertz = float(round(math.exp(self.dice.uniform(math.log(case.start_hz), math.log(case.stop_hz)))))
            if all(abs(hertz - other.hertz) > other.width_hz / 2 + 30 * self.width for other in case.signals):
                break
        return hertz

    def _carrier(self, source: str = "device", hertz: float | None = None) -> Signal:
        return Signal(source, "carrier", float(hertz or self._anywhere()))

    def _pulses(self, rates: tuple[int, ...] = (100, 1000), source: str = "device") -> Signal:
        hertz = self._anywhere()
        width = min(round(self.dice.uniform(9, 50) * self.width), hertz)
        return Signal(source, "pulses", hertz, width_hz=float(width), rate_hz=float(self.dice.choice(rates)))

    def _bursts(self, source: str = "device") -> Signal:
        period = self.dice.choice([0.1, 0.5, 2.0])
        return replace(
            self._carrier(source), kind="keyed", period_s=period, on_s=period * self.dice.choice([0.2, 0.5])
        )
