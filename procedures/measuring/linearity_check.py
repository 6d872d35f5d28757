"""Check linearity with a step of attenuation, which shows what no overload flag does."""

import math

from ...emc import Role, Trace
from ...emc.assessment.thresholds import DISTINCT_DB, LINEAR_WITHIN_DB
from ...emc.assessment.trace_tools import is_linear, shows_overload
from ...instrument import Input, Settings
from ...instrument.ranging import padded
from ..running.bench import Bench
from .limit_settings import with_input


def is_overloaded_at(
    bench: Bench,
    band: int,
    frequency_hz: float,
    settings: Settings,
    dwell_s: float,
    expected_dbm: float = -math.inf,
    may_be_product: bool = True,
) -> bool:
    """Whether the reading moves with the attenuator, and not by itself as that of clicks does.

    Compression reads higher behind the step, and a product of strong signals lower.
    `expected_dbm` is what the line has read before: if it is absent now, there is nothing to check.
    """
    step = padded(bench.capabilities, Input(settings.attenuation_db or 0.0, settings.preamp))
    if step is None:
        return False

    def read(settings: Settings) -> Trace:
        return bench.measure(frequency_hz, settings, dwell_s, (), Role.LINEARITY, band)[0]

    reading = read(settings)
    if reading.level[0] < expected_dbm - DISTINCT_DB:
        return False
    behind_pad = read(with_input(settings, step))
    has_fallen = behind_pad.level[0] < reading.level[0]
    if is_linear(reading, behind_pad) or (has_fallen and not may_be_product):
        return False
    # A signal that changes by itself seldom reads the same twice.
    once_more = read(with_input(settings, step))
    scatter_db = abs(once_more.level[0] - behind_pad.level[0])
    if is_linear(reading, once_more) or (not has_fallen and scatter_db > LINEAR_WITHIN_DB):
        return False
    # The assessment takes these three in a row as the proof.
    first = read(settings)
    if abs(first.level[0] - reading.level[0]) > LINEAR_WITHIN_DB:
        return False
    return shows_overload(first, read(with_input(settings, step)), read(settings))
