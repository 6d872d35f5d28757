"""Traces drawn by hand in field strength, so that a test states its truth in the limit's own unit."""

import numpy as np

from ismscope.emc import Band, Device, Observation, Role, Setup, Site, Trace, load_limit

MHZ = 1e6


def trace(start=30, stop=300, floor=10.0, lines=(), step=0.05, scatter=0.7, seed=1, **settings):
    """`lines` are (MHz, level) or (MHz, level, width in MHz), seen through a Gaussian filter."""
    settings = {"unit": "dBuV/m", "detector": "qp", "rbw_hz": 120e3, "filter": "6db"} | settings
    frequency = np.linspace(start * MHZ, stop * MHZ, round((stop - start) / step) + 1)
    level = floor + np.random.default_rng(seed).normal(0, scatter, len(frequency))
    for centre, top, *width in lines:
        offset = np.clip(np.abs(frequency - centre * MHZ) - sum(width) * MHZ / 2, 0, None)
        level = np.maximum(level, top - 6.02 * (2 * offset / (settings["rbw_hz"] or 120e3)) ** 2)
    return Trace(frequency, level, **settings)


def off(*arguments, **keywords):
    return Observation(trace(*arguments, **{"seed": 2} | keywords), Device.OFF)


def final(megahertz, device=Device.ON, rbw_hz=120e3, unit="dBuV/m", **levels):
    return [
        Observation(Trace([megahertz * MHZ], [level], unit, detector, rbw_hz, "6db"), device, Role.FINAL)
        for detector, level in levels.items()
    ]


def setup(start=30, stop=300, limit="cispr11-g2b-radiated", chain=None, options=None, **keywords):
    """Class B at 10 m unless told otherwise: 30 dBµV/m up to 230 MHz, then 37."""
    band = Band(start * MHZ, stop * MHZ, load_limit(limit, **options or {}), *([chain] if chain else []))
    return Setup((band,), **{"site": Site.TEST_SITE} | keywords)
