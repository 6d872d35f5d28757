"""Rohde & Schwarz's own kinds of marker: delta markers, and the power in a band."""

import math
from dataclasses import replace

import numpy as np

from ..scpi import HERTZ, Call, ScpiError
from .markers import MARKER, Markers
from .sweeper import Sweeper

_BAND_SHARE = 0.05
"""Of the span, at preset."""


class DeltaMarkers(Markers):
    """Markers of their own, which are read against marker 1."""

    root = "CALCulate:DELTamarker#"

    @property
    def positions(self) -> dict[int, float]:
        return self.analyzer.settings.delta_markers

    def define_moves(self) -> None:
        super().define_moves()
        first = Markers(self.analyzer)
        self.analyzer.on(
            f"{self.root}:X:RELative?", lambda call: self.position(call) - first.position(_for_marker_1(call))
        )

    def y(self, call: Call) -> float:
        return self.level_dbm(call) - Markers(self.analyzer).level_dbm(_for_marker_1(call))


def _for_marker_1(call: Call) -> Call:
    return replace(call, suffixes=(1,))


def define_band_power(analyzer: Sweeper, markers: Markers) -> None:
    root = f"{MARKER}:FUNCtion:BPOWer"
    is_on = analyzer.keep(f"{root}:[STATe]", False)
    mode = analyzer.keep(f"{root}:MODE", "POWer DENSity")
    chosen_span = analyzer.keep(f"{root}:SPAN", 0.0, HERTZ)

    def span_hz(call: Call) -> float:
        chosen = chosen_span(call)
        return chosen if isinstance(chosen, float) and chosen > 0 else _BAND_SHARE * analyzer.settings.span_hz

    def result(call: Call) -> float:
        now = analyzer.settings
        if not (is_on(call) and now.span_hz):
            raise ScpiError(-221)
        axis, dbm = markers.plotted(call)
        distance = np.abs(axis - markers.position(call))
        inside = distance <= max(span_hz(call) / 2, distance.min())
        milliwatts = np.sum(10 ** (dbm[inside] / 10) * np.gradient(axis)[inside]) / now.filters.noise_hz
        per_hz = span_hz(call) if mode(call) == "DENS" else 1.0
        return float(now.shown(np.array(10 * math.log10(milliwatts / per_hz))))

    analyzer.on(f"{root}:SPAN?", span_hz)
    analyzer.on(f"{root}:RESult?", result)
