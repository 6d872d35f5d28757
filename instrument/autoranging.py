"""A single sweep or reading, with an input that is chosen for it and then shown to be linear."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..emc import Detector, Trace
from .capabilities import Capabilities
from .contract import Analyzer, Settings
from .ranging import Input, excess_db, find_signals, input_for, padded
from .scanning import scan

NOISE_PEAK_DB = 12.0
"""About how far the peaks of noise rise above its mean."""
_CLEAR_OF_NOISE_DB = 25.0
_LINEAR_WITHIN_DB = 0.3
_PROBE_S = (0.025, 5.0)
"""A check of linearity lasts as long as the measurement did, within these."""


def take_ranged(
    analyzer: Analyzer, settings: Settings, start_hz: float, take: Callable[[Settings], Trace]
) -> Trace:
    """What `take` measures. Settings without an attenuation get one, and more if that proves too little.

    The first choice comes from a quick look, which can miss pulses and bursts.
    """
    if settings.attenuation_db is not None:
        return take(settings)
    inputs = _inputs(analyzer.capabilities, settings, _first_input(analyzer, start_hz))
    while True:
        trace = take(inputs[0])
        if len(inputs) == 1:
            return trace
        unfit = int(trace.overloaded or excess_db(analyzer.capabilities, trace) > 0)
        if trace.overloaded is None:
            unfit = max(unfit, _count_compressing(analyzer, inputs, trace))
        if not unfit:
            return trace
        inputs = inputs[unfit:]


def _first_input(analyzer: Analyzer, start_hz: float) -> Input:
    capabilities = analyzer.capabilities
    if capabilities.preamp_needs_no_attenuation:
        # Clearing a tinySA's bare amplifier takes two more looks, of over ten seconds each.
        capabilities = replace(capabilities, preamp_gain_db=None)
    return input_for(capabilities, *find_signals(capabilities, start_hz, partial(scan, analyzer)))


def _inputs(capabilities: Capabilities, settings: Settings, first: Input) -> list[Settings]:
    """From the chosen input to the end of the attenuator. A preamplifier that was asked for stays on."""
    steps, option = capabilities.attenuations_db, first
    if settings.preamp:
        needed_db = first.attenuation_db + (0.0 if first.preamp else capabilities.preamp_gain_db or 0.0)
        option = Input(next((step for step in steps if step >= needed_db), steps[-1]))
    options = [option]
    while option := padded(capabilities, option):
        options.append(option)
    if options[-1].attenuation_db < steps[-1]:
        options.append(Input(steps[-1]))
    return [
        replace(settings, attenuation_db=each.attenuation_db, preamp=settings.preamp or each.preamp)
        for each in options
    ]


def _count_compressing(analyzer: Analyzer, inputs: list[Settings], trace: Trace) -> int:
    """With no overload flag, an input compresses if the strongest point reads higher behind the next one."""
    hertz, capabilities = float(trace.frequency_hz[trace.level.argmax()]), analyzer.capabilities
    dwell_s = min(max(trace.instrument_s or 0.0, _PROBE_S[0]), _PROBE_S[1])

    def peak_dbm(settings: Settings) -> float:
        return float(analyzer.measure(hertz, replace(settings, detector=Detector.PEAK), dwell_s)[0].level[0])

    level_dbm = peak_dbm(inputs[0])
    for count, each in enumerate(inputs[1:]):
        noise_dbm = capabilities.noise_dbm(
            each.rbw_hz, each.filter, each.attenuation_db or 0.0, each.preamp, (hertz, hertz)
        )
        if level_dbm < noise_dbm + _CLEAR_OF_NOISE_DB:
            return count
        lifted_dbm = 20 * math.log10(10 ** (level_dbm / 20) + 10 ** ((noise_dbm + NOISE_PEAK_DB) / 20))
        level_dbm = peak_dbm(each)
        if level_dbm <= lifted_dbm + _LINEAR_WITHIN_DB:
            return count
    return len(inputs) - 1
