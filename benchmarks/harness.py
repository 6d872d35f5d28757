"""What every benchmark shares. Figures are ratios within one run, so that they travel between machines."""

import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ratio: float
    target: float
    at_most: bool
    """Whether the ratio must stay under the target, not over it."""
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def median_seconds(*works: Callable[[], object], repeats: int = 9) -> list[float]:
    """The median time of each work. They take turns, so that a busy spell slows them all."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def show(rows: Iterable[Row]) -> None:
    for row in rows:
        goal = f"{'at most' if row.at_most else 'at least'} {row.target:g}"
        outcome = "met" if row.met else "MISSED"
        print(
            f"| {row.work} | {row.beside} | {row.ratio:.3g} | {goal} | {outcome} | {row.detail} |", flush=True
        )
