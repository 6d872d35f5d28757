"""Correct and judge long traces."""

from collections.abc import Callable

import numpy as np
from harness import Row, median_seconds, show

from ismscope.emc import Band, Chain, Correction, Device, Kind, Observation, Setup, Trace, assess, load_limit

TABLE_HZ = np.geomspace(20e6, 1.2e9, 200)
FACTORS_DB = 20 * np.log10(TABLE_HZ / 1e6) - 30


def judging(points: int) -> tuple[Callable[[], object], np.ndarray]:
    """Off and on traces behind an antenna and a cable, with 40 lines around the limit."""
    dice, frequency = np.random.default_rng(1), np.linspace(30e6, 1e9, points)
    off, on = dice.normal(-115, 1.5, (2, points))
    for centre in np.linspace(50e6, 950e6, 40):
        near = slice(*frequency.searchsorted([centre - 300e3, centre + 300e3]))
        top = (30 if centre < 230e6 else 37) - 20 * np.log10(centre / 1e6) - 79 + dice.uniform(-8, 8)
        on[near] = np.maximum(on[near], top - 6 * ((frequency[near] - centre) / 60e3) ** 2)
    parts = Correction.table(Kind.ANTENNA_FACTOR, TABLE_HZ, FACTORS_DB), Correction.constant(Kind.CABLE, 2)
    setup = Setup((Band(30e6, 1e9, load_limit("cispr11-g2b-radiated"), Chain(parts)),))
    observations = [
        Observation(Trace(frequency, level, "dBm", "qp", 120e3, "6db"), device)
        for level, device in ((off, Device.OFF), (on, Device.ON))
    ]
    assert assess(observations, setup).verdict == "fail"
    return lambda: assess(observations, setup), frequency


def measure() -> list[Row]:
    work, frequency = judging(1_000_000)
    ours, interp = median_seconds(work, lambda: np.interp(frequency, TABLE_HZ, FACTORS_DB), repeats=7)
    beside = "`numpy.interp` of one table"
    return [
        Row("Correct and judge 1 million points", beside, ours / interp, 30, True, f"{ours * 1e3:.0f} ms")
    ]


if __name__ == "__main__":
    show(measure())
