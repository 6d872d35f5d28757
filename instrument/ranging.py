"""Choose the attenuation and preamplifier for the signals that are present."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..emc import Filter, Trace
from .capabilities import Capabilities
from .contract import Analyzer, Settings, Sweep
from .scanning import scan

_HEADROOM_DB = 10.0
"""For several signals at once, and for pulses, which are stronger at the mixer than in any filter."""
_WIDEST_LOOK_HZ = 3e6
_WIDE_LOOK_FROM_HZ = 10e6
_WIDTHS_FROM_ZERO = 10
"""A look starts this far up, clear of the analyzer's own line at 0 Hz. One less gives 9 kHz 1 kHz."""
_MICROWAVES_HZ = 1e9
_LOOK_S = 0.2
_MOST_LOOK_POINTS = 4000
_OUT_OF_NOISE_DB = 12.0
"""The peaks of noise stay within this of a look's median."""
_TYPICAL_RBW_HZ = 120e3
PAD_DB = 10.0
"""Enough to lower a third-order product by 20 dB, and the coarsest step of an attenuator."""
_INTERCEPT_OVER_LINEAR_DB = 20.0
"""A cautious guess at the third-order intercept, from the top of the linear range."""


@dataclass(frozen=True)
class Input:
    attenuation_db: float
    preamp: bool = False

    def __str__(self) -> str:
        return f"{self.attenuation_db:g} dB of attenuation and {'the' if self.preamp else 'no'} preamplifier"

    def mixer_dbm(self, capabilities: Capabilities, level_dbm: float) -> float:
        gain = (capabilities.preamp_gain_db or 0.0) if self.preamp else 0.0
        return level_dbm - self.attenuation_db + gain


class Signals(NamedTuple):
    """What loads the input, anywhere in the instrument's range."""

    strongest_dbm: float
    """An upper bound, which may be the noise of the look."""
    second_dbm: float = -math.inf
    """The strongest other signal, with which it makes products."""


def input_options(capabilities: Capabilities) -> list[Input]:
    """Every attenuation, without the preamplifier and with it."""
    options = [Input(step) for step in capabilities.attenuations_db]
    if capabilities.preamp_gain_db is not None:
        steps = (0.0,) if capabilities.preamp_needs_no_attenuation else capabilities.attenuations_db
        options += [Input(step, preamp=True) for step in steps]
    return options


def input_for(capabilities: Capabilities, strongest_dbm: float, second_dbm: float = -math.inf) -> Input:
    """Of the inputs that read the strongest signal true, the one with the least noise and products."""

    def floor_dbm(option: Input) -> float:
        noise = capabilities.noise_dbm(_TYPICAL_RBW_HZ, Filter.DB6, option.attenuation_db, option.preamp)
        return max(noise, product_dbm(capabilities, option, strongest_dbm, second_dbm))

    linear = [
        option for option in input_options(capabilities) if _is_linear(capabilities, option, strongest_dbm)
    ]
    return min(linear, key=floor_dbm, default=Input(capabilities.attenuations_db[-1]))


def product_dbm(capabilities: Capabilities, chosen: Input, strongest_dbm: float, second_dbm: float) -> float:
    """The most that the third-order product of two signals may read."""
    intercept_dbm = (
        capabilities.linear_mixer_dbm + _INTERCEPT_OVER_LINEAR_DB - chosen.mixer_dbm(capabilities, 0)
    )
    return 2 * strongest_dbm + second_dbm - 2 * intercept_dbm


def padded(capabilities: Capabilities, current: Input) -> Input | None:
    """An input that puts at least 10 dB less on the mixer; None at the end of the attenuator."""
    if current.preamp:
        return Input(current.attenuation_db)
    steps = [step for step in capabilities.attenuations_db if step >= current.attenuation_db + PAD_DB]
    return Input(steps[0]) if steps else None


def excess_db(capabilities: Capabilities, trace: Trace, elsewhere_dbm: float = -math.inf) -> float:
    """How far a trace in dBm, or a signal known to lie outside it, exceeds the linear range of its input."""
    level_dbm = max(float(trace.level.max()), elsewhere_dbm)
    return _input_of(trace).mixer_dbm(capabilities, level_dbm) - capabilities.linear_mixer_dbm


def flag_overload(capabilities: Capabilities, trace: Trace, elsewhere_dbm: float = -math.inf) -> Trace:
    """Many instruments have no overload flag, but a level past the mixer's linear range says as much."""
    return replace(trace, overloaded=True) if excess_db(capabilities, trace, elsewhere_dbm) > 0 else trace


def safer_input(capabilities: Capabilities, traces: Sequence[Trace]) -> Input | None:
    """The input to try after an overload; None where there was none, or at the end of the attenuator."""
    overloaded = [trace for trace in traces if trace.overloaded]
    step = padded(capabilities, _input_of(overloaded[0])) if overloaded else None
    if step is None:
        return None
    suited = input_for(capabilities, max(float(trace.level.max()) for trace in traces))
    return min(step, suited, key=lambda option: option.mixer_dbm(capabilities, 0.0))


def _input_of(trace: Trace) -> Input:
    return Input(trace.attenuation_db or 0.0, bool(trace.preamp))


def find_signals(
    capabilities: Capabilities,
    start_hz: float,
    look: Callable[[Sweep], Trace],
    is_recorded: Callable[[Sweep], bool] = lambda sweep: False,
) -> Signals:
    """Look from behind the attenuator, over the whole range: any signal loads the mixer.

    `is_recorded` says which sweeps a resumed run has on record, and so gets for nothing.
    """
    attenuation, traces = capabilities.protective_attenuation_db, []
    while True:
        sweeps = _looks(capabilities, start_hz, attenuation, is_recorded)
        if traces and capabilities.least_point_s and not is_recorded(sweeps[0]):
            sweeps[0] = _cut_short(sweeps[0], traces[0], start_hz)
        traces = [look(sweep) for sweep in sweeps]
        signals = _two_strongest(traces)
        strongest = signals.strongest_dbm
        if any(trace.overloaded for trace in traces):
            return Signals(max(strongest, capabilities.linear_mixer_dbm + attenuation) + _HEADROOM_DB)
        if input_for(capabilities, strongest) == input_for(capabilities, -math.inf):
            return signals
        # The attenuator's own noise may be all that was seen. It is safe to look again with less.
        safe = [
            step for step in capabilities.attenuations_db if _is_linear(capabilities, Input(step), strongest)
        ]
        if not safe or safe[0] > attenuation - PAD_DB / 2:
            return signals
        # Come down in two stages, so that the bare mixer meets only what a sensitive look has shown.
        middle = next((step for step in safe if step >= PAD_DB), safe[0])
        # Where each look takes seconds, the middle stage would make ranging outlast the measurement.
        is_quick = not capabilities.least_point_s or any(
            map(is_recorded, _looks(capabilities, start_hz, middle, is_recorded))
        )
        attenuation = middle if is_quick and attenuation > 1.5 * PAD_DB else safe[0]


def _cut_short(sweep: Sweep, earlier: Trace, start_hz: float) -> Sweep:
    """A slow instrument does not look again at microwaves where a look has found nothing but noise."""
    above = earlier.level[earlier.frequency_hz > _MICROWAVES_HZ]
    has_signal = len(above) and above.max() > np.median(above) + _OUT_OF_NOISE_DB / 2
    if has_signal or start_hz >= _MICROWAVES_HZ or not sweep.start_hz < _MICROWAVES_HZ < sweep.stop_hz:
        return sweep
    return replace(sweep, stop_hz=_MICROWAVES_HZ)


def _two_strongest(traces: Sequence[Trace]) -> Signals:
    tops = [-math.inf]
    for trace in traces:
        level = trace.level
        beside = np.pad(level, 1, constant_values=-np.inf)
        is_top = (level > beside[:-2]) & (level >= beside[2:])
        tops += level[is_top & (level > np.median(level) + _OUT_OF_NOISE_DB)].tolist()
    strongest = max(float(trace.level.max()) for trace in traces)
    return Signals(strongest, sorted(tops)[-2] if len(tops) > 1 else -math.inf)


def _is_linear(capabilities: Capabilities, option: Input, level_dbm: float) -> bool:
    return option.mixer_dbm(capabilities, level_dbm) <= capabilities.linear_mixer_dbm - _HEADROOM_DB


def choose_input(analyzer: Analyzer, start_hz: float, stop_hz: float) -> Input:
    """Look at the input from behind the attenuator, then choose how to listen to the range."""
    capabilities = analyzer.capabilities
    return input_for(
        capabilities, *find_signals(capabilities, min(start_hz, stop_hz), partial(scan, analyzer))
    )


def _looks(
    capabilities: Capabilities, start_hz: float, attenuation_db: float, is_recorded: Callable[[Sweep], bool]
) -> list[Sweep]:
    """Over the instrument's range, from 150 kHz or the start of the measurement if that is lower."""
    affordable = _LOOK_S / capabilities.least_point_s if capabilities.least_point_s else math.inf
    points = min(capabilities.max_points, _MOST_LOOK_POINTS, max(affordable, 100))

    def look(start: float, stop: float, widths_from_zero: float = _WIDTHS_FROM_ZERO) -> Sweep:
        widest_hz = min(start / widths_from_zero, _WIDEST_LOOK_HZ)
        fitting = [rbw for rbw in capabilities.rbw_3db_hz if rbw <= widest_hz]
        settings = Settings(max(fitting, default=capabilities.rbw_3db_hz[0]), attenuation_db=attenuation_db)
        step_hz = max((stop - start) / (points - 2), settings.rbw_hz)
        return Sweep(start, stop, settings, hold_s=_LOOK_S, step_hz=step_hz)

    looks = [look(max(_WIDE_LOOK_FROM_HZ, capabilities.min_hz), capabilities.max_hz)]
    lowest = max(min(start_hz, 150e3), capabilities.min_hz)
    if lowest >= _WIDE_LOOK_FROM_HZ:
        return looks
    whole = look(lowest, _WIDE_LOOK_FROM_HZ)
    if is_recorded(whole) or (lowest >= 100e3 and not capabilities.least_point_s):
        return [*looks, whole]
    # One filter that is narrow enough for 9 kHz would take minutes to reach 10 MHz.
    decades = [edge for edge in (1e2, 1e3, 1e4, 1e5, 1e6) if edge > 2 * lowest]
    parts = pairwise([lowest, *decades, _WIDE_LOOK_FROM_HZ])
    return [*looks, *(look(start, stop, _WIDTHS_FROM_ZERO - 1) for start, stop in parts)]
