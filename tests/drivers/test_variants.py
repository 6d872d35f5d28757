"""A short contract on every variant of every model, and on every state that a last user may leave."""

from dataclasses import replace

import pytest

from ismscope.emc import Detector, Filter
from ismscope.instrument import Settings, Sweep, choose_input, scan
from ismscope.simulator import LEFT_OVERS, VARIANTS
from tests.drivers.scenes import SURVEY, assert_reads, carrier

CISPR = Settings(120e3, Filter.DB6, attenuation_db=10)


def slow_unless_untidy(name):
    return name if name.endswith("+untidy") else pytest.param(name, marks=pytest.mark.slow)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_true_with_the_input_that_is_chosen_for_it(bench, name):
    made = bench(name, carrier(dbm=-50))
    chosen = choose_input(made.analyzer, 60e6, 68e6)
    settings = Settings(100e3, attenuation_db=chosen.attenuation_db, preamp=chosen.preamp)
    assert_reads(scan(made.analyzer, replace(SURVEY, settings=settings)), dbm=-50)
    if Detector.QP in made.analyzer.capabilities.detectors:
        settings = replace(settings, rbw_hz=120e3, filter=Filter.DB6, detector=Detector.QP)
    assert made.analyzer.measure(63.85e6, settings, 1.0)[0].level[0] == pytest.approx(-50, abs=1)
    assert made.notices == []


@pytest.mark.parametrize("name", [slow_unless_untidy(name) for name in LEFT_OVERS])
def test_what_the_last_user_left_changes_nothing(bench, name):
    """The burst is lost by averaging, and the carrier is far enough from the ends to show a log axis."""
    made = bench(
        name, carrier(100e6), carrier(200e6, -30, source="device", kind="keyed", on="2 ms", period="20 ms")
    )
    analyzer = made.analyzer
    assert not made.simulator.generator_on
    assert_reads(scan(analyzer, Sweep(30e6, 150e6, Settings(300e3, attenuation_db=10))), 100e6)
    if 120e3 in analyzer.capabilities.rbw_6db_hz:
        assert_reads(scan(analyzer, Sweep(90e6, 120e6, CISPR)), 100e6)
    burst = Sweep(199.5e6, 200.5e6, SURVEY.settings, dwell_s=0.021)
    made.simulator.device_on = True
    assert_reads(scan(analyzer, burst), 200e6, -30)
    assert analyzer.measure(200e6, SURVEY.settings, 0.05)[0].level[0] == pytest.approx(-30, abs=0.5)
    made.simulator.device_on = False
    assert scan(analyzer, burst).level.max() < -55
    assert made.notices == []
