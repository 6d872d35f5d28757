"""rtl_power and hackrf_sweep logs: a row for each hop, in uncalibrated decibels."""

import re
from dataclasses import dataclass

import numpy as np

from ....emc.trace import Array
from ..parsing.block import Block, Column, refuse_cut_line
from ..parsing.cells import number, shown, split
from ..parsing.series import Contents, Series
from ..parsing.text import Text

_DATE = r'(?:"[^"\n]{6,20}"|[\w/. -]{6,20})'
_FIRST_HOP = (
    rf'{_DATE} *([,;\t]) *"?\d\d?:\d\d:\d\d([.,]\d{{1,6}}(?!\d))?[^,;\t\n]*(?:\1 *"?[\d.,e+]+"? *){{4}}\1'
)
_LEVELS_FROM = 4
# How the C library of Windows prints minus infinity, which is the level of a bin without power.
_WINDOWS_INFINITY = re.compile(r"-1\.#(J|INF)")


@dataclass(frozen=True)
class _Hop:
    low_hz: float
    step_hz: float
    levels: Array


def read_hops(text: Text) -> Contents | None:
    first = text.find(_FIRST_HOP, 0, 2000)
    if first is None or not _spans_its_levels(_numbers(first[0], first[1])):
        return None
    above = [at for at, line in text.lines(0, first.start()) if line.count(first[1]) > 5 and ":" in line]
    block = Block(text, above[0] if above else first.start(), len(text.content), first[1], ())
    hops: list[_Hop] = []
    for position, line in block.rows():
        hops.append(_hop(block, position, line, hops[0] if hops else None))
    refuse_cut_line(block)
    # rtl_power ends each row by repeating its last level.
    rtl = not first[2] and all(
        len(hop.levels) > 1 and hop.levels[-1] == hop.levels[-2] for hop in hops[:-1] or hops
    )
    sweeps = _sweeps(hops)
    notes = ["The last sweep stopped early."] if len(sweeps[-1]) < len(sweeps[0]) else []
    notes += _floor_empty_bins(block, hops)
    series = [_series(block, index, sweep, rtl) for index, sweep in enumerate(sweeps, 1)]
    return Contents("rtl-power-csv" if rtl else "hackrf-sweep-csv", series, notes, "trace")


def _numbers(line: str, separator: str) -> Array:
    """Low, high, step, samples and levels. What is not a number is NaN."""
    cells = split(_WINDOWS_INFINITY.sub("-inf", line).rstrip(" ,;\t\n"), separator)[2:]
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        return np.array([found.value(",") if (found := number(cell)) else np.nan for cell in cells])


def _spans_its_levels(numbers: Array) -> bool:
    if len(numbers) <= _LEVELS_FROM:
        return False
    low, high, step = numbers[:3].tolist()
    return 0 <= low < high < 1e12 and 0 < step <= high - low and high >= 1e4


def _hop(block: Block, position: int, line: str, first: _Hop | None) -> _Hop:
    numbers = _numbers(line, block.separator)
    levels = numbers[_LEVELS_FROM:]
    if not _spans_its_levels(numbers) or not ((np.abs(levels) < 400) | np.isneginf(levels)).all():
        raise block.text.error(
            position, f"{shown(line)} holds a cell that is not a number. Mend the row or remove it."
        )
    low, high, step = numbers[:3].tolist()
    bins = (high - low) / step
    # The step is rounded, and cropping the hops' edges adds a bin or two.
    unlike = first is not None and first.step_hz == step and len(levels) != len(first.levels)
    if unlike or abs(len(levels) - bins) > 3 + bins * 0.006 / step:
        problem = f"the row has {len(levels)} levels for {bins:.0f} bins. Remove it if the log was cut off."
        raise block.text.error(position, problem)
    return _Hop(low, step, levels)


def _floor_empty_bins(block: Block, hops: list[_Hop]) -> list[str]:
    levels = np.concatenate([hop.levels for hop in hops])
    empty = np.isneginf(levels)
    if empty.all():
        raise block.error(0, "every level is -inf, so the receiver gave no signal. Record the log again.")
    if not empty.any():
        return []
    lowest = levels[~empty].min()
    for hop in hops:
        np.maximum(hop.levels, lowest, out=hop.levels)
    return [f"{empty.sum()} levels are -inf, and are shown as the log's lowest, {lowest:g} dB."]


def _sweeps(hops: list[_Hop]) -> list[list[_Hop]]:
    """A new sweep begins when a hop's frequency comes round again."""
    sweeps: list[dict[float, _Hop]] = [{}]
    for hop in hops:
        if hop.low_hz in sweeps[-1]:
            sweeps.append({})
        sweeps[-1][hop.low_hz] = hop
    return [list(sweep.values()) for sweep in sweeps]


def _series(block: Block, index: int, hops: list[_Hop], rtl: bool) -> Series:
    levels = [hop.levels[:-1] if rtl else hop.levels for hop in hops]
    # rtl_power's frequencies are those of its bins; hackrf_sweep gives their lower edges.
    bins = [np.arange(len(level)) + (0 if rtl else 0.5) for level in levels]
    hertz = np.concatenate(
        [hop.low_hz + places * hop.step_hz for hop, places in zip(hops, bins, strict=True)]
    )
    order = np.argsort(hertz, kind="stable")
    columns = Column(block, hertz[order].astype(np.float64)), Column(block, np.concatenate(levels)[order])
    return Series(index, f"Sweep {index}", *columns, "Hz", uncalibrated=True)
