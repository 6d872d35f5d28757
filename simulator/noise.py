"""The envelope of a steady signal in Gaussian noise: its averages, and random draws of its extremes."""

import functools
from enum import Enum

import numpy as np

from ..emc.trace import Array
from .weighting import Constants, conduction, diode

_RATIOS = np.concatenate([[0.0], np.geomspace(0.1, 3000, 48)])
"""Signal over noise, in voltage, at which the averages are integrated."""


class Scale(Enum):
    """What is averaged: the envelope's logarithm, the envelope or its square."""

    LOG = 0
    VOLTAGE = 1
    POWER = 2

    def of(self, amplitude: Array) -> Array:
        return np.log(np.maximum(amplitude, 1e-30)) if self is Scale.LOG else amplitude**self.value

    def amplitude(self, value: Array) -> Array:
        return np.exp(value) if self is Scale.LOG else np.maximum(value, 0) ** (1 / self.value)


@functools.cache
def _rice() -> tuple[Array, Array]:
    """Envelopes for each of the ratios in noise of RMS 1, and their probabilities."""
    radius = (np.arange(48) + 0.5) * 4 / 48
    turns = np.exp(1j * np.pi * (np.arange(10) + 0.5) / 10)
    weights = np.repeat(radius * np.exp(-(radius**2)), len(turns))
    return np.abs(_RATIOS[:, None] + np.outer(radius, turns).ravel()), weights / weights.sum()


@functools.cache
def _mean_excess(scale: Scale) -> Array:
    envelopes, weights = _rice()
    return scale.amplitude(scale.of(envelopes) @ weights) - _RATIOS


@functools.cache
def _quasi_peak_excess(constants: Constants) -> Array:
    """Bisect for the voltage at which the diode's mean current equals the discharge."""
    (envelopes, weights), (rate, final) = _rice(), diode(constants)
    excess, step = np.full(len(_RATIOS), 2.0), 1.0
    for _ in range(12):
        held = final * (_RATIOS + excess)
        charging = rate * (conduction(envelopes, held[:, None]) @ weights) > held / constants.discharge_s
        excess += np.where(charging, step, -step)
        step /= 2
    return excess


def mean(signal: Array, noise: Array, scale: Scale) -> Array:
    """The amplitude that a long average reads. `noise` is its RMS."""
    if scale is Scale.POWER:
        return np.hypot(signal, noise)
    return signal + noise * np.interp(signal / noise, _RATIOS, _mean_excess(scale))


def quasi_peak(signal: Array, noise: Array, constants: Constants) -> Array:
    return signal + noise * np.interp(signal / noise, _RATIOS, _quasi_peak_excess(constants))


def highest(signal: Array, noise: Array, looks: Array | float, rng: np.random.Generator) -> Array:
    """The largest of so many independent samples of the envelope.

    Exact for noise alone and for one look. With a signal, the winner is a sample whose noise is nearly in
    phase with it; how nearly is fitted to direct sampling.
    """
    looks = np.maximum(looks, 1.0)
    chance, angle = rng.random((2, len(signal)))
    radius = noise * np.sqrt(-np.log(-np.expm1(np.log(np.maximum(chance, 1e-300)) / looks)))
    if not signal.any():
        return radius
    cosine = np.cos(np.pi * angle / np.sqrt(1 + 1.45 * np.log(looks) * signal / (signal + 1.6 * noise)))
    return np.sqrt(np.maximum(signal**2 + radius**2 + 2 * signal * radius * cosine, 0))


def lowest(signal: Array, noise: Array, looks: float, rng: np.random.Generator) -> Array:
    """The smallest of so many samples: a Rayleigh minimum, unless the signal stands clear of the noise."""
    dip = highest(np.zeros_like(signal), noise, looks, rng)
    return np.maximum(signal - dip, noise * np.sqrt(rng.exponential(size=len(signal)) / max(looks, 1.0)))


def smoothed(draw: Array, centre: Array, samples: float) -> Array:
    """A draw after averaging over so many samples, which narrows its scatter about the mean."""
    return centre + (draw - centre) / max(samples, 1.0) ** 0.5
