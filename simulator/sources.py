"""Turn a scene's signal into the emitters that the physics works with."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..emc.cispr16 import cispr_band
from .emitters import Echo, Emitter, Slope, Warming, amplitude_of
from .modulation import Modulation
from .scene import Signal
from .timing import Gate, Once, RandomGate, Window

# The grid is never exactly at 50 Hz, so a magnetron does not stay in step with a sweep.
_MAINS_HZ = 50.03
_CONDUCTING = 0.4
_MAGNETRON_WIDTH_HZ = 2e6
_MAGNETRON_DRIFT_HZ = 1e6

Seed = tuple[int, ...]


def emitters_of(
    signal: Signal, levels_dbm: Sequence[float], seed: Seed, switched_on_s: float
) -> Iterator[Emitter]:
    """One for each of the levels, which are those of the fundamental and its harmonics."""
    frequency, width, drift = signal.frequency, signal.width or 0.0, signal.drift or 0.0
    if signal.kind == "magnetron":
        width = _MAGNETRON_WIDTH_HZ if signal.width is None else width
        drift = _MAGNETRON_DRIFT_HZ if signal.drift is None else drift
    if signal.up_to:
        frequency, width = (frequency + signal.up_to) / 2, signal.up_to - frequency
    if signal.dither:
        frequency *= 1 - signal.dither.spread / 2
    warm_up = signal.warm_up
    first = Emitter(
        signal.kind,
        frequency,
        amplitude=0.0,
        width_hz=width,
        gate=_gate(signal, seed),
        drift_hz=drift,
        windows=tuple(_windows(signal, seed, switched_on_s)),
        modulation=_modulation(signal),
        echo=_echo(signal, seed),
        warming=warm_up and Warming(switched_on_s, warm_up.time, warm_up.shift, warm_up.change),
        slope=Slope(signal.frequency, signal.slope) if signal.slope else None,
    )
    for order, level in enumerate(levels_dbm, start=1):
        emitter = first.harmonic(order, amplitude_of(level))
        if signal.kind in ("pulses", "noise"):
            emitter = replace(emitter, stated_in_hz=cispr_band(order * signal.frequency).bandwidth_hz)
        yield emitter


def _drawn(*seed: object) -> float:
    """A number from 0 to 1 that depends on nothing else in the scene."""
    return random.Random("/".join(map(str, seed))).random()


def _gate(signal: Signal, seed: Seed) -> Gate | None:
    if signal.kind in ("carrier", "noise"):
        return None
    period = signal.period or 1 / (signal.rate or _MAINS_HZ)
    on = 0.0 if signal.kind == "pulses" else min(signal.on or _CONDUCTING * period, period)
    return Gate(period, on, _drawn(*seed) * period if signal.phase is None else signal.phase)


def _windows(signal: Signal, seed: Seed, switched_on_s: float) -> Iterator[Window]:
    for index, window in enumerate(signal.during):
        follows_switch = window.since == "switch-on"
        start = (switched_on_s if follows_switch else 0.0) + (window.start or 0.0)
        if window.mean_period:
            yield RandomGate(window.mean_period, window.on, (*seed, index))
        elif window.period is None:
            yield Once(start, window.on)
        elif window.start is None and not follows_switch:
            yield Gate(window.period, window.on, _drawn(*seed, index) * window.period)
        else:
            yield Gate(window.period, window.on, start)
    if signal.dies is not None:
        # It was on before the simulator started, so that its first moment is like any other.
        yield Once(-1.0, signal.dies + 1.0)


def _modulation(signal: Signal) -> Modulation | None:
    if signal.am:
        return Modulation(signal.am.rate, depth=signal.am.depth)
    if signal.fm:
        return Modulation(signal.fm.rate, deviation_hz=signal.fm.deviation)
    if dither := signal.dither:
        return Modulation(dither.rate, deviation_hz=dither.spread * signal.frequency / 2, triangular=True)
    return None


def _echo(signal: Signal, seed: Seed) -> Echo | None:
    if signal.fading is None:
        return None
    ratio, period = amplitude_of(signal.fading.depth), signal.fading.period
    return Echo((ratio - 1) / (ratio + 1), period, _drawn(*seed, "fading") * period)
