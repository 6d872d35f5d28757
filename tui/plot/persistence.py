"""Persistence: how often each level is reached. A carrier is a solid tower, and a rare burst a faint one."""

from collections.abc import Sequence

import numpy as np

from ...emc.trace import Array
from .axes import FrequencyAxis, LevelAxis
from .canvas import Canvas, Ink
from .decimate import column_bounds
from .frame import Key
from .marker import MarkerReading
from .model import Sweeps

_SHADES = (
    (0.0, "┇", Ink.HEAT_3, "<15 %"),
    (0.15, "▒", Ink.HEAT_1, "<50 %"),
    (0.5, "▓", Ink.HEAT_2, "<90 %"),
    (0.9, "█", Ink.HEAT_2, "≥90 % of sweeps"),
)
"""The least share of the sweeps for each glyph."""
_SAME_LEVEL_DB = 6.0

PERSISTENCE_KEYS = tuple(Key(glyph, label, ink) for _, glyph, ink, label in _SHADES)


def draw_persistence(
    area: Canvas, levels: LevelAxis, view: FrequencyAxis, segments: Sequence[Sweeps], stale: bool
) -> None:
    if not segments:
        return
    edges, rows = view.edges(area.width), np.arange(area.height)[:, None, None]
    share = np.zeros(area.glyph.shape)
    for sweeps in segments:
        tops = _column_tops(sweeps, edges)
        reached = (tops >= levels.bottom) & (levels.place(tops) <= rows)
        share = np.maximum(share, reached.mean(axis=1))
    for least, glyph, ink, _ in _SHADES:
        area.fill((share > 0) & (share >= least), glyph, Ink.STALE if stale else ink)


def how_often(segments: Sequence[Sweeps], marker: MarkerReading) -> str | None:
    """How many of the sweeps came near the marker's level."""
    for sweeps in segments:
        frequency = sweeps.frequency_hz
        if marker.level is not None and frequency[0] <= marker.frequency_hz <= frequency[-1]:
            seen = sweeps.levels[:, np.abs(frequency - marker.frequency_hz).argmin()]
            count = np.count_nonzero(seen >= marker.level - _SAME_LEVEL_DB)
            return f"Within {_SAME_LEVEL_DB:g} dB of that in {count} of the last {seen.size} sweeps"
    return None


def _column_tops(sweeps: Sweeps, edges: Array) -> Array:
    """The highest level of each sweep in each column. A column between two points takes the next."""
    frequency, bounds = sweeps.frequency_hz, column_bounds(sweeps.frequency_hz, edges)
    starts = np.minimum(bounds[:-1], frequency.size - 1)
    tops = np.fmax.reduceat(sweeps.levels[:, : max(bounds[-1], starts[-1] + 1)], starts, axis=1)
    is_inside = (edges[1:] > frequency[0]) & (edges[:-1] <= frequency[-1])
    return np.where(is_inside, tops, np.nan)
