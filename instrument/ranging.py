"""Choose the attenuation and preamplifier for the signals that are present."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..emc import Filter, Trace
from .capabilities import Capabilities
from .contract import Analyzer, Settings, Sweep
from .scanning import scan

_HEADROOM_DB = 10.0
"""For several signals at once, and for pulses, which are stronger at the mixer than in any filter."""
_WIDEST_LOOK_HZ = 3e6
_LOOK_S = 0.2


@dataclass(frozen=True)
class Input:
    attenuation_db: float
    preamp: bool = False

    def mixer_dbm(self, capabilities: Capabilities, level_dbm: float) -> float:
        gain = (capabilities.preamp_gain_db or 0.0) if self.preamp else 0.0
        return level_dbm - self.attenuation_db + gain


def input_for(capabilities: Capabilities, strongest_dbm: float) -> Input:
    """The most sensitive input that reads this level true, or else the least sensitive there is."""
    options = [Input(step) for step in capabilities.attenuations_db]
    if capabilities.preamp_gain_db is not None:
        steps = (0.0,) if capabilities.preamp_needs_no_attenuation else capabilities.attenuations_db
        options += [Input(step, preamp=True) for step in steps]
    linear = [option for option in options if _is_linear(capabilities, option, strongest_dbm)]
    return min(
        linear,
        key=lambda option: capabilities.noise_dbm(1, Filter.DB3, option.attenuation_db, option.preamp),
        default=Input(capabilities.attenuations_db[-1]),
    )


def padded(capabilities: Capabilities, current: Input) -> Input | None:
    """An input that puts at least 10 dB less on the mixer; None at the end of the attenuator."""
    if current.preamp:
        return Input(current.attenuation_db)
    steps = [step for step in capabilities.attenuations_db if step >= current.attenuation_db + 10]
    return Input(steps[0]) if steps else None


def strongest_signal(
    capabilities: Capabilities, start_hz: float, stop_hz: float, look: Callable[[Sweep], Trace]
) -> float:
    """An upper bound in dBm on any signal at the input. One outside the range loads the mixer too."""
    attenuation = capabilities.protective_attenuation_db
    while True:
        traces = [look(sweep) for sweep in _looks(capabilities, start_hz, stop_hz, attenuation)]
        strongest = max(float(trace.level.max()) for trace in traces)
        if any(trace.overloaded for trace in traces):
            return max(strongest, capabilities.linear_mixer_dbm + attenuation) + _HEADROOM_DB
        wanted = input_for(capabilities, strongest)
        if wanted == input_for(capabilities, -math.inf):
            return strongest
        # The attenuator's own noise may be all that was seen. It is safe to look again with less.
        safe = [
            step for step in capabilities.attenuations_db if _is_linear(capabilities, Input(step), strongest)
        ]
        if not safe or safe[0] > attenuation - 5:
            return strongest
        attenuation = next((step for step in safe if step >= 10), safe[0]) if attenuation > 15 else safe[0]


def _is_linear(capabilities: Capabilities, option: Input, level_dbm: float) -> bool:
    return option.mixer_dbm(capabilities, level_dbm) <= capabilities.linear_mixer_dbm - _HEADROOM_DB


def choose_input(analyzer: Analyzer, start_hz: float, stop_hz: float) -> Input:
    """Look at the input from behind the attenuator, then choose how to listen to the range."""
    strongest = strongest_signal(
        analyzer.capabilities, start_hz, stop_hz, lambda sweep: scan(analyzer, sweep)
    )
    return input_for(analyzer.capabilities, strongest)


def _looks(capabilities: Capabilities, start_hz: float, stop_hz: float, attenuation_db: float) -> list[Sweep]:
    def look(start: float, stop: float) -> Sweep:
        # A filter wider than a tenth of the start would see the analyzer's own line at 0 Hz.
        fitting = [rbw for rbw in capabilities.rbw_3db_hz if rbw <= min(start / 10, _WIDEST_LOOK_HZ)]
        settings = Settings(max(fitting, default=capabilities.rbw_3db_hz[0]), attenuation_db=attenuation_db)
        return Sweep(start, stop, settings, hold_s=_LOOK_S, step_hz=(stop - start) / 100)

    split = 10e6
    looks = [look(max(split, capabilities.min_hz), capabilities.max_hz)]
    lowest = max(min(start_hz, 150e3), capabilities.min_hz)
    if lowest < split:
        looks.append(look(lowest, split))
    return looks
