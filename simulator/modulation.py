"""AM, FM and dithered clocks: their spectral lines, and the envelope that these make behind a filter."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..emc.trace import Array
from .timing import highest_of_slices
from .tuning import FILTER_REACH, Filters, Tuning, View, summarize

_ROWS_A_WIDTH = 8  # interpolating between tunings this close loses 0.1 dB at most
_MOST_INSTANTS = 64


@dataclass(frozen=True)
class Modulation:
    rate_hz: float
    depth: float = 0.0
    """Of the amplitude, from 0 to 1."""
    deviation_hz: float = 0.0
    """Of the frequency, to either side."""
    triangular: bool = False

    @property
    def sidebands(self) -> int:
        """How many lines on each side matter. Those of FM die away just beyond its index."""
        index = self.deviation_hz / self.rate_hz
        return math.ceil(index + 4 * index ** (1 / 3) + 4) if index else 1

    @property
    def reach_hz(self) -> float:
        return self.sidebands * self.rate_hz

    def lines(self) -> np.ndarray:
        """Complex amplitudes, from the lowest sideband to the highest."""
        count = 8 * 2 ** math.ceil(math.log2(self.sidebands))
        cycle = np.arange(count) / count
        if self.triangular:
            # The integral of a triangle that starts at its top, as the cosine does.
            half = (cycle + 0.5) % 1 - 0.5
            turns = half * (1 - 2 * np.abs(half))
        else:
            turns = np.sin(2 * math.pi * cycle) / (2 * math.pi)
        phase = 2 * math.pi * turns * self.deviation_hz / self.rate_hz
        wave = (1 + self.depth * np.cos(2 * math.pi * cycle)) * np.exp(1j * phase)
        return np.fft.fft(wave)[np.arange(-self.sidebands, self.sidebands + 1)] / count


@functools.lru_cache(maxsize=128)
def _envelopes(modulation: Modulation, width_hz: float) -> tuple[Array, Array]:
    """Offsets from the carrier, and for each a row: the envelope over one cycle with the filter there."""
    lines, rate, sidebands = modulation.lines(), modulation.rate_hz, modulation.sidebands
    step, skirt = width_hz / _ROWS_A_WIDTH, FILTER_REACH * width_hz
    if 2 * skirt < rate:
        # The filter never holds two lines, and between them there is nothing.
        around = np.arange(-skirt, skirt + step / 2, step)
        offsets = (np.arange(-sidebands, sidebands + 1)[:, None] * rate + around).ravel()
        held, instants = 1, 1
    else:
        rows = math.ceil((modulation.reach_hz + skirt) / step)
        offsets = step * np.arange(-rows, rows + 1)
        held = min(2 * math.ceil(skirt / rate) + 1, len(lines))
        instants = max(2 ** math.ceil(math.log2(2 * held)), 32)
    first = np.clip(np.rint(offsets / rate).astype(int) + sidebands - held // 2, 0, len(lines) - held)
    index = first[:, None] + np.arange(held)
    passed = lines[index] * Filters(width_hz).gain((index - sidebands) * rate - offsets[:, None])
    return offsets.astype(np.float64), np.abs(np.fft.ifft(passed, instants)) * instants


@functools.lru_cache(maxsize=256)
def _over_a_cycle(modulation: Modulation, filters: Filters, view: View) -> Array:
    envelopes = _envelopes(modulation, filters.width_hz)[1]
    value = summarize(envelopes, view)
    if view is View.HIGHEST:
        mean = envelopes.mean(axis=1)
        return mean + (value - mean) / math.hypot(1, modulation.rate_hz / filters.video_hz)
    return value


def settled_gain(
    modulation: Modulation, filters: Filters, offset_hz: Array, slack_hz: float, across: View, over: View
) -> Array:
    """For a watch of whole cycles, summed up `over` time and `across` `slack_hz` to either side."""
    offsets, values = _envelopes(modulation, filters.width_hz)[0], _over_a_cycle(modulation, filters, over)
    ends = offset_hz + np.array([[-slack_hz], [slack_hz]])
    at_ends = np.interp(ends, offsets, values, 0.0, 0.0)
    if across is View.HIGHEST:
        return np.maximum(at_ends.max(axis=0), highest_of_slices(values, *offsets.searchsorted(ends)))
    if across is View.LOWEST or slack_hz < filters.width_hz / _ROWS_A_WIDTH:
        return summarize(at_ends.T, across)
    power = 2 if across is View.MEAN_POWER else 1
    area = np.append(0.0, np.cumsum(np.diff(offsets) * (values[1:] ** power + values[:-1] ** power) / 2))
    below, above = np.interp(ends, offsets, area)
    return (np.maximum(above - below, 0) / (2 * slack_hz)) ** (1 / power)


def momentary_gain(
    modulation: Modulation, tuning: Tuning, offset_hz: Array, start_s: Array, view: View
) -> Array:
    """For a watch that is shorter than a cycle, and so shows the modulation in time."""
    offsets, envelopes = _envelopes(modulation, tuning.filters.width_hz)
    instants, cycles = envelopes.shape[1], tuning.dwell_s * modulation.rate_hz
    count = 1 if view is View.CENTRE else min(math.ceil(cycles * instants) + 1, _MOST_INSTANTS)
    cycle = start_s[:, None] * modulation.rate_hz + cycles * (np.arange(count) + 0.5) / count
    column = np.rint(cycle % 1 * instants).astype(int) % instants
    place = np.interp(offset_hz, offsets, np.arange(len(offsets)))[:, None]
    row = np.minimum(place.astype(int), len(offsets) - 2)
    if (place == place[0]).all():
        # In zero span one row serves for millions of samples.
        lower, upper = envelopes[row[0, 0] : row[0, 0] + 2]
        return summarize((lower + (place[0] - row[0]) * (upper - lower))[column], view)
    lower, upper = envelopes[row, column], envelopes[row + 1, column]
    return summarize(lower + (place - row) * (upper - lower), view)
